package lrd

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/burstfit/burstfit/internal/fgn"
)

// lowPass is Daubechies' filter with three vanishing moments, whose details do
// not see a linear or quadratic trend.
var lowPass = [taps]float64{0.3326705529500826, 0.8068915093110925, 0.4598775021184915, -0.1350110200102546, -0.08544127388202666, 0.035226291885709536}

const (
	taps = 6
	// fewestDetails is the number of coefficients in the coarsest octave used.
	fewestDetails = 4
	// overlapGain is the degrees of freedom of an energy for each independent detail.
	overlapGain = 1.3
)

// waveletEnergies returns the mean squared detail at scales 2, 4, 8, …, which is
// the logscale diagram of Abry and Veitch, "Wavelet analysis of long-range
// dependent traffic", 1998. Details that would reach past an end are not formed.
//
// It takes four details to a scale's length where the orthogonal transform takes
// one. Otherwise the energy of a single long gap would depend on where it falls.
func waveletEnergies(x []float64) []level {
	var levels []level
	smooth := make([]float64, len(x))
	// The taps are spread values apart, and stride details make an independent one.
	for scale, spread, stride := 2, 1, 2; len(x)-(taps-1)*spread >= fewestDetails*stride; scale *= 2 {
		count := len(x) - (taps-1)*spread
		l := newLevel(scale, count, func(from, to int) float64 { return filter(smooth[from:to], x[from:], spread) })
		// This makes the logarithm unbiased for Gaussian details.
		l.count = count / stride
		half := overlapGain * float64(l.count) / 2
		l.mean *= half / math.Exp(mathext.Digamma(half))
		levels = append(levels, l)
		x = smooth[:count]
		if scale == 2 {
			spread, stride = 2, 4
			continue
		}
		for i := range (count + 1) / 2 {
			x[i] = x[2*i]
		}
		x = x[:(count+1)/2]
	}
	return longestPositive(levels)
}

// filter fills smooth, which may begin where x does, and returns the sum of the
// squared details.
func filter(smooth, x []float64, spread int) (sum float64) {
	h, n := lowPass, len(smooth)
	x0, x1, x2, x3, x4, x5 := x[:n], x[spread:][:n], x[2*spread:][:n], x[3*spread:][:n], x[4*spread:][:n], x[5*spread:][:n]
	for i := range smooth {
		detail := h[5]*x0[i] - h[4]*x1[i] + h[3]*x2[i] - h[2]*x3[i] + h[1]*x4[i] - h[0]*x5[i]
		smooth[i] = h[0]*x0[i] + h[1]*x1[i] + h[2]*x2[i] + h[3]*x3[i] + h[4]*x4[i] + h[5]*x5[i]
		sum += detail * detail
	}
	return sum
}

// logVariances returns the variance of the logarithm of each energy. It is that of
// Gaussian details, ψ′(n/2), or more where the segments show more: bursts make a
// few details dominate. What moves neighbouring octaves alike leaves slopes
// alone, and is not counted.
func logVariances(levels []level) []float64 {
	variances := make([]float64, len(levels))
	for j := range levels {
		other := j - 1
		if j == 0 {
			other = 1
		}
		own, others := float64(levels[j].count), float64(levels[other].count)
		apart := square(floats.Distance(levels[j].influence[:], levels[other].influence[:], 2))
		variances[j] = max(mathext.Zeta(2, own/2), apart*others/(own+others))
	}
	return variances
}

// expectedEnergies returns the mean squared detail at each level for a process
// with the given autocovariance. It filters the covariances as the transform
// filters the series. Beyond the few lags that it tracks, smoothing to scale s
// only turns γ(k) into sγ(sk).
func expectedEnergies(covariance func(lag float64) float64, levels []level) []float64 {
	const tracked = 6
	var overlap [taps]float64 // the autocorrelation of lowPass
	for m := range overlap {
		overlap[m] = floats.Dot(lowPass[m:], lowPass[:taps-m])
	}
	var gamma [2*tracked + taps]float64
	energies := make([]float64, 0, len(levels))
	for scale, known := 1.0, 0; len(energies) < len(levels); scale, known = 2*scale, tracked {
		for k := known; k < len(gamma); k++ {
			gamma[k] = scale * covariance(scale*float64(k))
		}
		// The filter's autocorrelation vanishes at even lags but 0.
		if 2*scale == levels[len(energies)].scale {
			energies = append(energies, max(gamma[0]-2*(overlap[1]*gamma[1]+overlap[3]*gamma[3]+overlap[5]*gamma[5]), negligible))
		}
		var next [tracked]float64
		for k := range next {
			next[k] = gamma[2*k]
			for m := 1; m < taps; m += 2 {
				next[k] += overlap[m] * (gamma[2*k+m] + gamma[max(2*k-m, m-2*k)])
			}
		}
		copy(gamma[:], next[:])
	}
	return energies
}

// noiseLaw is the logscale diagram of fractional Gaussian noise of variance 1: a
// line of slope 2H − 1, but for a bend in the first octaves. For H near or beyond
// 0 and 1 the line tilts on, and the bend stays.
func noiseLaw(hurst float64, levels []level) []float64 {
	h := max(0.1, min(hurst, 0.99))
	y := expectedEnergies(func(lag float64) float64 { return fgn.Covariance(h, lag) }, levels)
	for j, l := range levels {
		y[j] = math.Log(y[j]) + 2*(hurst-h)*math.Log(l.scale)
	}
	return y
}
