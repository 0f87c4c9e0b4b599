package multiscale

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// unknown names one fitted number.
type unknown struct{ regime, parameter int }

// unknowns lists the numbers that make a difference to a mixture.
func (t *target) unknowns(m mixture) []unknown {
	var all []unknown
	for i, r := range m {
		matters := [parameters]bool{
			rate: len(m) > 1, stay: len(m) > 1, weight: len(m) > 2,
			scv: r.gapPhases > 1, tilt: len(m) > 1 && t.tiltable() != nil,
		}
		for parameter, free := range matters {
			if free {
				all = append(all, unknown{i, parameter})
			}
		}
	}
	return all
}

// maxTilt stops short of where a regime has one size only, and its slope vanishes.
const maxTilt = 2.5

// bounds keep the rate matrices solvable, and no stay longer than the trace.
func (t *target) bounds(r regime, parameter int) (low, high float64) {
	switch parameter {
	case rate:
		return math.Log(1e-4), math.Log(1e6)
	case stay:
		return math.Log(1e-5), math.Log(t.arrivals)
	case weight:
		return -25, 25
	case scv:
		return -math.Log(float64(r.gapPhases)), math.Log(t.arrivals)
	}
	return -maxTilt, maxTilt
}

// slope is the linear model of the residuals about a trial.
type slope struct {
	at       mixture
	unknowns []unknown
	jacobian *mat.Dense // a row for each unknown
	normal   mat.SymDense
}

// slopeAt takes from a known slope, which may be nil, the rows of the regimes
// that have kept their shape. It leaves out the unknowns that press against a
// bound, and returns nil if none is left.
func (p *problem) slopeAt(at trial, known *slope) *slope {
	const h = 1e-4
	s := &slope{at: at.mixture}
	var rows []float64
	var nudged []mixture
	var fresh []unknown
	for _, u := range p.unknowns(at.mixture) {
		if known == nil || u.regime >= len(known.at) || known.at[u.regime].shape != at.mixture[u.regime].shape {
			fresh, nudged = append(fresh, u), append(nudged, at.with(u.regime, func(r *regime) { r.x[u.parameter] += h }))
		} else if k := slices.Index(known.unknowns, u); k >= 0 {
			s.unknowns, rows = append(s.unknowns, u), append(rows, known.jacobian.RawRowView(k)...)
		}
	}
	for k, near := range p.tryAll(nudged) {
		u := fresh[k]
		r := at.mixture[u.regime]
		low, high := p.bounds(r, u.parameter)
		if math.IsInf(near.cost, 0) || (r.x[u.parameter] <= low && near.cost > at.cost) || (r.x[u.parameter] >= high && near.cost < at.cost) {
			continue
		}
		floats.Sub(near.residuals, at.residuals)
		floats.Scale(1/h, near.residuals)
		s.unknowns, rows = append(s.unknowns, u), append(rows, near.residuals...)
	}
	if rows == nil {
		return nil
	}
	s.jacobian = mat.NewDense(len(s.unknowns), len(at.residuals), rows)
	s.normal.SymOuterK(1, s.jacobian)
	return s
}

// longestStep, in any one logarithm, is as far as the linear model is trusted.
const longestStep = 1.5

// step returns the damped Gauss–Newton step from a trial, which may have more
// regimes than the one that the slope was taken at.
func (p *problem) step(s *slope, from trial, damping float64) mixture {
	n := len(s.unknowns)
	damped := mat.NewSymDense(n, nil)
	damped.CopySym(&s.normal)
	for k := range n {
		damped.SetSym(k, k, damped.At(k, k)+damping)
	}
	var gradient, change mat.VecDense
	gradient.MulVec(s.jacobian, mat.NewVecDense(len(from.residuals), from.residuals))
	var factors mat.Cholesky
	if !factors.Factorize(damped) || factors.SolveVecTo(&change, &gradient) != nil {
		return from.mixture
	}
	scale := min(1, longestStep/mat.Norm(&change, math.Inf(1)))
	m := slices.Clone(from.mixture)
	for k, u := range s.unknowns {
		x := &m[u.regime].x[u.parameter]
		low, high := p.bounds(m[u.regime], u.parameter)
		*x = min(max(*x-scale*change.AtVec(k), low), high)
	}
	return m
}

// follow takes damped steps along one slope for as long as they gain: a step
// costs far less than a slope. It returns the damping that served last.
func (p *problem) follow(s *slope, at trial, damping float64, steps int) (trial, float64) {
	for failures := 0; s != nil && steps > 0 && failures < 2; {
		before, dampings := at, []float64{damping / 8, damping}
		stepped := []mixture{p.step(s, at, dampings[0]), p.step(s, at, dampings[1])}
		for k, next := range p.tryAll(stepped) {
			if next.cost < at.cost {
				at, damping = next, max(dampings[k], 1e-4)
			}
		}
		switch {
		case at.cost == before.cost:
			damping *= 64
			failures++
		case at.cost > 0.997*before.cost:
			return at, damping
		default:
			steps, failures = steps-1, 1
		}
	}
	return at, min(damping, firstDamping)
}

const firstDamping = 0.05

// descend improves a trial by the method of Levenberg and Marquardt, until a slope
// gains less than the given share of the cost. It also returns the last slope.
func (p *problem) descend(ctx context.Context, at trial, slopes int, enough float64) (trial, *slope) {
	var s *slope
	damping := firstDamping
	for ; slopes > 0 && ctx.Err() == nil && !math.IsInf(at.cost, 0); slopes-- {
		before := at.cost
		s = p.slopeAt(at, nil)
		if at, damping = p.follow(s, at, damping, 4); at.cost >= before*(1-enough) {
			break
		}
	}
	return at, s
}
