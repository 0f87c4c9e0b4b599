package model

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Poisson is a Poisson process.
type Poisson struct {
	Rate float64 `json:"rate"`
}

// Kind returns "poisson".
func (Poisson) Kind() string { return "poisson" }

// MeanRate returns the rate.
func (p Poisson) MeanRate() float64 { return p.Rate }

func (p Poisson) check() error                   { return positive("rate", p.Rate) }
func (Poisson) states() float64                  { return 1 }
func (p Poisson) matrices() MAP                  { return MAP{[][]float64{{-p.Rate}}, [][]float64{{p.Rate}}} }
func (p Poisson) sampler(rng *rand.Rand) sampler { return p.matrices().sampler(rng) }

// MMPP is a Markov-modulated Poisson process: arrivals come at Rates[i] while
// the chain with the given generator is in state i.
type MMPP struct {
	Generator [][]float64 `json:"generator"`
	Rates     []float64   `json:"rates"`
}

// Kind returns "mmpp".
func (MMPP) Kind() string { return "mmpp" }

// MeanRate returns the rates' mean under the stationary distribution.
func (p MMPP) MeanRate() float64 { return p.matrices().MeanRate() }

func (p MMPP) states() float64                { return float64(len(p.Rates)) }
func (p MMPP) sampler(rng *rand.Rand) sampler { return p.matrices().sampler(rng) }

func (p MMPP) matrices() MAP { return modulated(linalg.FromRows(p.Generator), p.Rates) }

func (p MMPP) check() error {
	n := len(p.Generator)
	if err := checkRates("generator", p.Generator, n, true); err != nil {
		return err
	}
	if len(p.Rates) != n {
		return fmt.Errorf("rates has %d numbers; it needs %d, one for each row of the generator", len(p.Rates), n)
	}
	for i, row := range p.Generator {
		if err := checkDiagonal("generator", row, i, 0); err != nil {
			return fmt.Errorf("%w, so that the row sums to 0", err)
		}
		if err := nonNegative(fmt.Sprintf("rates at place %d", i+1), p.Rates[i]); err != nil {
			return err
		}
	}
	return checkErgodic("generator", p.matrices())
}

// modulated returns D0 = Q − Λ and D1 = Λ. It overwrites q, whose diagonal it
// does not read.
func modulated(q linalg.Matrix, rates []float64) MAP {
	d1 := linalg.New(q.Rows, q.Rows)
	for i, rate := range rates {
		d1.Set(i, i, rate)
	}
	return newMAP(q, d1)
}

// maxSources bounds the number of sources in one process.
const maxSources = 1_000_000

// Minisources is the sum of identical, independent two-state MMPPs
// (Shah-Heydari, "MMPP modeling of ATM multimedia traffic", 1998, §4.2). The rates
// are those of one source.
type Minisources struct {
	Sources int     `json:"sources"`
	Rate1   float64 `json:"rate1"` // at least Rate2
	Rate2   float64 `json:"rate2"`
	Switch1 float64 `json:"switch1"` // the rate of leaving state 1
	Switch2 float64 `json:"switch2"`
}

// Kind returns "minisources".
func (Minisources) Kind() string { return "minisources" }

// MeanRate returns N(λ₁r₂ + λ₂r₁)/(r₁ + r₂).
func (p Minisources) MeanRate() float64 {
	return float64(p.Sources) * (p.Rate1*p.Switch2 + p.Rate2*p.Switch1) / (p.Switch1 + p.Switch2)
}

func (p Minisources) check() error {
	err := cmp.Or(count("sources", p.Sources, maxSources), positive("rate1", p.Rate1), nonNegative("rate2", p.Rate2),
		positive("switch1", p.Switch1), positive("switch2", p.Switch2))
	if err == nil && p.Rate1 < p.Rate2 {
		err = fmt.Errorf("rate1 is %g, below rate2; swap the two states, so that state 1 is the faster", p.Rate1)
	}
	return err
}

func (p Minisources) states() float64 { return float64(p.Sources + 1) }

// matrices numbers the states by the sources in state 2 (eq. 4.1 and 4.2,
// reversed), so that one source keeps its own order.
func (p Minisources) matrices() MAP {
	n := p.Sources
	q, rates := linalg.New(n+1, n+1), make([]float64, n+1)
	for slow := range rates {
		fast := n - slow
		rates[slow] = float64(fast)*p.Rate1 + float64(slow)*p.Rate2
		if fast > 0 {
			q.Set(slow, slow+1, float64(fast)*p.Switch1)
		}
		if slow > 0 {
			q.Set(slow, slow-1, float64(slow)*p.Switch2)
		}
	}
	return modulated(q, rates)
}

// sampler follows the number of slow sources, which needs no matrices.
func (p Minisources) sampler(rng *rand.Rand) sampler {
	slow := 0
	for range p.Sources {
		if rng.Float64()*(p.Switch1+p.Switch2) < p.Switch1 {
			slow++
		}
	}
	return func() (gap float64, state int) {
		for {
			inFast, inSlow := float64(p.Sources-slow), float64(slow)
			arrive := inFast*p.Rate1 + inSlow*p.Rate2
			slowDown, speedUp := inFast*p.Switch1, inSlow*p.Switch2
			total := arrive + slowDown + speedUp
			gap += rng.ExpFloat64() / total
			switch u := rng.Float64() * total; {
			case u < arrive:
				return gap, slow
			case u < arrive+slowDown:
				slow++
			case slow > 0:
				slow--
			}
		}
	}
}
