package multiscale

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/progress"
)

const (
	// A fit is close enough if its weighted root-mean-square logarithmic error is
	// below closeRMS, or below three times that with a spread below closeSpread.
	closeRMS, closeSpread = 0.04, 0.08
	// statePrice is the share of the cost that a further state must save.
	statePrice = 0.02
	maxRounds  = 16
)

// Why the search ended.
const (
	stopClose  = "the fit is as close as a trace can resolve"
	stopNoGain = "more states would not improve the fit enough"
	stopFull   = "the limit on states is reached"
	stopRounds = "the limit on steps is reached"
)

// search grows a mixture from one regime, one move at a time.
func (p *problem) search(ctx context.Context, maxStates int) (best trial, stopReason string, err error) {
	at, s := p.try(&p.sketches[0], mixture{{shape: shape{1, 1}}}), (*slope)(nil)
	stopReason = stopRounds
	// While the fit is poor, a move that does not pay may open the way for one that does.
	patience := 2
	for round := range maxRounds {
		progress.Report(ctx, "fitting multiscale", int64(round), maxRounds)
		if round%3 == 2 {
			if at, err = p.correct(ctx, at.mixture); err != nil {
				return trial{}, "", err
			}
			at, s = p.descend(ctx, at, 2, 0.02)
		}
		if p.closeEnough(at) {
			stopReason = stopClose
			break
		}
		moves := p.moves(at.mixture, maxStates)
		if len(moves) == 0 {
			stopReason = stopFull
			break
		}
		next, nextSlope := p.bestMove(ctx, moves, s)
		if priced(next) >= priced(at) {
			if patience == 0 || next.cost >= at.cost || at.spread < 1.25*closeSpread {
				stopReason = stopNoGain
				break
			}
			patience--
		}
		at, s = next, nextSlope
	}
	best, err = p.polish(ctx, p.trim(at, s))
	return best, stopReason, cmp.Or(ctx.Err(), err)
}

func (t *target) closeEnough(at trial) bool {
	rms := math.Sqrt(at.cost / floats.Dot(t.weights, t.weights))
	return rms < closeRMS || (rms < 3*closeRMS && at.spread > 0 && at.spread < closeSpread)
}

// priced is the cost with a charge for each state.
func priced(t trial) float64 { return t.cost * math.Pow(1+statePrice, float64(t.states())) }

func cheaper(a, b trial) int { return cmp.Compare(priced(a), priced(b)) }

// bestMove holds a knock-out among the moves. First the old regimes adapt to each
// along the slope that is already known, which is cheap. Then the best of each
// family adapts as a whole, two get a slope of their own, and the winner descends.
func (p *problem) bestMove(ctx context.Context, families []family, s *slope) (trial, *slope) {
	var trials []trial
	for _, f := range families {
		if ctx.Err() != nil && trials != nil {
			break
		}
		members := p.tryAll(f)
		if s != nil {
			var adapted []mixture
			for _, t := range members {
				if !math.IsInf(t.cost, 0) {
					adapted = append(adapted, p.step(s, t, 0.1))
				}
			}
			members = append(members, p.tryAll(adapted)...)
		}
		best := slices.MinFunc(members, cheaper)
		if !math.IsInf(best.cost, 0) {
			best, _ = p.follow(p.slopeAt(best, s), best, firstDamping, 3)
		}
		trials = append(trials, best)
	}
	slices.SortStableFunc(trials, cheaper)
	trials = trials[:min(2, len(trials))]
	for k := range trials {
		trials[k], _ = p.descend(ctx, trials[k], 1, 0)
	}
	return p.descend(ctx, slices.MinFunc(trials, cheaper), 6, 0.02)
}

// trim gives exponential gaps to each regime whose own are not worth a state.
func (p *problem) trim(at trial, s *slope) trial {
	for i := range at.mixture {
		if at.mixture[i].gapPhases == 1 {
			continue
		}
		plain := p.try(&p.sketches[0], at.with(i, func(r *regime) { r.gapPhases, r.x[scv] = 1, 0 }))
		if math.IsInf(plain.cost, 0) {
			continue
		}
		if plain, _ = p.follow(p.slopeAt(plain, s), plain, firstDamping, 2); priced(plain) < priced(at) {
			at = plain
		}
	}
	return at
}

// polish alternates exact solutions with descents on the corrected sketch, and
// returns the mixture whose exact misfit is the least.
func (p *problem) polish(ctx context.Context, at trial) (best trial, err error) {
	best.cost = math.Inf(1)
	for range 4 {
		if at, err = p.correct(ctx, at.mixture); err != nil {
			return trial{}, err
		}
		before := best.cost
		if at.cost < best.cost {
			best = at
		}
		if at.cost > 0.97*before {
			break
		}
		at, _ = p.descend(ctx, at, 4, 0.01)
	}
	return best, nil
}
