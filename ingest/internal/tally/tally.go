// Package tally counts the faults that readers find in a trace.
package tally

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
)

// Fault is a kind of fault, with the words that report it.
type Fault struct {
	Kind    diag.Kind
	Noun    string // what is counted, in the singular
	What    string // what is wrong with it
	Outcome string // what was done about it
}

// Count is how often a fault was found, and where first.
type Count struct {
	Fault
	N     int64
	First string
}

// Message puts the count into a sentence.
func (c Count) Message() string {
	return fmt.Sprintf("%s %s, first at %s: %s", Plural(c.N, c.Noun), c.What, c.First, c.Outcome)
}

// Place is a packet, line or row of a file.
type Place struct {
	File   string
	Unit   string
	Number int64
}

func (p Place) String() string {
	if p.File == "" {
		return p.Unit + " " + units.Count(p.Number)
	}
	return p.File + ", " + p.Unit + " " + units.Count(p.Number)
}

// Plus returns the place n records on.
func (p Place) Plus(n int) Place {
	p.Number += int64(n)
	return p
}

// InPlace gives the places of the arrivals in a batch of rows or packets when none was left out.
var InPlace = func() (places [1024]uint16) {
	for i := range places {
		places[i] = uint16(i)
	}
	return places
}()

// Faults holds what reading found wrong, in the order in which it was first found.
type Faults struct {
	Counts   []Count
	Warnings []diag.Warning // of what is not counted
}

// Warnf adds a warning.
func (s *Faults) Warnf(kind diag.Kind, format string, args ...any) {
	s.Warnings = append(s.Warnings, diag.Warnf(kind, format, args...))
}

// All returns the warnings, and then one for each count.
func (s *Faults) All() []diag.Warning {
	all := slices.Clone(s.Warnings)
	for _, c := range s.Counts {
		all = append(all, diag.Warnf(c.Kind, "%s", c.Message()))
	}
	return all
}

// Add counts n more cases of a fault.
func (s *Faults) Add(f *Fault, n int64, at Place) {
	if known := s.find(f.Kind); known != nil {
		known.N += n
	} else {
		s.Counts = append(s.Counts, Count{*f, n, at.String()})
	}
}

// Merge adds the counts of another reader.
func (s *Faults) Merge(other Faults) {
	for _, c := range other.Counts {
		if known := s.find(c.Kind); known != nil {
			known.N += c.N
		} else {
			s.Counts = append(s.Counts, c)
		}
	}
}

func (s *Faults) find(kind diag.Kind) *Count {
	for i := range s.Counts {
		if s.Counts[i].Kind == kind {
			return &s.Counts[i]
		}
	}
	return nil
}

// Plural returns a number with its noun, such as "1,024 packets".
func Plural[T int | int64](n T, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return units.Count(n) + " " + noun + "s"
}

// FirstEpoch is 1973, in nanoseconds since 1970. An earlier time is no date.
const FirstEpoch = 1e17

// Time words a time in nanoseconds: as a date, unless the clock seems to start with the trace.
func Time(ns int64) string {
	if ns < FirstEpoch {
		return strconv.FormatFloat(float64(ns)/1e9, 'f', -1, 64) + " s"
	}
	return time.Unix(0, ns).UTC().Format(time.RFC3339Nano)
}

// Duration words a length of time in nanoseconds.
func Duration(ns int64) string { return units.Seconds(float64(ns) / 1e9) }

// The faults that more than one reader finds.
var (
	Truncated    = &Fault{diag.Truncated, "file", "cut short", "the whole records before that one are kept"}
	NoTimestamp  = &Fault{diag.NoTimestamp, "record", "without a timestamp", "left out"}
	MissingValue = &Fault{diag.MissingValues, "row", "without a value", "left out"}
	Dropped      = &Fault{diag.CaptureDrops, "packet", "dropped while capturing, by the file's own count",
		"the trace lacks them, so its bursts are understated"}
	AbsurdTime = &Fault{diag.AbsurdTimestamp, "record",
		"with a timestamp that is invalid or outside the years 1678 to 2261", "left out"}
)
