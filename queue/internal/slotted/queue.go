// Package slotted solves the D-BMAP/G/1 and SSMP/G/1 queues, with or without a limit,
// whose arrivals are batches in slots or gaps of whole slots. It builds the chain
// embedded just before each batch, which package banded solves.
//
// Time is counted in mean service times. Service is followed on a lattice, which
// is exact if gaps and service times are multiples of a unit that is not too
// short. Otherwise each is rounded up or down at random, so that it keeps its mean.
package slotted

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// Law is a distribution of lengths.
type Law struct {
	Values, Probabilities []float64
}

// Constant returns the law of a length that never varies.
func Constant(x float64) Law { return Law{[]float64{x}, []float64{1}} }

// Add appends a length.
func (l *Law) Add(x, probability float64) {
	l.Values = append(l.Values, x)
	l.Probabilities = append(l.Probabilities, probability)
}

// Longest returns the largest value of any of the laws.
func Longest(laws ...Law) (most float64) {
	for _, l := range laws {
		most = max(most, floats.Max(l.Values))
	}
	return most
}

// Mean returns the mean length.
func (l Law) Mean() float64 { return floats.Dot(l.Values, l.Probabilities) }

// Arrivals alternates batches and gaps. After a batch that leads to state j, the gap follows Gaps[j].
type Arrivals struct {
	Batches
	Gaps []Law // one for each state, or one for all
}

func (a Arrivals) gapIn(state int) Law { return a.Gaps[state%len(a.Gaps)] }

// means returns the mean batch and the mean gap.
func (a Arrivals) means(stationary []float64) (batch, gap float64) {
	for j, p := range stationary {
		gap += p * a.gapIn(j).Mean()
	}
	return floats.Sum(a.Counts(0).Left(stationary)), gap
}

// Queue is arrivals and their server.
type Queue struct {
	Arrivals
	// Service has mean 1. Without values, it is the sum of Stages exponential times.
	Service Law
	Stages  int
	// Rough makes do with a lattice that costs a small part of the usual one.
	Rough bool

	merged bool // slots were joined, so no lattice is exact
}

// Figures describes a finite buffer.
type Figures struct {
	Loss      float64
	WorkLoss  float64
	MeanDelay float64 // of accepted packets, service included
	// Unit is the step of the lattice if lengths were rounded to it, or else 0.
	Unit float64
}

// SizeError says that a queue is too large to solve.
type SizeError struct {
	Levels, Phases int
	Work, Bytes    float64
}

func (e *SizeError) Error() string {
	return fmt.Sprintf("the queue has %d levels of %d states, and solving it would take %.2g operations and %.0f MiB, "+
		"where %.0g and %d MiB are allowed", e.Levels, e.Phases, e.Work, e.Bytes/(1<<20), maxWork, maxBytes>>20)
}

// The multiplications that a solution may take.
const (
	roundedWork = 3e9  // a finer lattice is not worth more
	exactWork   = 2e10 // an exact lattice is worth this
	maxWork     = 5e11
	maxBytes    = 1 << 30
)

// CheckSize returns a [*SizeError] for a chain that costs too much.
func CheckSize(levels, phases int, work, bytes float64) error {
	if work > maxWork || bytes > maxBytes {
		return &SizeError{levels, phases, work, bytes}
	}
	return nil
}
