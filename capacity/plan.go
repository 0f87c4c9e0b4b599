package capacity

import (
	"cmp"
	"context"
	"errors"

	"github.com/burstfit/burstfit/capacity/internal/sizing"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/qdisc"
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
	// Remedies and Probing are as in a [Verdict], for the link as far as it was given. They are
	// empty for a link that counts packets, and for one that has room for some sources.
	Remedies []Remedy
	Probing  *Probing
}

// Plan is [queue.Plan] by the best evidence. The link that it returns passes the replay
// too: the elastic one, where senders back off.
func (p *Planner) Plan(ctx context.Context, q queue.PlanOptions) (*Plan, error) {
	found, err := p.searcher().Search(ctx, q)
	if err != nil {
		return nil, err
	}
	plan := &Plan{Answer: found.Answer, Basis: found.Basis, Undecided: found.Undecided}
	plan.Warnings = diag.AddNew(plan.Warnings, p.judge.Warnings...)
	plan.Required, _ = p.requirement(found) // the first warning has the reason
	if fits := plan.Unknown == queue.MostSources && plan.Point != nil; !fits && !plan.Undecided {
		plan.Remedies, plan.Probing = p.remediesOf(ctx, q)
	}
	if plan.Point == nil || plan.Unknown != queue.LeastRate {
		return plan, nil
	}
	q.Growth = 0 // it scales every part alike
	needs, err := p.searcher().PartNeeds(ctx, q)
	if err != nil {
		return nil, err
	}
	plan.Recommended = p.recommend(plan.Required, needs)
	return plan, nil
}

// remediesOf takes a question that has passed its check.
func (p *Planner) remediesOf(ctx context.Context, q queue.PlanOptions) ([]Remedy, *Probing) {
	link := Options{
		Queue: q.Queue, Burst: q.Burst, Service: q.Service, Sources: q.Sources, Growth: q.Growth,
		PacketSize: q.PacketSize, Horizon: q.Horizon, Target: q.Target,
	}
	// A replay says what the link's figures are in bits, whatever stands in for its unknown.
	whole := link
	whole.Rate, whole.Buffer = queue.Loads(1)[0], bytes(qdisc.MaxPacket)
	if len(q.Rates) > 0 {
		link.Rate, whole.Rate = q.Rates[0], q.Rates[0]
	}
	if len(q.Buffers) > 0 {
		link.Buffer, whole.Buffer = q.Buffers[0], q.Buffers[0]
	}
	if q.Queue == queue.Policer {
		whole.Buffer, whole.Burst = queue.Buffer{}, cmp.Or(q.Burst, qdisc.MaxPacket)
	}
	whole.Horizon = 0
	f, err := p.judge.Measure(ctx, whole.question(), false)
	if err != nil || q.RateUnit == queue.PacketsPerSecond {
		return nil, nil
	}
	point, _ := f.Best()
	if r, ok := p.remedierFor(link, point); ok {
		return r.remedies(ctx)
	}
	return nil, nil
}

func (p *Planner) searcher() sizing.Searcher { return sizing.Searcher{Judge: p.judge} }

// requirement returns the link that a search found, or the reason why it found none.
func (p *Planner) requirement(found *sizing.Found) (*Requirement, error) {
	switch {
	case found.Undecided:
		return nil, UndecidedError(found.Warnings[0].Message)
	case found.Point == nil:
		return nil, errors.New(found.Warnings[0].Message)
	}
	point, f, target := found.Point, found.Figures, found.Target
	r := &Requirement{
		Load: point.Load, PacketRate: point.PacketRate, BufferUnit: point.Buffer.Unit, Queue: point.Queue, Burst: point.Burst,
		Basis: found.Basis, Loss: &point.Loss, Slowdown: point.Slowdown,
		Extrapolated: point.Extrapolated || target.Loss > 0 && p.judge.TooRare(target.Loss, f.Link),
	}
	if point.ByteLoss != nil {
		r.BitRate = point.BitRate
	}
	if !point.Buffer.Unlimited() {
		r.Buffer = &point.Buffer.Value
	}
	if f.Replayed != nil {
		r.ReplayedLoss = &f.Replayed.Loss
	}
	if sources := float64(f.Link.Sources); sources > 1 {
		r.MultiplexingGain = found.MultiplexingGain
		r.EffectiveBandwidth = new(r.PacketRate / sources)
		if r.BitRate != nil {
			r.EffectiveBitRate = new(*r.BitRate / sources)
		}
	}
	return r, nil
}

// UndecidedError says why the evidence cannot tell what a link needs.
type UndecidedError string

func (e UndecidedError) Error() string { return string(e) }
