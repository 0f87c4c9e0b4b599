package inputs

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/burstfit/burstfit/pipelines/internal/window"
)

// Batch is a set of files that are read as one trace.
type Batch struct {
	// Day is as 2006-01-02, and empty if neither clock nor name tells it.
	Day string
	// Part tells the batch from others of its day: it is the name of a file whose
	// clock does not say how it lies to them.
	Part string
	// Date is a moment of that day in the site's zone, if the files' clock tells
	// the time of day. Then only the arrivals in [From, To) belong to the batch.
	Date     time.Time
	From, To int64
	// Files is empty for a day whose files hold no packet, or none within its window.
	Files []File
}

const (
	// A clock that shows a time before 1980 counts from the start of its trace.
	earliestClock = 315532800 * int64(time.Second)
	// Packets that run less than this past midnight, into a day with no file of its own,
	// stay with the day before.
	shortestDay = time.Hour
	// A file that spans more days has a wrong timestamp.
	mostDays = 400
)

// ByDay groups files by the days of their packets, or else by the dates in their
// names. A file that runs past midnight is in both days. Batches come in order.
func ByDay(files []File, zone *time.Location, rule window.Rule) []Batch {
	var clocked []File
	named := map[string][]File{}
	var emptyDays []string
	for _, f := range files {
		switch {
		case f.Arrivals == 0:
			emptyDays = append(emptyDays, f.IdleDay(zone))
		case f.TellsTime(zone):
			clocked = append(clocked, f)
		default:
			named[f.Date] = append(named[f.Date], f)
		}
	}
	batches := byClock(clocked, zone, rule)
	taken := map[string]bool{"": true}
	for _, b := range batches {
		taken[b.Day] = true
	}
	for day, group := range named {
		if !taken[day] && consecutive(group) {
			batches = append(batches, Batch{Day: day, From: math.MinInt64, To: math.MaxInt64, Files: group})
			continue
		}
		for _, f := range group {
			batches = append(batches, Batch{Day: day, Part: f.Name, From: math.MinInt64, To: math.MaxInt64, Files: []File{f}})
		}
	}
	for _, day := range emptyDays {
		if !taken[day] && named[day] == nil {
			taken[day] = true
			batches = append(batches, Batch{Day: day})
		}
	}
	slices.SortFunc(batches, func(a, b Batch) int { return cmp.Or(strings.Compare(a.Day, b.Day), CompareNames(a.Part, b.Part)) })
	return batches
}

// IdleDay returns the day of a file without arrivals, or "" if nothing tells it.
func (f File) IdleDay(zone *time.Location) string {
	if day := f.namedDay(); day != "" || f.First < earliestClock {
		return day
	}
	return dayOf(f.First, zone)
}

// DateOf returns the moment that a trace's clock shows, or zero if that clock
// counts from the start of the trace.
func DateOf(ns int64, zone *time.Location) time.Time {
	if ns < earliestClock {
		return time.Time{}
	}
	return time.Unix(0, ns).In(zone)
}

// Before reports whether the file is known to hold only packets of earlier days.
func (f File) Before(day string, zone *time.Location) bool {
	if f.Arrivals == 0 {
		return false
	}
	if f.TellsTime(zone) {
		return dayOf(f.Last, zone) < day
	}
	return f.Date != "" && f.Date < day
}

func dayOf(ns int64, zone *time.Location) string {
	return time.Unix(0, ns).In(zone).Format(time.DateOnly)
}

// TellsTime reports whether the file's clock is a calendar's, and agrees with the
// date in its name. Where they disagree the name is believed, since the operator chose it.
func (f File) TellsTime(zone *time.Location) bool {
	isCalendar := f.First >= earliestClock && f.Last-f.First < mostDays*int64(24*time.Hour)
	nearName := f.Date == "" || Dates{AddDays(f.Date, -1), AddDays(f.Date, 1)}.Contain(dayOf(f.First, zone))
	return isCalendar && nearName
}

// consecutive reports whether the files follow each other in one trace.
func consecutive(files []File) bool {
	for i := 1; i < len(files); i++ {
		if f, before := files[i], files[i-1]; f.Relative != before.Relative || !f.Relative && f.First < before.Last {
			return false
		}
	}
	return true
}

func byClock(files []File, zone *time.Location, rule window.Rule) []Batch {
	touching := map[string][]File{}
	for _, f := range files {
		// The day before may have a window that ends after midnight.
		for day, last := AddDays(dayOf(f.First, zone), -1), dayOf(f.Last, zone); day <= last; day = AddDays(day, 1) {
			touching[day] = append(touching[day], f)
		}
	}
	var batches []Batch
	var lastEnd int64
	for _, day := range slices.Sorted(maps.Keys(touching)) {
		from, to := rule.Span(noon(day, zone))
		b := Batch{Day: day, Date: noon(day, zone), From: from.UnixNano(), To: to.UnixNano()}
		// A file that starts within the window of the day before belongs to that day.
		hasOwn := slices.ContainsFunc(touching[day], func(f File) bool { return f.First >= lastEnd && dayOf(f.First, zone) == day })
		lastEnd = b.To
		b.Files = slices.DeleteFunc(touching[day], func(f File) bool { return f.Last < b.From || f.First >= b.To })
		switch {
		case len(b.Files) == 0 && hasOwn && rule.Fixed():
			batches = append(batches, b)
		case len(b.Files) == 0:
		case !rule.Fixed() && b.isSpill():
			batches[len(batches)-1].To = b.To
		default:
			batches = append(batches, b)
		}
	}
	return batches
}

func (b Batch) isSpill() bool {
	return !slices.ContainsFunc(b.Files, func(f File) bool { return f.First >= b.From || f.Last-b.From >= int64(shortestDay) })
}
