package hidden

import (
	"cmp"
	"context"
	"math"
	"slices"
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
	sum := s.logLikelihood
	for _, x := range s.next {
		sum += x
	}
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}

// ascent is the state of an iteration, which can be resumed.
type ascent struct {
	at []float64
	// logLikelihood is that of the parameters one step before at, which is no worse.
	logLikelihood float64
	reach         float64 // the longest extrapolation that is trusted
	passes        int
	stop          Stop
}

func newAscent(at []float64) *ascent {
	return &ascent{at: at, logLikelihood: math.Inf(-1), reach: 4, stop: Budget}
}

// climb spends up to so many further passes. Each cycle extrapolates from two EM
// steps, and keeps the result only if it is better (Varadhan and Roland, "Simple
// and globally convergent methods for accelerating the convergence of any EM
// algorithm", scheme S3).
func (a *ascent) climb(ctx context.Context, em func([]float64) step, passes int, tolerance float64) error {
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
	for calm := 0; a.passes < end; {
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
		guess, length := extrapolate(from, first.next, second.next, second.events, a.reach)
		a.passes++
		if third := em(guess); !third.finite() || third.logLikelihood < second.logLikelihood {
			a.reach = max(2, length/2)
		} else if a.at, a.logLikelihood = third.next, third.logLikelihood; length == a.reach {
			a.reach *= 4
		}
		// One small gain may only mean that the extrapolation failed.
		if calm++; a.logLikelihood-first.logLikelihood > tolerance {
			calm = 0
		} else if calm == 2 {
			a.stop = Converged
			break
		}
	}
	return nil
}

// extrapolate measures steps by the information in each parameter, so that
// rates which are dying away do not set the length for all.
func extrapolate(x0, x1, x2, events []float64, reach float64) (guess []float64, length float64) {
	const longestJump = 2
	var slope, bend float64
	for i, weight := range events {
		r, v := x1[i]-x0[i], x2[i]-2*x1[i]+x0[i]
		slope += weight * r * r
		bend += weight * v * v
	}
	length = reach
	if slope < reach*reach*bend {
		length = max(1, math.Sqrt(slope/bend))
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

// bestStart races the starting points, dropping the worse ones after a few
// passes, and lets the winner climb for so many more.
func bestStart(ctx context.Context, s *Sequence, states int, points [][]float64, stepper func(*Sequence, int) func([]float64) step, passes int) (*ascent, error) {
	// Few states are cheap enough to race on everything, which finds rare ones.
	track := s
	if states > 3 {
		track = s.thinned((len(s.blocks) + 3) / 4)
	}
	em := stepper(track, states)
	var field []*ascent
	for _, x := range points {
		field = append(field, newAscent(x))
	}
	for _, heat := range []struct{ passes, survivors int }{{4, 3}, {9, 1}} {
		for _, a := range field {
			if err := a.climb(ctx, em, heat.passes, tolerance(track.gaps)); err != nil {
				return nil, err
			}
		}
		slices.SortStableFunc(field, func(a, b *ascent) int { return cmp.Compare(b.logLikelihood, a.logLikelihood) })
		field = field[:min(len(field), heat.survivors)]
	}
	winner := newAscent(field[0].at)
	winner.reach = field[0].reach
	if track != s {
		em = stepper(s, states)
	}
	return winner, winner.climb(ctx, em, passes, tolerance(s.gaps))
}
