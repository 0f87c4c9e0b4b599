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

// assumedLoss is what a link without a target is sized for.
const assumedLoss = 1e-3

// link answers for one link, today and after growth.
func (a *analysis) link(ctx context.Context, l link) (report.Link, []diag.Warning) {
	answer := report.Link{Name: l.name, Example: l.example, Sources: l.opts.Sources, Target: l.bounds()}
	var warnings, more []diag.Warning
	var err error
	answer.Today, warnings, err = a.outlook(ctx, l)
	if err == nil && a.Growth != 0 && a.Growth != 1 {
		answer.Growth, l.opts.Growth = a.Growth, a.Growth
		answer.Grown, more, err = a.outlook(ctx, l)
	}
	if err != nil {
		answer.Error, more = err.Error(), []diag.Warning{diag.Warnf("link-failed", "link %s: %v", l.name, err)}
	}
	return answer, slices.Concat(warnings, more)
}

func (a *analysis) outlook(ctx context.Context, l link) (*report.Outlook, []diag.Warning, error) {
	predicted, err := queue.Predict(ctx, []*model.Model{a.site.Recommended}, l.opts)
	if err != nil {
		return nil, nil, err
	}
	replayed, err := a.replay(ctx, l.opts)
	if err != nil {
		return nil, nil, err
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
	if l.target.given() {
		if o.Status, o.Broken = report.Met, breaches(o, l.bounds()); o.Broken != nil {
			o.Status = report.Missed
		}
	}
	return o, warnings, nil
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

func (t Target) given() bool {
	t.DelayQuantile = 0
	return t != Target{}
}

func (l link) bounds() []report.Bound {
	t := l.target
	if !t.given() {
		t.Loss = assumedLoss
	}
	return slices.DeleteFunc([]report.Bound{
		{Measure: report.Loss, Limit: t.Loss},
		{Measure: report.Overflow, Limit: t.Overflow},
		{Measure: report.MeanDelay, Limit: t.MeanDelay.Seconds()},
		{Measure: report.DelayQuantile, Limit: t.Delay.Seconds(), Quantile: cmp.Or(t.DelayQuantile, 0.99)},
		{Measure: report.Risk, Limit: t.Risk},
	}, func(b report.Bound) bool { return b.Limit == 0 })
}

// breaches holds the replay to the bounds too: what the trace did on a link
// outweighs a model that says it would not.
func breaches(o *report.Outlook, bounds []report.Bound) (broken []report.Breach) {
	for _, b := range bounds {
		if value := figure(o.Predicted.Point, b); value == nil || *value > b.Limit {
			broken = append(broken, report.Breach{Bound: b, Value: value})
		} else if o.Replayed != nil {
			if value := figure(o.Replayed.Point, b); value != nil && *value > b.Limit {
				broken = append(broken, report.Breach{Bound: b, Value: value, InReplay: true})
			}
		}
	}
	return broken
}

func figure(p queue.Point, b report.Bound) *float64 {
	switch b.Measure {
	case report.Overflow:
		return p.Overflow
	case report.MeanDelay:
		return p.MeanDelay
	}
	return &p.Loss
}
