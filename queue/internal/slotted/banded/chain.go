// Package banded solves Markov chains of GI/G/1 type, whose level moves a bounded
// number of steps either way: finite ones by block GTH elimination, and unlimited
// ones by Wiener–Hopf factorisation. Every slotted queue is such a chain.
package banded

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/progress"
)

// Chain is a discrete-time chain on Levels × Phases states. It is solved by
// block GTH elimination, which subtracts nothing.
type Chain struct {
	Levels, Phases int
	Down, Up       int // the longest moves
	// Row fills the blocks out of a level, which are zero when it is called.
	Row func(Row)
}

// Row is the transitions out of one level.
type Row struct {
	Level int
	// Blocks has those to the levels from Level−Down to Level+Up, side by side. Far from both
	// ends they are the Aₖ of a [Walk].
	Blocks linalg.Matrix
	// Exit is the probability, by phase, that the chain ends.
	Exit []float64

	down int
}

// To returns the block that leads to a level.
func (r Row) To(level int) linalg.Matrix { return r.span(level, level) }

func (r Row) span(first, last int) linalg.Matrix {
	phases, offset := r.Blocks.Rows, r.down-r.Level
	return r.Blocks.Columns((first+offset)*phases, (last+1+offset)*phases)
}

// Cost returns the multiplications and the bytes that a solution takes.
func (c Chain) Cost() (work, bytes float64) {
	levels, phases := float64(c.Levels), float64(c.Phases)
	short, long := float64(min(c.Down, c.Up, c.Levels)), float64(min(max(c.Down, c.Up), c.Levels))
	work = levels * (short*(long+1) + 1) * phases * phases * (phases + 4)
	bytes = 8 * phases * phases * (levels*(short+1) + (short+2)*float64(c.Down+c.Up+1))
	return work, bytes
}

// Stationary returns the long-run probabilities, a row for each level.
func (c Chain) Stationary(ctx context.Context) (linalg.Matrix, error) {
	p, err := c.solve(ctx, linalg.New(c.Levels, c.Phases), true)
	if err != nil {
		return p, err
	}
	return p.Scaled(1 / floats.Sum(p.RowSums())), nil
}

// Visits returns the expected visits to each state until the chain ends, given
// how often it starts in each.
func (c Chain) Visits(ctx context.Context, starts linalg.Matrix) (linalg.Matrix, error) {
	return c.solve(ctx, starts.Clone(), false)
}

// solve keeps Down blocks for each level, so it reverses the levels if Up is less.
func (c Chain) solve(ctx context.Context, x linalg.Matrix, stationary bool) (linalg.Matrix, error) {
	if c.Up < c.Down {
		x, err := c.reversed().solve(ctx, reverse(x), stationary)
		return reverse(x), err
	}
	e := elimination{Chain: c, x: x, reach: min(c.Down, c.Levels-1)}
	top, err := e.eliminate(ctx, stationary)
	if err == nil {
		e.substitute(top, stationary)
	}
	return x, err
}

func (c Chain) reversed() Chain {
	original := c.newRow()
	return Chain{c.Levels, c.Phases, c.Up, c.Down, func(r Row) {
		c.load(&original, c.Levels-1-r.Level)
		copy(r.Exit, original.Exit)
		for to := max(0, r.Level-c.Up); to <= min(c.Levels-1, r.Level+c.Down); to++ {
			r.To(to).Copy(original.To(c.Levels - 1 - to))
		}
	}}
}

func reverse(x linalg.Matrix) linalg.Matrix {
	y := linalg.New(x.Rows, x.Cols)
	for i := range x.Rows {
		copy(y.Row(i), x.Row(x.Rows-1-i))
	}
	return y
}

func (c Chain) newRow() Row {
	return Row{Blocks: linalg.New(c.Phases, (c.Down+c.Up+1)*c.Phases), Exit: make([]float64, c.Phases), down: c.Down}
}

func (c Chain) load(r *Row, level int) {
	r.Level = level
	r.Blocks.Zero()
	clear(r.Exit)
	c.Row(*r)
}

// elimination censors the levels from 0 upwards.
type elimination struct {
	Chain
	x     linalg.Matrix
	reach int
	// entries holds, for each level, the visits to it from each of the reach
	// levels above, before the chain rises above it again.
	entries linalg.Matrix
}

func (e *elimination) entry(level, from int) linalg.Matrix {
	return e.entries.Block((level*e.reach+from-level-1)*e.Phases, 0, e.Phases, e.Phases)
}

// A level that is visited this often before it is left is never left.
const trapped = 1e250

// eliminate returns the highest level that has any probability.
func (e *elimination) eliminate(ctx context.Context, stationary bool) (int, error) {
	e.entries = linalg.New(e.Levels*e.reach*e.Phases, e.Phases)
	window := make([]Row, e.reach+1)
	for level := range window {
		window[level] = e.newRow()
		e.load(&window[level], level)
	}
	visits := linalg.New(e.Phases, e.Phases)
	for level := range e.Levels {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		progress.Report(ctx, "solving the queue", int64(level), int64(e.Levels))
		row, last := &window[level%len(window)], min(level+e.Up, e.Levels-1)
		above := row.span(level+1, last)
		leave := above.RowSums()
		floats.Add(leave, row.Exit)
		visits.Copy(row.To(level))
		neverLeft := linalg.Sojourn(visits, leave) != nil || !(visits.MaxAbs() < trapped)
		if neverLeft || stationary && last == level {
			if !stationary {
				return 0, linalg.ErrSingular
			}
			return level, e.solveTop(level, row.To(level), above.RowSums())
		}
		if !stationary {
			e.carry(level, visits, above)
		}
		for from := level + 1; from <= min(level+e.reach, e.Levels-1); from++ {
			other, entry := window[from%len(window)], e.entry(level, from)
			entry.AddProduct(other.To(level), visits)
			other.span(level+1, last).AddProduct(entry, above)
			floats.Add(other.Exit, entry.Right(row.Exit))
		}
		if next := level + len(window); next < e.Levels {
			e.load(row, next)
		}
	}
	return e.Levels - 1, nil
}

// carry passes the starts in a level on to the levels above.
func (e *elimination) carry(level int, visits, above linalg.Matrix) {
	copy(e.x.Row(level), visits.Left(e.x.Row(level)))
	onward := above.Left(e.x.Row(level))
	for k := 0; k*e.Phases < len(onward); k++ {
		floats.Add(e.x.Row(level+1+k), onward[k*e.Phases:][:e.Phases])
	}
}

// solveTop finds the distribution in the level that the chain does not rise above.
// A tiny way out of every phase makes the visits finite, and all but a
// vanishing share of them are to the phases that have no other.
func (e *elimination) solveTop(level int, within linalg.Matrix, leave []float64) error {
	floats.AddConst(1/trapped, leave)
	if err := linalg.Sojourn(within, leave); err != nil {
		return err
	}
	x := e.x.Row(level)
	copy(x, within.ColumnSums())
	floats.Scale(1/floats.Sum(x), x)
	return nil
}

func (e *elimination) substitute(top int, rescale bool) {
	for level := top - 1; level >= 0; level-- {
		x := e.x.Block(level, 0, 1, e.Phases)
		for from := level + 1; from <= min(level+e.reach, top); from++ {
			x.AddProduct(e.x.Block(from, 0, 1, e.Phases), e.entry(level, from))
		}
		// Probabilities may grow without bound on the way down.
		if sum := floats.Sum(x.Row(0)); rescale && sum > 1e30 {
			for above := level; above <= top; above++ {
				floats.Scale(1/sum, e.x.Row(above))
			}
			for floats.Sum(e.x.Row(top)) == 0 {
				top--
			}
		}
	}
}
