// Package mg1 solves the MAP/G/1/K queue, and the one whose buffer holds bytes, as a
// Markov chain of M/G/1 type: its level falls by one at a time and rises by a jump.
//
// A level is a packet, which makes the chain a quasi-birth-death process (QBD), or
// so many unsent bytes. The phase is the state of the arrivals and that of a
// matrix-exponential service time. Time is in slots, the mean service time of a level.
//
// The blocks have the names of Neuts, "Structured stochastic matrices of M/G/1 type and
// their applications", 1989. With arrivals (D₀, D₁), service (β, T, t = −T·1), and Jₖ the
// diagonal matrix of the chances that an arrival brings k levels:
//
//	A₀   = I ⊗ tβ           one level down
//	A₁   = B₀ ⊗ I + I ⊗ T   within a level
//	Aₖ₊₁ = JₖD₁ ⊗ I         k levels up; a QBD has only A₂
//	B₀   = D₀ + J₀D₁        within level 0
//	Bₖ   = JₖD₁ ⊗ β         from level 0 to level k
//
// G, the phase in which the queue first comes one level down, solves Σ AₖGᵏ = 0. Every
// service starts in β, so A₀ and G are kept without that factor.
//
// Runs of levels are censored into a [Segment], and two of those join into one, so
// K levels take log K steps, as in logarithmic reduction (Latouche and Ramaswami,
// "A logarithmic reduction algorithm for quasi-birth-death processes", 1993). Lost
// packets are a reward on the chain, and never one minus the throughput, so tiny
// losses keep their digits.
package mg1

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Arrivals is a Markovian arrival process with rates per slot.
type Arrivals struct {
	D0, D1 linalg.Matrix
	// Jumps holds in row i and column j the probability that an arrival in state
	// i brings j levels of work. Its first column is for j = 0.
	Jumps linalg.Matrix
	// Load is the mean work that arrives in a slot.
	Load float64

	// ends says that the last state is the absorbing one of a [Discounted] queue.
	ends bool
}

// UnitJumps returns the jumps of packets that each take one level.
func UnitJumps(states int) linalg.Matrix {
	jumps := linalg.New(states, 2)
	for i := range states {
		jumps.Set(i, 1, 1)
	}
	return jumps
}

// Stationary returns the share of time in each state.
func (a Arrivals) Stationary() ([]float64, error) { return linalg.Stationary(linalg.Sum(a.D0, a.D1)) }

func (a Arrivals) states() int      { return a.D0.Rows }
func (a Arrivals) longestJump() int { return a.Jumps.Cols - 1 }

// Chain is a queue: its arrivals and its server.
type Chain struct {
	Arrivals
	Service Service
}

// Limit is a buffer's limit as seen from one level.
type Limit struct {
	Room int // the longest jump that fits
	// Drops says whether a packet that does not fit is dropped. If not, it is
	// counted as lost and yet joins the queue, which measures overflow.
	Drops bool
}

// noLimit is the limit of a level far below the top of the buffer.
var noLimit = Limit{Room: math.MaxInt}

// WaysUp returns the order of the largest matrices, on which time and memory depend.
func (c Chain) WaysUp() int { return c.longestJump() * c.states() * len(c.Service.Start) }

// level returns the segment of one level at which the server is busy.
func (c Chain) level(limit Limit) (Segment, error) {
	l := c.blankLevel()
	return l, c.setLevel(l, limit)
}

// blankLevel returns a level with only the rows of the jumps that pass over it.
func (c Chain) blankLevel() Segment {
	l := newSegment(c.states(), c.WaysUp())
	landing := c.states() * len(c.Service.Start)
	l.through = l.ups - landing
	l.Up(l.all).Block(landing, 0, l.through, l.through).AddDiagonal(1)
	return l
}

// setLevel fills in the other rows of a level.
func (c Chain) setLevel(l Segment, limit Limit) error {
	m, phases := c.states(), len(c.Service.Start)
	a1, out := c.busyBlocks(limit)
	busy := l.all.Block(0, 0, m*phases, l.all.Cols)
	if err := l.absorb(busy, a1, out); err != nil {
		return err
	}
	for i := range m {
		copy(l.FromAbove().Row(i), busy.Block(i*phases, 0, phases, busy.Cols).Left(c.Service.Start))
	}
	return nil
}

// Empty returns the empty queue, as a segment with no levels that is entered
// only from above and left only upwards.
func (c Chain) Empty(limit Limit) (Segment, error) {
	l := Segment{all: linalg.New(c.states(), c.states()+counters+c.WaysUp()), down: c.states()}
	b0, out := c.idleBlocks(limit)
	return l, l.absorb(l.all, b0, out)
}

// busyBlocks returns A₁, and side by side in out A₀, the rates of the counters, and A₂, A₃, ….
func (c Chain) busyBlocks(limit Limit) (a1, out linalg.Matrix) {
	same := linalg.Identity(c.states())
	a1, out = c.arrivalBlocks(limit, linalg.Identity(len(c.Service.Start)), c.Service.Remaining)
	a1.AddKronecker(same, c.Service.Sub)
	a0 := out.Columns(0, c.states())
	a0.AddKronecker(same, linalg.Wrap(len(c.Service.End), 1, c.Service.End))
	return a1, out
}

// idleBlocks is busyBlocks for level 0: B₀, and B₁, B₂, … in the place of A₂, A₃, ….
func (c Chain) idleBlocks(limit Limit) (b0, out linalg.Matrix) {
	b0, out = c.arrivalBlocks(limit, linalg.FromRows([][]float64{c.Service.Start}), []float64{0})
	if last := c.states() - 1; c.ends {
		out.Set(last, last, 1) // the only way down from level 0
	}
	return b0, out
}

// arrivalBlocks returns the arrivals' part of a level's blocks: B₀ ⊗ I within it, and JₖD₁ ⊗ after
// for k levels up. A packet that comes in service phase a finds ahead[a] of that service left.
func (c Chain) arrivalBlocks(limit Limit, after linalg.Matrix, ahead []float64) (within, out linalg.Matrix) {
	m, phases := c.states(), after.Rows
	layout := Segment{down: m}
	out = linalg.New(m*phases, m+counters+c.WaysUp())
	a2 := layout.Up(out) // with A₃, … beside it
	b0, rates := c.D0.Clone(), c.D1.RowSums()
	for jump := range c.Jumps.Cols {
		brings := linalg.New(m, m)
		fits := jump <= limit.Room
		for i := range m {
			p := c.Jumps.At(i, jump)
			floats.AddScaled(brings.Row(i), p, c.D1.Row(i))
			lost := p * rates[i] * c.refused(limit, i, jump, rates[i])
			accepted := p*rates[i] - lost
			for a := range phases {
				counts := layout.Counts(out).Row(i*phases + a)
				counts[Time] = 1
				counts[Accepted] += accepted
				counts[Stay] += accepted * (ahead[a] + float64(jump))
				counts[Lost] += lost
				counts[LostWork] += lost * float64(jump)
			}
		}
		if width := m * after.Cols; jump > 0 && (fits || !limit.Drops) {
			a2.Columns((jump-1)*width, jump*width).AddKronecker(brings, after)
		} else {
			b0.Add(1, brings)
		}
	}
	within = linalg.New(m*phases, m*phases)
	within.AddKronecker(b0, linalg.Identity(phases))
	return within, out
}

// refused returns the chance that a jump does not fit. A jump of 0 is a small packet that was
// rounded down. In a full buffer it is refused in proportion to the rate of the jumps of 1,
// since those stand for the small packets that keep the top level filled.
func (c Chain) refused(limit Limit, state, jump int, rate float64) float64 {
	switch {
	case jump > limit.Room:
		return 1
	case limit.Room == 0 && limit.Drops:
		return min(1, rate*c.Jumps.At(state, 1))
	}
	return 0
}

// absorb sets rows to (−within)⁻¹·out: the chance of each way out of a level, and the counts until then.
func (l Segment) absorb(rows, within, out linalg.Matrix) error {
	if err := linalg.Sojourn(within, l.exits(out)); err != nil {
		return err
	}
	rows.SetProduct(within, out)
	return nil
}
