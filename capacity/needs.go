package capacity

import (
	"cmp"
	"context"
	"errors"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/capacity/internal/sizing"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// LeastRate returns the least rate with which a link's buffer meets its target, or an
// error that says why there is none, such as an [UndecidedError]. Of the link's Rate it heeds
// only the unit, which may be empty.
func (p *Planner) LeastRate(ctx context.Context, link Options) (*Requirement, error) {
	found, err := p.searchOnce(ctx, link.withoutRate())
	if err != nil {
		return nil, err
	}
	return p.requirement(found)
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
	o.Queue = cmp.Or(o.Queue, queue.FIFO)
	o.RateOnly = false
	o.Hypothetical = false
	o.Sources = max(o.Sources, 1)
	if o.Target, _ = o.target(); o.Target.Risk == 0 {
		o.Horizon = 0
	}
	return o
}

func (p *Planner) searchOnce(ctx context.Context, link Options) (*sizing.Found, error) {
	return p.searches.Get(link.key(), func() (*sizing.Found, error) { return p.searcher().Search(ctx, link.openQuestion()) })
}

// size finds what a link that has been judged needs.
func (p *Planner) size(ctx context.Context, link Options, f *judge.Figures, v *Verdict) {
	noRate := p.requireRate(ctx, link, f, v)
	if noRate != nil {
		v.NoRate = noRate.Error()
		v.warn(link, diag.Warnf(diag.NotSized, "no rate was found: %v", noRate))
	}
	if err := p.requireBuffer(ctx, link, f, v); err != nil && !errors.Is(err, noRate) {
		v.warn(link, diag.Warnf(diag.NotSized, "no buffer was found: %v", err))
	}
	own, _ := f.Best()
	r, ok := p.remedierFor(link, own)
	if _, assumed := link.target(); !ok || assumed || link.RateOnly {
		return
	}
	if v.Status == Missed {
		v.Remedies, v.Probing = r.remedies(ctx)
	}
	need := r.need(ctx, r.suited())
	if len(v.Remedies) > 0 && !v.Remedies[0].Purchase { // then its own rate is known to do
		need = min(cmp.Or(need, *own.BitRate), *own.BitRate)
	}
	if need > 0 {
		v.SuitedRate = &need
	}
}

// requireRate leaves none for a link that meets its target at any rate that is stable.
func (p *Planner) requireRate(ctx context.Context, link Options, f *judge.Figures, v *Verdict) error {
	sized := link
	if t := link.Target; link.Buffer.Unlimited() { // it drops nothing, so only times count
		if t.MeanDelay+t.Delay+t.Slowdown == 0 {
			return nil
		}
		sized.Target = queue.Target{MeanDelay: t.MeanDelay, Delay: t.Delay, DelayQuantile: t.DelayQuantile, Slowdown: t.Slowdown}
	}
	sized = sized.withoutRate()
	found, err := p.searchOnce(ctx, sized)
	if err != nil {
		return err
	}
	if found, err = p.searcher().Reconcile(ctx, sized.openQuestion(), *found, f, v.Status); err != nil {
		return err
	}
	if v.Required, err = p.requirementBeside(found, f, v); err != nil {
		return err
	}
	for _, w := range found.Warnings {
		if diag.SendersHidden.Is(w) { // the required rate rests on it, even if the link's own figures do not
			v.warn(link, w)
		}
	}
	needs, err := p.partNeeds(ctx, sized)
	if err == nil {
		v.Recommended = p.recommend(v.Required, needs)
	}
	return err
}

func (p *Planner) partNeeds(ctx context.Context, link Options) ([]float64, error) {
	link.Growth = 0 // it scales every part alike
	return p.needs.Get(link.key(), func() ([]float64, error) { return p.searcher().PartNeeds(ctx, link.openQuestion()) })
}

// requirementBeside is requirement, but rests on observation if it is the link's own and its verdict does.
func (p *Planner) requirementBeside(found *sizing.Found, own *judge.Figures, v *Verdict) (*Requirement, error) {
	r, err := p.requirement(found)
	if found.Figures == own && v.Basis == Observed {
		r.Basis, r.Loss = Observed, v.ObservedLoss
	}
	return r, err
}

// requireBuffer sets the least buffer at the link's rate, in the unit of its own, or a policer's least burst.
func (p *Planner) requireBuffer(ctx context.Context, link Options, f *judge.Figures, v *Verdict) error {
	target, _ := link.target()
	own, _ := f.Best()
	losesTooMuch := v.ObservedLoss != nil && *v.ObservedLoss > target.Loss
	unexplained := losesTooMuch && own.Loss <= target.Loss
	// A larger buffer does nothing for a delay, and none is known to mend what the replay does not show.
	if link.RateOnly || target.Loss+target.Overflow+target.Risk == 0 || unexplained {
		return nil
	}
	if _, overloaded := f.Overload(target); overloaded {
		v.NoBufferHelps = "no buffer can help: at load " + units.Number(own.Load) + " the link is overloaded; raise the rate"
		return nil
	}
	unit := own.Buffer.Unit
	if link.Buffer = (queue.Buffer{}); link.Queue == queue.Policer {
		link.Burst = 0
	}
	if unit != queue.Packets && own.ByteLoss != nil {
		link.Buffer.Unit = queue.Bytes
	}
	found, err := p.searchOnce(ctx, link)
	if err == nil && !own.Buffer.Unlimited() {
		found, err = p.searcher().Reconcile(ctx, link.openQuestion(), *found, f, v.Status)
	}
	if err != nil {
		return err
	}
	r, none := p.requirementBeside(found, f, v)
	switch {
	case none != nil && found.Undecided:
		return none
	case none != nil:
		v.NoBufferHelps = none.Error()
	case r.Buffer != nil && unit == queue.Seconds:
		r.Buffer = new(judge.DrainTime(queue.Buffer{Value: *r.Buffer, Unit: r.BufferUnit}, r.PacketRate, r.BitRate))
		r.BufferUnit = queue.Seconds
	}
	v.RequiredBuffer = r
	return nil
}
