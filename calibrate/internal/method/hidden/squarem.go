package hidden

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Stop is the reason why an iteration ended.
type Stop string

// The reasons for stopping.
const (
	Converged Stop = "the likelihood stopped rising"
	Budget    Stop = "the budget of passes was spent"
	NotFinite Stop = "a step had no finite likelihood, so the estimate before it is kept"
)

// step is one pass of expectation and maximisation. Parameters are logarithms.
type step struct {
	logLikelihood float64   // of the parameters that the step began with
	next          []float64 // the parameters after it
	events        []float64 // the expected count behind each of them
}

func (s step) finite() bool {
	sum := s.logLikelihood + floats.Sum(s.next)
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

// iteration is the state of an iteration, which can be resumed.
type iteration struct {
	at []float64
	// logLikelihood is that of the parameters one step before at, which is no worse.
	logLikelihood float64
	maxLength     float64 // the longest extrapolation that is trusted
	passes        int
	stop          Stop
}

func newIteration(at []float64) *iteration {
	return &iteration{at: at, logLikelihood: math.Inf(-1), maxLength: 4, stop: Budget}
}

// iterate spends up to so many further passes. Each cycle extrapolates from two EM
// steps, and keeps the result only if it is better (SQUAREM: Varadhan and Roland,
// "Simple and globally convergent methods for accelerating the convergence of any
// EM algorithm", 2008, scheme S3).
func (a *iteration) iterate(ctx context.Context, em func([]float64) step, passes int, tolerance float64) error {
	end := a.passes + passes
	a.stop = Budget
	take := func() (step, bool) {
		s := em(a.at)
		a.passes++
		if !s.finite() {
			a.stop = NotFinite
			return s, false
		}
		a.at, a.logLikelihood = s.next, s.logLikelihood
		return s, a.passes < end
	}
	for smallGains := 0; a.passes < end; {
		if err := ctx.Err(); err != nil {
			return err
		}
		from := a.at
		first, more := take()
		if !more {
			break
		}
		second, more := take()
		if !more {
			break
		}
		guess, length := extrapolate(from, first.next, second.next, second.events, a.maxLength)
		a.passes++
		if third := em(guess); !third.finite() || third.logLikelihood < second.logLikelihood {
			a.maxLength = max(2, length/2)
		} else {
			a.at, a.logLikelihood = third.next, third.logLikelihood
			if length == a.maxLength {
				a.maxLength *= 4
			}
		}
		// One small gain may only mean that the extrapolation failed.
		smallGains++
		if a.logLikelihood-first.logLikelihood > tolerance {
			smallGains = 0
		} else if smallGains == 2 {
			a.stop = Converged
			break
		}
	}
	return nil
}

// extrapolate returns x0 + 2·length·r + length²·v for the differences r and v, with
// length = |r|/|v|. The norm weighs each parameter by its information, so that
// rates which are dying away do not set the length for all.
func extrapolate(x0, x1, x2, events []float64, maxLength float64) (guess []float64, length float64) {
	const longestJump = 2
	var rr, vv float64
	for i, weight := range events {
		r, v := x1[i]-x0[i], x2[i]-2*x1[i]+x0[i]
		rr += weight * r * r
		vv += weight * v * v
	}
	length = maxLength
	if rr < maxLength*maxLength*vv {
		length = max(1, math.Sqrt(rr/vv))
	}
	guess = make([]float64, len(x0))
	for i := range guess {
		far := x0[i] + 2*length*(x1[i]-x0[i]) + length*length*(x2[i]-2*x1[i]+x0[i])
		guess[i] = min(max(far, x2[i]-longestJump), x2[i]+longestJump)
	}
	return guess, length
}

// tolerance is the gain in log-likelihood that is not worth another cycle.
func tolerance(gaps int) float64 { return max(0.01, 2e-7*float64(gaps)) }

// bestStart iterates from each starting point, drops the worse ones after a few
// passes, and gives the best so many more.
func bestStart(ctx context.Context, s *Sequence, states int, points [][]float64,
	stepper func(*Sequence, int) func([]float64) step, passes int) (*iteration, error) {
	// Few states are cheap enough to compare on all gaps, which finds rare ones.
	subset := s
	if states > 3 {
		subset = s.thinned((len(s.blocks) + 3) / 4)
	}
	em := stepper(subset, states)
	var candidates []*iteration
	for _, x := range points {
		candidates = append(candidates, newIteration(x))
	}
	for _, round := range []struct{ passes, survivors int }{{4, 3}, {9, 1}} {
		for _, a := range candidates {
			if err := a.iterate(ctx, em, round.passes, tolerance(subset.gaps)); err != nil {
				return nil, err
			}
		}
		slices.SortStableFunc(candidates, func(a, b *iteration) int { return cmp.Compare(b.logLikelihood, a.logLikelihood) })
		candidates = candidates[:min(len(candidates), round.survivors)]
	}
	best := newIteration(candidates[0].at)
	best.maxLength = candidates[0].maxLength
	return best, best.iterate(ctx, stepper(s, states), passes, tolerance(s.gaps))
}
