package growth

import (
	"maps"
	"math"
	"slices"
	"time"
)

const secondsPerDay = 86400

// DayOf counts from 1970-01-01, in UTC.
func DayOf(t time.Time) int {
	return int(t.Truncate(secondsPerDay*time.Second).Unix() / secondsPerDay)
}

func midnight(day int) time.Time { return time.Unix(int64(day)*secondsPerDay, 0).UTC() }

// Date returns a day as 2006-01-02.
func Date(day int) string { return midnight(day).Format(time.DateOnly) }

// Peaks holds the highest load of each day, for one day or more.
type Peaks map[int]float64

// Last returns the last day.
func (p Peaks) Last() int { return slices.Max(slices.Collect(maps.Keys(p))) }

// Points returns the days that have any load, in order.
func (p Peaks) Points() (points []Point) {
	for _, day := range slices.Sorted(maps.Keys(p)) {
		if p[day] > 0 {
			points = append(points, Point{day, math.Log(p[day])})
		}
	}
	return points
}

// OfLastWeek returns the highest load of the last seven days.
func (p Peaks) OfLastWeek() (peak float64) {
	for day, last := p.Last()-week+1, p.Last(); day <= last; day++ {
		peak = max(peak, p[day])
	}
	return peak
}

// SpellAbove returns the first day of the latest stretch above a capacity, which goes back until
// a whole week was below it, and how many of the last seven days were above. The spell is lone
// if it is one day, far above the path of the others. The path may be nil.
func (p Peaks) SpellAbove(capacity float64, path *Path) (since, daysOver int, lone bool) {
	last := p.Last()
	since = last + 1
	for day := last; day >= since-week; day-- {
		if p[day] > capacity {
			since = day
			if day > last-week {
				daysOver++
			}
		}
	}
	oneDay := daysOver == 1 && since > last-week
	return since, daysOver, oneDay && path != nil && path.isOutlier(math.Log(p.OfLastWeek()))
}
