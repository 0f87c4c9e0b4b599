package lrd

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/internal/solve"
)

const (
	// lawTolerance is how far, in the logarithm, an energy may stray from a law
	// without counting against it. No real traffic follows a law exactly, and a
	// long trace would otherwise reject every range.
	lawTolerance = 0.03
	// parameterCost is the χ² that an octave left out, or a further parameter, must
	// save.
	parameterCost = 4
	// decisive is the saving in χ² that chance seldom gives.
	decisive = 8
	// fewestOctaves is the range from which a verdict is drawn.
	fewestOctaves = 4
	// settling, over the number of octaves fitted, bounds the error of H in about 95%
	// of simulated on-off and Pareto-modulated traces with α from 1.2 to 1.7.
	settling = 1.2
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
	return min(levelsBelow(d.levels, scale), len(d.levels)-fewestLevels)
}

// weights returns the inverse variances, each variance raised by extra.
func (d diagram) weights(extra float64) []float64 {
	return apply(func(v float64) float64 { return 1 / (v + extra) }, slices.Clone(d.variances))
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

// unsettled returns how far H at the longest scales may lie from one fitted from
// level first on, which no sampling error shows.
//
// With power-tailed bursts the slope nears its limit only over many octaves, and a few of the
// longest bursts decide it. Such a series has a different slope before the onset. The allowance
// is the largest such difference, up to a bound that falls with the number of octaves fitted.
func (d diagram) unsettled(first int, hurst float64) float64 {
	law := noiseLaw(hurst, d.levels)
	var bend float64
	for j := range first {
		rise := math.Log(d.levels[j+1].mean/d.levels[j].mean) - (law[j+1] - law[j])
		bend = max(bend, math.Abs(rise)/(2*math.Ln2))
	}
	return min(bend, settling/float64(len(d.levels)-first))
}

// waveletFit is a law fitted to a whole diagram.
type waveletFit struct {
	scalingFit
	diagram
	measured
	// pure is the first level at which the law is a plain power.
	pure int
}

// fit estimates H. Scatter about the law is a further variance of every octave: the
// tolerance, or as much as it takes to explain the residuals (Paule and Mandel,
// "Consensus values and weighting factors", 1982). It evens out the weights and widens
// the interval.
func (d diagram) fit() waveletFit {
	freedom := float64(len(d.levels) - 2)
	for scatter := square(lawTolerance); ; scatter *= 1.2 {
		weights := d.weights(scatter)
		if fit := fitScaling(d.levels, weights, noiseLaw); !(chiSquare(fit.residuals, weights) > freedom) {
			return d.withInterval(fit, weights)
		}
	}
}

// withInterval takes the larger of the error that the weights imply and the one
// that the segments show.
func (d diagram) withInterval(fit scalingFit, weights []float64) waveletFit {
	var variance float64
	for j, g := range fit.gradient {
		variance += g * g / weights[j]
	}
	variance = max(variance, fit.jackknifeVariance(d.levels))
	return waveletFit{scalingFit: fit, diagram: d, measured: measured{fit.hurst, z95 * math.Sqrt(variance)}}
}

// mixture is white noise plus another process, fitted to a diagram: the energy of
// octave j is proportional to 1 + ratio·energies[j].
type mixture struct {
	ratio, intercept, chi2 float64
}

func (d diagram) fitMixture(energies []float64) mixture {
	weights := d.weights(square(lawTolerance))
	logs := make([]float64, len(d.levels))
	for j, l := range d.levels {
		logs[j] = math.Log(l.mean)
	}
	residuals := make([]float64, len(logs))
	largest := floats.Max(energies)
	at := func(logRatio float64) mixture {
		m := mixture{ratio: math.Exp(logRatio) / largest}
		for j, e := range energies {
			residuals[j] = logs[j] - math.Log(1+m.ratio*e)
		}
		m.intercept = stat.Mean(residuals, weights)
		floats.AddConst(-m.intercept, residuals)
		m.chi2 = chiSquare(residuals, weights)
		return m
	}
	return at(solve.Minimum(func(logRatio float64) float64 { return at(logRatio).chi2 }, -4, 24, 14, 1e-4))
}

// singleScale is the alternative to long-range dependence: white noise plus a process
// whose autocorrelation is exp(−lag/time). It has the spectrum of an AR(1) series,
// of a two-state MMPP, and of noise whose level shifts at random.
type singleScale struct {
	time float64 // in points
	cost float64
}

func (d diagram) fitSingleScale() singleScale {
	chi2 := func(logTime float64) float64 {
		rate := math.Exp(-logTime)
		return d.fitMixture(expectedEnergies(func(lag float64) float64 { return math.Exp(-lag * rate) }, d.levels)).chi2
	}
	logTime := solve.Minimum(chi2, -1, math.Log(4*d.levels[len(d.levels)-1].scale), 20, 1e-3)
	return singleScale{math.Exp(logTime), chi2(logTime) + parameterCost}
}

// noisyLawLimit is the largest H that is tried beside white noise.
const noisyLawLimit = 1.05

// fitNoisyLaw fits white noise plus fractional Gaussian noise, as when a rate with
// long memory drives Poisson arrivals. The white noise flattens the diagram over
// many octaves, so that a line through it understates H.
func (d diagram) fitNoisyLaw() (fit waveletFit, cost float64) {
	energies := func(h float64, levels []level) []float64 { return apply(math.Exp, noiseLaw(h, levels)) }
	h := solve.Minimum(func(h float64) float64 { return d.fitMixture(energies(h, d.levels)).chi2 }, leastHurst, noisyLawLimit, 5, 1e-4)
	m := d.fitMixture(energies(h, d.levels))
	law := func(h float64, levels []level) []float64 {
		return apply(func(e float64) float64 { return math.Log(1 + m.ratio*e) }, energies(h, levels))
	}

	// H is known only from the part of its effect, ∂ log energy/∂H, that is orthogonal
	// to those of the other two parameters: a constant, and the fractional noise's share.
	weights := d.weights(square(lawTolerance))
	floats.Scale(1/max(1, m.chi2/float64(max(1, len(d.levels)-3))), weights)
	shares := energies(h, d.levels)
	effect := make([]float64, len(d.levels))
	for j, e := range shares {
		shares[j] = m.ratio * e / (1 + m.ratio*e)
		effect[j] = 2 * shares[j] * math.Log(d.levels[j].scale)
	}
	pure := slices.IndexFunc(shares, func(share float64) bool { return share > 0.75 })
	if pure < 0 || pure > len(shares)-fewestLevels {
		pure = len(shares) - fewestLevels
	}
	floats.AddConst(-stat.Mean(shares, weights), shares)
	floats.AddConst(-stat.Mean(effect, weights), effect)
	gradient := floats.MulTo(make([]float64, len(effect)), weights, shares)
	floats.AddScaled(effect, -floats.Dot(gradient, effect)/max(floats.Dot(gradient, shares), negligible), shares)
	floats.MulTo(gradient, weights, effect)
	floats.Scale(1/max(floats.Dot(gradient, effect), negligible), gradient)

	fit = d.withInterval(scalingFit{law: law, hurst: h, intercept: m.intercept, gradient: gradient}, weights)
	fit.pure = pure
	return fit, m.chi2 + parameterCost
}

// apply replaces each x by f(x), and returns the slice.
func apply(f func(float64) float64, x []float64) []float64 {
	for i := range x {
		x[i] = f(x[i])
	}
	return x
}
