package standing

import "time"

// Week sums up the seven days that end with a link's last result, or with a later day
// that had no traffic.
type Week struct {
	// To is the last of them, and empty if the result has no date.
	To string `json:"to"`
	// Days is how many of them have a result. The link's target was missed on Missed
	// of them, or would be after growth, or could not be judged.
	Days              int  `json:"days"`
	HasTarget         bool `json:"has_target"`
	Missed            int  `json:"days_missed"`
	MissedAfterGrowth int  `json:"days_missed_after_growth"`
	Unjudged          int  `json:"days_unjudged"`
	// NoTraffic is how many have no result, since they had no traffic to fit.
	NoTraffic int `json:"days_no_traffic"`
	// Required is the highest rate that any of them required, on WorstDay.
	Required *float64 `json:"required"`
	WorstDay string   `json:"worst_day"`
}

// CountDay adds to a week a day that has these verdicts, before and after growth.
func CountDay(w *Week, today, grown Status) {
	w.Days++
	w.HasTarget = w.HasTarget || today != NoTarget
	if today == Missed {
		w.Missed++
	}
	if grown == Missed {
		w.MissedAfterGrowth++
	}
	if Worst(today, grown) == Unknown {
		w.Unjudged++
	}
}

// OfWeek is the verdict on a week: the most urgent concern of any of its days.
func OfWeek(w Week) Concern {
	return ranked(map[Concern]bool{
		MissedThisWeek: w.Missed > 0, Unjudged: w.Unjudged > 0, MissedAfterGrowth: w.MissedAfterGrowth > 0,
		Healthy: w.HasTarget, NothingToJudge: true,
	})[0]
}

// WeekStart returns the first of the seven days that end with a date.
func WeekStart(to string) string { return addDays(to, -6) }

// IsOutOfDate reports whether a site's last day is well behind the newest of any site.
// Sites in other zones may rightly be one day apart.
func IsOutOfDate(day, newest string) bool { return day != "" && day < addDays(newest, -1) }

// addDays takes and returns a date as 2006-01-02. It is empty for what is no date.
func addDays(date string, days int) string {
	t, err := time.Parse(time.DateOnly, date)
	if err != nil {
		return ""
	}
	return t.AddDate(0, 0, days).Format(time.DateOnly)
}
