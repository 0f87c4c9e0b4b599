package levels

import (
	"context"
	"errors"
	"math"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Figures are a queue's long-run results.
type Figures struct {
	Loss     float64 // the share of packets that do not fit
	WorkLoss float64 // the share of work that does not fit
	Delay    float64 // the mean slots from arrival to departure of those that do
}

// ErrUnstable says that the unlimited queue grows without bound.
var ErrUnstable = errors.New("the queue has no steady state")

// Solver finds the figures of one chain at many buffers. Rising buffers are the
// cheapest order to ask in. It is not safe for concurrent use.
type Solver struct {
	Chain
	powers          []Layer // of 1, 2, 4, … levels
	unlimited       *Layer
	finite, crossed stack
}

// stack is a lid that grows downwards from the buffer's limit.
type stack struct {
	lid    Layer
	levels float64 // from the limit down; the lid may have stopped short of them
}

// NewSolver returns a solver for the chain.
func NewSolver(c Chain) *Solver { return &Solver{Chain: c} }

// Finite returns the figures of a buffer of that many levels.
func (s *Solver) Finite(ctx context.Context, levels int) (Figures, error) {
	if !s.admitsWork(levels) {
		return s.idle()
	}
	if s.finite.levels == 0 || s.finite.levels > float64(levels) {
		s.finite = stack{lid: Layer{all: linalg.New(s.WaysUp(), s.states()+counters), down: s.states(), ups: s.WaysUp()}}
	}
	if err := s.grow(ctx, &s.finite, levels, true); err != nil {
		return Figures{}, err
	}
	f, err := s.figures(s.finite.lid, Limit{levels, true})
	// Levels that an overloaded queue never comes down to only add to the wait.
	f.Delay += s.finite.levels - s.finite.lid.Thickness
	return f, err
}

// Overflow returns the share of packets that would not fit within that many
// levels, in the unlimited queue.
func (s *Solver) Overflow(ctx context.Context, levels int) (float64, error) {
	if s.crossed.levels == 0 || s.crossed.levels > float64(levels) {
		beyond, err := s.UnlimitedLid(ctx)
		if err != nil {
			return 0, err
		}
		beyond = beyond.lid()
		beyond.Thickness = 0
		for i := range beyond.all.Rows {
			counts := beyond.Counts(beyond.all).Row(i)
			counts[Lost], counts[Accepted], counts[Stay] = counts[Accepted], 0, 0
		}
		s.crossed = stack{lid: beyond}
	}
	if err := s.grow(ctx, &s.crossed, levels, false); err != nil {
		return 0, err
	}
	f, err := s.figures(s.crossed.lid, Limit{Room: levels})
	return f.Loss, err
}

// Unlimited returns the figures of the queue that drops nothing.
func (s *Solver) Unlimited(ctx context.Context) (Figures, error) {
	lid, err := s.UnlimitedLid(ctx)
	if err != nil {
		return Figures{}, err
	}
	return s.figures(lid, NoLimit)
}

// maxDoublings covers any burst whose length a float64 can count.
const maxDoublings = 128

// UnlimitedLid returns all the levels above a boundary as one lid.
func (s *Solver) UnlimitedLid(ctx context.Context) (Layer, error) {
	if s.unlimited != nil {
		return *s.unlimited, nil
	}
	if s.Load >= 1-1e-12 {
		return Layer{}, ErrUnstable
	}
	l, err := s.Power(ctx, 0)
	for k := 1; err == nil && k <= maxDoublings; k++ {
		if l.Up(l.FromBelow()).MaxAbs() < 1e-18 {
			s.unlimited = new(l.lid())
			return *s.unlimited, nil
		}
		if k <= keptPowers || k < len(s.powers) {
			l, err = s.Power(ctx, k)
		} else if err = ctx.Err(); err == nil {
			l, err = Join(l, l)
		}
	}
	if err == nil {
		err = ErrUnstable
	}
	return Layer{}, err
}

// keptPowers is how many powers are stored in case a buffer needs them.
const keptPowers = 16

// Power returns the layer of 2ᵏ levels without a limit.
func (s *Solver) Power(ctx context.Context, k int) (Layer, error) {
	for len(s.powers) <= k {
		var next Layer
		err := ctx.Err()
		if n := len(s.powers); err == nil && n == 0 {
			next, err = s.Level(NoLimit)
		} else if err == nil {
			next, err = Join(s.powers[n-1], s.powers[n-1])
		}
		if err != nil {
			return Layer{}, err
		}
		s.powers = append(s.powers, next)
	}
	return s.powers[k], nil
}

// endless is a stay after which the levels beneath no longer matter. Its square
// is still within range.
const endless = 1e60

// grow adds levels beneath a lid until it has that many.
func (s *Solver) grow(ctx context.Context, st *stack, levels int, drops bool) error {
	for st.lid.Thickness < float64(levels) && !stuck(st.lid) {
		beneath, err := s.beneath(ctx, int(st.lid.Thickness), levels, drops)
		if err == nil {
			st.lid, err = Join(beneath, st.lid)
		}
		if err != nil {
			*st = stack{}
			return err
		}
	}
	st.levels = float64(levels)
	return nil
}

func stuck(lid Layer) bool {
	return lid.Counts(lid.all).Columns(Time, Time+1).MaxAbs() > endless
}

// beneath returns the thickest layer that can go under a lid on its way to the
// wanted thickness.
func (s *Solver) beneath(ctx context.Context, have, want int, drops bool) (Layer, error) {
	if err := ctx.Err(); err != nil {
		return Layer{}, err
	}
	if have < s.longestJump() {
		return s.Level(Limit{have, drops})
	}
	for k := 0; ; k++ {
		l, err := s.Power(ctx, k)
		if err != nil || 2<<k > want-have || l.Down(l.FromAbove()).MaxAbs() < 1/endless {
			return l, err
		}
	}
}

// figures closes the chain with its floor, and averages over busy cycles.
func (s *Solver) figures(lid Layer, limit Limit) (Figures, error) {
	floor, err := s.Floor(limit)
	if err != nil {
		return Figures{}, err
	}
	return Close(floor, lid, s.Load)
}

// Close returns the figures of a floor under a lid, for the given offered load.
func Close(floor, lid Layer, load float64) (Figures, error) {
	cycle := linalg.Product(floor.Up(floor.all), lid.all)
	lid.Counts(cycle).Add(1, floor.Counts(floor.all))
	start, err := linalg.Stationary(lid.Down(cycle))
	if err != nil {
		return Figures{}, err
	}
	counts := lid.Counts(cycle).Left(start)
	f := Figures{
		Loss:     counts[Lost] / (counts[Lost] + counts[Accepted]),
		WorkLoss: counts[LostWork] / (counts[Time] * load),
		Delay:    counts[Stay] / counts[Accepted],
	}
	if math.IsNaN(f.Loss) {
		return Figures{}, linalg.ErrSingular
	}
	return f, nil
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
	shares, err := linalg.Stationary(linalg.Sum(s.D0, s.D1))
	if err != nil {
		return Figures{}, err
	}
	var all, weightless float64
	for i, rate := range s.D1.RowSums() {
		all += shares[i] * rate
		weightless += shares[i] * rate * s.Jumps.At(i, 0)
	}
	return Figures{Loss: 1 - weightless/all, WorkLoss: 1}, nil
}
