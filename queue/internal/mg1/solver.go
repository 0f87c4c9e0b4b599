package mg1

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/bits"
	"sync"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Figures are a queue's long-run results.
type Figures struct {
	Loss     float64 // the share of packets that do not fit
	WorkLoss float64 // the share of work that does not fit
	Delay    float64 // the mean slots from arrival to departure of those that do
	Rate     float64 // the packets that arrive in a slot
}

// ErrUnstable says that the unlimited queue grows without bound.
var ErrUnstable = errors.New("the queue has no steady state")

// stable takes a load that only rounding keeps from 1 as 1.
func (a Arrivals) stable() bool { return a.Load < 1-1e-12 }

// Solver finds the figures of one chain at many buffers. Rising buffers are the
// cheapest order to ask in. It is not safe for concurrent use.
type Solver struct {
	Chain
	doubling
	finite, overflow censored
	qbd              *cyclic // nil if there is none
	nearLimit        Segment // work space for a level from which a jump may not fit
	// empty returns level 0 of any buffer that holds the longest jump.
	empty func() (Segment, error)

	// Within margin levels of the limit, a segment has no more than 2^longestWhole.
	margin, longestWhole int

	// throttled, if not nil, takes over from the level threshold upwards.
	throttled *Solver
	threshold int
}

// NewSolver returns a solver for the chain.
func NewSolver(c Chain) *Solver {
	empty := sync.OnceValues(func() (Segment, error) { return c.Empty(noLimit) })
	return &Solver{Chain: c, qbd: newCyclic(c), empty: empty, doubling: doubling{
		kept:    keptPowers,
		first:   func(context.Context) (Segment, error) { return c.level(noLimit) },
		twice:   func(_ context.Context, l Segment, _ bool) (Segment, error) { return join(l, l) },
		endless: func(up linalg.Matrix) bool { return up.MaxAbs() < neverRises },
	}}
}

// Expect names the buffers, in levels, that will be asked for. It only saves time.
func (s *Solver) Expect(buffers []int) {
	if s.qbd != nil {
		s.qbd.expect(buffers)
	}
}

// Throttle replaces the arrivals from a level upwards by others, with the same
// states and jumps. It must come before any solution.
func (s *Solver) Throttle(from int, throttled Arrivals) {
	s.throttled, s.threshold = NewSolver(Chain{throttled, s.Service}), from
	s.qbd = nil
}

// at returns the solver whose arrivals hold at a level, and the levels at which they do.
func (s *Solver) at(level int) (regime *Solver, lowest, highest int) {
	switch {
	case s.throttled == nil:
		return s, 1, math.MaxInt
	case level < s.threshold:
		return s, 1, s.threshold - 1
	}
	return s.throttled, max(s.threshold, 1), math.MaxInt
}

// Finite returns the figures of a buffer of that many levels.
func (s *Solver) Finite(ctx context.Context, levels int) (Figures, error) {
	if !s.admitsWork(levels) {
		return s.idle()
	}
	if s.qbd != nil {
		return s.qbd.Finite(ctx, levels)
	}
	if err := s.growFinite(ctx, levels); err != nil {
		return Figures{}, err
	}
	return s.figures(s.finite)
}

func (s *Solver) growFinite(ctx context.Context, levels int) error {
	if !s.reaches(s.finite, levels) {
		s.finite = s.fullBuffer()
	}
	return s.grow(ctx, &s.finite, levels)
}

// reaches reports whether levels that were censored for another buffer can grow into this one.
func (s *Solver) reaches(st censored, levels int) bool {
	return st.levels > 0 && st.levels <= levels && s.throttled == nil
}

// Overflow returns the share of packets that would not fit within that many
// levels, in the unlimited queue.
func (s *Solver) Overflow(ctx context.Context, levels int) (float64, error) {
	if s.qbd != nil {
		return s.qbd.Overflow(ctx, levels)
	}
	if !s.reaches(s.overflow, levels) {
		above, err := s.above(ctx, levels, false)
		if err != nil {
			return 0, err
		}
		beyond := above.upper.truncated()
		beyond.Levels = 0
		// Every packet that arrives above the limit counts as lost.
		for i := range beyond.all.Rows {
			counts := beyond.Counts(beyond.all).Row(i)
			counts[Lost], counts[Accepted], counts[Stay] = counts[Accepted], 0, 0
		}
		s.overflow = censored{upper: beyond}
	}
	if err := s.grow(ctx, &s.overflow, levels); err != nil {
		return 0, err
	}
	f, err := s.figures(s.overflow)
	return f.Loss, err
}

// Unlimited returns the figures of the queue that drops nothing.
func (s *Solver) Unlimited(ctx context.Context) (Figures, error) {
	if s.qbd != nil {
		return s.qbd.Unlimited(ctx)
	}
	all, err := s.above(ctx, 0, false)
	if err != nil {
		return Figures{}, err
	}
	return s.figures(all)
}

// above returns all the levels above one, censored.
func (s *Solver) above(ctx context.Context, level int, traced bool) (censored, error) {
	top, lowest, _ := s.at(math.MaxInt)
	if !top.stable() {
		return censored{}, ErrUnstable
	}
	if err := top.converge(ctx); err != nil {
		return censored{}, err
	}
	upper := *top.unlimited
	upper.Levels = 0
	st := censored{upper: upper, open: true, base: level, traced: traced}
	return st, s.grow(ctx, &st, max(lowest-1-level, 0))
}

// figures averages over a busy cycle, by the renewal-reward theorem.
func (s *Solver) figures(st censored) (Figures, error) {
	_, _, counts, err := s.busyCycle(st)
	if err != nil {
		return Figures{}, err
	}
	f, err := figuresOf(counts, s.Load)
	f.Delay += st.skipped()
	return f, err
}

func figuresOf(counts []float64, load float64) (Figures, error) {
	f := Figures{
		Loss:     counts[Lost] / (counts[Lost] + counts[Accepted]),
		WorkLoss: counts[LostWork] / (counts[Time] * load),
		Delay:    counts[Stay] / counts[Accepted],
		Rate:     (counts[Lost] + counts[Accepted]) / counts[Time],
	}
	if math.IsNaN(f.Loss) {
		return Figures{}, linalg.ErrSingular
	}
	return f, nil
}

// busyCycle returns level 0, the state in which the queue becomes empty, and the
// mean counts from one such time to the next. That state moves by K = (−B₀)⁻¹ Σ BₖGᵏ.
func (s *Solver) busyCycle(st censored) (empty Segment, start, counts []float64, err error) {
	regime, _, _ := s.at(0)
	if limit := st.limit(st.levels); limit.Room < s.longestJump() {
		empty, err = regime.Empty(limit)
	} else {
		empty, err = regime.empty()
	}
	if err != nil {
		return empty, nil, nil, err
	}
	upper := st.upper
	cycle := linalg.Product(empty.Up(empty.all), upper.all)
	upper.Counts(cycle).Add(1, empty.Counts(empty.all))
	if start, err = linalg.Stationary(upper.Down(cycle)); err != nil {
		return empty, nil, nil, err
	}
	return empty, start, upper.Counts(cycle).Left(start), nil
}

// admitsWork reports whether any packet that brings work fits the empty buffer.
func (s *Solver) admitsWork(levels int) bool {
	for i, rate := range s.D1.RowSums() {
		if rate > 0 && s.Jumps.Block(i, 1, 1, min(levels, s.longestJump())).MaxAbs() > 0 {
			return true
		}
	}
	return false
}

// idle returns the figures of a buffer too small for any work.
func (s *Solver) idle() (Figures, error) {
	shares, err := s.Stationary()
	if err != nil {
		return Figures{}, err
	}
	var all, weightless float64
	for i, rate := range s.D1.RowSums() {
		all += shares[i] * rate
		weightless += shares[i] * rate * s.Jumps.At(i, 0)
	}
	return Figures{Loss: 1 - weightless/all, WorkLoss: 1, Rate: all}, nil
}

// censored is the levels censored so far, from the buffer's limit downwards.
type censored struct {
	upper  Segment
	levels int // from the limit down; upper may have stopped short of them
	base   int // the levels beneath those

	drops bool // as in Limit
	open  bool // there is no limit after all

	// If traced, steps lists the segments from the top down.
	traced bool
	steps  []step
}

// step is a segment, and the upper boundary that it went under.
type step struct {
	segmentID
	under Segment
}

// segmentID names a segment, so that it need not be kept.
type segmentID struct {
	regime *Solver
	power  int   // it has 2^power levels
	limit  Limit // if there is one, power is 0
}

func (p segmentID) segment(ctx context.Context) (Segment, error) {
	if err := ctx.Err(); err != nil {
		return Segment{}, err
	}
	if p.limit != noLimit {
		return p.regime.level(p.limit)
	}
	return p.regime.power(ctx, p.power)
}

// fullBuffer returns no censored levels, under a limit that drops packets.
func (s *Solver) fullBuffer() censored {
	return censored{upper: newUpper(s.states(), s.WaysUp()), drops: true}
}

// limit returns the limit as seen from that many levels below it.
func (st *censored) limit(room int) Limit {
	if st.open {
		return noLimit
	}
	return Limit{room, st.drops}
}

// skipped returns the levels that are not censored yet. After grow, they are those that an
// overloaded queue never comes down to, which only add to the wait.
func (st *censored) skipped() float64 { return float64(st.levels) - st.upper.Levels }

// endless is a mean stay, in slots, so long that the queue in effect never comes down to the
// levels beneath. Its square still fits a float64.
const endless = 1e60

func absorbing(upper Segment) bool {
	return upper.Counts(upper.all).Columns(Time, Time+1).MaxAbs() > endless
}

// grow adds levels beneath those censored until there are that many.
func (s *Solver) grow(ctx context.Context, st *censored, levels int) error {
	st.levels = levels
	for st.skipped() > 0 && !absorbing(st.upper) {
		p, beneath, err := s.beneath(ctx, st)
		if st.traced {
			st.steps = append(st.steps, step{p, st.upper})
		}
		if err == nil {
			st.upper, err = join(beneath, st.upper)
		}
		if err != nil {
			*st = censored{}
			return err
		}
	}
	return nil
}

// beneath returns the largest segment that can go under the censored levels next. It is valid
// until the next call.
func (s *Solver) beneath(ctx context.Context, st *censored) (segmentID, Segment, error) {
	have, top := int(st.upper.Levels), st.base+int(st.skipped())
	regime, lowest, _ := s.at(top)
	p, most := segmentID{regime: regime, limit: noLimit}, largestPower(top-max(lowest-1, st.base))
	if have < s.longestJump() && !st.open {
		if s.nearLimit.ups == 0 {
			s.nearLimit = s.blankLevel()
		}
		p.limit = st.limit(have)
		return p, s.nearLimit, cmp.Or(ctx.Err(), regime.setLevel(s.nearLimit, p.limit))
	}
	if have < s.margin && !st.open {
		most = min(most, s.longestWhole)
	}
	for ; ; p.power++ {
		l, err := p.segment(ctx)
		if err != nil || p.power == most || l.Down(l.FromAbove()).MaxAbs() < 1/endless {
			return p, l, err
		}
	}
}

// largestPower returns the largest k with 2ᵏ ≤ n.
func largestPower(n int) int { return bits.Len(uint(n)) - 1 }
