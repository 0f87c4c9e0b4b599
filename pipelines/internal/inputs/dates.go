package inputs

import (
	"strings"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// Dates is a range of days, as 2006-01-02, with both ends included. An empty end
// is open.
type Dates struct{ From, To string }

// DatesOption names the text that [ParseDates] reads.
var DatesOption = option.Name{Go: "pipelines.Options.Dates", Flag: "--date"}

// ParseDates reads a day or a range such as 2024-03-01..2024-03-07. The words
// today and yesterday go by the zone of now.
func ParseDates(text string, now time.Time) (Dates, error) {
	from, to, isRange := strings.Cut(text, "..")
	if !isRange {
		to = from
	}
	ends := [2]string{strings.TrimSpace(from), strings.TrimSpace(to)}
	for i, end := range ends {
		switch _, err := time.Parse(time.DateOnly, end); {
		case end == "today":
			ends[i] = now.Format(time.DateOnly)
		case end == "yesterday":
			ends[i] = AddDays(now.Format(time.DateOnly), -1)
		case end != "" && err != nil:
			return Dates{}, diag.Usagef("%s: %q is not a date; write 2024-03-01, yesterday, today, or a range such as 2024-03-01..2024-03-07", DatesOption, end)
		}
	}
	if ends[1] != "" && ends[0] > ends[1] {
		return Dates{}, diag.Usagef("%s: %q ends before it starts", DatesOption, text)
	}
	return Dates{ends[0], ends[1]}, nil
}

// Contain reports whether a day is in the range. No day, the empty string, is
// only in the range that is open at both ends.
func (d Dates) Contain(day string) bool {
	return d == Dates{} || day != "" && d.overlap(day, day)
}

func (d Dates) overlap(from, to string) bool { return to >= d.From && (d.To == "" || from <= d.To) }

// mayReach reports whether a file with this date in its name can hold packets of
// the range.
func (d Dates) mayReach(named string) bool {
	return named == "" || d.overlap(AddDays(named, -slackDays), AddDays(named, slackDays))
}

// slackDays allows one day for a file that runs past midnight, and one for its zone.
const slackDays = 2

// AddDays returns the day that is n later.
func AddDays(day string, n int) string {
	return noon(day, time.UTC).AddDate(0, 0, n).Format(time.DateOnly)
}

// noon exists on every day in every zone, unlike midnight.
func noon(day string, zone *time.Location) time.Time {
	t, _ := time.ParseInLocation(time.DateOnly+" 15", day+" 12", zone) // days come from Format
	return t
}

// String returns the range as ParseDates reads it.
func (d Dates) String() string {
	if d.From == d.To {
		return d.From
	}
	return d.From + ".." + d.To
}
