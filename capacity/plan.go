package capacity

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// Plan is the link that just meets a target, by the best evidence.
type Plan struct {
	// Answer has the figures of the Basis.
	queue.Answer
	Basis Basis
	// Undecided says that the Answer has no Point because the evidence cannot tell it, and
	// not because no link would do. Its first warning says why in either case.
	Undecided bool
	// Required is the Answer's link. Recommended is set if the unknown is the rate.
	Required    *Requirement
	Recommended *Recommendation
}

// Plan is [queue.Plan] by the best evidence. The link that it returns passes the replay
// too: the elastic one, where senders back off.
func (p *Planner) Plan(ctx context.Context, q queue.PlanOptions) (*Plan, error) {
	plan, err := p.search(ctx, q)
	if err != nil {
		return nil, err
	}
	plan.Warnings = diag.AddNew(plan.Warnings, p.warnings...)
	if plan.Point == nil || plan.Unknown != queue.LeastRate {
		return plan, nil
	}
	q.Growth = 0 // it scales every part alike
	needs, err := p.partNeeds(ctx, q)
	if err != nil {
		return nil, err
	}
	plan.Recommended = p.recommend(plan.Required, needs)
	return plan, nil
}

// search settles the unknown of a question.
func (p *Planner) search(ctx context.Context, q queue.PlanOptions) (*Plan, error) {
	if err := q.Check(); err != nil {
		return nil, err
	}
	if t := q.Target; t.Delay > 0 && !slices.Contains(q.Quantiles, t.DelayQuantile) {
		q.Quantiles = append(slices.Clip(q.Quantiles), t.DelayQuantile)
	}
	if len(q.Rates) == 0 && q.RateUnit == "" && p.elasticOn(q.Options) {
		q.RateUnit = queue.BitsPerSecond
	}
	plan, err := p.hardest(ctx, q)
	if err != nil {
		return nil, err
	}
	if plan.Point == nil {
		if plan.Unknown == queue.LeastRate && p.clock.tick > 0 && !plan.Undecided { // its clumps may be the clock's
			plan.giveUp(true, p.clock.doubt())
		}
		return plan, nil
	}
	if err := p.confirm(ctx, q, plan); err != nil || plan.Point == nil {
		return plan, err
	}
	return plan, p.addGain(ctx, q, plan)
}

func (plan *Plan) giveUp(undecided bool, why queue.Warning) {
	a := plan.Answer
	*plan = Plan{Basis: plan.Basis, Undecided: undecided, Answer: queue.Answer{
		Unknown: a.Unknown, Target: a.Target, Horizon: a.Horizon, Growth: a.Growth, SelfCheck: a.SelfCheck, Warnings: []queue.Warning{why},
	}}
}

// divide gives each basis the bounds that it must be seen to keep.
func (p *Planner) divide(ctx context.Context, q queue.PlanOptions) (map[Basis][]Bound, error) {
	link := q.Options
	if len(q.Rates) > 0 && len(q.Buffers) > 0 { // the search goes up to the sources that fill the link
		one, err := queue.Replay(ctx, p.trace, link)
		if err != nil {
			return nil, err
		}
		link.Sources = int(min(math.Ceil(1/one.Points[0].Load), math.MaxInt32))
	}
	shares := map[Basis][]Bound{}
	for _, b := range q.Target.Bounds() {
		basis := p.basisFor(b, link)
		shares[basis] = append(shares[basis], b)
		if basis == Model && b.Measure != Risk && p.canReplay(link.Sources) {
			shares[Replay] = append(shares[Replay], b)
		}
	}
	return shares, nil
}

// hardest searches on each basis, and returns the answer that asks for most.
func (p *Planner) hardest(ctx context.Context, q queue.PlanOptions) (hardest *Plan, err error) {
	shares, err := p.divide(ctx, q)
	if err != nil {
		return nil, err
	}
	if shares[Elastic] != nil && !p.elasticOn(q.Options) {
		return nil, diag.Usagef("%s", new(figures).by(Elastic, Bound{Measure: Slowdown}).doubt.Message)
	}
	leastBuffer := len(q.Buffers) == 0 && slices.ContainsFunc(q.Target.Bounds(), isNoDelay)
	for _, basis := range bases {
		// A larger buffer does nothing for a delay, so that is left to confirm.
		if shares[basis] == nil || leastBuffer && !slices.ContainsFunc(shares[basis], isNoDelay) {
			continue
		}
		part := q
		part.Target = queue.TargetOf(shares[basis]...)
		a, err := p.searchBy(ctx, basis, part)
		if err != nil {
			return nil, err
		}
		a.Target = q.Target
		a.Horizon = q.Horizon
		a.Warnings = p.relevant(a.Warnings)
		if a.Point == nil {
			return &Plan{Answer: *a, Basis: basis}, nil
		}
		if hardest == nil || asks(a) > asks(&hardest.Answer) {
			hardest = &Plan{Answer: *a, Basis: basis}
		}
	}
	return hardest, nil
}

func isNoDelay(b Bound) bool { return !b.IsDelay() }

func (p *Planner) searchBy(ctx context.Context, basis Basis, q queue.PlanOptions) (*queue.Answer, error) {
	switch basis {
	case Elastic:
		q.Options = p.forElastic(q.Options)
		return p.capture.Replayer.Plan(ctx, q)
	case Replay:
		return queue.PlanReplay(ctx, p.trace, q)
	}
	models, err := p.predictor(ctx)
	if err != nil {
		return nil, err
	}
	return queue.Plan(ctx, models, q)
}

// asks orders the answers to one question by how much they ask for.
func asks(a *queue.Answer) float64 {
	return map[queue.Unknown]float64{
		queue.LeastRate: a.Rate.Value, queue.LeastBuffer: a.Point.Buffer.Value, queue.LargestBuffer: -a.Point.Buffer.Value, queue.MostSources: -float64(a.Sources),
	}[a.Unknown]
}

// confirm puts the whole target to the plan's link, and eases the link until it passes:
// losses need not fall with every step of a rate, and each search heeded only some bounds.
func (p *Planner) confirm(ctx context.Context, q queue.PlanOptions, plan *Plan) error {
	// Steps grow from 0.2%, so that the last overshoots by a third of the way at most.
	const firstStep, stepGrowth, lastStep = 0.002, 1.3, 2
	q.Rates = []queue.Rate{plan.Rate}
	q.Buffers = []queue.Buffer{plan.Point.Buffer}
	q.Sources = plan.Sources
	for step := firstStep; step < lastStep && q.Sources > 0 && q.Buffers[0].Value > 0; step *= stepGrowth {
		f, err := p.measure(ctx, q, false)
		if err != nil {
			return err
		}
		if p.passes(q.Target, f) {
			p.settle(q, f, plan)
			return nil
		}
		plan.Shaping = nil
		ease(&q.Options, plan.Unknown, 1+step)
	}
	kind := map[queue.Unknown]diag.Kind{queue.LeastRate: diag.NoRateHelps, queue.MostSources: diag.NoSourceFits}[plan.Unknown]
	plan.giveUp(false, diag.Warnf(cmp.Or(kind, diag.NoBufferHelps), "nothing was found that meets every part of the target at once; change the rate or the buffer that is given"))
	return nil
}

// ease moves a link's unknown by a factor, towards meeting a target.
func ease(link *queue.Options, unknown queue.Unknown, factor float64) {
	b := link.Buffers[0]
	switch unknown {
	case queue.LeastRate:
		link.Rates = []queue.Rate{{Value: roundedUp(link.Rates[0].Value * factor), Unit: link.Rates[0].Unit}}
	case queue.LeastBuffer:
		link.Buffers = queue.Buffers(b.Unit, math.Ceil(b.Value*factor))
	case queue.LargestBuffer:
		link.Buffers = queue.Buffers(b.Unit, math.Floor(b.Value/factor))
	default:
		link.Sources = int(float64(link.Sources) / factor)
	}
}

// settle makes a link that passes the plan's answer, unless the trace cannot vouch for it.
func (p *Planner) settle(q queue.PlanOptions, f *figures, plan *Plan) {
	point := cmp.Or(f.on(plan.Basis), f.predicted)
	fixed := slices.ContainsFunc(q.Target.Bounds(), func(b Bound) bool { return p.basisFor(b, q.Options) != Elastic })
	switch {
	case p.clock.tooCoarseFor(point) && !p.clock.holdsTwoTicks(point, scaleOf(q.Options)):
		plan.giveUp(true, p.clock.doubt())
		return
	case fixed && p.hidden(point):
		plan.giveUp(true, p.shapedDoubt())
		return
	}
	plan.Point = point
	plan.Rate = q.Rates[0]
	plan.Sources = q.Sources
	plan.EffectiveBandwidth = new(point.PacketRate / float64(q.Sources))
	plan.Required = p.requirement(q.Target, f, plan.Basis, point)
	if s := point.Slowdown; s != nil && *s > SlowTransfers && q.Target.Slowdown == 0 {
		plan.Warnings = append(plan.Warnings, diag.Warnf(diag.SlowTransfers,
			"on this link the slowest transfers take %s times as long as on a roomy one; add a target on slowdown, such as 1.5", units.Number(*s)))
	}
}

func (p *Planner) requirement(target queue.Target, f *figures, basis Basis, point *queue.Point) *Requirement {
	r := &Requirement{
		Load: point.Load, PacketRate: point.PacketRate, BufferUnit: point.Buffer.Unit, Basis: basis, Loss: &point.Loss, Slowdown: point.Slowdown,
		Extrapolated: point.Extrapolated || target.Loss > 0 && p.tooRare(target.Loss, f.link),
	}
	if point.ByteLoss != nil {
		r.BitRate = point.BitRate
	}
	if !math.IsInf(point.Buffer.Value, 1) {
		r.Buffer = &point.Buffer.Value
	}
	if f.replayed != nil {
		r.ReplayedLoss = &f.replayed.Loss
	}
	if sources := float64(f.link.Sources); sources > 1 {
		r.EffectiveBandwidth = new(r.PacketRate / sources)
		if r.BitRate != nil {
			r.EffectiveBitRate = new(*r.BitRate / sources)
		}
	}
	return r
}

// addGain sizes a link for one source, with the plan's buffer.
func (p *Planner) addGain(ctx context.Context, q queue.PlanOptions, plan *Plan) error {
	if plan.Sources == 1 {
		return nil
	}
	q.Sources = 1
	q.Rates = nil
	q.Buffers = []queue.Buffer{plan.Point.Buffer}
	q.BufferUnit = ""
	if q.RateUnit = queue.PacketsPerSecond; plan.Required.BitRate != nil {
		q.RateUnit = queue.BitsPerSecond
	}
	plan.MultiplexingGain = nil
	if alone, err := p.search(ctx, q); err == nil && alone.Point != nil {
		plan.MultiplexingGain = new(float64(plan.Sources) * alone.Required.rate() / plan.Required.rate())
	} else {
		plan.Warnings = diag.AddNew(plan.Warnings, diag.Warnf(diag.NoGain, "there is no multiplexing gain, since no rate was found that meets the target for one source alone"))
	}
	plan.Required.MultiplexingGain = plan.MultiplexingGain
	return ctx.Err()
}

// required returns a copy of the plan's link, or the reason that it has none.
func (plan *Plan) required() (*Requirement, error) {
	switch {
	case plan.Undecided:
		return nil, UndecidedError(plan.Warnings[0].Message)
	case plan.Point == nil:
		return nil, errors.New(plan.Warnings[0].Message)
	}
	return new(*plan.Required), nil
}

// UndecidedError says why the evidence cannot tell what a link needs.
type UndecidedError string

func (e UndecidedError) Error() string { return string(e) }
