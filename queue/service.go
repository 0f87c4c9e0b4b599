package queue

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/levels"
)

// Service is the distribution of a packet's service time about its mean, which
// the link's rate sets. Besides the constants it may be
//
//	erlang:4                   the sum of that many exponential stages
//	discrete:64=0.6,1500=0.4   times in these proportions, with these weights
//
// A discrete distribution can follow any other as closely as is wanted.
type Service string

// The usual service times. The empty one is Deterministic.
const (
	Deterministic Service = "deterministic"
	Exponential   Service = "exponential"
)

// Each stage or time multiplies the order of the solver's matrices.
const (
	mostStages, mostTimes = 64, 64
	widestTimes           = 1e4 // the longest over the shortest
)

// serviceLaw is Erlang if it has stages, and discrete if not.
type serviceLaw struct {
	stages int
	levels.Durations
}

func (s Service) deterministic() bool { return s == "" || s == Deterministic }

func (s Service) parse() (serviceLaw, error) {
	switch name, rest, _ := strings.Cut(string(s), ":"); {
	case s.deterministic():
		return serviceLaw{Durations: levels.Constant()}, nil
	case s == Exponential:
		return serviceLaw{stages: 1}, nil
	case name == "erlang":
		stages, err := strconv.Atoi(rest)
		if err != nil || stages < 1 || stages > mostStages {
			return serviceLaw{}, diag.Usagef("service is %q; give from 1 to %d stages, as in erlang:4", s, mostStages)
		}
		return serviceLaw{stages: stages}, nil
	case name == "discrete":
		return parseDiscrete(rest)
	}
	return serviceLaw{}, diag.Usagef("service is %q; write %s, %s, erlang:STAGES or discrete:TIME=WEIGHT,...", s, Deterministic, Exponential)
}

func parseDiscrete(text string) (serviceLaw, error) {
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
			return serviceLaw{}, diag.Usagef("service has %q; write TIME=WEIGHT with plain numbers above 0, as in discrete:64=0.6,1500=0.4", pair)
		}
		weights[number(time)] += number(weight)
	}
	d := durationsOf(weights)
	if len(d.Times) > mostTimes || d.Times[len(d.Times)-1] > widestTimes*d.Times[0] {
		return serviceLaw{}, diag.Usagef("a discrete service may have %d times, the longest at most %g times the shortest; merge some", mostTimes, widestTimes)
	}
	return serviceLaw{Durations: d}, nil
}

// durationsOf scales weighted times to a distribution of mean 1.
func durationsOf(weights map[float64]float64) levels.Durations {
	d := levels.Durations{Times: slices.Sorted(maps.Keys(weights))}
	for _, time := range d.Times {
		d.Probabilities = append(d.Probabilities, weights[time])
	}
	floats.Scale(1/floats.Sum(d.Probabilities), d.Probabilities)
	floats.Scale(1/floats.Dot(d.Times, d.Probabilities), d.Times)
	return d
}

func (l serviceLaw) sampler(rng *rand.Rand) func() float64 {
	switch l.stages {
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
		for range l.stages {
			sum += rng.ExpFloat64()
		}
		return sum / float64(l.stages)
	}
}
