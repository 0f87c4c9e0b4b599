package predict

import (
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/reduce"
)

// manySources is a sum that is too large to solve exactly, at some servers or at all.
type manySources struct {
	*reduce.Sum
	exact *traffic // nil if it is too large for any server
}

// The most states of a sum that is solved exactly, and of what stands in for a
// larger one. Sizes make each state several times as dear.
const (
	exactStates, exactSizedStates     = 200, 64
	reducedStates, reducedSizedStates = 64, 32
)

// predictMarkovian solves models that have rate matrices, and on-off sources.
func predictMarkovian(ctx context.Context, models []*model.Model, grid link.Grid, opts Options) (*link.Result, error) {
	parts, warnings, err := Parts(models, opts.Request)
	if err != nil {
		return nil, err
	}
	affordable := min(exactStates, float64(2*usualOrder/opts.Service.Phases()))
	sum, err := reduce.New(parts)
	// Power-tailed N-Burst traffic has its own formulas, and elastic senders need their states.
	needsAllStates := opts.source.HasPowerTail() || opts.Elastic != nil
	whole := err != nil || sum.Lone() || needsAllStates
	many := manySources{Sum: sum}
	if whole || sum.States <= affordable {
		if many.exact, err = sumOf(parts...); err != nil {
			return nil, err
		}
		if t := many.exact; whole || sum.States <= exactSizedStates {
			return solveGrid(ctx, grid, opts, t.Offer, warnings, t.solve)
		}
	}
	return solveGrid(ctx, grid, opts, link.Offer{Rate: sum.Rate, MeanSize: sum.MeanSize}, warnings, many.solve)
}

// solve fills the points of one server. Each has its own reduction, so that no
// figure depends on what else was asked.
func (m manySources) solve(ctx context.Context, s link.Server, opts Options) ([]diag.Warning, error) {
	sized := s.Discipline != link.EqualPackets
	if m.exact != nil && !sized {
		return m.exact.solve(ctx, s, opts)
	}
	r := &reducedServer{Server: s, sum: m.Sum, states: min(reducedStates, max(usualOrder/opts.Service.Phases(), 8))}
	if sized {
		r.states = reducedSizedStates
	}
	var err error
	server := reduce.Server{Capacity: m.Rate / s.Load, Load: s.Load, Variation: opts.Service.SCV(), Sized: sized}
	if r.queue, err = m.At(server); err != nil {
		return nil, err
	}
	for _, b := range s.Points {
		if err := r.fill(ctx, b, opts); err != nil {
			return nil, err
		}
	}
	if opts.Slope {
		r.warnings = append(r.warnings, setSlopes(s, r.queue.Decay(), 1/r.perPacket(), s.PacketRate, 1)...)
	}
	return r.warnings, nil
}

// reducedServer is many sources at one server.
type reducedServer struct {
	link.Server
	sum      *reduce.Sum
	queue    *reduce.Link
	states   int
	warnings []diag.Warning
}

// perPacket returns what a packet of the mean size counts towards a buffer's limit.
func (r *reducedServer) perPacket() float64 {
	if r.Discipline == link.SizedBytes {
		return r.sum.MeanSize
	}
	return 1
}

// fill solves one buffer. A reduction is accurate near one queue length, so the loss comes from
// the one made for the buffer, and each delay from the one for its own length.
func (r *reducedServer) fill(ctx context.Context, b *link.Point, opts Options) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	opts.Rough = true // three digits are more than a reduction keeps
	opts.Slope = false
	buffer := b.Limit / r.perPacket()
	tail := r.queue.Tail(buffer)
	focus := buffer
	if math.IsInf(buffer, 1) {
		focus = tail.ForMean()
	}
	reduced := r.queue.Reduce(focus, r.states)
	t, err := r.solve(ctx, reduced, b, opts)
	if err != nil {
		return err
	}
	if r.Discipline == link.SizedPackets {
		buffer *= t.queuedSize(r.Load) / r.sum.MeanSize
	}
	b.Correction = 1
	if !math.IsInf(buffer, 1) {
		correct(b, r.queue.Correction(reduced, buffer))
	}
	return r.refineDelays(ctx, b, tail, focus, opts)
}

// refineDelays solves again for each delay that comes from queues far shorter
// than the one that the point was reduced for, or far longer.
func (r *reducedServer) refineDelays(ctx context.Context, b *link.Point, tail reduce.Tail, focus float64, opts Options,
) error {
	opts.Overflow = false
	opts.Horizon = 0
	solved := map[float64]*link.Point{}
	at := func(length float64) (p *link.Point, err error) {
		const near = 8 // a reduction serves queues this many times shorter or longer
		if b.MeanDelay == nil || (length*near > focus && length < focus*near) {
			return b, nil
		}
		if solved[length] == nil {
			solved[length] = new(*b)
			_, err = r.solve(ctx, r.queue.Reduce(length, r.states), solved[length], opts)
		}
		return solved[length], err
	}
	p, err := at(tail.ForMean())
	if err != nil {
		return err
	}
	b.MeanDelay = p.MeanDelay
	delays := slices.Clone(b.DelayQuantiles)
	for i, q := range delays {
		if p, err = at(tail.ForQuantile(q.Share)); err != nil {
			return err
		}
		delays[i] = p.DelayQuantiles[i]
	}
	// Quantiles from different reductions must not cross.
	for i := range delays {
		for _, q := range delays {
			if q.Share < delays[i].Share {
				delays[i].Delay = max(delays[i].Delay, q.Delay)
			}
		}
	}
	b.DelayQuantiles = delays
	return nil
}

func (r *reducedServer) solve(ctx context.Context, reduced reduce.Reduced, b *link.Point, opts Options) (*traffic, error) {
	t, err := newTraffic(&model.Model{Process: reduced.MAP, Sizes: reduced.Sizes})
	if err != nil {
		return nil, err
	}
	// The work is the same, but the mean packet may differ a little.
	s := r.Server
	s.PacketRate, s.Points = r.PacketRate*t.Rate/r.sum.Rate, []*link.Point{b}
	warnings, err := t.solve(ctx, s, opts)
	for _, w := range warnings {
		// Each reduction has its own sizes; one word on them is enough.
		if !diag.OfRoundedSizes.Is(w) || !diag.KindOf(w).In(r.warnings) {
			r.warnings = append(r.warnings, w)
		}
	}
	return t, err
}

// correct makes overflows a factor more frequent. Shares change by their odds,
// and what an overloaded link must lose in any case stays.
func correct(p *link.Point, factor float64) {
	p.Correction = factor
	scaled := func(x, least float64) float64 {
		if x <= least || x >= 1 {
			return x
		}
		return link.Share(least + (1-least)*(x-least)*factor/(1-x+(x-least)*factor))
	}
	unavoidable := max(0, 1-1/p.Load)
	p.Loss = scaled(p.Loss, unavoidable)
	if p.ByteLoss != nil {
		p.ByteLoss = new(scaled(*p.ByteLoss, unavoidable))
	}
	if p.Overflow != nil {
		p.Overflow = new(scaled(*p.Overflow, 0))
	}
	if p.FirstOverflow != nil {
		p.FirstOverflow = new(min(*p.FirstOverflow/factor, math.MaxFloat64))
	}
	if chance := p.OverflowWithinHorizon; chance != nil {
		p.OverflowWithinHorizon = new(link.Share(-math.Expm1(factor * math.Log1p(-*chance))))
	}
}
