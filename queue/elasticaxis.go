package queue

import (
	"math"
	"slices"

	"github.com/burstfit/burstfit/queue/internal/search"
)

// A replay of connections is dear, and its noise drowns fine steps. So its searches climb a
// ladder of few values, from a rung that a cheaper replay suggests.

const (
	// The least factors from one rung to the next, before rounding.
	rateRung, roughRateRung, bufferRung = 1.001, 1.05, 1.03
	// guessError is the factor by which a first guess is often wrong.
	guessError = 1.15
	// fixedLosesMore is about how many times more a link loses if its senders do not back off.
	fixedLosesMore = 10
)

// ladder is rising values of an unknown. Value k has the number −k on its axis.
type ladder []float64

// newLadder goes from low up to high, or just beyond.
func newLadder(low, high, factor float64, roundUp func(float64) float64) ladder {
	rungs := ladder{roundUp(low)}
	for last := rungs[0]; last < high; rungs = append(rungs, last) {
		last = roundUp(last * factor)
	}
	return rungs
}

// at returns the number of the first rung that reaches a value, or of the last.
func (l ladder) at(value float64) int64 {
	k, _ := slices.BinarySearch(l[:len(l)-1], value)
	return -int64(k)
}

// above returns the rungs that lie some factors above another, for [axis.easier].
func (l ladder) above(factors ...float64) func(int64) []int64 {
	return func(i int64) (easier []int64) {
		for _, by := range factors {
			easier = append(easier, l.at(by*l[-i]))
		}
		return easier
	}
}

// axis starts at a value, with a step of some factor.
func (l ladder) axis(start, factor float64, set func(o *Options, value float64)) axis {
	return axis{
		lowest: int64(1 - len(l)), guess: l.at(start), step: max(1, l.at(start)-l.at(start*factor)),
		set: func(o *Options, i int64) { set(o, l[-i]) },
	}
}

// elasticRateAxis has the multiples of 5 in the third digit or, if rough, some of 1 in the second.
func (p planner) elasticRateAxis(offered float64, unit RateUnit) axis {
	stride, factor, faster := 50.0, rateRung, []float64{2, 1.5, 1.2}
	if p.Rough {
		stride, factor, faster = 100, roughRateRung, []float64{1.5}
	}
	rungs := newLadder(offered/p.heaviest, offered/(10*lightestLoad), factor, func(rate float64) float64 {
		return search.Decimal(int64(stride * math.Ceil(float64(search.Number(rate))/stride)))
	})
	x := p.guessed(rungs, offered/0.5, 0.5/0.3, func(o *Options, rate float64) { o.Rates = []Rate{{rate, unit}} })
	x.easier = rungs.above(faster...)
	return x
}

// guessed returns the axis that starts where fixed senders suggest or, if they do not, at a
// usual value with a step of some factor.
func (p planner) guessed(rungs ladder, usual, factor float64, set func(*Options, float64)) axis {
	x := rungs.axis(usual, factor, set)
	loss := fixedLosesMore * p.Target.Loss
	if p.fixedLoss == nil || loss == 0 || loss >= 1 {
		return x
	}
	b, err := search.Last(func(i int64) (float64, error) {
		opts := p.Options
		x.set(&opts, i)
		fixed, err := p.fixedLoss(opts)
		return math.Log(fixed / loss), err
	}, x.lowest, x.highest, x.guess, x.step, 0)
	if err != nil { // the search proper says what is wrong
		return x
	}
	return rungs.axis(rungs[-max(b.Met, x.lowest)], guessError, set)
}
