package model

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/fgn"
)

// FGN is traffic whose rate, slot by slot, is fractional Gaussian noise (Norros,
// "A storage model with self-similar input", 1994). Arrivals are evenly spaced within a
// slot. A slot with a negative rate delays the arrivals after it, so the mean rate
// is kept.
//
// A sample is exact within each stretch of 2²⁰ slots, and stretches are independent.
type FGN struct {
	Hurst     float64 `json:"hurst"`
	Rate      float64 `json:"rate"`
	Deviation float64 `json:"deviation"` // the standard deviation of a slot's rate
	Slot      float64 `json:"slot_s"`
}

const (
	noiseStretch = 1 << 20
	longestNoise = 1 << 24
	// fewestArrivals, in a slot or a cycle of stays, bounds the steps to an arrival.
	fewestArrivals = 1e-3
)

// Kind returns "fgn".
func (FGN) Kind() string { return "fgn" }

// MeanRate returns Rate.
func (p FGN) MeanRate() float64 { return p.Rate }

// Series returns the rates of n slots, which the seed fixes. They are exact
// fractional Gaussian noise at every lag, and may be negative.
func (p FGN) Series(n int, seed uint64) ([]float64, error) {
	if err := p.check(); err != nil {
		return nil, fmt.Errorf("parameters.%w", err)
	}
	if n < 1 || n > longestNoise {
		return nil, diag.Usagef("a series of %d values cannot be made; ask for 1 to %d", n, longestNoise)
	}
	return p.rates(fgn.NewGenerator(p.Hurst, n), rand.New(rand.NewPCG(seed, 0x66676e))), nil
}

func (p FGN) rates(g *fgn.Generator, rng *rand.Rand) []float64 {
	x := g.Sample(rng)
	floats.Scale(p.Deviation, x)
	floats.AddConst(p.Rate, x)
	return x
}

func (p FGN) check() error {
	if !(p.Hurst > 0 && p.Hurst < 1) {
		return fmt.Errorf("hurst is %g or missing; give a number between 0 and 1", p.Hurst)
	}
	err := cmp.Or(positive("rate", p.Rate), positive("deviation", p.Deviation), positive("slot_s", p.Slot))
	switch {
	case err != nil:
		return err
	case p.Deviation > p.Rate:
		return fmt.Errorf("deviation is %g, so many slots would have a negative rate; give at most the rate, %g", p.Deviation, p.Rate)
	case p.Rate*p.Slot < fewestArrivals:
		return fmt.Errorf("slot_s is %g, so nearly all slots would be empty; give at least %g", p.Slot, fewestArrivals/p.Rate)
	}
	return nil
}

func (p FGN) sampler(rng *rand.Rand) sampler {
	generator := fgn.NewGenerator(p.Hurst, noiseStretch)
	rates, left := p.rates(generator, rng), p.Slot
	return func() (gap float64, state int) {
		for due := 1.0; ; left = p.Slot {
			if rate := rates[0]; rate*left >= due {
				left = max(0, left-due/rate)
				return gap + due/rate, 0
			}
			gap += left
			due -= rates[0] * left
			rates = rates[1:]
			if len(rates) == 0 {
				rates = p.rates(generator, rng)
			}
		}
	}
}
