package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/internal/linalg"
)

// DBMAP is a discrete-time batch Markovian arrival process: a Markov chain
// takes one step in each slot, and a batch of packets arrives at the start of
// the slot. It is given by D, or else by Transitions and PoissonMeans.
//
// Its methods expect parameters that pass [Model.Check].
type DBMAP struct {
	Slot float64 `json:"slot_s"`
	// D[n][i][j] is the probability, in state i, of n arrivals and then state j.
	D [][][]float64 `json:"d,omitempty"`
	// In state i the batch is Poisson with mean PoissonMeans[i], and the next
	// state is j with probability Transitions[i][j].
	Transitions  [][]float64 `json:"transitions,omitempty"`
	PoissonMeans []float64   `json:"poisson_means,omitempty"`
}

const (
	// These keep the matrices of all batch sizes within reach.
	maxPoissonMean, maxBatchNumbers = 1e5, 1e7
	// negligibleBatch is the probability, relative to that of any arrival, at
	// which a Poisson distribution is cut off.
	negligibleBatch = 1e-40
)

// Kind returns "dbmap".
func (DBMAP) Kind() string { return "dbmap" }

// MeanRate returns the mean batch over the length of a slot.
func (p DBMAP) MeanRate() float64 { return p.CountMoment(1) / p.Slot }

// Batches returns D, in whichever way the process was given. Poisson batches
// end where their probability falls below 10⁻⁴⁰ of that of any arrival.
func (p DBMAP) Batches() [][][]float64 {
	step := p.weighted(0)
	var batches [][][]float64
	if p.D != nil {
		totals := p.total().RowSums()
		for _, d := range p.D {
			batches = append(batches, scaleRows(linalg.FromRows(d), func(i int) float64 { return 1 / totals[i] }).ToRows())
		}
		return batches
	}
	peak := floats.Max(p.PoissonMeans)
	for n := 0.0; n <= max(1, peak) || poissonProbability(peak, n) > negligibleBatch*min(1, peak); n++ {
		batches = append(batches, scaleRows(step.Clone(), func(i int) float64 { return poissonProbability(p.PoissonMeans[i], n) }).ToRows())
	}
	return batches
}

func poissonProbability(mean, n float64) float64 {
	if n == 0 {
		return math.Exp(-mean)
	}
	return distuv.Poisson{Lambda: mean}.Prob(n)
}

// CountMoment returns the kth moment of the number of arrivals in a slot.
func (p DBMAP) CountMoment(k int) float64 {
	return floats.Dot(stationary(p.weighted(0)), p.weighted(k).RowSums())
}

// CountAutocorrelation returns the correlation of the counts in slots at the
// lags 0 to maxLag. Counts that never vary have none beyond lag 0.
func (p DBMAP) CountAutocorrelation(maxLag int) []float64 {
	return chainAutocorrelation(p.weighted(0), p.weighted(1), p.CountMoment(2), maxLag)
}

// total returns the transition matrix as it was given, rounding included.
func (p DBMAP) total() linalg.Matrix {
	if p.D == nil {
		return linalg.FromRows(p.Transitions)
	}
	sum := linalg.New(len(p.D[0]), len(p.D[0]))
	for _, d := range p.D {
		sum.Add(1, linalg.FromRows(d))
	}
	return sum
}

// weighted returns Σ nᵏDₙ.
func (p DBMAP) weighted(k int) linalg.Matrix {
	total := p.total()
	totals := total.RowSums()
	if p.D == nil {
		return scaleRows(total, func(i int) float64 { return poissonMoment(p.PoissonMeans[i], k) / totals[i] })
	}
	total.Zero()
	for n, d := range p.D {
		total.Add(math.Pow(float64(n), float64(k)), linalg.FromRows(d))
	}
	return scaleRows(total, func(i int) float64 { return 1 / totals[i] })
}

// poissonMoment follows mₖ₊₁ = λ Σ C(k, i) mᵢ.
func poissonMoment(mean float64, k int) float64 {
	moments := []float64{1}
	for n := range k {
		sum, ways := 0.0, 1.0
		for i, m := range moments {
			sum += ways * m
			ways *= float64(n-i) / float64(i+1)
		}
		moments = append(moments, mean*sum)
	}
	return moments[k]
}

func (p DBMAP) check() error {
	name, check := "transitions", p.checkPoisson
	if p.D != nil {
		name, check = "d, summed over the batch sizes,", p.checkMatrices
	}
	if err := cmp.Or(positive("slot_s", p.Slot), check()); err != nil {
		return err
	}
	if err := checkRowSums(name, p.total().ToRows()); err != nil {
		return err
	}
	return checkErgodic(name, modulated(p.weighted(0), p.weighted(1).RowSums()))
}

func (p DBMAP) checkMatrices() error {
	if p.Transitions != nil || p.PoissonMeans != nil {
		return errors.New("d stands beside transitions or poisson_means; give d alone, or the other two")
	}
	if len(p.D) < 2 {
		return errors.New("d needs a matrix for slots without arrivals, then one for each batch size from 1")
	}
	for n, d := range p.D {
		if err := checkRates(fmt.Sprintf("d for batches of %d", n), d, len(p.D[0]), false); err != nil {
			return err
		}
	}
	return nil
}

func (p DBMAP) checkPoisson() error {
	n := len(p.Transitions)
	if n == 0 {
		return errors.New("transitions is missing; give transitions and poisson_means, or else d")
	}
	if len(p.PoissonMeans) != n {
		return fmt.Errorf("poisson_means has %d numbers; it needs %d, one for each row of transitions", len(p.PoissonMeans), n)
	}
	most := min(maxPoissonMean, math.Ceil(maxBatchNumbers/float64(n*n)))
	for i, mean := range p.PoissonMeans {
		if !(mean >= 0 && mean <= most) {
			return fmt.Errorf("poisson_means has %g at place %d; give a mean from 0 to %g, with a shorter slot if need be", mean, i+1, most)
		}
	}
	return checkRates("transitions", p.Transitions, n, false)
}

// sampler draws the empty slots that leave the state alone in one step, so a
// short slot costs nothing.
func (p DBMAP) sampler(rng *rand.Rand) sampler {
	exits := make([][]transition, p.total().Rows)
	for n, d := range p.Batches() {
		addExits(exits, d, n)
	}
	seen := stationary(p.weighted(0))
	floats.Mul(seen, p.weighted(1).RowSums())
	state, left := draw(rng, seen), 0
	return func() (float64, int) {
		var slots float64
		for left == 0 {
			ways := exits[state]
			leave := ways[len(ways)-1].upTo
			slots++
			if leave < 1 {
				slots += math.Floor(rng.ExpFloat64() / -math.Log1p(-leave))
			}
			u := (1 - rng.Float64()) * leave
			way := ways[sort.Search(len(ways), func(k int) bool { return ways[k].upTo >= u })]
			left, state = way.arrivals, way.to
		}
		left--
		return slots * p.Slot, 0
	}
}
