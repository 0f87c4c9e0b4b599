package lrd

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// segments is the number of stretches of the series whose disagreement measures
// the error of a statistic.
const segments = 32

// level is a statistic at one scale: the mean of count terms.
type level struct {
	scale float64 // in points
	count int
	mean  float64
	// influence is how much each segment moves the logarithm of the mean.
	influence [segments]float64
}

// newLevel takes a function that adds up the terms from ≤ i < to.
func newLevel(scale, count int, sum func(from, to int) float64) level {
	l := level{scale: float64(scale), count: count}
	edge := func(s int) int { return (s*count + segments/2) / segments }
	for s := range segments {
		l.influence[s] = sum(edge(s), edge(s+1))
	}
	total := floats.Sum(l.influence[:])
	l.mean = total / float64(count)
	for s := range segments {
		l.influence[s] = l.influence[s]/total - float64(edge(s+1)-edge(s))/float64(count)
	}
	return l
}

// negligible is the size below which a statistic of a standardized series is
// rounding error.
const negligible = 1e-20

// longestPositive returns the longest run of levels that have a logarithm.
func longestPositive(levels []level) []level {
	var best []level
	start := 0
	for i, l := range levels {
		if !(l.mean > negligible) {
			start = i + 1
		} else if i+1-start > len(best) {
			best = levels[start : i+1]
		}
	}
	return best
}

// levelsBelow returns the number of levels finer than a scale.
func levelsBelow(levels []level, scale float64) int {
	return sort.Search(len(levels), func(i int) bool { return levels[i].scale >= scale })
}

// scalingLaw returns the logarithm of a level's expected mean, up to a constant.
type scalingLaw func(hurst float64, levels []level) []float64

// powerLaw is mean ∝ scale^(slope·H + offset).
func powerLaw(slope, offset float64) scalingLaw {
	return eachLevel(func(h float64, l level) float64 { return (slope*h + offset) * math.Log(l.scale) })
}

func eachLevel(logMean func(hurst float64, l level) float64) scalingLaw {
	return func(h float64, levels []level) []float64 {
		y := make([]float64, len(levels))
		for i, l := range levels {
			y[i] = logMean(h, l)
		}
		return y
	}
}

// scalingFit is a law fitted to the logarithms of levels.
type scalingFit struct {
	law       scalingLaw
	hurst     float64
	intercept float64
	residuals []float64
	// gradient is the change of hurst with the logarithm of each level.
	gradient []float64
}

// fitScaling finds the H at which the weighted residuals have no slope against
// the logarithm of the scale.
func fitScaling(levels []level, weights []float64, law scalingLaw) scalingFit {
	logs, contrast := make([]float64, len(levels)), make([]float64, len(levels))
	for i, l := range levels {
		logs[i], contrast[i] = math.Log(l.mean), math.Log(l.scale)
	}
	floats.AddConst(-stat.Mean(contrast, weights), contrast)
	floats.Mul(contrast, weights)

	// Every law is nearly linear in H, so Newton's method needs few steps.
	const delta = 1e-4
	h, derivative := 0.7, 0.0
	var expected []float64
	for range 20 {
		expected = law(h, levels)
		derivative = (floats.Dot(contrast, law(h+delta, levels)) - floats.Dot(contrast, expected)) / delta
		step := (floats.Dot(contrast, logs) - floats.Dot(contrast, expected)) / derivative
		if math.Abs(step) < 1e-9 {
			break
		}
		h += max(-1, min(step, 1))
	}
	floats.Sub(logs, expected)
	intercept := stat.Mean(logs, weights)
	floats.AddConst(-intercept, logs)
	floats.Scale(1/derivative, contrast)
	return scalingFit{law, h, intercept, logs, contrast}
}

// influence returns how much each segment moves the fitted H.
func (f scalingFit) influence(levels []level) []float64 {
	moves := make([]float64, segments)
	for i := range levels {
		floats.AddScaled(moves, f.gradient[i], levels[i].influence[:])
	}
	return moves
}

// jackknifeVariance is the variance of H that the segments' disagreement shows.
func (f scalingFit) jackknifeVariance(levels []level) float64 {
	moves := f.influence(levels)
	return floats.Dot(moves, moves) * segments / (segments - 1)
}

func (p *Plot) add(x, y float64) {
	p.X = append(p.X, x)
	p.Y = append(p.Y, y)
}

// plot draws the law over all levels, with their scales in values of the original series,
// and marks those that it was fitted to.
func (f scalingFit) plot(xLabel, yLabel string, all, used []level, block int) *Plot {
	p := &Plot{XLabel: xLabel, YLabel: yLabel}
	for _, l := range all {
		p.add(l.scale*float64(block), l.mean)
	}
	p.From, p.To = used[0].scale*float64(block), used[len(used)-1].scale*float64(block)
	p.Fitted = apply(func(y float64) float64 { return math.Exp(y + f.intercept) }, f.law(f.hurst, all))
	return p
}
