// Package tally counts the faults that readers find in a trace.
package tally

import (
	"fmt"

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

func (p Place) String() string { return p.File + ", " + p.Unit + " " + units.Count(p.Number) }

// Plus returns the place n records on.
func (p Place) Plus(n int) Place {
	p.Number += int64(n)
	return p
}

// Faults holds the counts in the order in which the faults were first found.
type Faults struct {
	Counts []Count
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

// The faults that more than one reader finds.
var (
	Truncated   = &Fault{diag.Truncated, "file", "cut short", "the whole records before that one are kept"}
	NoTimestamp = &Fault{diag.NoTimestamp, "record", "without a timestamp", "left out"}
	Dropped     = &Fault{diag.CaptureDrops, "packet", "dropped while capturing, by the file's own count", "the trace lacks them, so its bursts are understated"}
	AbsurdTime  = &Fault{diag.AbsurdTimestamp, "record", "with a timestamp that is invalid or outside the years 1678 to 2261", "left out"}
)
