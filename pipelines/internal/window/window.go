// Package window picks the stretches of a day's traffic that are calibrated.
// Traffic is stationary for hours at most (Schwefel, Performance Analysis of
// Intermediate Systems Serving Aggregated ON/OFF Traffic with Long-Range
// Dependent Properties, 2000, §4.2).
package window

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
)

type mode int

const (
	whole mode = iota
	busiest
	fixed
	each
)

const day = 24 * time.Hour

// Rule says how to pick windows. The zero value takes the whole trace.
type Rule struct {
	mode   mode
	length time.Duration
	// from is the time on the wall clock at which a fixed window opens.
	from time.Duration
}

var fixedPattern = regexp.MustCompile(`^(\d\d?):([0-5]\d)\s*[-–]\s*(\d\d?):([0-5]\d)$`)

// Parse reads "whole", "busy-hour", "busiest 15min", "each 1h" or "09:00-11:00".
func Parse(text string) (Rule, error) {
	text = strings.TrimSpace(text)
	if match := fixedPattern.FindStringSubmatch(text); match != nil {
		from, to := clockTime(match[1], match[2]), clockTime(match[3], match[4])
		if from >= day || to > day || from == to {
			return Rule{}, fmt.Errorf("%q is not a stretch of the day; write two different times from 00:00 to 24:00", text)
		}
		if to < from {
			to += day
		}
		return Rule{fixed, to - from, from}, nil
	}
	switch word, rest, _ := strings.Cut(text, " "); {
	case text == "whole":
		return Rule{}, nil
	case text == "busy-hour":
		return Rule{mode: busiest, length: time.Hour}, nil
	case word == "busiest" && rest != "":
		return withLength(busiest, rest)
	case word == "each" && rest != "":
		return withLength(each, rest)
	}
	return Rule{}, fmt.Errorf(`%q is not a window; write busy-hour, "busiest 15min", 09:00-11:00, "each 1h" or whole`, text)
}

func clockTime(hours, minutes string) time.Duration {
	h, _ := strconv.Atoi(hours) // the pattern admits only digits
	m, _ := strconv.Atoi(minutes)
	return time.Duration(60*h+m) * time.Minute
}

func withLength(m mode, text string) (Rule, error) {
	length, err := units.ParseDuration(strings.TrimSpace(text))
	if err != nil {
		return Rule{}, err
	}
	if length < time.Second || length > day || length%time.Second != 0 {
		return Rule{}, fmt.Errorf("a window lasts whole seconds, from 1s to 24h, not %s", text)
	}
	return Rule{mode: m, length: length}, nil
}

// Span returns the part of a date, in its zone, that the rule looks at. That of a fixed window
// may end after midnight.
func (r Rule) Span(date time.Time) (from, to time.Time) {
	if r.mode == fixed {
		return wallClock(date, r.from), wallClock(date, r.from+r.length)
	}
	return wallClock(date, 0), wallClock(date, day)
}

// Fixed reports whether the rule names a time of day.
func (r Rule) Fixed() bool { return r.mode == fixed }

// wallClock returns the moment at which the clocks of that day show this time.
// Where they skip it, that is the end of the skip; where they show it twice, the first time.
func wallClock(date time.Time, shown time.Duration) time.Time {
	y, m, d := date.Date()
	want := time.Date(y, m, d, 0, 0, 0, 0, time.UTC).Add(shown)
	t := time.Date(y, m, d, 0, 0, int(shown/time.Second), 0, date.Location())
	start, end := t.ZoneBounds()
	switch _, offset := t.Zone(); {
	case t.Unix()+int64(offset) < want.Unix():
		return end
	case t.Unix()+int64(offset) > want.Unix():
		return start
	}
	_, before := start.Add(-time.Second).Zone()
	if first := want.Add(-time.Duration(before) * time.Second); first.Before(start) {
		return first.In(t.Location())
	}
	return t
}

// Cut is one window of a trace.
type Cut struct {
	// Name is for people, and empty if the window is the whole trace.
	Name string
	// Slot tells the window from the others of its day, as in "0900". It is empty
	// if the rule gives one window a day.
	Slot string
	// From and To are on the trace's clock.
	From, To int64
	Trace    *ingest.Trace
	Warnings []diag.Warning
}

// ErrNoClock is the error of a fixed window for a trace without dates.
var ErrNoClock = errors.New(`the window is a time of day, which this trace's clock does not tell; use busy-hour or whole, or set trace.from and trace.to`)

// Apply returns the windows of a trace that hold arrivals. Date is the trace's
// day in the site's zone, and zero if its clock does not tell the time of day.
func (r Rule) Apply(ctx context.Context, t *ingest.Trace, date time.Time) ([]Cut, error) {
	switch {
	case r.mode == fixed && date.IsZero():
		return nil, ErrNoClock
	case t.Len() == 0:
	case r.mode == fixed:
		from, to := r.Span(date)
		return []Cut{cut(t, from.Format("15:04")+"–"+to.Format("15:04"), from.UnixNano(), to.UnixNano())}, nil
	case r.mode == each:
		return r.inTurn(t, date), nil
	case r.mode == busiest && t.Duration() > r.length:
		from, err := r.busiestStart(ctx, t)
		if err != nil {
			return nil, err
		}
		name := "busiest " + units.Seconds(r.length.Seconds())
		if r.length == time.Hour {
			name = "busy hour"
		}
		return []Cut{cut(t, name, from, from+int64(r.length))}, nil
	}
	return []Cut{{From: t.Start(), To: t.End(), Trace: t}}, nil
}

func cut(t *ingest.Trace, name string, from, to int64) Cut {
	c := Cut{Name: name, From: from, To: to, Trace: t.Between(from, to)}
	if covered, length := c.Trace.WithoutOutages().Duration(), time.Duration(to-from); covered < length/2 {
		c.Warnings = append(c.Warnings, diag.Warnf(diag.WindowPartial, "the inputs cover only %s of the window's %s",
			units.Seconds(covered.Seconds()), units.Seconds(length.Seconds())))
	}
	return c
}

// inTurn lays the windows on the wall clock from midnight, or from the first arrival
// if there is no date.
func (r Rule) inTurn(t *ingest.Trace, date time.Time) []Cut {
	var cuts []Cut
	for rest := t; rest.Len() > 0; {
		shown := time.Duration(rest.Start() - t.Start()).Truncate(r.length)
		s := slot{from: t.Start() + int64(shown), length: r.length, shown: shown}
		if !date.IsZero() {
			s = r.slotAt(time.Unix(0, rest.Start()), date)
		}
		c := cut(rest, "window of "+units.Seconds(s.length.Seconds()), s.from, s.from+int64(s.length))
		c.Slot = r.label(s)
		cuts = append(cuts, c)
		rest = rest.Slice(c.Trace.Len(), rest.Len())
	}
	return cuts
}

// slot is one of the windows that are taken in turn.
type slot struct {
	from   int64
	length time.Duration
	// shown is its start on the wall clock. Again marks the second time that the clocks show it.
	shown time.Duration
	again bool
}

// slotAt returns the window that holds a moment. One in which the clocks change is
// shorter or longer for it, unless they go back by whole windows, which then come twice.
func (r Rule) slotAt(at, date time.Time) slot {
	start := func(i int) time.Time { return wallClock(date, time.Duration(i)*r.length) }
	most := int((at.Sub(start(0)) + 2*day) / r.length)
	i := sort.Search(most, func(i int) bool { return start(i + 1).After(at) })
	from := start(i)
	s := slot{from: from.UnixNano(), length: start(i + 1).Sub(from), shown: time.Duration(i) * r.length}
	if s.length%r.length != 0 {
		return s
	}
	repeated := s.length - r.length
	s.length = r.length
	if passed := at.Sub(from).Truncate(r.length); passed > 0 {
		s.from += int64(passed)
		s.shown += passed - repeated
		s.again = true
	}
	return s
}

func (r Rule) label(s slot) string {
	seconds := int64(s.shown / time.Second)
	text := fmt.Sprintf("%02d%02d", seconds/3600, seconds/60%60)
	if r.length%time.Minute != 0 {
		text += fmt.Sprintf("%02d", seconds%60)
	}
	if s.again {
		text += "b"
	}
	return text
}

// steps is the number of starts that are tried within a window's length: for the
// busy hour, one a minute.
const steps = 60

// busiestStart finds the window with the most bytes, or the most packets if they
// have no sizes. Of equal windows it takes the first.
func (r Rule) busiestStart(ctx context.Context, t *ingest.Trace) (int64, error) {
	step := int64(r.length) / steps
	origin := t.Start() - (t.Start()%step+step)%step
	// Only steps with arrivals are kept, so a long silence costs nothing.
	type bin struct{ index, volume int64 }
	var bins []bin
	end := origin
	for chunk := range t.Chunks() {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		for i, at := range chunk.Times {
			if at >= end {
				index := (at - origin) / step
				bins = append(bins, bin{index: index})
				end = origin + (index+1)*step
			}
			if chunk.Sizes == nil {
				bins[len(bins)-1].volume++
			} else {
				bins[len(bins)-1].volume += int64(chunk.Sizes[i])
			}
		}
	}
	var best, most, sum int64
	next := 0
	for _, first := range bins {
		for ; next < len(bins) && bins[next].index < first.index+steps; next++ {
			sum += bins[next].volume
		}
		if sum > most {
			best, most = first.index, sum
		}
		sum -= first.volume
	}
	return origin + best*step, nil
}
