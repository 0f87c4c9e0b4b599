// Package risk finds the time to a queue's first overflow, and its loss within a
// horizon, by numerical Laplace inversion: Gaver–Stehfest where that converges, and
// else a Fourier series. Package mg1 gives the transforms, and Schwefel the measures
// ("Performance analysis of intermediate systems serving aggregated ON/OFF
// traffic", 2000, ch. 6 and App. H).
package risk

import (
	"context"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/queue/internal/mg1"
)

// Study is a queue and a horizon.
type Study struct {
	Solver    *mg1.Solver
	Start     []float64 // the probability of each state of the arrivals at time 0
	Horizon   float64   // slots
	Tolerance float64   // the relative error that is enough; if infinite, nothing is inverted
}

// Figures are the results at one buffer.
type Figures struct {
	FirstOverflow float64 // the mean slots until then; may be infinite
	Chance        float64 // of an overflow within the horizon; 0 if below Negligible
	// Loss is the mean number of packets lost within the horizon, over the mean
	// number that arrive in so long a time.
	Loss float64
	// Error estimates the relative error of Chance and Loss.
	Error float64
}

// Negligible is a chance that is not worked out.
const Negligible = 1e-30

// buffer holds the work on one buffer.
type buffer struct {
	Figures
	levels float64 // need not be whole
	steady mg1.Figures
	// What the transforms have beyond those of the long-run laws, at real points.
	overflows, losses []float64
}

// Solve returns the figures of buffers of so many levels, which should rise.
func (s Study) Solve(ctx context.Context, sizes []float64) ([]Figures, error) {
	buffers := make([]*buffer, len(sizes))
	for i, size := range sizes {
		buffers[i] = &buffer{levels: size, Figures: Figures{Error: math.Inf(1)}}
		if err := s.longRun(ctx, buffers[i]); err != nil {
			return nil, err
		}
	}
	if err := s.correctLongRun(ctx, buffers); err != nil {
		return nil, err
	}
	all := make([]Figures, len(sizes))
	for i, b := range buffers {
		if !(b.Error <= s.Tolerance) {
			if err := s.integrate(ctx, b); err != nil {
				return nil, err
			}
		}
		all[i] = b.Figures
	}
	return all, nil
}

func linearly(low, high complex128, part float64) complex128 {
	return low + complex(part, 0)*(high-low)
}

func (s Study) longRun(ctx context.Context, b *buffer) (err error) {
	mean := func(ctx context.Context, n int) (float64, error) { return s.Solver.FirstOverflow(ctx, s.Start, n) }
	harmonically := func(low, high, part float64) float64 { return 1 / ((1-part)/low + part/high) }
	if b.FirstOverflow, err = mg1.Between(ctx, b.levels, mean, harmonically); err != nil {
		return err
	}
	loss := func(ctx context.Context, n int) (float64, error) {
		b.steady, err = s.Solver.Finite(ctx, n)
		return b.steady.Loss, err
	}
	mixed, err := mg1.Between(ctx, b.levels, loss, func(low, high, part float64) float64 { return low + part*(high-low) })
	b.steady.Loss, b.Loss = mixed, mixed
	b.Chance = -math.Expm1(-s.Horizon / b.FirstOverflow)
	return err
}

// transforms returns those of the time of the first overflow and of the lost packets.
func transforms(ctx context.Context, d mg1.Discounted, b *buffer) (overflow, lost complex128, err error) {
	if overflow, err = mg1.Between(ctx, b.levels, d.FirstOverflow, linearly); err == nil {
		lost, err = mg1.Between(ctx, b.levels, d.Lost, linearly)
	}
	return overflow, lost, err
}

// correctLongRun starts from the laws of a long horizon, an exponential time to
// the first overflow and the steady loss, and inverts what the transforms have
// beyond them. That needs real arithmetic only, an eighth of the work, and the
// same points for all buffers. It gives up where the correction is large.
func (s Study) correctLongRun(ctx context.Context, buffers []*buffer) error {
	const mostPoints = 8
	for k := 1; k <= mostPoints && len(buffers) > 0 && !math.IsInf(s.Tolerance, 1); k++ {
		z := float64(k) * math.Ln2 / s.Horizon
		d := s.Solver.Discount(s.Start, complex(z, 0))
		var open []*buffer
		for _, b := range buffers {
			overflow, lost, err := transforms(ctx, d, b)
			if err != nil {
				return err
			}
			b.overflows = append(b.overflows, real(overflow)-1/(1+z*b.FirstOverflow))
			b.losses = append(b.losses, real(lost)/(b.steady.Rate*s.Horizon)-b.steady.Loss/(z*s.Horizon))
			if k%2 == 1 || (s.correct(b) && b.Error > s.Tolerance) {
				open = append(open, b)
			}
		}
		buffers = open
		progress.Report(ctx, "finding the risk", int64(k), 0)
	}
	return nil
}

// correct sets the figures from the points so far, and reports whether they are
// close enough to the long-run laws to be trusted.
func (s Study) correct(b *buffer) bool {
	chances, losses := []float64{-math.Expm1(-s.Horizon / b.FirstOverflow)}, []float64{b.steady.Loss}
	for n := 2; n <= len(b.overflows); n += 2 {
		chances = append(chances, chances[0]+stehfest(b.overflows[:n]))
		losses = append(losses, losses[0]+stehfest(b.losses[:n]))
	}
	n := len(chances)
	b.Chance, b.Loss = min(chances[n-1], 1), losses[n-1]
	b.Error = math.Inf(1)
	const largestCorrection = 0.3 // empirical
	if !(max(relativeChange(chances, n), relativeChange(losses, n)) < largestCorrection) {
		return false
	}
	b.Error = max(relativeChange(chances, 3), relativeChange(losses, 3))
	if b.Chance < Negligible {
		b.Chance, b.Loss = 0, 0
	}
	return true
}

// integrate inverts the transforms along a line in the complex plane, by the
// trapezoidal rule (Abate and Whitt, "The Fourier-series method for inverting
// transforms of probability distributions", 1992):
//
//	F(t) ≈ exp(at)/t · Re Σ′ (−1)ᵏ F̂(a + ikπ/t).
func (s Study) integrate(ctx context.Context, b *buffer) error {
	const mostTerms = 120
	a, bound, err := s.damping(ctx, b)
	b.Figures = Figures{FirstOverflow: b.FirstOverflow}
	if err != nil || bound < Negligible {
		return err
	}
	var overflows, losses series
	scale := math.Exp(a*s.Horizon) / s.Horizon
	for k := 0; k < mostTerms && (k == 0 || b.Error > s.Tolerance); k++ {
		z := complex(a, float64(k)*math.Pi/s.Horizon)
		overflow, lost, err := transforms(ctx, s.Solver.Discount(s.Start, z), b)
		if err != nil {
			return err
		}
		weight := complex(math.Pow(-1, float64(k))*min(float64(k)+0.5, 1)*scale, 0) / z
		overflows.add(weight * overflow)
		losses.add(weight * lost)
		b.Error = max(relativeChange(overflows.estimates, 4), relativeChange(losses.estimates, 4))
		progress.Report(ctx, "finding the risk", int64(k), 0)
	}
	b.Chance, b.Loss = overflows.sum(), losses.sum()/(b.steady.Rate*s.Horizon)
	withinBound := b.Chance > 0 && b.Chance < 1.01*bound // with 1% for the inversion's own error
	switch {
	case !(withinBound && b.Loss > 0 && b.Error < 1):
		b.Chance, b.Loss, b.Error = bound, 0, math.Inf(1)
	case b.Chance < Negligible:
		b.Chance, b.Loss = 0, 0
	}
	b.Chance = min(b.Chance, 1)
	return nil
}

// damping returns the real part of the line, and Chernoff's bound on the chance.
// The line lies a little beyond the saddle point, where a tiny chance is neither
// swamped by the larger ones of later times nor lost in rounding.
func (s Study) damping(ctx context.Context, b *buffer) (a, bound float64, err error) {
	const (
		first, beyond = 3, 6 // times 1/horizon; later times count exp(−2·9) or less
		smallest      = 1e-250
	)
	a, bound = first/s.Horizon, 1
	least := math.Inf(1)
	for z := a; bound >= Negligible && z*s.Horizon < 600; z *= 1.5 {
		transform, err := mg1.Between(ctx, b.levels, s.Solver.Discount(s.Start, complex(z, 0)).FirstOverflow, linearly)
		if err != nil {
			return 0, 0, err
		}
		chernoff := max(real(transform), smallest) * math.Exp(z*s.Horizon)
		bound = min(bound, chernoff)
		if chernoff/z > least || real(transform) < smallest {
			break
		}
		a, least = z, chernoff/z
	}
	return a + beyond/s.Horizon, bound, nil
}

// stehfest returns F(t), given the Laplace–Stieltjes transform of F at k·ln2/t
// for k from 1 to an even number (Stehfest, "Algorithm 368: numerical inversion of
// Laplace transforms", 1970). It suits functions that are smooth in log t.
func stehfest(values []float64) float64 {
	half := len(values) / 2
	var sum float64
	for i, value := range values {
		k := i + 1
		var weight float64
		for j := (k + 1) / 2; j <= min(k, half); j++ {
			binomials := combin.Binomial(half, j) * combin.Binomial(2*j, j) * combin.Binomial(j, k-j)
			weight += math.Pow(float64(j), float64(half+1)) * float64(binomials)
		}
		sum += math.Pow(-1, float64(half+k)) * weight / float64(k) * value
	}
	return sum / math.Gamma(float64(half+1))
}

// series sums a Fourier series term by term, and extrapolates it by Wynn's
// epsilon algorithm.
type series struct {
	diagonal  []complex128 // the last antidiagonal of the epsilon table
	estimates []float64    // of the real part
}

func (s *series) add(term complex128) {
	if len(s.diagonal) > 0 {
		term += s.diagonal[0]
	}
	next := []complex128{term}
	for k, old := range s.diagonal {
		e := 1 / (next[k] - old)
		if k > 0 {
			e += s.diagonal[k-1]
		}
		if cmplx.IsInf(e) || cmplx.IsNaN(e) {
			break // this column has converged
		}
		next = append(next, e)
	}
	s.diagonal = next
	s.estimates = append(s.estimates, real(next[(len(next)-1)&^1]))
}

func (s *series) sum() float64 { return s.estimates[len(s.estimates)-1] }

// relativeChange returns how far the last estimates differ, as a share of the latest.
func relativeChange(estimates []float64, last int) float64 {
	n := len(estimates)
	if n < last {
		return math.Inf(1)
	}
	var worst float64
	for _, e := range estimates[n-last:] {
		if e != estimates[n-1] {
			worst = max(worst, math.Abs(e/estimates[n-1]-1))
		}
	}
	return worst
}
