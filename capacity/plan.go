package capacity

import (
	"context"
	"errors"

	"github.com/burstfit/burstfit/capacity/internal/sizing"
	"github.com/burstfit/burstfit/internal/diag"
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
	found, err := p.searcher().Search(ctx, q)
	if err != nil {
		return nil, err
	}
	plan := &Plan{Answer: found.Answer, Basis: found.Basis, Undecided: found.Undecided}
	plan.Warnings = diag.AddNew(plan.Warnings, p.judge.Warnings...)
	plan.Required, _ = p.requirement(found) // the first warning has the reason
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
