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
			scv: r.gapPhases > 1, tilt: len(m) > 1 && t.tiltable != nil,
		}
		for parameter, free := range matters {
			if free {
				all = append(all, unknown{i, parameter})
			}
		}
	}
	return all
}

// maxTilt stops short of where a regime has one size only, and the derivative vanishes.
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

// linearModel holds the Jacobian J of the residuals at a trial.
type linearModel struct {
	at       mixture
	unknowns []unknown
	jacobian *mat.Dense   // a row for each unknown
	normal   mat.SymDense // JJᵀ
}

// linearise finds the Jacobian by forward differences. If known is not nil, its rows are
// reused for the regimes that have kept their shape. Unknowns that press against a bound
// are left out, and the result is nil if none remains.
func (p *problem) linearise(at trial, known *linearModel) *linearModel {
	const h = 1e-4
	linear := &linearModel{at: at.mixture}
	var rows []float64
	var perturbed []mixture
	var fresh []unknown
	for _, u := range p.unknowns(at.mixture) {
		if known == nil || u.regime >= len(known.at) || known.at[u.regime].shape != at.mixture[u.regime].shape {
			fresh = append(fresh, u)
			perturbed = append(perturbed, at.with(u.regime, func(r *regime) { r.x[u.parameter] += h }))
		} else if k := slices.Index(known.unknowns, u); k >= 0 {
			linear.unknowns = append(linear.unknowns, u)
			rows = append(rows, known.jacobian.RawRowView(k)...)
		}
	}
	for k, near := range p.tryAll(perturbed) {
		u := fresh[k]
		r := at.mixture[u.regime]
		low, high := p.bounds(r, u.parameter)
		pressesDown := r.x[u.parameter] <= low && near.cost > at.cost
		pressesUp := r.x[u.parameter] >= high && near.cost < at.cost
		if pressesDown || pressesUp || math.IsInf(near.cost, 0) {
			continue
		}
		floats.Sub(near.residuals, at.residuals)
		floats.Scale(1/h, near.residuals)
		linear.unknowns = append(linear.unknowns, u)
		rows = append(rows, near.residuals...)
	}
	if rows == nil {
		return nil
	}
	linear.jacobian = mat.NewDense(len(linear.unknowns), len(at.residuals), rows)
	linear.normal.SymOuterK(1, linear.jacobian)
	return linear
}

// longestStep, in any one logarithm, is as far as the linear model is trusted.
const longestStep = 1.5

// step returns the damped Gauss–Newton step from a trial, which may have more
// regimes than the one that the Jacobian was taken at.
func (p *problem) step(linear *linearModel, from trial, damping float64) mixture {
	n := len(linear.unknowns)
	damped := mat.NewSymDense(n, nil)
	damped.CopySym(&linear.normal)
	for k := range n {
		damped.SetSym(k, k, damped.At(k, k)+damping)
	}
	var gradient, change mat.VecDense
	gradient.MulVec(linear.jacobian, mat.NewVecDense(len(from.residuals), from.residuals))
	var factors mat.Cholesky
	if !factors.Factorize(damped) || factors.SolveVecTo(&change, &gradient) != nil {
		return from.mixture
	}
	scale := min(1, longestStep/mat.Norm(&change, math.Inf(1)))
	m := slices.Clone(from.mixture)
	for k, u := range linear.unknowns {
		x := &m[u.regime].x[u.parameter]
		low, high := p.bounds(m[u.regime], u.parameter)
		*x = min(max(*x-scale*change.AtVec(k), low), high)
	}
	return m
}

// follow takes damped steps with one Jacobian for as long as they gain: a step
// costs far less than a Jacobian. It returns the damping that served last.
func (p *problem) follow(linear *linearModel, at trial, damping float64, steps int) (trial, float64) {
	for failures := 0; linear != nil && steps > 0 && failures < 2; {
		before := at
		dampings := []float64{damping / 8, damping}
		stepped := []mixture{p.step(linear, at, dampings[0]), p.step(linear, at, dampings[1])}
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
			steps--
			failures = 1
		}
	}
	return at, min(damping, firstDamping)
}

const firstDamping = 0.05

// descend improves a trial by the method of Levenberg and Marquardt, until a Jacobian
// gains less than the given share of the cost. It also returns the last Jacobian.
func (p *problem) descend(ctx context.Context, at trial, iterations int, enough float64) (trial, *linearModel) {
	var linear *linearModel
	damping := firstDamping
	for ; iterations > 0 && ctx.Err() == nil && !math.IsInf(at.cost, 0); iterations-- {
		before := at.cost
		linear = p.linearise(at, nil)
		at, damping = p.follow(linear, at, damping, 4)
		if at.cost >= before*(1-enough) {
			break
		}
	}
	return at, linear
}
