package twostate

import (
	"math"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/model"
)

// Hyperexponential is the distribution of a two-state MMPP's gaps. One is longer
// than x with probability Share·exp(−Fast·x) + (1−Share)·exp(−Slow·x).
type Hyperexponential struct {
	Share, Fast, Slow float64
}

// MatchGapMoments returns the distribution with these first three moments. The
// squared coefficient of variation must exceed 1 by the margin.
func MatchGapMoments(m1, m2, m3, margin float64) (Hyperexponential, error) {
	// The means of the two phases, in mean gaps, are the roots of x² − sum·x + product.
	a, b := m2/(2*m1*m1), m3/(6*m1*m1*m1)
	if scv := 2*a - 1; !(scv > 1+margin) {
		return Hyperexponential{}, notBursty(max(scv, 0), 1+margin)
	}
	if !(b > a*a) {
		return Hyperexponential{}, bound.Above("gap-third-moment", "the third moment of the gaps over their cubed mean", 6*b, 6*a*a,
			"the silences are more regular than exponential ones; try em or multiscale")
	}
	sum, product := (b-a)/(a-1), (b-a*a)/(a-1)
	long := (sum + math.Sqrt(sum*sum-4*product)) / 2
	short := product / long
	return Hyperexponential{(long - 1) / (long - short), 1 / (short * m1), 1 / (long * m1)}, nil
}

// Source returns the MMPP with these gaps whose correlation falls by the factor
// sigma, from 0 up to 1, with each lag (eq. 3.27).
func (h Hyperexponential) Source(sigma float64) model.Minisources {
	sum := h.Share*(1-sigma)*(h.Fast-h.Slow) + sigma*h.Fast + h.Slow
	product := sigma * h.Fast * h.Slow
	rate1 := (sum + math.Sqrt(sum*sum-4*product)) / 2
	rate2 := product / rate1
	return model.Minisources{
		Sources: 1, Rate1: rate1, Rate2: rate2,
		Switch1: (h.Fast - rate1) * (rate1 - h.Slow) / (rate1 - rate2),
		Switch2: (h.Fast - rate2) * (h.Slow - rate2) / (rate1 - rate2),
	}
}
