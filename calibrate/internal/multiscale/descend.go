package multiscale

import (
	"context"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// problem is the least-squares fit of the sketch to the target.
type problem struct {
	*target
	// correction is the exact values less the sketch's, at a mixture nearby. With
	// it the sketch's optimum tends to the exact one (Bandler and others, "Space
	// mapping: the state of the art").
	correction []float64
	sketches   []sketch // one for each processor
}

func newProblem(t *target) *problem {
	return &problem{t, make([]float64, len(t.observed)), make([]sketch, runtime.GOMAXPROCS(0))}
}

// trial is a mixture with its misfit. The cost is infinite if it cannot be solved.
type trial struct {
	mixture
	residuals []float64
	cost      float64
	// spread is the logarithmic error that four fifths of the weightier losses keep within.
	spread float64
}

// robustScale is the logarithmic error beyond which the cost grows only
// linearly, so that points no model can reach do not drag the rest.
var robustPower = envf("POW", 1)
var robustScale = envf("ROB", 0.2)

// misfit turns values into residuals, in place.
func (t *target) misfit(m mixture, values []float64) trial {
	var errs []float64
	for i, value := range values {
		e := value - t.observed[i]
		if i < t.lossPoints && t.weights[i] >= 0.5 {
			errs = append(errs, math.Abs(e))
		}
		// Barron's family of robust losses.
		values[i] = t.weights[i] * math.Copysign(robustScale*math.Sqrt(2*(2-robustPower)/robustPower*math.Expm1(robustPower/2*math.Log1p(e*e/(robustScale*robustScale*(2-robustPower))))), e)
	}
	cost := floats.Dot(values, values)
	if math.IsNaN(cost) {
		cost = math.Inf(1)
	}
	slices.Sort(errs)
	return trial{m, values, cost, append(errs, 0)[len(errs)*4/5]}
}

func (p *problem) try(s *sketch, m mixture) trial {
	values, err := p.sketched(s, m)
	if err != nil {
		return trial{mixture: m, cost: math.Inf(1)}
	}
	floats.Add(values, p.correction)
	return p.misfit(m, values)
}

// tryAll uses every processor.
func (p *problem) tryAll(mixtures []mixture) []trial {
	trials := make([]trial, len(mixtures))
	var next atomic.Int64
	var wg sync.WaitGroup
	for worker := range min(len(p.sketches), len(mixtures)) {
		wg.Go(func() {
			for i := int(next.Add(1)) - 1; i < len(mixtures); i = int(next.Add(1)) - 1 {
				trials[i] = p.try(&p.sketches[worker], mixtures[i])
			}
		})
	}
	wg.Wait()
	return trials
}

// correct solves a mixture exactly, aligns the sketch with it there, and returns
// its true misfit.
func (p *problem) correct(ctx context.Context, m mixture) (trial, error) {
	exact, err := p.exact(ctx, m)
	if err != nil {
		return trial{}, err
	}
	sketched, err := p.sketched(&p.sketches[0], m)
	if err != nil {
		return trial{}, err
	}
	floats.SubTo(p.correction, exact, sketched)
	return p.misfit(m, exact), nil
}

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
