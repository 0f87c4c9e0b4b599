package multiscale

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/progress"
)

var (
	// closeEnough is a root-mean-square error that no trace can resolve.
	closeEnough = envf("CLOSE", 0.04)
	// statePrice is the share of the cost that a further state must save.
	statePrice = envf("PRICE", 0.015)
	maxRounds  = int(envf("ROUNDS", 14))
	shortlist  = int(envf("SHORT", 8))
	finalists  = int(envf("FINAL", 2))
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
	patient := true
	for round := range maxRounds {
		progress.Report(ctx, "fitting multiscale", int64(round), int64(maxRounds))
		if round%3 == 2 {
			if at, err = p.correct(ctx, at.mixture); err != nil {
				return trial{}, "", err
			}
			at, s = p.descend(ctx, at, 2, 0.02)
		}
		if p.rms(at) < closeEnough || (p.rms(at) < 3*closeEnough && at.spread > 0 && at.spread < envf("SPREAD", 0.07)) {
			stopReason = stopClose
			break
		}
		moves := p.moves(at.normalised(), maxStates)
		if len(moves) == 0 {
			stopReason = stopFull
			break
		}
		next, nextSlope := p.bestMove(ctx, moves, s)
		debugf("round %d moves %d: %.3f -> %.3f rms %.3f spread %.3f regimes %d states %d\n", round, len(moves), at.cost, next.cost, p.rms(next), next.spread, len(next.mixture), next.states())
		if priced(next) >= priced(at) && patient && next.cost < at.cost && at.spread > envf("PAT", 0.1) {
			patient = false
		} else if priced(next) >= priced(at) {
			stopReason = stopNoGain
			break
		}
		at, s = next, nextSlope
	}
	best, err = p.polish(ctx, p.trim(at, s))
	return best, stopReason, cmp.Or(ctx.Err(), err)
}

func (t *target) rms(at trial) float64 { return math.Sqrt(at.cost / floats.Dot(t.weights, t.weights)) }

// priced is the cost with a charge for each state.
func priced(t trial) float64 { return t.cost * math.Pow(1+statePrice, float64(t.states())) }

func cheaper(a, b trial) int { return cmp.Compare(priced(a), priced(b)) }

func (t *target) moves(m mixture, maxStates int) []mixture {
	// Where states are plenty, a regime's gaps are free from the start. That costs
	// the sketch nothing, and trim takes back what is not needed.
	gapPhases := 1
	if maxStates-m.states() >= MaxStates/4 {
		gapPhases = 2
	}
	return slices.DeleteFunc(slices.Concat(reshapes(m), t.splits(m), t.newRegimes(m, gapPhases)), func(next mixture) bool { return next.states() > maxStates })
}

// bestMove holds a knock-out among the moves. First the old regimes adapt to each
// along the slope that is already known, which is cheap. Then the best few get a
// slope of their own, and the winner descends.
func (p *problem) bestMove(ctx context.Context, moves []mixture, s *slope) (trial, *slope) {
	trials := slices.DeleteFunc(p.tryAll(moves), func(t trial) bool { return math.IsInf(t.cost, 0) })
	if len(trials) == 0 {
		return trial{mixture: moves[0], cost: math.Inf(1)}, nil
	}
	if s != nil {
		adapted := make([]mixture, len(trials))
		for k, t := range trials {
			adapted[k] = p.step(s, t, 0.1)
		}
		for k, t := range p.tryAll(adapted) {
			if t.cost < trials[k].cost {
				trials[k] = t
			}
		}
	}
	slices.SortStableFunc(trials, cheaper)
	trials = trials[:min(shortlist, len(trials))]
	for k := range trials {
		trials[k], _ = p.follow(p.slopeAt(trials[k], s), trials[k], firstDamping, 2)
	}
	slices.SortStableFunc(trials, cheaper)
	trials = trials[:min(finalists, len(trials))]
	for k := range trials {
		trials[k], _ = p.descend(ctx, trials[k], int(envf("FS", 1)), 0.01)
	}
	return p.descend(ctx, slices.MinFunc(trials, cheaper), int(envf("WS", 6)), envf("EN", 0.02))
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
		debugf("polish %.3f\n", at.cost)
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
