package mg1

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// cyclic solves the QBD of a stable MAP/M/1 queue, with or without a limit,
// by cyclic reduction (Bini and Meini, "On the solution of a nonlinear matrix
// equation arising in queueing problems", 1996).
//
// Here A₀ = I, A₁ = D₀ − I, A₂ = D₁ and B₀ = D₀. The time at level n is πₙ = π₀Rⁿ, with
//
//	R = A₂(−A₁ − A₂G)⁻¹,  π₀(B₀ + A₂G) = 0
//
// (Neuts, "Matrix-geometric solutions in stochastic models", 1981, where A₀ and A₂ change places).
// Watched only at every nth level, the chain is again a QBD, and a span of n levels holds its blocks.
//
// Spans are laid out as segments, but reach from one level to another and hold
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
	expected int // has bit k if an expected buffer takes the span of 2ᵏ grains

	finite        Segment   // the upper boundary of the last buffer
	empty, counts []float64 // of the unlimited queue, as close returns them
	// reach holds (−A₁ − A₂G)⁻¹ at the top of a span of n levels, so that Rⁿ is the span's A₂ times it.
	reach   [bits.UintSize]linalg.Factors
	reached int // has bit k once reach[k] is known

	within, in linalg.Matrix // work space
	spare      Segment       // holds a span that is not kept
}

// newCyclic returns nil if the chain is no such QBD.
func newCyclic(c Chain) *cyclic {
	m := c.states()
	exponential, unitJumps := len(c.Service.Start) == 1, c.longestJump() <= 1 && c.Jumps.Columns(0, 1).MaxAbs() == 0
	if mm1 := exponential && unitJumps; !mm1 || c.Load <= 0 || !c.stable() {
		return nil
	}
	q := &cyclic{Arrivals: c.Arrivals, balance: linalg.NewBalance(c.D0, c.D1), within: linalg.New(m, m), in: linalg.New(2*m, m)}
	q.restart(1, keptPowers)
	return q
}

// restart forgets the spans. Those that follow are multiples of grain.
func (c *cyclic) restart(grain, kept int) {
	c.grain, c.expected, c.reached = grain, 0, 0
	c.doubling = doubling{
		first: c.firstSpan, kept: kept, unlimited: c.unlimited,
		twice: func(_ context.Context, span Segment, keep bool) (Segment, error) { return c.twice(span, keep) },
		// Row by row, since the first is usually enough to say no.
		endless: func(up linalg.Matrix) bool {
			return !slices.ContainsFunc(up.ToRows(), func(row []float64) bool { return !(floats.Sum(row) < neverRises*c.Load) })
		},
	}
}

// expect sets the grain to the factors of 2 and 5 that the buffers share. People choose round
// numbers, and 1,000 levels then take one span in place of six powers of two.
func (c *cyclic) expect(buffers []int) {
	if len(buffers) == 0 || slices.Max(buffers) == 0 || len(c.powers) > 0 {
		return
	}
	grain := 1
	for _, factor := range []int{2, 5} {
		indivisible := func(levels int) bool { return levels%(grain*factor) != 0 }
		for grain < 1<<keptPowers && !slices.ContainsFunc(buffers, indivisible) {
			grain *= factor
		}
	}
	c.restart(grain, largestPower(slices.Max(buffers)/grain)+1)
	for _, levels := range buffers {
		c.expected |= levels / grain
	}
}

// longest returns the longest span of 2ᵏ grains that fits within so many levels.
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
	a0, a2 := span.Down(span.FromAbove()), span.Up(span.FromBelow())
	a0.AddDiagonal(1)
	a2.Copy(c.D1)
	for i, rate := range c.D1.RowSums() {
		counts := span.Counts(span.all).Row(i)
		counts[Time], counts[Accepted], counts[Stay] = 1, rate, rate
	}
	for err == nil && int(span.Levels) < c.grain {
		if c.grain/int(span.Levels)%5 == 0 {
			span, err = c.fivefold(span)
		} else {
			span, err = c.join(span, span, span)
		}
		err = cmp.Or(err, ctx.Err())
	}
	return span, err
}

// fivefold overwrites the span.
func (c *cyclic) fivefold(span Segment) (Segment, error) {
	longer, err := c.twice(span, false)
	if err == nil {
		longer, err = c.twice(longer, false)
	}
	if err != nil {
		return Segment{}, err
	}
	return c.join(longer, span, span)
}

func (c *cyclic) twice(span Segment, keep bool) (Segment, error) {
	if keep {
		return c.join(span, span, newSegment(c.states(), c.states()))
	}
	if c.spare.Levels == 0 {
		c.spare = newSegment(c.states(), c.states())
	}
	return c.join(span, span, c.spare)
}

// share sets a1 to A₁ of the level that two spans share, with the returns from both. It returns
// (A₀ + A₂)·1, the rates of reaching either far end, from which the diagonal of A₁ follows.
func (c *cyclic) share(a1 linalg.Matrix, lower, upper Segment) (exit []float64) {
	fromBeneath, fromOverhead := lower.Up(lower.FromAbove()), upper.g()
	a0, a2 := lower.Down(lower.FromAbove()), upper.Up(upper.FromBelow())
	exit = make([]float64, c.states())
	a1.EachStrip(func(from, to int) {
		for i := from; i < to; i++ {
			floats.Add(floats.AddTo(a1.Row(i), fromBeneath.Row(i), fromOverhead.Row(i)), c.D0.Row(i))
			exit[i] = floats.Sum(a0.Row(i)) + floats.Sum(a2.Row(i))
		}
	})
	return exit
}

// passage is the level that two spans share. To censor it is a step of cyclic reduction: with
// N = (−A₁)⁻¹, the joined span has A₀NA₀ and A₂NA₂, and gains the returns A₂NA₀ and A₀NA₂.
type passage struct {
	fromBelow, fromAbove linalg.Matrix
	down, counts, up     linalg.Panels
}

// newPassage copies the rates to and from the shared level. Those to it are left out if they
// mirror the others.
func (c *cyclic) newPassage(lower, upper Segment, mirrored bool) passage {
	m := c.states()
	counts := upper.Counts(upper.FromBelow()).Clone()
	raise(counts, lower.Levels)
	counts.Add(1, lower.Counts(lower.FromAbove()))
	p := passage{
		fromBelow: c.in.Block(0, 0, m, m), fromAbove: c.in.Block(m, 0, upper.FromAbove().Rows, m),
		down: linalg.Pack(lower.Down(lower.FromAbove())), counts: linalg.Pack(counts), up: linalg.Pack(upper.Up(upper.FromBelow())),
	}
	if !mirrored {
		p.fromBelow.Copy(lower.Up(lower.FromBelow()))
		p.fromAbove.Copy(upper.Down(upper.FromAbove()))
	}
	return p
}

func (p passage) release() {
	p.down.Release()
	p.counts.Release()
	p.up.Release()
}

// join returns one span on top of another, which may be an upper boundary. The result is
// written over the third, which has the upper's shape and may be either.
func (c *cyclic) join(lower, upper, l Segment) (Segment, error) {
	var balance *linalg.Balance
	if upper.FromAbove().Rows > 0 && lower.Levels == upper.Levels {
		balance = c.balance
	}
	var level linalg.Factors
	var p passage
	var err error
	exit := c.share(c.within, lower, upper)
	linalg.Together(c.states(), func() {
		level, err = linalg.Factor(c.within, exit, balance)
	}, func() {
		p = c.newPassage(lower, upper, balance != nil)
		l.setUnshared(lower, upper)
	})
	defer p.release()
	if err != nil {
		return Segment{}, err
	}
	linalg.Together(c.states(),
		func() { level.InAndOut(p.fromAbove, p.down) },
		func() { level.InAndOut(p.fromBelow, p.up) },
		func() { level.Out(p.counts) })
	c.addPassage(l, p)
	l.Levels = lower.Levels + upper.Levels
	return l, nil
}

// setUnshared sets a join of two spans to what happens without reaching the level that they share.
func (l Segment) setUnshared(lower, upper Segment) {
	m := l.down
	for i := range l.all.Rows {
		if row := l.all.Row(i); i < l.ups {
			copy(row[:m+counters], lower.all.Row(i))
			clear(row[m+counters:])
		} else {
			clear(row[:m])
			copy(row[m:], upper.all.Row(i)[m:])
		}
	}
	raise(l.Counts(l.FromAbove()), lower.Levels)
}

// addPassage adds what passes through the shared level.
func (c *cyclic) addPassage(l Segment, p passage) {
	below, above := l.FromBelow(), l.FromAbove()
	linalg.Together(c.states(), func() {
		l.Down(below).AddPacked(p.fromBelow, p.down)
		switch {
		case above.Rows == 0:
		case c.balance == nil:
			l.Up(above).AddPacked(p.fromAbove, p.up)
		default:
			c.balance.Mirror(l.Up(above), l.Down(below))
		}
	}, func() {
		if above.Rows > 0 {
			c.balance.AddSymmetric(l.Up(below), p.fromBelow, p.up)
			c.balance.AddSymmetric(l.Down(above), p.fromAbove, p.down)
		}
		l.Counts(l.all).AddPacked(c.in.Block(0, 0, l.all.Rows, c.in.Cols), p.counts)
	})
	l.all.Flush(negligible)
}

// close solves π₀(B₀ + A₂G) = 0. It returns π₀, and the counts for each unit of time at level 0.
func (c *cyclic) close(upper Segment) (empty, counts []float64, err error) {
	b0, a2G := c.within, upper.g()
	b0.Copy(c.D0)
	b0.Add(1, a2G)
	if empty, err = linalg.Stationary(b0); err != nil {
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

// Overflow finds π₀Rⁿ at the buffer's limit, one span at a time, and the arrivals from there up.
func (c *cyclic) Overflow(ctx context.Context, levels int) (float64, error) {
	if _, err := c.Unlimited(ctx); err != nil {
		return 0, err
	}
	pi := c.empty
	for levels > 0 {
		k, span, err := c.longest(ctx, levels)
		if err == nil && c.reached>>k&1 == 0 {
			err = c.findReach(ctx, (c.expected|1<<k)&^c.reached)
		}
		if err != nil {
			return 0, err
		}
		a2 := span.Up(span.FromBelow())
		pi = c.reach[k].Left(a2.Left(pi))
		levels -= int(span.Levels)
	}
	return c.unlimited.Counts(c.unlimited.all).Left(pi)[Accepted] / c.counts[Accepted], nil
}

// findReach fills in c.reach[k] for each bit k of a set. It takes several at once, since each
// has work for only one processor.
func (c *cyclic) findReach(ctx context.Context, set int) error {
	n := bits.Len(uint(set))
	if _, err := c.power(ctx, n-1); err != nil {
		return err
	}
	errs := make([]error, n)
	var steps []func()
	for k := range n {
		if set>>k&1 == 1 {
			steps = append(steps, func() {
				within := linalg.New(c.states(), c.states())
				c.reach[k], errs[k] = linalg.Factor(within, c.share(within, c.powers[k], *c.unlimited), nil)
			})
		}
	}
	linalg.Together(c.states(), steps...)
	if err := cmp.Or(errs...); err != nil {
		return err
	}
	c.reached |= set
	return nil
}
