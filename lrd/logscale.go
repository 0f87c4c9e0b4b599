package lrd

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// lawTolerance is how far, in the logarithm, an energy may stray from a law
	// without counting against it. No real traffic follows a law exactly, and a
	// long trace would otherwise reject every range.
	lawTolerance = 0.03
	// parameterCost is the χ² that an octave left out, or a further parameter, must
	// save.
	parameterCost = 4
	// fewestOctaves is the range from which a verdict is drawn.
	fewestOctaves = 4
)

// diagram is a logscale diagram.
type diagram struct {
	levels    []level
	variances []float64 // of their logarithms
}

// newDiagram reports false if there are too few octaves for a slope.
func newDiagram(x []float64) (diagram, bool) {
	levels := waveletEnergies(x)
	if len(levels) < fewestLevels {
		return diagram{}, false
	}
	return diagram{levels, logVariances(levels)}, true
}

// from returns the diagram from its level i on.
func (d diagram) from(i int) diagram { return diagram{d.levels[i:], d.variances[i:]} }

// beyond returns the index of the first level at or above a scale, or the last
// that leaves enough for a slope.
func (d diagram) beyond(scale float64) int {
	i := 0
	for i < len(d.levels)-fewestLevels && d.levels[i].scale < scale {
		i++
	}
	return i
}

// weights returns the inverse variances, each variance raised by extra.
func (d diagram) weights(extra float64) []float64 {
	w := make([]float64, len(d.levels))
	for j, v := range d.variances {
		w[j] = 1 / (v + extra)
	}
	return w
}

func chiSquare(residuals, weights []float64) (sum float64) {
	for j, r := range residuals {
		sum += weights[j] * r * r
	}
	return sum
}

// onset returns the level at which scaling begins, and the cost of that choice:
// the χ² of the law from there on, plus a price for each octave left out.
func (d diagram) onset() (first int, cost float64) {
	cost = math.Inf(1)
	for i := 0; i <= max(0, len(d.levels)-fewestOctaves); i++ {
		rest := d.from(i)
		weights := rest.weights(square(lawTolerance))
		if c := chiSquare(fitScaling(rest.levels, weights, noiseLaw).residuals, weights) + parameterCost*float64(i); c < cost {
			first, cost = i, c
		}
	}
	return first, cost
}

// waveletFit is the law of fractional Gaussian noise fitted to a whole diagram.
type waveletFit struct {
	scalingFit
	diagram
	measured
}

// fit estimates H. Scatter about the law beyond the energies' own errors is taken
// as a further variance of every octave (Paule and Mandel, "Consensus values and
// weighting factors"), which evens out the weights and widens the interval.
func (d diagram) fit() waveletFit {
	freedom := float64(len(d.levels) - 2)
	weights := d.weights(0)
	fit := fitScaling(d.levels, weights, noiseLaw)
	for extra := 1e-6; chiSquare(fit.residuals, weights) > freedom+math.Sqrt(2*freedom); extra *= 1.5 {
		weights = d.weights(extra)
		fit = fitScaling(d.levels, weights, noiseLaw)
	}
	var variance float64
	for j, g := range fit.gradient {
		variance += g * g / weights[j]
	}
	variance = max(variance, fit.jackknifeVariance(d.levels))
	return waveletFit{fit, d, measured{fit.hurst, z95 * math.Sqrt(variance)}}
}

// mixture returns the least χ² of white noise plus a process with the given
// energies, and the logarithm of the largest ratio of that process to the noise.
func (d diagram) mixture(energies []float64) (chi2, logRatio float64) {
	weights, logs := d.weights(square(lawTolerance)), make([]float64, len(d.levels))
	for j, l := range d.levels {
		logs[j] = math.Log(l.mean)
	}
	residuals, largest := make([]float64, len(logs)), floats.Max(energies)
	logRatio, chi2 = minimize(func(logRatio float64) float64 {
		ratio := math.Exp(logRatio) / largest
		for j, e := range energies {
			residuals[j] = logs[j] - math.Log(1+ratio*e)
		}
		floats.AddConst(-stat.Mean(residuals, weights), residuals)
		return chiSquare(residuals, weights)
	}, -4, 20, 12, 1e-3)
	return chi2, logRatio
}

// singleScale is the rival of long-range dependence: white noise plus a process
// whose autocorrelation is exp(−lag/time). It has the spectrum of an AR(1) series,
// of a two-state MMPP, and of noise whose level shifts at random.
type singleScale struct {
	time     float64 // in points
	logRatio float64
	cost     float64
}

func (d diagram) fitSingleScale() singleScale {
	at := func(logTime float64) (chi2, logRatio float64) {
		rate := math.Exp(-logTime)
		return d.mixture(expectedEnergies(func(lag float64) float64 { return math.Exp(-lag * rate) }, d.levels))
	}
	longest := math.Log(4 * d.levels[len(d.levels)-1].scale)
	logTime, chi2 := minimize(func(logTime float64) float64 {
		chi2, _ := at(logTime)
		return chi2
	}, -1, longest, 20, 1e-3)
	_, logRatio := at(logTime)
	return singleScale{math.Exp(logTime), logRatio, chi2 + parameterCost}
}

// noisyLawCost is the cost of white noise plus fractional Gaussian noise, as when
// a rate with long memory drives Poisson arrivals.
func (d diagram) noisyLawCost() float64 {
	_, chi2 := minimize(func(h float64) float64 {
		energies := noiseLaw(h, d.levels)
		for j, y := range energies {
			energies[j] = math.Exp(y)
		}
		chi2, _ := d.mixture(energies)
		return chi2
	}, 0.55, 1, 5, 1e-3)
	return chi2 + parameterCost
}
