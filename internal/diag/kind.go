package diag

import (
	"maps"
	"slices"
)

// Kind is a kind of warning. Each is declared once, in codes.go. Code that treats
// several kinds alike asks for their subject or their audience, and keeps no list.
type Kind struct {
	code     string
	subject  Subject
	audience Audience
	// tolerance is the share of a trace's records below which the fault is minor.
	tolerance float64
}

// The tolerances. A fault has none if a few cases can matter, as when a capture
// drops packets, which it does in the very bursts that decide a link's loss.
const (
	// fewAmiss is for records that are left out or miscounted. So few move a rate by less than its third digit.
	fewAmiss = 0.001
	// fewMended is for records that all still count, with their times and sizes.
	fewMended = 0.01
)

func (k Kind) minorBelow(share float64) Kind {
	k.tolerance = share
	declared[k.code] = k
	return k
}

// Subject is what a warning is about.
type Subject int

// The subjects. A warning that this version does not know has none of them.
const (
	OfRun           Subject = iota + 1 // a nightly run's inputs, windows, workers and history
	OfForecast                         // a trend, or the days that it rests on
	OfTrace                            // a fault or a lack that may change what the trace seems to show
	OfTidying                          // a flaw of the input that reading has mended or passed over
	OfTraffic                          // the traffic's nature, which several stages find, each in its own words
	OfSenders                          // the connections, and their elastic replay
	OfHiddenBursts                     // why the trace shows less than the real bursts
	OfDependence                       // an estimate of H, or of a tail
	OfFitting                          // a step of a method
	OfValidation                       // how one model stands to its own trace's loss
	OfModel                            // any other fault of a model, or of the choice among several
	OfFigures                          // how a link's figures were found, or what they mean
	OfRoundedSizes                     // how a solver approximates packet sizes
	OfMissingFigure                    // why there is no figure for something that a target can bound
	OfVerdict                          // a link's verdict, or the search for what it needs
	OfNetwork                          // the nodes and paths of a network
)

// Audience is who needs to see a warning. JSON has every warning of its result.
type Audience int

// The audiences.
const (
	// ForEveryone is also the audience of a warning that this version does not know.
	ForEveryone Audience = iota
	// ForModelUsers matters where a verdict rests on the model. Elsewhere a run makes it a note.
	ForModelUsers
	// ForModellers is only a note in a run.
	ForModellers
	// InPlace stays with its model, estimate or link, and a run does not repeat it:
	// most traces earn it, or another warning sums it up.
	InPlace
	// InAnswer says why an answer is missing. Text gives it in the answer's place, and not as an alarm.
	InAnswer
)

var declared = map[string]Kind{}

func declare(code string, subject Subject, audience Audience) Kind {
	if _, taken := declared[code]; taken {
		panic("diag: the warning " + code + " is declared twice")
	}
	declared[code] = Kind{code: code, subject: subject, audience: audience}
	return declared[code]
}

// Codes returns the code of every kind, sorted.
func Codes() []string { return slices.Sorted(maps.Keys(declared)) }

// KindOf returns the kind of a warning. A stored result may hold a code that this
// version does not declare, which then is a kind of its own.
func KindOf(w Warning) Kind {
	if kind, ok := declared[w.Code]; ok {
		return kind
	}
	return Kind{code: w.Code}
}

// String returns the code, which is stable and meant for programs.
func (k Kind) String() string { return k.code }

// Is reports whether a warning is of this kind.
func (k Kind) Is(w Warning) bool { return w.Code == k.code }

// In reports whether a list has a warning of this kind.
func (k Kind) In(warnings []Warning) bool { return slices.ContainsFunc(warnings, k.Is) }

// Is reports whether a warning has this subject.
func (s Subject) Is(w Warning) bool { return KindOf(w).subject == s }

// Is reports whether a warning has this audience.
func (a Audience) Is(w Warning) bool { return KindOf(w).audience == a }
