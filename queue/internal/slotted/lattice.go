package slotted

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// lattice is the unit in which service is followed.
type lattice struct {
	unit  float64
	exact bool
}

func (l lattice) rounding() float64 {
	if l.exact {
		return 0
	}
	return l.unit
}

// split returns the whole units in a length, and the chance of one more.
func (l lattice) split(length float64) (whole, more float64) {
	x := length / l.unit
	if nearest := math.Round(x); math.Abs(x-nearest) <= 1e-9*x {
		return nearest, 0
	}
	return math.Modf(x)
}

func (l lattice) holds(laws ...Law) bool {
	for _, law := range laws {
		for k, x := range law.Values {
			if _, more := l.split(x); more > 0 && law.Probabilities[k] > 0 {
				return false
			}
		}
	}
	return true
}

// round returns the probability of each number of units. Those above most count as most.
func (l lattice) round(law Law, most int) []float64 {
	p := make([]float64, int(min(math.Ceil(floats.Max(law.Values)/l.unit), float64(most)))+2)
	for k, x := range law.Values {
		whole, more := l.split(x)
		p[int(min(whole, float64(most)))] += law.Probabilities[k] * (1 - more)
		p[int(min(whole+1, float64(most)))] += law.Probabilities[k] * more
	}
	return trimZeros(p)
}

func trimZeros(p []float64) []float64 {
	for len(p) > 1 && p[len(p)-1] == 0 {
		p = p[:len(p)-1]
	}
	return p
}

const (
	// Rounding to 1/finest of the mean service time adds a thousandth of its
	// square to the variance of a step.
	finest = 16
	// Up to this many steps, a finer lattice may cost exactWork, and beyond it only roundedWork.
	coarsest = 4
	// A rough solution may cost this many times less.
	roughSaving = 25
	// An exact lattice may be finer, up to this.
	finestExact = 4 * finest
)

// lattice divides the longest service time into steps, given what a solution
// with so many costs.
func (q Queue) lattice(cost func(steps int) float64) lattice {
	if full := cost; q.Rough {
		cost = func(steps int) float64 { return roughSaving * full(steps) }
	}
	longest := floats.Max(q.Service.Values)
	affordable := func(steps int) bool { return steps == 1 || cost(steps) <= exactWork }
	for steps := 1; !q.merged && float64(steps) <= finestExact*longest && affordable(steps); steps++ {
		if l := (lattice{longest / float64(steps), true}); l.holds(q.Service) && l.holds(q.Gaps...) {
			return l
		}
	}
	steps := 1
	if len(q.Service.Values) > 1 {
		steps = int(math.Ceil(min(2*longest, math.MaxInt32)))
	}
	for float64(steps) < coarsest*longest && cost(steps+1) <= exactWork {
		steps++
	}
	for float64(steps) < finest*longest && cost(steps+1) <= roundedWork {
		steps++
	}
	unit := longest / float64(steps)
	// Where slots outnumber packets, rounding the packets does less harm.
	if slot, ok := q.slot(); ok && slot < 1 && slot >= unit {
		unit = slot / math.Floor(slot/unit)
	}
	return lattice{unit: unit}
}

// steps returns the units in the longest service time.
func (l lattice) steps(service Law) int {
	whole, more := l.split(floats.Max(service.Values))
	return int(whole + math.Ceil(more))
}

// slot returns the gap, if it never varies.
func (q Queue) slot() (float64, bool) {
	return q.Gaps[0].Values[0], len(q.Gaps) == 1 && len(q.Gaps[0].Values) == 1
}

// mergeSlots joins slots that are shorter than any lattice that could be solved.
func (q Queue) mergeSlots() Queue {
	slot, ok := q.slot()
	exact := q.Service.Values != nil && lattice{unit: slot}.holds(q.Service) && Longest(q.Service) <= finestExact*slot
	if !ok || exact {
		return q
	}
	for ; slot < 1.0/finest; slot *= 2 {
		q.Arrivals = Arrivals{Then(q.Batches, q.Batches, math.MaxInt), []Law{Constant(2 * slot)}}
		q.merged = true
	}
	return q
}

// convolve returns the distribution of a sum.
func convolve(p, q []float64) []float64 {
	sum := make([]float64, len(p)+len(q)-1)
	for k, x := range q {
		if x > 0 {
			floats.AddScaled(sum[k:k+len(p)], x, p)
		}
	}
	return sum
}

// tierOf rounds a buffer up to a power of ten. Buffers of a tier share a lattice,
// so that loss falls smoothly with them.
func tierOf(buffer float64) float64 {
	tier := 10.0
	for tier < buffer {
		tier *= 10
	}
	return tier
}
