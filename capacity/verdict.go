package capacity

import (
	"cmp"
	"context"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/capacity/internal/sizing"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// Status says how a link stands to its target.
type Status = standing.Status

// The statuses.
const (
	Met      = standing.Met      // "met"
	Missed   = standing.Missed   // "missed"
	NoTarget = standing.NoTarget // "no-target"
	Unknown  = standing.Unknown  // "unknown": the evidence cannot decide
)

// Worst returns the first of Missed, Unknown and Met that is among the statuses,
// or else NoTarget.
func Worst(statuses ...Status) Status { return standing.Worst(statuses...) }

// Basis is the kind of evidence that a decision rests on. It is a string.
type Basis = judge.Basis

// The bases, best first.
const (
	// Observed is the loss that a capture shows at the link itself.
	Observed = judge.Observed
	// Elastic is a replay of its connections, with senders that back off.
	Elastic = judge.Elastic
	// Replay is that of the trace, with every packet at its captured time.
	Replay = judge.Replay
	// Model serves where the trace cannot speak.
	Model = judge.Model
)

// Verdict is the decision on one link, with the figures that it rests on.
type Verdict struct {
	Status Status
	// Basis is the evidence that decided or, for Unknown, the one that could not. Reason
	// then says why, and what to do. A link without a target may have a Reason too.
	Basis  Basis
	Reason string
	Broken []Breach
	// Loss is by the best evidence, and nil if that cannot tell it.
	Loss *Estimate
	// Slow says that transfers take over [SlowTransfers] times as long as on a roomy link,
	// and that no target bounds their slowdown.
	Slow bool
	// LinuxOnly says that the target is met with Linux's senders, and would not be with senders
	// that leave slow start later.
	LinuxOnly bool

	// Required is the least rate that meets the target with this buffer. It is above the
	// link's rate if and only if the target is missed. NoRate gives the reason if the
	// evidence shows no such rate.
	Required    *Requirement
	Recommended *Recommendation
	NoRate      string
	// RequiredBuffer is the least buffer at this rate. NoBufferHelps gives the reason if
	// there is no such buffer.
	RequiredBuffer *Requirement
	NoBufferHelps  string
	// These three are for a link in bits with a target. Remedies, the mildest first, or else Probing
	// are set if that is missed. SuitedRate is the least rate with a buffer that suits the rate,
	// found to 10%, or nil if no sensible rate would do.
	Remedies   []Remedy
	Probing    *Probing
	SuitedRate *float64

	// ObservedLoss is today's, if the link is the capture's bottleneck.
	ObservedLoss *float64
	// Conflict is the link that the capture shows, if that rules out the one that was described.
	// If it loses more, the Status, the Loss and the requirements are its.
	Conflict *queue.Point
	// Elastic, Replayed and Predicted are by each basis, or nil where it was not asked.
	// Disputed says that the replay rules the predicted loss out.
	Elastic   *queue.Point
	Replayed  *queue.Point
	Predicted *queue.Point
	Disputed  bool
	// Warnings also give the reason for each figure that is missing.
	Warnings []queue.Warning
	// Remarks are about this link alone. Warnings ends with them, each after the link's name.
	Remarks []queue.Warning
}

// SlowTransfers is the slowdown above which a link is not healthy, whatever it loses. It is 2.
const SlowTransfers = sizing.SlowTransfers

// Estimate is a share of packets, with its 95% interval if it has one.
type Estimate struct {
	Value float64  `json:"value"`
	Low   *float64 `json:"low"`
	High  *float64 `json:"high"`
	Basis Basis    `json:"basis"`
}

// Assess judges a link against its target, and finds what it needs.
func (p *Planner) Assess(ctx context.Context, link Options) (*Verdict, error) {
	q := link.question()
	if err := q.Target.Check(); err != nil {
		return nil, err
	}
	f, err := p.judge.Measure(ctx, q, p.judge.Model != nil)
	if err != nil {
		return nil, err
	}
	link.Name = cmp.Or(link.Name, link.Rate.String())
	v := &Verdict{Elastic: f.Elastic, Replayed: f.Replayed, Predicted: f.Predicted, Warnings: f.Warnings}
	var seen flows.LinkLoss
	if point, _ := f.Best(); !link.Hypothetical && point.BitRate != nil {
		seen = p.judge.LossAt(*point.BitRate)
	}
	judged, figures := link, f
	if seen.Link != nil {
		v.ObservedLoss = &seen.Own
		if judged, figures, err = p.worseOfConflict(ctx, link, f, v); err != nil {
			return nil, err
		}
	}
	if err := p.decide(ctx, judged, seen, figures, v); err != nil {
		return nil, err
	}
	p.remark(judged, figures, v)
	if v.Status != Unknown {
		p.size(ctx, judged, figures, v)
	}
	if _, assumed := link.target(); assumed {
		v.Status = NoTarget
		v.Broken = nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return v, nil
}

// worseOfConflict returns the link to judge: the one that was described, unless the capture
// shows another in its place which loses more.
func (p *Planner) worseOfConflict(ctx context.Context, link Options, f *judge.Figures, v *Verdict) (Options, *judge.Figures, error) {
	described, _ := f.Best()
	other, conflicts := p.inFact(ctx, link, described, *v.ObservedLoss)
	if !conflicts {
		return link, f, nil
	}
	g, err := p.judge.Measure(ctx, other.question(), false)
	if err != nil {
		return link, f, err
	}
	v.Conflict, _ = g.Best()
	v.warn(link, diag.Warnf(diag.ObservedDisagrees, "it is described as %s, but the capture shows %s", described.Kind(), v.Conflict.Kind()))
	if v.Conflict.Loss < described.Loss {
		return link, f, nil
	}
	return other, g, nil
}

func (v *Verdict) warn(link Options, w queue.Warning) {
	v.Remarks = diag.AddNew(v.Remarks, w)
	v.Warnings = diag.AddNew(v.Warnings, diag.OnLinks(w, link.Name))
}

// decide sets the status, by the assumed target if there is no other.
func (p *Planner) decide(ctx context.Context, link Options, seen flows.LinkLoss, f *judge.Figures, v *Verdict) error {
	target, assumed := link.target()
	loss, err := p.judge.Weigh(ctx, Bound{Measure: Loss, Limit: cmp.Or(target.Loss, AssumedLoss)}, f)
	if err != nil {
		return err
	}
	if v.ObservedLoss != nil {
		loss = p.judge.ByObservation(loss, *v.ObservedLoss, f)
	}
	if !assumed && target.Loss > 0 {
		loss = judge.UnlessUnexplained(loss, seen, f)
	}
	v.Loss = estimate(loss, f)
	rulings, err := p.judge.Rulings(ctx, target, loss, f)
	if err != nil {
		return err
	}
	for _, r := range rulings {
		if r.Status == Missed {
			inReplay := r.Basis == Replay && f.By(Model, r.Bound).Status == Met
			v.Broken = append(v.Broken, Breach{Bound: r.Bound, Value: r.Value, Basis: r.Basis, InReplay: inReplay})
		}
	}
	r := judge.Decisive(rulings)
	v.Status = r.Status
	v.Basis = r.Basis
	if r.Status == Unknown {
		v.Reason = r.Doubt.Message
		v.warn(link, r.Doubt)
	}
	return nil
}

func estimate(loss judge.Ruling, f *judge.Figures) *Estimate {
	if loss.Value == nil {
		return nil
	}
	e := &Estimate{Value: *loss.Value, Basis: loss.Basis}
	if point := f.On(loss.Basis); point != nil && point.Loss == e.Value {
		e.Low = point.LossLow
		e.High = point.LossHigh
	}
	return e
}

// remark says where the kinds of evidence disagree, and what a met target leaves out.
func (p *Planner) remark(link Options, f *judge.Figures, v *Verdict) {
	v.Disputed = f.Predicted != nil && f.Replayed != nil && judge.Disputed(*f.Predicted, *f.Replayed, p.judge.Arrivals(link.Sources))
	if v.Disputed && v.Basis == Replay && v.Loss != nil {
		v.warn(link, diag.Warnf(diag.ReplayDisagrees,
			"at load %s the model loses %s and the trace itself %s, so the verdict is the replay's; do not rely on the model here",
			units.Number(f.Predicted.Load), units.PredictedShare(f.Predicted.Loss), units.Share(f.Replayed.Loss)))
	}
	if v.ObservedLoss != nil && v.Conflict == nil {
		if w, ok := judge.CompareObserved(*v.ObservedLoss, f); ok {
			v.warn(link, w)
		}
	}
	metByElastic := v.Status == Met && v.Basis == Elastic
	if loss := link.Target.Loss; metByElastic && loss > 0 && p.judge.TooRare(loss, f.Link) {
		v.warn(link, diag.Warnf(diag.RarerThanCapture,
			"its target is less than one packet of the capture, so it is met for this traffic and no more; capture %s packets or more to be sure",
			units.Number(errfactor.VisibleLosses/loss)))
	}
	if metByElastic && link.Target.Loss > 0 {
		late := f.Elastic.LateSlowStartLoss
		v.LinuxOnly = late != nil && *late > link.Target.Loss
	}
	if v.LinuxOnly {
		v.warn(link, diag.Warnf(diag.SendersMatter,
			"its target is met with Linux's senders, but senders that leave slow start later would lose %s",
			units.Share(*f.Elastic.LateSlowStartLoss)))
	}
	if e := f.Elastic; e != nil && e.Slowdown != nil && v.Loss != nil {
		v.Slow = *e.Slowdown > SlowTransfers && link.Target.Slowdown == 0
	}
	if _, assumed := link.target(); v.Slow && v.Status == Met && !assumed {
		v.warn(link, diag.Warnf(diag.SlowTransfers,
			"its target is met, but its slowest transfers take %s times as long as on a roomy link; add a target on slowdown, such as 1.5",
			units.Number(*f.Elastic.Slowdown)))
	}
}
