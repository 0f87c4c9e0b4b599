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
	// statePenalty is the share of the cost that a further state must save.
	statePenalty = 0.02
)

// Why the search ended.
const (
	stopClose  = "the fit is as close as a trace can resolve"
	stopNoGain = "more states would not improve the fit enough"
	stopFull   = "the limit on states is reached"
	stopRounds = "the limit on steps is reached"
)

// search grows a mixture from one regime, one move at a time.
func (p *problem) search(ctx context.Context, maxStates, rounds int) (best trial, stopReason string, err error) {
	at := p.try(mixture{{shape: shape{1, 1}}})
	var linear *linearModel
	stopReason = stopRounds
	// While the fit is poor, a move that does not pay may open the way for one that does.
	patience := 2
	for round := range rounds {
		progress.Report(ctx, "fitting multiscale", int64(round), int64(rounds))
		if round%3 == 2 { // an exact solution is too dear for every round
			if at, err = p.correct(ctx, at.mixture); err != nil {
				return trial{}, "", err
			}
			at, linear = p.descend(ctx, at, 2, 0.02)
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
		next, nextLinear := p.bestMove(ctx, moves, linear)
		if penalised(next) >= penalised(at) {
			if patience == 0 || next.cost >= at.cost || at.spread < 1.25*closeSpread {
				stopReason = stopNoGain
				break
			}
			patience--
		}
		at, linear = next, nextLinear
	}
	best, err = p.refine(ctx, p.prune(at, linear))
	return best, stopReason, cmp.Or(ctx.Err(), err)
}

func (t *target) closeEnough(at trial) bool {
	rms := math.Sqrt(at.cost / floats.Dot(t.weights, t.weights))
	narrow := at.spread > 0 && at.spread < closeSpread
	return rms < closeRMS || rms < 3*closeRMS && narrow
}

// penalised is the cost with a charge for each state.
func penalised(t trial) float64 { return t.cost * math.Pow(1+statePenalty, float64(t.states())) }

func byPenalisedCost(a, b trial) int { return cmp.Compare(penalised(a), penalised(b)) }

// bestMove narrows the moves down in rounds of rising cost. Every move takes one step by
// the known Jacobian. The best of each family takes a few more, with its new regime free.
// The best two of those get a whole new Jacobian, and the winner descends in full.
func (p *problem) bestMove(ctx context.Context, families []family, linear *linearModel) (trial, *linearModel) {
	var trials []trial
	for _, f := range families {
		if ctx.Err() != nil && trials != nil {
			break
		}
		members := p.tryAll(f)
		if linear != nil {
			var adapted []mixture
			for _, t := range members {
				if !math.IsInf(t.cost, 0) {
					adapted = append(adapted, p.step(linear, t, 0.1))
				}
			}
			members = append(members, p.tryAll(adapted)...)
		}
		best := slices.MinFunc(members, byPenalisedCost)
		if !math.IsInf(best.cost, 0) {
			best, _ = p.follow(p.linearise(best, linear), best, firstDamping, 3)
		}
		trials = append(trials, best)
	}
	slices.SortStableFunc(trials, byPenalisedCost)
	trials = trials[:min(2, len(trials))]
	for k := range trials {
		trials[k], _ = p.descend(ctx, trials[k], 1, 0)
	}
	return p.descend(ctx, slices.MinFunc(trials, byPenalisedCost), 6, 0.02)
}

// prune gives exponential gaps to each regime whose own are not worth a state.
func (p *problem) prune(at trial, linear *linearModel) trial {
	for i := range at.mixture {
		if at.mixture[i].gapPhases == 1 {
			continue
		}
		plain := p.try(at.with(i, func(r *regime) { r.gapPhases, r.x[scv] = 1, 0 }))
		if math.IsInf(plain.cost, 0) {
			continue
		}
		plain, _ = p.follow(p.linearise(plain, linear), plain, firstDamping, 2)
		if penalised(plain) < penalised(at) {
			at = plain
		}
	}
	return at
}

// refine alternates exact solutions with descents on the corrected surrogate, and
// returns the mixture whose exact misfit is the least.
func (p *problem) refine(ctx context.Context, at trial) (best trial, err error) {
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
