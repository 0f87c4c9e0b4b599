package analysis

import (
	"cmp"
	"math"
	"slices"

	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
)

// assumedLoss is what a link without a target is sized for.
const assumedLoss = 1e-3

func (t Target) given() bool {
	t.DelayQuantile = 0
	return t != Target{}
}

func (t Target) quantile() float64 { return cmp.Or(t.DelayQuantile, 0.99) }

func (t Target) orAssumed() queue.Target {
	if !t.given() {
		return queue.Target{Loss: assumedLoss}
	}
	target := queue.Target{Loss: t.Loss, Overflow: t.Overflow, MeanDelay: t.MeanDelay.Seconds(), Risk: t.Risk}
	if t.Delay != 0 {
		target.Delay, target.DelayQuantile = t.Delay.Seconds(), t.quantile()
	}
	return target
}

func (t Target) bounds() []report.Bound {
	limits := t.orAssumed()
	return slices.DeleteFunc([]report.Bound{
		{Measure: report.Loss, Limit: limits.Loss},
		{Measure: report.Overflow, Limit: limits.Overflow},
		{Measure: report.MeanDelay, Limit: limits.MeanDelay},
		{Measure: report.DelayQuantile, Limit: limits.Delay, Quantile: limits.DelayQuantile},
		{Measure: report.Risk, Limit: limits.Risk},
	}, func(b report.Bound) bool { return b.Limit == 0 })
}

// judge holds the replay to the bounds too: what the trace did on a link
// outweighs a model that says it would not.
func judge(o *report.Outlook, bounds []report.Bound) {
	o.Status = report.Met
	for _, b := range bounds {
		predicted, replayed := figure(o.Predicted.Point, b), (*float64)(nil)
		if o.Replayed != nil {
			replayed = figure(o.Replayed.Point, b)
		}
		unbounded := b.IsDelay() && o.Predicted.Load >= 1 && math.IsInf(o.Predicted.Buffer.Value, 1)
		switch {
		case unbounded, predicted != nil && *predicted > b.Limit:
			o.Broken = append(o.Broken, report.Breach{Bound: b, Value: predicted})
		case replayed != nil && *replayed > b.Limit:
			o.Broken = append(o.Broken, report.Breach{Bound: b, Value: replayed, InReplay: true})
		case predicted == nil:
			o.Status = report.Unknown
		}
	}
	if o.Broken != nil {
		o.Status = report.Missed
	}
}

func figure(p queue.Point, b report.Bound) *float64 {
	switch b.Measure {
	case report.Overflow:
		return p.Overflow
	case report.MeanDelay:
		return p.MeanDelay
	case report.DelayQuantile:
		return report.Point{Point: p}.Quantile()
	case report.Risk:
		return p.OverflowWithinHorizon
	}
	return &p.Loss
}
