package analysis

import (
	"cmp"
	"context"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
)

// link answers for one link, today and after growth.
func (a *analysis) link(ctx context.Context, l link) (report.Link, []diag.Warning) {
	answer := report.Link{Name: l.name, Example: l.example, Sources: l.opts.Sources, Target: l.target.bounds(), TargetAssumed: !l.target.given()}
	var err error
	answer.Today, err = a.outlook(ctx, l)
	if err == nil && a.Growth != 0 && a.Growth != 1 {
		answer.Growth, l.opts.Growth = a.Growth, a.Growth
		answer.Grown, err = a.outlook(ctx, l)
	}
	var warnings []diag.Warning
	for _, o := range []*report.Outlook{answer.Today, answer.Grown} {
		if o != nil {
			warnings = append(warnings, o.Warnings...)
		}
	}
	if err != nil {
		answer.Error, warnings = err.Error(), append(warnings, diag.Warnf("link-failed", "link %s: %v", l.name, err))
	}
	return answer, warnings
}

func (a *analysis) outlook(ctx context.Context, l link) (*report.Outlook, error) {
	opts := l.opts
	opts.Horizon, opts.Quantiles = a.Horizon.Seconds(), []float64{l.target.quantile()}
	predicted, err := queue.Predict(ctx, []*model.Model{a.site.Recommended}, opts)
	if err != nil {
		return nil, err
	}
	replayed, err := a.replay(ctx, opts)
	if err != nil {
		return nil, err
	}
	o := &report.Outlook{Predicted: report.Point{Point: predicted.Points[0]}, Status: report.NoTarget}
	warnings := slices.Concat(predicted.Warnings, replayed.Warnings)
	if replayed.Points != nil {
		o.Replayed = &report.Point{Point: replayed.Points[0]}
		if o.Disputed = disputed(o.Predicted.Point, o.Replayed.Point, a.trace.Len()*l.opts.Sources); o.Disputed {
			warnings = append(warnings, diag.Warnf("replay-disagrees", "link %s at load %s: the model loses %s and the trace itself %s; rely on the replay for this traffic",
				l.name, units.Number(o.Predicted.Load), o.Predicted.LossText(), units.Probability(o.Replayed.Loss)))
		}
	}
	if a.finerThanClock(o.Predicted.Point) {
		warnings = append(warnings, diag.Warnf("finer-than-clock",
			"link %s drains its buffer within one step of the trace's clock, %s, so its loss rests on timing that was not measured; capture with a finer clock",
			l.name, units.Seconds(a.clockStep())))
	}
	if l.target.given() {
		judge(o, l.target.bounds())
	}
	o.Warnings = slices.Concat(warnings, a.require(ctx, l, o))
	return o, nil
}

// clockStep returns the time within which the trace does not tell when its packets
// came, or 0 if that concerns hardly any.
func (a *analysis) clockStep() float64 {
	switch s := a.summary; {
	case s.Interval != nil:
		return *s.Interval
	case s.Ties > s.Arrivals/10:
		return *s.Resolution
	}
	return 0
}

func (a *analysis) finerThanClock(p queue.Point) bool {
	return drainTime(p.Buffer, p.PacketRate, p.BitRate) < a.clockStep()
}

// drainTime is the seconds in which a link sends a full buffer.
func drainTime(b queue.Buffer, packetRate float64, bitRate *float64) float64 {
	switch b.Unit {
	case queue.Packets:
		return b.Value / packetRate
	case queue.Bytes:
		return 8 * b.Value / *bitRate
	}
	return b.Value
}

// disputed reports whether two losses differ by more than a good model's do, by
// more than their intervals allow, and by enough packets to tell.
func disputed(predicted, replayed queue.Point, arrivals int) bool {
	less, more := predicted, replayed
	if less.Loss > more.Loss {
		less, more = more, less
	}
	apart := *cmp.Or(less.LossHigh, &less.Loss) < *cmp.Or(more.LossLow, &more.Loss)
	return apart && more.Loss > 2*less.Loss && more.Loss*float64(arrivals) >= evident
}
