package linalg

import "math"

// Integrals follows, for a generator Q and a vector v of stationary mean zero,
//
//	P(t) = exp(Qt),  x₁(t) = ∫₀ᵗ P(u)v du,  x₂(t) = ∫₀ᵗ (t−u) P(u)v du
//
// as t doubles. x₂ gives the variance of a reward gathered over t.
type Integrals struct {
	T      float64
	Second []float64 // x₂(T)

	pi    []float64
	p     Matrix
	first []float64
}

// NewIntegrals returns the integrals at time t for the generator q with the
// stationary distribution pi. The mean of v is removed first.
func NewIntegrals(q Matrix, pi, v []float64, t float64) *Integrals {
	n := q.Rows
	_, doublings := math.Frexp(q.MaxAbs() * t)
	doublings = max(0, doublings+3)
	step := math.Ldexp(t, -doublings)

	s := &Integrals{T: step, Second: make([]float64, n), pi: pi, p: Identity(n), first: make([]float64, n)}
	centred := append([]float64(nil), v...)
	s.centre(centred)
	// With ‖Q·step‖ ≤ 1/4, 13 terms of Taylor's series reach rounding error.
	term, small := Identity(n), q.Scaled(step)
	for k := 1.0; k <= 13; k++ {
		tv := term.Right(centred)
		addScaled(s.first, step/k, tv)
		addScaled(s.Second, step*step/(k*(k+1)), tv)
		term = Product(term, small).Scaled(1 / k)
		s.p.Add(1, term)
	}
	for range doublings {
		s.Double()
	}
	return s
}

// Double advances from T to 2T.
func (s *Integrals) Double() {
	addScaled(s.Second, 1, s.p.Right(s.Second))
	addScaled(s.Second, s.T, s.first)
	addScaled(s.first, 1, s.p.Right(s.first))
	s.p = Product(s.p, s.p)
	s.T *= 2

	// Rounding along the constant vector would double at every step.
	for i, sum := range s.p.RowSums() {
		row := s.p.Row(i)
		for j := range row {
			row[j] /= sum
		}
	}
	s.centre(s.first)
	s.centre(s.Second)
}

func (s *Integrals) centre(x []float64) {
	var mean float64
	for i, p := range s.pi {
		mean += p * x[i]
	}
	for i := range x {
		x[i] -= mean
	}
}
