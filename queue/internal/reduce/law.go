package reduce

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// law is a discrete distribution.
type law []atom

type atom struct{ x, p float64 }

func newLaw(values, probabilities []float64) law {
	var l law
	for i, p := range probabilities {
		if p > 0 {
			l = append(l, atom{values[i], p})
		}
	}
	return l
}

// tilted returns the probabilities weighted by exp(tilt·x).
func (l law) tilted(tilt float64) []float64 {
	p := make([]float64, len(l))
	for i, a := range l {
		p[i] = math.Log(a.p) + tilt*a.x
	}
	total := floats.LogSumExp(p)
	for i, x := range p {
		p[i] = math.Exp(max(x-total, leastExponent))
	}
	return p
}

// importance returns how much each atom matters: the mean of its probabilities
// at ordinary times, in an overflow, which tilts them, and halfway.
func (l law) importance(tilt float64) []float64 {
	weights := make([]float64, len(l))
	for _, part := range []float64{0, 0.5, 1} {
		floats.AddScaled(weights, 1.0/3, l.tilted(part*tilt))
	}
	return weights
}

// gauss returns the Gauss quadrature of at most two atoms, with the same total and
// first three moments. About the mean its nodes solve x² − (μ₃/μ₂)x − μ₂ = 0.
func (l law) gauss() law {
	var total, mean, second, third float64
	for _, a := range l {
		total += a.p
	}
	for _, a := range l {
		mean += a.p / total * a.x
	}
	for _, a := range l {
		d := a.x - mean
		second += a.p / total * d * d
		third += a.p / total * d * d * d
	}
	if second <= 1e-20*mean*mean {
		return law{{mean, total}}
	}
	half := third / second / 2
	far := half + math.Copysign(math.Sqrt(second+half*half), half)
	low, high := min(far, -second/far), max(far, -second/far)
	return law{{mean + low, total * (high / (high - low))}, {mean + high, total * (low / (low - high))}}
}

// deviation returns the mean distance from 0.
func (l law) deviation() (sum float64) {
	for _, a := range l {
		sum += a.p * math.Abs(a.x)
	}
	return sum
}

// withoutValleys leaves out values that are far rarer (10⁶, empirically) than some on either side,
// which a birth-death chain would have to rush through.
func (l law) withoutValleys() (kept law) {
	likeliest := func(side law) (p float64) {
		for _, a := range side {
			p = max(p, a.p)
		}
		return p
	}
	for k, a := range l {
		if a.p > 1e-6*min(likeliest(l[:k]), likeliest(l[k+1:])) {
			kept = append(kept, a)
		}
	}
	return kept
}

// fineCells is the number of cells that a sum is kept on, with two atoms in each.
// It is empirical; the work of a sum grows with its square.
const fineCells = 32

// plus returns the sorted law of the sum of two independent values.
func (l law) plus(other law, tilt float64) law {
	const rarest = 1e-200
	all := make(law, 0, len(l)*len(other))
	low, high := math.Inf(1), math.Inf(-1)
	ours, theirs := l.tilted(tilt), other.tilted(tilt)
	for i, a := range l {
		for j, b := range other {
			sum := atom{a.x + b.x, a.p * b.p}
			if sum.p > rarest {
				all = append(all, sum)
			}
			if sum.p > rarest && sum.p+ours[i]*theirs[j] > 1e-12 {
				low, high = min(low, sum.x), max(high, sum.x)
			}
		}
	}
	// Cells widen away from the mean, 0, so that rare bursts leave enough to the rest.
	scale := 2*(l.deviation()+other.deviation()) + 1e-9*(high-low)
	low, high = math.Asinh(low/scale), math.Asinh(high/scale)
	var cells [fineCells]law
	for _, a := range all {
		i := 0
		if high > low {
			i = int(min(max((math.Asinh(a.x/scale)-low)/(high-low)*fineCells, 0), fineCells-1))
		}
		cells[i] = append(cells[i], a)
	}
	var sum law
	for _, cell := range cells {
		if cell != nil {
			sum = append(sum, cell.gauss()...)
		}
	}
	sum = slices.DeleteFunc(sum, func(a atom) bool { return a.p < rarest })
	slices.SortFunc(sum, func(a, b atom) int { return cmp.Compare(a.x, b.x) })
	return sum
}

// times returns the law of the sum of n independent values.
func (l law) times(n int64, tilt float64) law {
	if n == 1 {
		return l
	}
	half := l.times(n/2, tilt)
	if n%2 == 0 {
		return half.plus(half, tilt)
	}
	return half.plus(half, tilt).plus(l, tilt)
}

// rounding is a law on few values, and the mean square of what it moves the
// important ones by.
type rounding struct {
	law
	cost float64
}

// roundings returns a sorted law of mean 0 as a constant, and on 1, 2, … cells.
func (l law) roundings(tilt float64, mostCells int) []rounding {
	weights := l.importance(tilt)
	moved := func(from, to int, nodes law) (cost float64) {
		for i := from; i < to; i++ {
			cost += weights[i] * min(square(l[i].x-nodes[0].x), square(l[i].x-nodes[len(nodes)-1].x))
		}
		return cost
	}
	constant := law{{0, 1}}
	all := []rounding{{constant, moved(0, len(l), constant)}}
	cost := func(from, to int) float64 { return moved(from, to, l[from:to].gauss()) }
	for _, p := range partitions(len(l), mostCells, cost) {
		r := rounding{cost: p.cost}
		for k, to := range p.bounds[1:] {
			r.law = append(r.law, l[p.bounds[k]:to].gauss()...)
		}
		all = append(all, r)
	}
	return all
}

// partition cuts a row of items into runs.
type partition struct {
	bounds []int // from 0 to the number of items
	cost   float64
}

// partitions returns the cheapest ways to cut n items into 1, 2, … runs, by dynamic programming.
func partitions(n, mostRuns int, cost func(from, to int) float64) []partition {
	costs, upTo := make([][]float64, n+1), make([]partition, n+1)
	for to := 1; to <= n; to++ {
		for from := range to {
			costs[to] = append(costs[to], cost(from, to))
		}
		upTo[to] = partition{[]int{0, to}, costs[to][0]}
	}
	all := []partition{upTo[n]}
	for runs := 2; runs <= min(mostRuns, n); runs++ {
		for to := n; to >= runs; to-- {
			best := runs - 1
			for from := runs; from < to; from++ {
				if upTo[from].cost+costs[to][from] < upTo[best].cost+costs[to][best] {
					best = from
				}
			}
			upTo[to] = partition{append(slices.Clone(upTo[best].bounds), to), upTo[best].cost + costs[to][best]}
		}
		all = append(all, upTo[n])
	}
	return all
}
