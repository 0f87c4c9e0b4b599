package queue

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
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
func predictMarkovian(ctx context.Context, models []*model.Model, opts Options) (*Result, error) {
	parts, warnings, err := sourcesOf(models, opts)
	if err != nil {
		return nil, err
	}
	service, err := opts.Service.parse()
	if err != nil {
		return nil, err
	}
	affordable := min(exactStates, float64(2*usualOrder/service.phases()))
	sum, err := reduce.New(parts)
	// Power-tailed N-Burst traffic has its own formulas, and elastic senders need their states.
	whole := err != nil || sum.Lone() || opts.source.hasPowerTail() || opts.Elastic != nil
	many := manySources{Sum: sum}
	if whole || sum.States <= affordable {
		if many.exact, err = newTraffic(models, opts); err != nil {
			return nil, err
		}
		if t := many.exact; whole || sum.States <= exactSizedStates {
			return predict(ctx, opts, t.offer, t.warnings, t.solve)
		}
	}
	return predict(ctx, opts, offer{sum.Rate, sum.MeanSize}, warnings, many.solve)
}

// solve fills the points of one server. Each has its own reduction, so that no
// figure depends on what else was asked.
func (m manySources) solve(ctx context.Context, s server, opts Options) ([]Warning, error) {
	sized := s.discipline != equalPackets
	if m.exact != nil && !sized {
		return m.exact.solve(ctx, s, opts)
	}
	service, err := opts.Service.parse()
	if err != nil {
		return nil, err
	}
	r := &reducedServer{server: s, sum: m.Sum, states: min(reducedStates, max(usualOrder/service.phases(), 8))}
	if sized {
		r.states = reducedSizedStates
	}
	if r.link, err = m.At(reduce.Server{Capacity: m.Rate / s.load, Load: s.load, Variation: service.scv(), Sized: sized}); err != nil {
		return nil, err
	}
	for _, b := range s.buffers {
		if err := r.fill(ctx, b, opts); err != nil {
			return nil, err
		}
	}
	if opts.Slope {
		r.addSlope()
	}
	return r.warnings, nil
}

// reducedServer is many sources at one server.
type reducedServer struct {
	server
	sum      *reduce.Sum
	link     *reduce.Link
	states   int
	warnings []Warning
}

// fill takes each figure from the reduction for the queue length that decides it.
func (r *reducedServer) fill(ctx context.Context, b slot, opts Options) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// Three digits are more than a reduction keeps.
	opts.Rough, opts.roughOverflow, opts.Slope = true, opts.wantsOverflow(), false
	buffer := b.limit
	if r.discipline == sizedBytes {
		buffer /= r.sum.MeanSize
	}
	tail := r.link.Tail(buffer)
	focus := buffer
	if math.IsInf(buffer, 1) {
		focus = tail.ForMean()
	}
	reduced := r.link.Reduce(focus, r.states)
	t, err := r.solve(ctx, reduced, b, opts)
	if err != nil {
		return err
	}
	if r.discipline == sizedPackets {
		buffer *= t.queuedSize(r.load) / r.sum.MeanSize
	}
	if b.point.correction = 1; !math.IsInf(buffer, 1) {
		b.point.correct(r.link.Correction(reduced, buffer))
	}
	return r.refineDelays(ctx, b, tail, focus, opts)
}

// refineDelays solves again for each delay that comes from queues far shorter
// than the one that the point was reduced for, or far longer.
func (r *reducedServer) refineDelays(ctx context.Context, b slot, tail reduce.Tail, focus float64, opts Options) error {
	opts.roughOverflow, opts.Horizon = false, 0
	solved := map[float64]*Point{}
	at := func(length float64) (p *Point, err error) {
		const near = 8
		if b.point.MeanDelay == nil || (length*near > focus && length < focus*near) {
			return b.point, nil
		}
		if solved[length] == nil {
			solved[length] = new(*b.point)
			_, err = r.solve(ctx, r.link.Reduce(length, r.states), slot{b.limit, solved[length]}, opts)
		}
		return solved[length], err
	}
	p, err := at(tail.ForMean())
	if err != nil {
		return err
	}
	b.point.MeanDelay = p.MeanDelay
	quantiles := slices.Clone(b.point.DelayQuantiles)
	for i, q := range quantiles {
		if p, err = at(tail.ForQuantile(q.Share)); err != nil {
			return err
		}
		quantiles[i] = p.DelayQuantiles[i]
	}
	b.point.DelayQuantiles = inOrder(quantiles)
	return nil
}

// inOrder keeps quantiles from different reductions from crossing.
func inOrder(quantiles []Quantile) []Quantile {
	for i, q := range quantiles {
		for _, lower := range quantiles {
			if lower.Share < q.Share {
				quantiles[i].Delay = max(quantiles[i].Delay, lower.Delay)
			}
		}
	}
	return quantiles
}

func (r *reducedServer) solve(ctx context.Context, reduced reduce.Reduced, b slot, opts Options) (*traffic, error) {
	t, err := trafficOf(&model.Model{Process: reduced.MAP, Sizes: reduced.Sizes})
	if err != nil {
		return nil, err
	}
	// The work is the same, but the mean packet may differ a little.
	warnings, err := t.solve(ctx, server{r.discipline, r.packetRate * t.rate / r.sum.Rate, r.load, []slot{b}}, opts)
	for _, w := range warnings {
		// Each reduction has its own sizes; one word on them is enough.
		onSizes := w.Code == "sizes-rounded" || w.Code == "packets-as-bytes"
		if !onSizes || !slices.ContainsFunc(r.warnings, func(known Warning) bool { return known.Code == w.Code }) {
			r.warnings = append(r.warnings, w)
		}
	}
	return t, err
}

// addSlope gives each point the slope of the true sum, per unit of its buffer.
func (r *reducedServer) addSlope() {
	theta := r.link.Decay()
	if math.IsInf(theta, 1) {
		r.warnings = append(r.warnings, noSlope(r.load))
		return
	}
	for _, b := range r.buffers {
		packetsPerUnit := 1.0
		switch b.point.Buffer.Unit {
		case Seconds:
			packetsPerUnit = r.packetRate
		case Bytes:
			packetsPerUnit = 1 / r.sum.MeanSize
		case Packets:
		}
		b.point.DecaySlope = new(0 - theta*packetsPerUnit)
	}
}

// correct makes overflows a factor more frequent. Shares change by their odds,
// and what an overloaded link must lose in any case stays.
func (p *Point) correct(factor float64) {
	p.correction = factor
	scaled := func(x, least float64) float64 {
		if x <= least || x >= 1 {
			return x
		}
		return share(least + (1-least)*(x-least)*factor/(1-x+(x-least)*factor))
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
		p.OverflowWithinHorizon = new(share(-math.Expm1(factor * math.Log1p(-*chance))))
	}
}

// reductionError is the factor by which a reduction changed the loss, up or down.
func (p *Point) reductionError() float64 { return max(p.correction, 1/p.correction) }

// reductionUncertainty is the factor around a corrected loss that holds about 95%
// of simulated ones; BenchmarkReductionAccuracy measures that share.
func (p *Point) reductionUncertainty() float64 { return 1.5 * math.Sqrt(p.reductionError()) }

// lessExact compares reductions. Losses too small to plan for count last, since
// their factors dwarf all others.
func (p *Point) lessExact(than *Point) bool {
	const tiny = 1e-12
	if min(p.Loss, than.Loss) < tiny {
		return p.Loss > than.Loss
	}
	return p.reductionError() > than.reductionError()
}

// qualifyReductions states the error of the reductions, and widens the intervals by it.
func qualifyReductions(r *Result) {
	var worst *Point
	for i := range r.Points {
		p := &r.Points[i]
		if p.correction == 0 {
			continue
		}
		if worst == nil || p.lessExact(worst) {
			worst = p
		}
		if p.Buffer.unlimited() || p.Extrapolated {
			continue
		}
		// What an overload must drop is not in doubt.
		certain := min(max(0, 1-1/p.Load), *cmp.Or(p.LossLow, &p.Loss))
		widened := func(bound *float64, factor float64) *float64 {
			return new(min(1, certain+(*cmp.Or(bound, &p.Loss)-certain)*factor))
		}
		p.LossLow, p.LossHigh = widened(p.LossLow, 1/p.reductionUncertainty()), widened(p.LossHigh, p.reductionUncertainty())
	}
	const reduced = "the sources have too many states to solve together, so a smaller model stands in for them"
	switch {
	case worst == nil:
	case worst.Buffer.unlimited():
		r.warn(diag.Warnf("sources-reduced", "%s; delays are approximate", reduced))
	default:
		r.warn(diag.Warnf("sources-reduced",
			"%s; that changes the loss by a factor of %s at load %.4g with %s. Losses are corrected for it, there to within a factor of about %s; delays are not",
			reduced, units.Number(worst.reductionError()), worst.Load, worst.Buffer, units.Number(worst.reductionUncertainty())))
	}
}

// phases returns the least that the solver spends on the service time.
func (l serviceLaw) phases() int { return max(l.stages, 2*len(l.Times)) }

// scv returns the squared coefficient of variation of the service time.
func (l serviceLaw) scv() float64 {
	if l.stages > 0 {
		return 1 / float64(l.stages)
	}
	var variance float64
	for k, time := range l.Times {
		variance += l.Probabilities[k] * (time - 1) * (time - 1)
	}
	return variance
}
