package mg1

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// cyclic solves the QBD of a stable MAP/M/1 queue, with or without a limit,
// by cyclic reduction (Bini and Meini, "On the solution of a nonlinear matrix
// equation arising in queueing problems", 1996).
//
// Its spans are laid out as segments, but reach from one level to another and hold
// rates for the time spent at either end. Two of them share a level, where their
// returns add up and need no product, so a join takes 6⅓ products in place of 11.
//
// Sums of on-off or two-state sources are reversible. Then the ways through a span are
// symmetric, and its returns from above mirror those from below, which halves that.
type cyclic struct {
	Arrivals
	doubling                 // of spans, from one of grain levels
	balance  *linalg.Balance // nil unless the arrivals are reversible
	grain    int

	finite        Segment   // the upper boundary of the last buffer
	empty, counts []float64 // of the unlimited queue, as close returns them
	// reach holds, for a span under the unlimited levels, the time at its top for
	// each arrival there.
	reach map[int]linalg.Factors

	within, in linalg.Matrix // work space
	spare      Segment       // holds a span that is not kept
}

// newCyclic returns nil if the chain is no such QBD.
func newCyclic(c Chain) *cyclic {
	m := c.states()
	if len(c.Service.Start) > 1 || c.longestJump() > 1 || c.Jumps.Columns(0, 1).MaxAbs() > 0 || !(c.Load > 0 && c.Load < 1-1e-12) {
		return nil
	}
	q := &cyclic{Arrivals: c.Arrivals, balance: linalg.NewBalance(c.D0, c.D1), within: linalg.New(m, m), in: linalg.New(2*m, m)}
	q.restart(1, keptPowers)
	return q
}

// restart forgets the spans. Those that follow are multiples of grain.
func (c *cyclic) restart(grain, kept int) {
	c.grain, c.reach = grain, map[int]linalg.Factors{}
	c.doubling = doubling{
		first: c.firstSpan, twice: c.twice, kept: kept, unlimited: c.unlimited,
		endless: func(up linalg.Matrix) bool { return floats.Max(up.RowSums()) < 1e-18*c.Load },
	}
}

// expect shapes the spans for some buffers. People choose round numbers, and 1,000 levels
// are one span of that grain, but six powers of two.
func (c *cyclic) expect(buffers []int) {
	if len(buffers) == 0 || slices.Max(buffers) == 0 || len(c.powers) > 0 {
		return
	}
	grain := 1
	for _, factor := range []int{2, 5} {
		for grain < 1<<keptPowers && !slices.ContainsFunc(buffers, func(levels int) bool { return levels%(grain*factor) != 0 }) {
			grain *= factor
		}
	}
	c.restart(grain, largestPower(slices.Max(buffers)/grain)+1)
}

// longest returns the power of the longest span within so many levels, of a buffer.
func (c *cyclic) longest(ctx context.Context, levels int) (k int, span Segment, err error) {
	if levels%c.grain != 0 {
		c.restart(1, keptPowers)
	}
	k = largestPower(levels / c.grain)
	span, err = c.power(ctx, k)
	return k, span, cmp.Or(err, ctx.Err())
}

func (c *cyclic) firstSpan(ctx context.Context) (span Segment, err error) {
	span = newSegment(c.states(), c.states())
	span.Up(span.FromBelow()).Copy(c.D1)
	span.Down(span.FromAbove()).AddDiagonal(1)
	for i, rate := range c.D1.RowSums() {
		counts := span.Counts(span.all).Row(i)
		counts[Time], counts[Accepted], counts[Stay] = 1, rate, rate
	}
	for err == nil && int(span.Levels) < c.grain {
		if c.grain/int(span.Levels)%5 == 0 {
			span, err = c.fivefold(ctx, span)
		} else {
			span, err = c.join(span, span, span)
		}
		err = cmp.Or(err, ctx.Err())
	}
	return span, err
}

// fivefold overwrites the span.
func (c *cyclic) fivefold(ctx context.Context, span Segment) (Segment, error) {
	longer, err := c.twice(ctx, span, false)
	if err == nil {
		longer, err = c.twice(ctx, longer, false)
	}
	if err != nil {
		return Segment{}, err
	}
	return c.join(longer, span, span)
}

func (c *cyclic) twice(_ context.Context, span Segment, keep bool) (Segment, error) {
	if keep {
		return c.join(span, span, newSegment(c.states(), c.states()))
	}
	if c.spare.Levels == 0 {
		c.spare = newSegment(c.states(), c.states())
	}
	return c.join(span, span, c.spare)
}

// share sets c.within to the rates at the level that two spans share, and returns those
// of reaching the far end of either.
func (c *cyclic) share(lower, upper Segment) (exit []float64) {
	fromBeneath, fromOverhead := lower.Up(lower.FromAbove()), upper.Down(upper.FromBelow())
	down, up := lower.Down(lower.FromAbove()), upper.Up(upper.FromBelow())
	exit = make([]float64, c.states())
	c.within.EachStrip(func(from, to int) {
		for i := from; i < to; i++ {
			floats.Add(floats.AddTo(c.within.Row(i), fromBeneath.Row(i), fromOverhead.Row(i)), c.D0.Row(i))
			exit[i] = floats.Sum(down.Row(i)) + floats.Sum(up.Row(i))
		}
	})
	return exit
}

// passage is the level that two spans share, censored. The ways in to it from either end,
// times the ways onwards, are what passes through it.
type passage struct {
	fromBelow, fromAbove linalg.Matrix
	down, counts, up     linalg.Panels
}

func (c *cyclic) passage(lower, upper Segment) (passage, error) {
	m := c.states()
	p := passage{fromBelow: c.in.Block(0, 0, m, m), fromAbove: c.in.Block(m, 0, upper.FromAbove().Rows, m)}
	var balance *linalg.Balance
	if p.fromAbove.Rows > 0 && lower.Levels == upper.Levels {
		balance = c.balance
	}
	level, err := linalg.Factor(c.within, c.share(lower, upper), balance)
	if err != nil {
		return p, err
	}
	counts := upper.Counts(upper.FromBelow()).Clone()
	raise(counts, lower.Levels)
	counts.Add(1, lower.Counts(lower.FromAbove()))
	p.counts = level.Out(counts)
	down, up := lower.Down(lower.FromAbove()), upper.Up(upper.FromBelow())
	if balance != nil {
		p.down, p.up = level.InAndOut(p.fromAbove, down), level.InAndOut(p.fromBelow, up)
		return p, nil
	}
	p.down, p.up = level.Out(down), level.Out(up)
	level.In(p.fromBelow, lower.Up(lower.FromBelow()))
	level.In(p.fromAbove, upper.Down(upper.FromAbove()))
	return p, nil
}

// join returns one span on top of another, which may be an upper boundary. The result is
// written over the third, which has the upper's shape and may be either.
func (c *cyclic) join(lower, upper, l Segment) (Segment, error) {
	p, err := c.passage(lower, upper)
	if err != nil {
		return Segment{}, err
	}
	defer p.down.Release()
	defer p.counts.Release()
	defer p.up.Release()
	below, above := l.FromBelow(), l.FromAbove()
	// It starts from what happens without reaching the shared level.
	l.all.EachStrip(func(from, to int) {
		for i := from; i < to; i++ {
			row, m := l.all.Row(i), l.down
			if i < l.ups {
				copy(row[:m+counters], lower.all.Row(i))
				clear(row[m+counters:])
			} else {
				clear(row[:m])
				copy(row[m:], upper.all.Row(i)[m:])
			}
		}
	})
	raise(l.Counts(above), lower.Levels)
	l.Counts(l.all).AddPacked(c.in.Block(0, 0, l.all.Rows, c.in.Cols), p.counts)
	l.Down(below).AddPacked(p.fromBelow, p.down)
	switch {
	case above.Rows == 0:
	case c.balance == nil:
		l.Up(below).AddPacked(p.fromBelow, p.up)
		l.Down(above).AddPacked(p.fromAbove, p.down)
		l.Up(above).AddPacked(p.fromAbove, p.up)
	default:
		c.balance.Mirror(l.Up(above), l.Down(below))
		l.Up(below).AddUpper(p.fromBelow, p.up)
		c.balance.Complete(l.Up(below))
		l.Down(above).AddUpper(p.fromAbove, p.down)
		c.balance.Complete(l.Down(above))
	}
	l.all.Flush(negligible)
	l.Levels = lower.Levels + upper.Levels
	return l, nil
}

// close returns the time in each state of the empty queue, and the counts meanwhile.
func (c *cyclic) close(upper Segment) (empty, counts []float64, err error) {
	c.within.Copy(c.D0)
	c.within.Add(1, upper.Down(upper.all))
	if empty, err = linalg.Stationary(c.within); err != nil {
		return nil, nil, err
	}
	return empty, upper.Counts(upper.all).Left(empty), nil
}

func (c *cyclic) Finite(ctx context.Context, levels int) (Figures, error) {
	upper := c.finite
	c.finite = Segment{} // in case of an error
	if upper.Levels == 0 || upper.Levels > float64(levels) {
		upper = newUpper(c.states(), c.states())
		upper.Down(upper.all).Copy(c.D1)
		for i, rate := range c.D1.RowSums() {
			counts := upper.Counts(upper.all).Row(i)
			counts[Time], counts[Lost], counts[LostWork] = 1, rate, rate
		}
	}
	for int(upper.Levels) < levels {
		_, beneath, err := c.longest(ctx, levels-int(upper.Levels))
		if err == nil {
			upper, err = c.join(beneath, upper, upper)
		}
		if err != nil {
			return Figures{}, err
		}
	}
	c.finite = upper
	_, counts, err := c.close(upper)
	if err != nil {
		return Figures{}, err
	}
	return figuresOf(counts, c.Load)
}

func (c *cyclic) Unlimited(ctx context.Context) (Figures, error) {
	err := c.converge(ctx)
	if err == nil && c.counts == nil {
		c.empty, c.counts, err = c.close(*c.unlimited)
	}
	if err != nil {
		return Figures{}, err
	}
	return figuresOf(c.counts, c.Load)
}

// Overflow carries the time in the empty queue up to the buffer's limit, span by span.
func (c *cyclic) Overflow(ctx context.Context, levels int) (float64, error) {
	if _, err := c.Unlimited(ctx); err != nil {
		return 0, err
	}
	time := c.empty
	for levels > 0 {
		k, span, err := c.longest(ctx, levels)
		if err == nil {
			time, err = c.carry(time, k, span)
		}
		if err != nil {
			return 0, err
		}
		levels -= int(span.Levels)
	}
	return c.unlimited.Counts(c.unlimited.all).Left(time)[Accepted] / c.counts[Accepted], nil
}

func (c *cyclic) carry(time []float64, k int, span Segment) ([]float64, error) {
	if _, known := c.reach[k]; !known {
		exit := c.share(span, *c.unlimited)
		level, err := linalg.Factor(c.within.Clone(), exit, nil)
		if err != nil {
			return nil, err
		}
		c.reach[k] = level
	}
	return c.reach[k].Left(span.Up(span.FromBelow()).Left(time)), nil
}
