package lrd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sync"

	"github.com/burstfit/burstfit/internal/fgn"
	"github.com/burstfit/burstfit/model"
)

// scenario is a kind of series whose H and verdict are known.
type scenario struct {
	name    string
	hurst   float64 // 0 if it has none
	verdict Verdict
	draw    func(rng *rand.Rand) []float64
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0x6c7264)) }

func scenarios(n int) []scenario {
	var all []scenario
	for _, h := range []float64{0.5, 0.6, 0.7, 0.8, 0.9} {
		verdict := LongRange
		if h == 0.5 {
			verdict = ShortRange
		}
		all = append(all, scenario{fmt.Sprintf("noise %g", h), h, verdict, noise(h, n)})
	}
	for _, h := range []float64{0.5, 0.7, 0.9} {
		all = append(all,
			scenario{fmt.Sprintf("noise %g + trend", h), h, NonStationary, plus(noise(h, n), trend)},
			scenario{fmt.Sprintf("noise %g + slow sinusoid", h), h, NonStationary, plus(noise(h, n), sinusoid(1, 30))})
	}
	return append(all,
		scenario{"noise 0.7 + fast sinusoid", 0.7, LongRange, plus(noise(0.7, n), sinusoid(40, float64(n)/3))},
		scenario{"buried noise 0.8", 0.8, LongRange, plus(noise(0.8, n), whiteNoise(3))},
		scenario{"Pareto-modulated gaps", 0.8, LongRange, gapsOf(model.PMPP{Rate1: 2000, Rate2: 500, Stay1: 0.01, Stay2: 0.01, Alpha: 1.4}, n)},
		scenario{"AR(1) 0.9", 0.5, ShortRange, autoregression(0.9, n)},
		scenario{"MMPP gaps", 0.5, ShortRange, gapsOf(model.MMPP{Generator: [][]float64{{-20, 20}, {5, -5}}, Rates: []float64{2000, 500}}, n)},
		scenario{"level shifts", 0, NonStationary, plus(noise(0.5, n), shifts(5, 1))},
		scenario{"small level shifts", 0, NonStationary, plus(noise(0.5, n), shifts(20, 0.3))},
	)
}

// burstScenarios have long memory from power-tailed bursts, with H = (3 − α)/2.
func burstScenarios(n int) []scenario {
	pmpp := func(alpha float64) model.PMPP {
		return model.PMPP{Rate1: 2000, Rate2: 500, Stay1: 0.01, Stay2: 0.01, Alpha: alpha}
	}
	bursts := func(sources int, alpha float64) model.NBurst {
		return model.NBurst{Sources: sources, PeakRate: 1000, MeanOn: 0.01, MeanOff: 0.04, Alpha: alpha, Phases: 30}
	}
	return []scenario{
		{"pmpp 1.2 gaps", 0.9, LongRange, gapsOf(pmpp(1.2), n)},
		{"pmpp 1.7 gaps", 0.65, LongRange, gapsOf(pmpp(1.7), n)},
		{"1-burst 1.4 gaps", 0.8, LongRange, gapsOf(bursts(1, 1.4), n)},
		{"8-burst 1.4 gaps", 0.8, LongRange, gapsOf(bursts(8, 1.4), n)},
		{"4-burst 1.6 gaps", 0.7, LongRange, gapsOf(bursts(4, 1.6), n)},
	}
}

func noise(h float64, n int) func(*rand.Rand) []float64 {
	generator := sync.OnceValue(func() *fgn.Generator { return fgn.NewGenerator(h, n) })
	return func(rng *rand.Rand) []float64 { return generator().Sample(rng) }
}

func plus(draw func(*rand.Rand) []float64, add func(*rand.Rand, []float64)) func(*rand.Rand) []float64 {
	return func(rng *rand.Rand) []float64 {
		x := draw(rng)
		add(rng, x)
		return x
	}
}

// trend adds a line whose standard deviation is 1.
func trend(_ *rand.Rand, x []float64) {
	for i := range x {
		x[i] += math.Sqrt(12) * float64(i) / float64(len(x))
	}
}

// sinusoid adds one whose standard deviation is 1, with a random phase and a
// log-uniform number of repeats.
func sinusoid(fewest, most float64) func(*rand.Rand, []float64) {
	return func(rng *rand.Rand, x []float64) {
		repeats, phase := fewest*math.Pow(most/fewest, rng.Float64()), rng.Float64()
		for i := range x {
			x[i] += math.Sqrt2 * math.Sin(2*math.Pi*(phase+repeats*float64(i)/float64(len(x))))
		}
	}
}

// shifts adds a level that is drawn anew, with the given deviation, at random places.
func shifts(count int, deviation float64) func(*rand.Rand, []float64) {
	return func(rng *rand.Rand, x []float64) {
		places := map[int]bool{0: true}
		for range count {
			places[rng.IntN(len(x))] = true
		}
		var level float64
		for i := range x {
			if places[i] {
				level = deviation * rng.NormFloat64()
			}
			x[i] += level
		}
	}
}

func whiteNoise(deviation float64) func(*rand.Rand, []float64) {
	return func(rng *rand.Rand, x []float64) {
		for i := range x {
			x[i] += deviation * rng.NormFloat64()
		}
	}
}

func autoregression(coefficient float64, n int) func(*rand.Rand) []float64 {
	return func(rng *rand.Rand) []float64 {
		x, last := make([]float64, n), rng.NormFloat64()/math.Sqrt(1-coefficient*coefficient)
		for i := range x {
			last = coefficient*last + rng.NormFloat64()
			x[i] = last
		}
		return x
	}
}

// gapsOf draws the gaps of a model.
func gapsOf(p model.Process, n int) func(*rand.Rand) []float64 {
	return func(rng *rand.Rand) []float64 {
		arrivals, err := (&model.Model{Process: p}).Sample(rng.Uint64())
		if err != nil {
			panic(err)
		}
		x := make([]float64, 0, n)
		for a := range arrivals {
			if x = append(x, a.Gap); len(x) == n {
				break
			}
		}
		return x
	}
}
