package model

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Law is a discrete distribution. A value may stand for a class by its mean.
type Law struct {
	Values        []float64 `json:"values"`
	Probabilities []float64 `json:"probabilities"`
}

// lawTolerance lets probabilities be written with three digits.
const lawTolerance = 0.002

// Mean returns the mean of the law, or 0 if it is empty.
func (l Law) Mean() float64 { return l.meanOf(func(x float64) float64 { return x }) }

func (l Law) meanOf(f func(float64) float64) (mean float64) {
	total := floats.Sum(l.Probabilities)
	for i, p := range l.Probabilities {
		mean += p / total * f(l.Values[i])
	}
	return mean
}

// or returns the law or, if it is empty, that of a constant.
func (l Law) or(value float64) Law {
	if len(l.Values) == 0 {
		return Law{[]float64{value}, []float64{1}}
	}
	return l
}

// bounds is the range of a number in a file.
type bounds struct {
	least, most float64
	orZero      bool // 0 stands for no limit
}

func (b bounds) check(name string, values ...float64) error {
	for i, x := range values {
		if inRange := x >= b.least && x <= b.most; inRange || b.orZero && x == 0 {
			continue
		}
		remedy := fmt.Sprintf("give a number from %g to %g", b.least, b.most)
		if b.orZero {
			remedy += ", or 0 for no limit"
		}
		if len(values) > 1 {
			return fmt.Errorf("%s has %g at place %d; %s", name, x, i+1, remedy)
		}
		return fmt.Errorf("%s is %g or missing; %s", name, x, remedy)
	}
	return nil
}

// check passes an empty law.
func (l Law) check(name string, b bounds) error {
	if len(l.Probabilities) != len(l.Values) {
		return fmt.Errorf("%s has %d values and %d probabilities; give one probability for each value", name, len(l.Values), len(l.Probabilities))
	}
	if sum := floats.Sum(l.Probabilities); len(l.Values) > 0 && (floats.Min(l.Probabilities) < 0 || !(math.Abs(sum-1) <= lawTolerance)) {
		return fmt.Errorf("%s.probabilities sums to %g; it must sum to 1, with nothing negative", name, sum)
	}
	return b.check(name+".values", l.Values...)
}

// stratum is one of some equally likely slices of a law.
type stratum struct {
	mean  float64
	class int // the one that adds most to the mean
}

// strata returns n slices of the law, in random order. Unlike n independent draws they
// have exactly its mean, however heavy its tail.
func (l Law) strata(n int, rng *rand.Rand) []stratum {
	all := make([]stratum, n)
	perProbability := float64(n) / floats.Sum(l.Probabilities)
	var from, largest float64
	for class, p := range l.Probabilities {
		to := from + p*perProbability
		for i := int(from); i < n && float64(i) < to; i++ {
			if float64(i) >= from {
				largest = 0
			}
			part := (min(to, float64(i+1)) - max(from, float64(i))) * l.Values[class]
			all[i].mean += part
			if part > largest {
				largest, all[i].class = part, class
			}
		}
		from = to
	}
	rng.Shuffle(n, func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all
}

// deal gives each of some items a class at random, in such a way that every class gets
// about its probability of their total weight.
func (l Law) deal(weights []float64, rng *rand.Rand) []int {
	classes := make([]int, len(weights))
	perWeight := floats.Sum(l.Probabilities) / floats.Sum(weights)
	class, room := 0, l.Probabilities[0]
	for _, i := range rng.Perm(len(weights)) {
		share := weights[i] * perWeight
		for point := share * rng.Float64(); room <= point && class+1 < len(l.Probabilities); {
			class++
			room += l.Probabilities[class]
		}
		classes[i] = class
		room -= share
	}
	return classes
}
