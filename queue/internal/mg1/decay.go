package mg1

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/solve"
)

// steepest is the slope at which ten levels take a loss out of float64's range.
const steepest = 70

// growthBound returns at least the slope θ of the loss curve. A bursty source's
// curve begins as steeply as a Poisson source's, so that slope counts too: the root
// of ρ(exp(θ) − 1) = θ. Both are approached in geometric steps.
func (a Arrivals) growthBound() float64 {
	theta := 0.01
	for theta < steepest && a.Load*math.Expm1(theta) < theta {
		theta *= 1.1
	}
	theta /= float64(a.longestJump())
	for theta < steepest && a.growsSlowerThan(theta, theta) {
		theta *= 1.25
	}
	return theta
}

// fastestRate returns the largest rate of events in any state.
func (a Arrivals) fastestRate() float64 {
	var fastest float64
	for i := range a.states() {
		fastest = max(fastest, -a.D0.At(i, i))
	}
	return fastest
}

// Decay returns the θ for which the loss of a large buffer falls as exp(−θ·levels).
// It is 0 in overload, and infinite if the fall is too steep to follow.
//
// With η the largest eigenvalue of D0 + E[exp(θ·jump)]·D1, and S the time that a
// level takes, θ solves log E[exp(ηS)] = θ (Shah-Heydari, "MMPP modeling of ATM
// multimedia traffic", 1998, eq. 4.15).
func (s *Solver) Decay(ctx context.Context) (float64, error) {
	top, _, _ := s.at(math.MaxInt)
	const flattest, tolerance = 1e-30, 1e-12
	falls := func(theta float64) bool {
		below := func(eta float64) bool { return s.Service.law.logMoment(eta) < theta }
		eta := solve.BisectLog(below, flattest/2, 1e3*steepest, tolerance)
		return ctx.Err() == nil && top.growsSlowerThan(theta, eta)
	}
	switch {
	case top.Load >= 1:
		return 0, nil
	case falls(steepest / float64(s.longestJump())):
		return math.Inf(1), nil
	}
	return solve.BisectLog(falls, flattest, steepest/float64(s.longestJump()), tolerance), ctx.Err()
}

// PacketDecay returns the Λ for which the chance of n packets present falls as
// exp(−Λn), where that of n levels falls as exp(−θn). So many are present if they
// all came during the stay of the first, and so the largest eigenvalue of
// D0 + exp(Λ)·D1 is θ.
func (a Arrivals) PacketDecay(theta float64) float64 {
	a.Jumps = UnitJumps(a.states())
	return solve.BisectLog(func(decay float64) bool { return a.growsSlowerThan(decay, theta) }, 1e-35, 10*steepest, 1e-12)
}

// growsSlowerThan reports whether the largest eigenvalue of D0 + E[exp(θ·jump)]·D1
// is below η. That is so exactly if the matrix less η has positive sojourn times.
func (a Arrivals) growsSlowerThan(theta, eta float64) bool {
	tilted, exit := a.D0.Clone(), a.D1.RowSums()
	for i := range exit {
		var excess float64
		for j, p := range a.Jumps.Row(i) {
			if p > 0 {
				excess += p * math.Expm1(theta*float64(j))
			}
		}
		floats.AddScaled(tilted.Row(i), 1+excess, a.D1.Row(i))
		exit[i] = eta - excess*exit[i]
	}
	if linalg.Sojourn(tilted, exit) != nil {
		return false
	}
	times := tilted.RowSums()
	return !floats.HasNaN(times) && floats.Min(times) > 0
}
