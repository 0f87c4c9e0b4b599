// Package threshold calibrates the 1-Burst model from the gaps below and above two
// thresholds. Equations are those of Schwefel, "Performance analysis of
// intermediate systems serving aggregated ON/OFF traffic", 2000, §4.3.
package threshold

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/solve"
)

// Point is an estimate at one threshold, with its relative standard error.
type Point struct {
	Threshold, Value, Error float64
}

// Gaps holds positive gaps, so that any threshold can be tried quickly.
type Gaps struct {
	sorted, sums []float64 // sums[n] is that of the n shortest
	tick         float64
}

// NewGaps sorts gaps in place. They were measured by a clock with the given tick.
func NewGaps(gaps []float64, tick float64) Gaps {
	slices.Sort(gaps)
	sums := make([]float64, len(gaps)+1)
	floats.CumSum(sums[1:], gaps)
	return Gaps{gaps, sums, tick}
}

// Quantile returns the gap that a share of the gaps does not exceed.
func (g Gaps) Quantile(share float64) float64 { return g.sorted[int(share*float64(len(g.sorted)-1))] }

// Mean returns the mean gap.
func (g Gaps) Mean() float64 { return g.sums[len(g.sorted)] / float64(len(g.sorted)) }

// Below estimates Λ, the rate at which a gap within a burst ends, from the mean of
// the gaps below a threshold (eq. 4.3). It reports false if there are none, or if
// they crowd towards the threshold, as no exponential ones do.
func (g Gaps) Below(threshold float64) (Point, bool) {
	n, _ := slices.BinarySearch(g.sorted, threshold)
	if n == 0 {
		return Point{}, false
	}
	part := g.sums[n] / float64(n) / threshold
	// For x = Λ·threshold that share is 1/x − 1/(eˣ − 1), which tends to ½ as x falls.
	if !(part < 0.499) {
		return Point{}, false
	}
	x := math.Exp(solve.Root(func(logX float64) float64 {
		x := math.Exp(logX)
		return part - (1/x - 1/math.Expm1(x))
	}, -6, 60))
	// The information about log Λ in one truncated exponential gap.
	information := 1 - math.Pow(x/2/math.Sinh(x/2), 2)
	return Point{threshold, x / threshold, 1 / math.Sqrt(float64(n)*information)}, true
}

// Above returns the mean excess of the gaps above a threshold (eq. 4.4). It
// reports false if there are none.
func (g Gaps) Above(threshold float64) (Point, bool) {
	below, _ := slices.BinarySearch(g.sorted, math.Nextafter(threshold, math.Inf(1)))
	n := float64(len(g.sorted) - below)
	if n == 0 {
		return Point{}, false
	}
	excess := (g.sums[len(g.sorted)]-g.sums[below])/n - threshold
	return Point{threshold, excess, 1 / math.Sqrt(n)}, excess > 0
}

// Curve returns an estimate at four thresholds to each doubling between two. The
// thresholds lie midway between the clock's ticks, where it cuts the gaps fairly.
func (g Gaps) Curve(estimate func(float64) (Point, bool), from, to float64) []Point {
	var curve []Point
	last := 0.0
	for x := from; x <= to; x *= math.Exp2(0.25) {
		threshold := x
		if x > g.tick && g.tick > 0 {
			threshold = (math.Floor(x/g.tick) + 0.5) * g.tick
		}
		if threshold == last {
			continue
		}
		last = threshold
		if p, ok := estimate(threshold); ok && p.Error < 0.3 {
			curve = append(curve, p)
		}
	}
	return curve
}

const (
	// On a plateau one level lies within flatness, and two standard errors, of every
	// estimate that is good to mostError.
	flatness  = 0.04
	mostError = 0.1
	// leastSpan is the least ratio of a plateau's last threshold to its first.
	leastSpan = 2.5
)

// Plateau returns the widest flat stretch of a curve, and whether it is wide enough
// to be a plateau. It is empty if the curve has no good estimate.
func Plateau(curve []Point) (stretch []Point, found bool) {
	widest := 0.0
	for i := range curve {
		floor, ceiling := 0.0, math.Inf(1)
		for j := i; j < len(curve) && curve[j].Error <= mostError; j++ {
			slack := 1 + flatness + 2*curve[j].Error
			floor, ceiling = max(floor, curve[j].Value/slack), min(ceiling, curve[j].Value*slack)
			if floor > ceiling {
				break
			}
			if span := curve[j].Threshold / curve[i].Threshold; span > widest {
				widest, stretch = span, curve[i:j+1]
			}
		}
	}
	return stretch, widest >= leastSpan
}

// Centre returns the estimate that lies in the middle of a stretch's values, each
// weighted by its precision, so that neither a noisy end nor a bent one decides.
func Centre(stretch []Point) Point {
	byValue := slices.SortedFunc(slices.Values(stretch), func(a, b Point) int { return cmp.Compare(a.Value, b.Value) })
	weights := make([]float64, len(byValue))
	for i, p := range byValue {
		weights[i] = 1 / (p.Error*p.Error + 0.01*0.01)
	}
	floats.CumSum(weights, weights)
	middle, _ := slices.BinarySearch(weights, weights[len(weights)-1]/2)
	return byValue[middle]
}
