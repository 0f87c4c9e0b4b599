package model

import (
	"iter"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Arrival is a sampled packet.
type Arrival struct {
	Gap  float64 // seconds since the arrival before
	Size float64 // bytes; 0 if the model has no sizes
}

// sampler returns the time to the next arrival and the state in which it comes.
type sampler func() (gap float64, state int)

// Sample returns an endless sequence of arrivals, which the seed fixes. The
// process starts in its steady state.
func (m *Model) Sample(seed uint64) (iter.Seq[Arrival], error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	return m.arrivals(seed), nil
}

func (m *Model) arrivals(seed uint64) iter.Seq[Arrival] {
	return func(yield func(Arrival) bool) {
		// Sizes have their own stream, so that adding them leaves the times alone.
		next := m.Process.sampler(rand.New(rand.NewPCG(seed, 0x67617073)))
		sizeRNG := rand.New(rand.NewPCG(seed, 0x73697a65))
		next() // the time from the start to the first arrival is not a gap
		for {
			gap, state := next()
			a := Arrival{Gap: gap}
			if m.Sizes != nil {
				a.Size = m.Sizes.Bytes[draw(sizeRNG, m.Sizes.InState(state))]
			} else if m.hasOwnSizes() {
				a.Size = float64(state)
			}
			if !yield(a) {
				return
			}
		}
	}
}

// draw returns an index with probability in proportion to its weight.
func draw(rng *rand.Rand, weights []float64) int {
	u, last := rng.Float64()*floats.Sum(weights), 0
	for i, w := range weights {
		if w > 0 {
			if u -= w; u < 0 {
				return i
			}
			last = i
		}
	}
	return last
}

// transition is one way out of a state of a MAP or a DBMAP.
type transition struct {
	upTo         float64 // its rate or probability, plus those of the transitions listed before it
	to, arrivals int
}

// addExits lists, by state, the transitions of a matrix, which all bring so many arrivals.
// Those that change nothing are left out.
func addExits(exits [][]transition, d [][]float64, arrivals int) {
	for i, row := range d {
		for j, weight := range row {
			if weight > 0 && (arrivals > 0 || j != i) {
				if n := len(exits[i]); n > 0 {
					weight += exits[i][n-1].upTo
				}
				exits[i] = append(exits[i], transition{weight, j, arrivals})
			}
		}
	}
}

func (p MAP) sampler(rng *rand.Rand) sampler {
	exits := make([][]transition, len(p.D0))
	addExits(exits, p.D1, 1) // arrivals are the commonest, so they are found first
	addExits(exits, p.D0, 0)
	// States are weighted by their arrivals, as an arrival sees them. Weighting
	// by time would start too often in a long silence.
	current := draw(rng, p.arrivalsByState())
	return func() (gap float64, state int) {
		for {
			ways := exits[current]
			total := ways[len(ways)-1].upTo
			gap += rng.ExpFloat64() / total
			k := 0
			for u := rng.Float64() * total; k < len(ways)-1 && u >= ways[k].upTo; {
				k++
			}
			state, current = current, ways[k].to
			if ways[k].arrivals > 0 {
				return gap, state
			}
		}
	}
}
