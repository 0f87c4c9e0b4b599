package capacity

import (
	"context"
	"math"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// LeastRate returns the least rate with which a link's buffer meets its target, or an
// error that says why there is none, such as an [UndecidedError]. Of the link's Rate it heeds
// only the unit, which may be empty.
func (p *Planner) LeastRate(ctx context.Context, link Options) (*Requirement, error) {
	plan, err := p.searchOnce(ctx, link.withoutRate())
	if err != nil {
		return nil, err
	}
	return plan.required()
}

func (o Options) withoutRate() Options {
	if o.Rate.Value = 0; o.Rate.Unit == queue.Load {
		o.Rate.Unit = ""
	}
	return o
}

// openQuestion asks for the rate, if its Value is 0, or else for the buffer. Each comes in
// the unit that it has in the options.
func (o Options) openQuestion() queue.PlanOptions {
	q := o.question()
	q.Rough = o.Rough
	q.Quantiles = nil
	if q.Target.Risk == 0 {
		q.Horizon = 0
	}
	if o.Rate.Value == 0 {
		q.Rates = nil
		q.RateUnit = o.Rate.Unit
	} else {
		q.Buffers = nil
		q.BufferUnit = o.Buffer.Unit
	}
	return q
}

// key is equal for links that need the same. Those that differ only in their rate do.
func (o Options) key() Options {
	o.Name = ""
	o.RateOnly = false
	o.Hypothetical = false
	o.Sources = max(o.Sources, 1)
	if o.Target, _ = o.target(); o.Target.Risk == 0 {
		o.Horizon = 0
	}
	return o
}

func (p *Planner) searchOnce(ctx context.Context, link Options) (*Plan, error) {
	return p.searches.Get(link.key(), func() (*Plan, error) { return p.search(ctx, link.openQuestion()) })
}

// size finds what a link that has been judged needs.
func (p *Planner) size(ctx context.Context, link Options, f *figures, v *Verdict) {
	if err := p.requireRate(ctx, link, f, v); err != nil {
		v.NoRate = err.Error()
		v.warn(link, diag.Warnf(diag.NotSized, "no rate was found: %v", err))
	}
	if err := p.requireBuffer(ctx, link, f, v); err != nil && err.Error() != v.NoRate {
		v.warn(link, diag.Warnf(diag.NotSized, "no buffer was found: %v", err))
	}
}

// requireRate leaves none for a link that meets its target at any rate that is stable.
func (p *Planner) requireRate(ctx context.Context, link Options, f *figures, v *Verdict) error {
	sized := link
	if t := link.Target; math.IsInf(link.Buffer.Value, 1) { // it drops nothing, so only times count
		if t.MeanDelay+t.Delay+t.Slowdown == 0 {
			return nil
		}
		sized.Target = queue.Target{MeanDelay: t.MeanDelay, Delay: t.Delay, DelayQuantile: t.DelayQuantile, Slowdown: t.Slowdown}
	}
	if target, _ := sized.target(); v.ObservedLoss != nil && target.Loss > 0 && *v.ObservedLoss > target.Loss && f.elastic != nil {
		sized.Buffer = p.behavesLike(ctx, link, *v.ObservedLoss)
	}
	sized = sized.withoutRate()
	plan, err := p.searchOnce(ctx, sized)
	if err != nil {
		return err
	}
	if plan, err = p.reconcile(ctx, sized.openQuestion(), *plan, f, v); err != nil {
		return err
	}
	if v.Required, err = plan.required(); err != nil {
		return err
	}
	for _, w := range plan.Warnings {
		if diag.SendersHidden.Is(w) { // the rate rests on an assumption, which the link's own figures need not
			v.warn(link, w)
		}
	}
	sized.Growth = 0 // it scales every part alike
	needs, err := p.needs.Get(sized.key(), func() ([]float64, error) { return p.partNeeds(ctx, sized.openQuestion()) })
	if err == nil {
		v.Recommended = p.recommend(v.Required, needs)
	}
	return err
}

// reconcile keeps a requirement on the side of the link's own rate or buffer that the
// verdict shows. A search may end on the other, where loss does not fall steadily or the
// verdict rests on observation.
func (p *Planner) reconcile(ctx context.Context, q queue.PlanOptions, plan Plan, f *figures, v *Verdict) (*Plan, error) {
	if plan.Point == nil {
		return &plan, nil
	}
	own, basis := f.best()
	has, needs := own.PacketRate, plan.Point.PacketRate
	switch {
	case plan.Unknown != queue.LeastRate:
		has = drainTime(own.Buffer, own.PacketRate, own.BitRate)
		needs = drainTime(plan.Point.Buffer, own.PacketRate, own.BitRate)
	case plan.Rate.Unit == queue.BitsPerSecond:
		has = *own.BitRate
		needs = plan.Rate.Value
	}
	if v.Status == Met && needs > has {
		gain := plan.Required.MultiplexingGain
		plan.Required = p.requirement(q.Target, f, basis, own)
		plan.Required.MultiplexingGain = gain
		if v.Basis == Observed {
			plan.Required.Basis = Observed
			plan.Required.Loss = v.ObservedLoss
		}
	}
	if v.Status != Missed || needs > has {
		return &plan, nil
	}
	// A link that is seen to fail is not mended by a sliver.
	const leastStep = 1.05
	above := queue.Options{Rates: []queue.Rate{plan.Rate}, Buffers: []queue.Buffer{plan.Point.Buffer}}
	ease(&above, plan.Unknown, leastStep*has/needs)
	plan.Rate = above.Rates[0]
	plan.Point = &queue.Point{Buffer: above.Buffers[0]}
	plan.Warnings = nil
	err := p.confirm(ctx, q, &plan)
	if err == nil && plan.Point != nil {
		err = p.addGain(ctx, q, &plan)
	}
	return &plan, err
}

// requireBuffer sets the least buffer at the link's rate, in the unit of its own.
func (p *Planner) requireBuffer(ctx context.Context, link Options, f *figures, v *Verdict) error {
	target, _ := link.target()
	own, _ := f.best()
	unexplained := v.ObservedLoss != nil && *v.ObservedLoss > target.Loss && f.elastic != nil && f.elastic.Loss <= target.Loss
	// A larger buffer does nothing for a delay, and none is known to mend what the replay does not show.
	if link.RateOnly || target.Loss+target.Overflow+target.Risk == 0 || unexplained {
		return nil
	}
	if _, overloaded := f.overload(target); overloaded {
		v.NoBufferHelps = "no buffer can help: at load " + units.Number(own.Load) + " the link is overloaded; raise the rate"
		return nil
	}
	unit := link.Buffer.Unit
	link.Buffer = queue.Buffer{}
	if unit != queue.Packets && own.ByteLoss != nil {
		link.Buffer.Unit = queue.Bytes
	}
	plan, err := p.searchOnce(ctx, link)
	if err == nil && !math.IsInf(own.Buffer.Value, 1) {
		plan, err = p.reconcile(ctx, link.openQuestion(), *plan, f, v)
	}
	if err != nil {
		return err
	}
	r, none := plan.required()
	switch {
	case none != nil && plan.Undecided:
		return none
	case none != nil:
		v.NoBufferHelps = none.Error()
	case r.Buffer != nil && unit == queue.Seconds:
		r.Buffer = new(drainTime(queue.Buffer{Value: *r.Buffer, Unit: r.BufferUnit}, r.PacketRate, r.BitRate))
		r.BufferUnit = queue.Seconds
	}
	v.RequiredBuffer = r
	return nil
}
