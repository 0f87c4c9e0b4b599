package lrd

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// fewestLevels is the number of scales that a regression needs.
const fewestLevels = 3

// regression is an estimator that reads H from a log-log plot, over a fixed range.
type regression struct {
	method         Method
	xLabel, yLabel string
	measure        func(x []float64) []level
	scales         func(n float64) (from, to float64)
	law            scalingLaw
	classical      scalingLaw // the law without its correction, if it has one
	fades          bool       // the statistic sinks into its noise, so levels are weighted by their errors
}

// The first three are those of Schwefel, "Performance analysis of intermediate
// systems serving aggregated ON/OFF traffic", 2000, §3.7.2.
var regressions = []regression{
	{
		method: RescaledRange, xLabel: "block length", yLabel: "mean R/S",
		measure: rescaledRanges, scales: upperScales, law: eachLevel(anisLloydLaw), classical: powerLaw(1, 0),
	}, {
		method: VarianceTime, xLabel: "block length", yLabel: "variance of block means / variance",
		measure: blockVariances, scales: middleScales(16), law: eachLevel(blockVarianceLaw), classical: powerLaw(2, -2),
	}, {
		method: Autocorrelation, xLabel: "lag", yLabel: "autocorrelation",
		measure: autocorrelations, scales: middleScales(4), law: powerLaw(2, -2), fades: true,
	}, {
		method: DFA, xLabel: "block length", yLabel: "mean squared fluctuation / variance",
		measure: fluctuations, scales: middleScales(16), law: eachLevel(fluctuationLaw),
	},
}

// upperScales suit R/S, which is the slowest to reach its power law.
func upperScales(n float64) (from, to float64) { return math.Sqrt(n), n / fewestBlocks }

// middleScales end where too few blocks are left for a steady variance.
func middleScales(first float64) func(float64) (from, to float64) {
	return func(n float64) (from, to float64) { return first, n / 64 }
}

// estimate fits the law over the method's range of scales. A range of fewer
// than four scales is widened, downwards as far as minScale and then upwards.
func (r regression) estimate(s series, minScale float64) Estimate {
	all := longestPositive(r.measure(s.x))
	if len(all) < fewestLevels {
		return Estimate{Method: r.method, Note: "fewer than three scales have a value above the noise"}
	}
	low, high := r.scales(float64(len(s.x)))
	floor := min(levelsBelow(all, minScale), len(all)-fewestLevels)
	to := levelsBelow(all, high+0.5)
	from := max(floor, min(levelsBelow(all, low), to-fewestOctaves))
	used := all[from:max(to, min(from+fewestOctaves, len(all)))]

	weights := slices.Repeat([]float64{1}, len(used))
	if r.fades {
		for i := range used {
			weights[i] = 1 / (square(floats.Norm(used[i].influence[:], 2)) + square(lawTolerance))
		}
	}
	fit := fitScaling(used, weights, r.law)
	plot := fit.plot(r.xLabel, r.yLabel, all, used, s.block)
	e := hurstEstimate(r.method, measured{fit.hurst, z95 * math.Sqrt(fit.jackknifeVariance(used))}, plot)
	if r.classical != nil {
		e.Classical = new(fitScaling(used, weights, r.classical).hurst)
	}
	return e
}

// fewestBlocks is the number of blocks at the largest scale that is plotted.
const fewestBlocks = 8

// moments describes a block by its mean and its sum of squared deviations.
type moments struct{ mean, squares float64 }

// rescaledRanges returns the mean R/S of blocks of 8, 16, … points, leaving out
// blocks that are constant.
func rescaledRanges(x []float64) []level {
	const shortest = 8
	blocks := make([]moments, len(x)/shortest)
	for i := range blocks {
		b := (*[shortest]float64)(x[i*shortest:])
		mean := ((b[0] + b[1]) + (b[2] + b[3]) + ((b[4] + b[5]) + (b[6] + b[7]))) / shortest
		blocks[i].mean = mean
		for _, v := range b {
			blocks[i].squares += (v - mean) * (v - mean)
		}
	}
	var levels []level
	ratios := make([]float64, 0, len(blocks))
	for m := shortest; len(blocks) >= fewestBlocks; m *= 2 {
		ratios = ratios[:0]
		for i, b := range blocks {
			if b.squares > negligible {
				ratios = append(ratios, adjustedRange(x[i*m:(i+1)*m], b.mean)/math.Sqrt(b.squares/float64(m)))
			}
		}
		levels = append(levels, newLevel(m, len(ratios), func(from, to int) float64 { return floats.Sum(ratios[from:to]) }))
		for i := range len(blocks) / 2 {
			a, b := blocks[2*i], blocks[2*i+1]
			blocks[i] = moments{(a.mean + b.mean) / 2, a.squares + b.squares + (a.mean-b.mean)*(a.mean-b.mean)*float64(m)/2}
		}
		blocks = blocks[:len(blocks)/2]
	}
	return levels
}

// adjustedRange is the range of the partial sums of x − mean (Schwefel, 2000, eq. 3.16).
func adjustedRange(x []float64, mean float64) float64 {
	var sum, low, high float64
	for _, v := range x {
		sum += v - mean
		if sum < low {
			low = sum
		}
		if sum > high {
			high = sum
		}
	}
	return high - low
}

// anisLloydLaw is m^(H−½) times the exact mean R/S of m independent normal values
// (Anis and Lloyd, "The expected value of the adjusted rescaled Hurst range of
// independent normal summands", 1976):
//
//	Γ((m−1)/2) / (√π Γ(m/2)) Σ √((m−i)/i),  i = 1 … m−1.
func anisLloydLaw(h float64, l level) float64 {
	const zetaHalf, zetaMinusHalf = -1.4603545088095868, -0.2078862249773545
	m := l.scale
	// The sum by its expansion in m, which is good to 1e-4 from m = 8.
	sum := math.Pi*m/2 + zetaHalf*math.Sqrt(m) + zetaMinusHalf/(2*math.Sqrt(m))
	above, _ := math.Lgamma((m - 1) / 2)
	below, _ := math.Lgamma(m / 2)
	return above - below + math.Log(sum/math.SqrtPi) + (h-0.5)*math.Log(m)
}

// blockVariances returns the variance of the means of blocks of 1, 2, 4, … points.
func blockVariances(x []float64) []level {
	var levels []level
	buffer := make([]float64, 0, len(x)/2)
	for m := 1; len(x) >= fewestBlocks; m *= 2 {
		mean := floats.Sum(x) / float64(len(x))
		levels = append(levels, newLevel(m, len(x), func(from, to int) (sum float64) {
			for _, v := range x[from:to] {
				sum += (v - mean) * (v - mean)
			}
			return sum
		}))
		x = halve(buffer, x)
	}
	return levels
}

// blockVarianceLaw allows for the variance that k blocks lose to their own mean:
//
//	m^(2H−2) (1 − k^(2H−2)).
//
// Dividing by 2 − 2H carries the law through H = 1.
func blockVarianceLaw(h float64, l level) float64 {
	slope, kept := 2*h-2, math.Log(float64(l.count))
	if slope != 0 {
		kept = math.Expm1(slope*kept) / slope
	}
	return slope*math.Log(l.scale) + math.Log(kept)
}

// autocorrelations returns the autocorrelation at lags 1, 2, 4, …, until it is no
// longer two standard errors above zero. From lag 8 on it is the covariance of
// block means four blocks apart, which averages the neighbouring lags.
func autocorrelations(x []float64) []level {
	const apart = 4
	var levels []level
	buffer := make([]float64, 0, len(x)/2)
	for lag, m := 1, 1; len(x) >= apart*fewestBlocks; lag *= 2 {
		k := lag / m
		l := newLevel(lag, len(x)-k, func(from, to int) float64 { return floats.Dot(x[from:to], x[from+k:to+k]) })
		switch {
		case l.mean > 0 && floats.Norm(l.influence[:], 2) < 0.5:
			levels = append(levels, l)
		case lag < 16:
			levels = levels[:0] // a short period may hide what lies beyond it
		default:
			return levels
		}
		if k == apart {
			x, m = halve(buffer, x), 2*m
		}
	}
	return levels
}

// fluctuations returns the mean squared distance of the partial sums of x from
// their regression line, in blocks of 4, 8, … points (Peng and others, "Mosaic
// organization of DNA nucleotides", 1994). Each line is merged from those of its
// halves, so that all scales together cost one pass.
func fluctuations(x []float64) []level {
	type line struct{ mean, slope, squares float64 }
	lines := make([]line, len(x)/4)
	var y float64
	for i := range lines {
		y0 := y + x[4*i]
		y1 := y0 + x[4*i+1]
		y2 := y1 + x[4*i+2]
		y = y2 + x[4*i+3]
		bend, twist := x[4*i+3]-x[4*i+1], x[4*i+3]-2*x[4*i+2]+x[4*i+1]
		lines[i] = line{(y0 + y1 + y2 + y) / 4, (3*(y-y0) + y2 - y1) / 10, bend*bend/4 + twist*twist/20}
	}
	var levels []level
	for m := 4.0; len(lines) >= fewestBlocks; m *= 2 {
		levels = append(levels, newLevel(int(m), len(lines), func(from, to int) (sum float64) {
			for _, l := range lines[from:to] {
				sum += l.squares
			}
			return sum / m
		}))
		// The spread of time within one half, and between the centres of both.
		within, between := m*(m*m-1)/12, m*m*m/2
		for i := range len(lines) / 2 {
			a, b := lines[2*i], lines[2*i+1]
			across := (b.mean - a.mean) / m
			slope := (within*(a.slope+b.slope) + between*across) / (2*within + between)
			misfit := within*(square(a.slope-slope)+square(b.slope-slope)) + between*square(across-slope)
			lines[i] = line{(a.mean + b.mean) / 2, slope, a.squares + b.squares + misfit}
		}
		lines = lines[:len(lines)/2]
	}
	return levels
}

// fluctuationLaw is m^2H times the factor that is exact for independent values.
func fluctuationLaw(h float64, l level) float64 {
	return 2*h*math.Log(l.scale) + math.Log1p(-4/square(l.scale))
}

func square(x float64) float64 { return x * x }
