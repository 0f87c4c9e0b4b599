package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// gapChain holds what the moments of gaps are made of.
type gapChain struct {
	start   []float64     // the state just after an arrival, φ = πD1/λ
	sojourn linalg.Matrix // U = (−D0)⁻¹
	d1      linalg.Matrix
}

func (p MAP) gapChain() gapChain {
	c := gapChain{sojourn: linalg.FromRows(p.D0), d1: linalg.FromRows(p.D1)}
	c.start = c.d1.Left(p.Stationary())
	floats.Scale(1/floats.Sum(c.start), c.start)
	if err := linalg.Sojourn(c.sojourn, c.d1.RowSums()); err != nil {
		// Only matrices that fail Check have states that never lead to an arrival.
		floats.AddConst(math.NaN(), c.start)
	}
	return c
}

// moment returns E[Xᵏ] = k! φUᵏ1.
func (c gapChain) moment(k int) float64 {
	x := c.start
	for i := 1; i <= k; i++ {
		x = c.sojourn.Left(x)
		floats.Scale(float64(i), x)
	}
	return floats.Sum(x)
}

// GapMoment returns the kth moment of the time between arrivals.
func (p MAP) GapMoment(k int) float64 { return p.gapChain().moment(k) }

// SCV returns the squared coefficient of variation of the time between arrivals.
func (p MAP) SCV() float64 {
	c := p.gapChain()
	mean := c.moment(1)
	return c.moment(2)/(mean*mean) - 1
}

// Autocorrelation returns the correlation of gaps at the lags 0 to maxLag, from
//
//	E[X₀Xₖ] = φU(UD1)ᵏU1.
func (p MAP) Autocorrelation(maxLag int) []float64 {
	c := p.gapChain()
	mean := c.moment(1)
	variance := c.moment(2) - mean*mean
	step := linalg.Product(c.sojourn, c.d1)
	ahead := c.sojourn.RowSums()
	floats.AddConst(-mean, ahead)

	r := []float64{1}
	for x := c.sojourn.Left(c.start); len(r) <= maxLag; {
		x = step.Left(x)
		r = append(r, floats.Dot(x, ahead)/variance)
	}
	return r
}

// IDC returns the index of dispersion for counts, the variance of the number of
// arrivals in t seconds over its mean:
//
//	1 + 2/(λt) · πD1 ∫₀ᵗ (t−u) exp(Qu) (D1·1 − λ1) du.
//
// An infinite t gives the limit.
func (p MAP) IDC(t float64) float64 {
	if t <= 0 {
		return 1
	}
	q := p.generator()
	pi := stationary(q)
	after := linalg.FromRows(p.D1).Left(pi)
	at := func(s *linalg.Integrals) float64 {
		return 1 + 2*floats.Dot(after, s.Second)/(floats.Sum(after)*s.T)
	}
	if !math.IsInf(t, 1) {
		return at(linalg.NewIntegrals(q, pi, p.stateRates(), t))
	}
	// The distance to the limit falls as 1/t once t exceeds the longest memory,
	// which the slowest rate bounds.
	slowest := math.Inf(1)
	for i := range q.Rows {
		for j, rate := range q.Row(i) {
			if i != j && rate > 0 {
				slowest = min(slowest, rate)
			}
		}
	}
	if math.IsInf(slowest, 1) {
		return 1
	}
	return at(linalg.NewIntegrals(q, pi, p.stateRates(), 1e18/slowest))
}
