package reduce

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// component is a part of one source's rate of work that has mean 0 and forgets
// its past in about one time.
type component struct {
	source int
	values []float64 // in each state
	memory float64   // seconds
}

// class is states that are no longer told apart. Its sums are weighted by time.
type class struct {
	states               []int
	share, work, arrived float64
}

// components merges a source's states two classes at a time, those that mix the
// fastest first. Each merger gives up one component, the difference between the
// two. They are uncorrelated, and add up to the rate less its mean, except for
// those that only space out packets.
func (s source) components(number int) ([]component, error) {
	q := linalg.Sum(s.d0, s.d1)
	work, arrived := s.perSecond(itself), s.arrived()
	classes, flows := make([]class, q.Rows), q.Clone()
	for i, share := range s.shares {
		classes[i] = class{[]int{i}, share, share * work[i], arrived[i]}
		floats.Scale(share, flows.Row(i))
	}
	var all []component
	for {
		i, j, speed := fastestPair(classes, flows)
		if speed == 0 {
			return all, nil
		}
		a, b := classes[i], classes[j]
		if c := (component{number, contrast(a, b, q.Rows, speed), 0}); c.values != nil {
			var err error
			if c.memory, err = memory(q, s.shares, c.values, speed); err != nil {
				return nil, err
			}
			all = append(all, c)
		}
		classes[i] = class{slices.Concat(a.states, b.states), a.share + b.share, a.work + b.work, a.arrived + b.arrived}
		classes[j] = class{}
		floats.Add(flows.Row(i), flows.Row(j))
		for k := range flows.Rows {
			flows.AddAt(k, i, flows.At(k, j))
		}
	}
}

// fastestPair returns the two classes that would come to balance the soonest.
func fastestPair(classes []class, flows linalg.Matrix) (first, second int, speed float64) {
	for i, a := range classes {
		for j, b := range classes[:i] {
			if a.share == 0 || b.share == 0 {
				continue
			}
			if s := (flows.At(i, j) + flows.At(j, i)) / 2 * (1/a.share + 1/b.share); s > speed {
				first, second, speed = j, i, s
			}
		}
	}
	return first, second, speed
}

// contrast returns what the rate in each class differs by from that in both, or
// nil if that is nothing or comes from the phases of a gap. The test for those is
// empirical: arrivals change the state, and a stay holds under two packets.
func contrast(a, b class, states int, speed float64) []float64 {
	step, before := a.work/a.share-b.work/b.share, a.arrived/a.share-b.arrived/b.share
	// Where arrivals change the state, the covariance is step·before and not step².
	kept := before / step
	phasesOfAGap := math.Abs(kept-1) > 0.25 && math.Abs(step) < 2*speed
	if math.Abs(step) <= 1e-9*a.work/a.share || kept <= 0 || phasesOfAGap {
		return nil
	}
	step *= math.Sqrt(min(kept, 1))
	values := make([]float64, states)
	for _, i := range a.states {
		values[i] = step * b.share / (a.share + b.share)
	}
	for _, i := range b.states {
		values[i] = -step * a.share / (a.share + b.share)
	}
	return values
}

// memory returns the τ for which exp(−t/τ) has the Laplace transform of the
// values' autocorrelation, at a quarter of their speed, which is empirical.
func memory(q linalg.Matrix, shares, values []float64, speed float64) (float64, error) {
	rate, resolvent := speed/4, q.Clone()
	if err := linalg.Sojourn(resolvent, slices.Repeat([]float64{rate}, q.Rows)); err != nil {
		return 0, err
	}
	weighted := floats.MulTo(make([]float64, q.Rows), shares, values)
	transform := floats.Dot(weighted, resolvent.Right(values)) / floats.Dot(weighted, values)
	return 1 / max(1/transform-rate, rate/4), nil
}

// varianceTime returns the time h for which a rate of variance v and that memory brings
// work of variance v·h·t in a window t: h = (2/t)∫₀ᵗ (t − u) exp(−u/memory) du.
func varianceTime(memory, t float64) float64 {
	x := t / memory
	if x < 1e-4 {
		return t
	}
	return 2 * memory * (1 + math.Expm1(-x)/x)
}
