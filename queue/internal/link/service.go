package link

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/mg1"
)

// Each stage or time multiplies the order of the solver's matrices.
const (
	mostStages, mostTimes = 64, 64
	widestTimes           = 1e4 // the longest over the shortest
)

// Service is a service time of mean 1: Erlang if it has stages, and discrete if not.
type Service struct {
	Stages int
	mg1.Durations
	Random bool // false only for deterministic service
}

// ParseService reads a distribution as queue.Service documents it.
func ParseService(s string) (Service, error) {
	switch name, rest, _ := strings.Cut(s, ":"); {
	case s == "" || s == "deterministic":
		return Service{Durations: mg1.Constant()}, nil
	case s == "exponential":
		return Service{Stages: 1, Random: true}, nil
	case name == "erlang":
		stages, err := strconv.Atoi(rest)
		if err != nil || stages < 1 || stages > mostStages {
			return Service{}, diag.Usagef("service is %q; give from 1 to %d stages, as in erlang:4", s, mostStages)
		}
		return Service{Stages: stages, Random: true}, nil
	case name == "discrete":
		return parseDiscrete(rest)
	}
	return Service{}, diag.Usagef(
		"service is %q; write deterministic, exponential, erlang:STAGES or discrete:TIME=WEIGHT,...", s)
}

func parseDiscrete(text string) (Service, error) {
	number := func(text string) float64 {
		if x, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil && x >= 1e-30 && x <= 1e30 {
			return x
		}
		return math.NaN()
	}
	weights := map[float64]float64{}
	for pair := range strings.SplitSeq(text, ",") {
		time, weight, _ := strings.Cut(pair, "=")
		if math.IsNaN(number(time) + number(weight)) {
			return Service{}, diag.Usagef(
				"service has %q; write TIME=WEIGHT with plain numbers above 0, as in discrete:64=0.6,1500=0.4", pair)
		}
		weights[number(time)] += number(weight)
	}
	d := DurationsOf(weights)
	if len(d.Times) > mostTimes || d.Times[len(d.Times)-1] > widestTimes*d.Times[0] {
		return Service{}, diag.Usagef(
			"a discrete service may have %d times, the longest at most %g times the shortest; merge some",
			mostTimes, widestTimes)
	}
	return Service{Durations: d, Random: true}, nil
}

// DurationsOf scales weighted times to a distribution of mean 1.
func DurationsOf(weights map[float64]float64) mg1.Durations {
	d := mg1.Durations{Times: slices.Sorted(maps.Keys(weights))}
	for _, time := range d.Times {
		d.Probabilities = append(d.Probabilities, weights[time])
	}
	floats.Scale(1/floats.Sum(d.Probabilities), d.Probabilities)
	floats.Scale(1/floats.Dot(d.Times, d.Probabilities), d.Times)
	return d
}

// Sampler returns a function that draws service times.
func (l Service) Sampler(rng *rand.Rand) func() float64 {
	switch l.Stages {
	case 0:
		upTo := floats.CumSum(make([]float64, len(l.Times)), l.Probabilities)
		return func() float64 {
			i, _ := slices.BinarySearch(upTo[:len(upTo)-1], rng.Float64())
			return l.Times[i]
		}
	case 1:
		return rng.ExpFloat64
	}
	return func() (sum float64) {
		for range l.Stages {
			sum += rng.ExpFloat64()
		}
		return sum / float64(l.Stages)
	}
}

// Phases returns the least that the solver spends on the service time.
func (l Service) Phases() int { return max(l.Stages, 2*len(l.Times)) }

// SCV returns the squared coefficient of variation of the service time.
func (l Service) SCV() float64 {
	if l.Stages > 0 {
		return 1 / float64(l.Stages)
	}
	return l.CentralMoment(2)
}
