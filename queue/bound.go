package queue

import (
	"fmt"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
)

// Measure is a figure that a [Target] can bound.
type Measure string

// The measures, by their keys in a point.
const (
	MeasureLoss          Measure = "loss"
	MeasureOverflow      Measure = "overflow"
	MeasureMeanDelay     Measure = "mean_delay_s"
	MeasureDelayQuantile Measure = "delay_quantile_s"
	MeasureRisk          Measure = "overflow_within_horizon"
	MeasureSlowdown      Measure = "slowdown"
)

// Bound is one limit of a [Target].
type Bound struct {
	Measure  Measure `json:"measure"`
	Limit    float64 `json:"limit"`
	Quantile float64 `json:"quantile,omitempty"` // for MeasureDelayQuantile
}

// Figure returns the bounded figure of a point, or nil if the point is nil or lacks it.
func (b Bound) Figure(p *Point) *float64 {
	if p == nil {
		return nil
	}
	switch b.Measure {
	case MeasureLoss:
		return new(p.Loss)
	case MeasureOverflow:
		return p.Overflow
	case MeasureMeanDelay:
		return p.MeanDelay
	case MeasureRisk:
		return p.OverflowWithinHorizon
	case MeasureSlowdown:
		return p.Slowdown
	}
	if i := slices.IndexFunc(p.DelayQuantiles, func(q Quantile) bool { return q.Share == b.Quantile }); i >= 0 {
		return &p.DelayQuantiles[i].Delay
	}
	return nil
}

// IsDelay reports whether the limit is a time.
func (b Bound) IsDelay() bool {
	return b.Measure == MeasureMeanDelay || b.Measure == MeasureDelayQuantile
}

// countsDrops reports whether the limit is a share or a chance of packets that do not fit.
func (b Bound) countsDrops() bool { return !b.IsDelay() && b.Measure != MeasureSlowdown }

// rarestShare leaves a search some room above the least chance that is worked out, 1e-30.
const rarestShare = 1e-25

// Check returns an error if the limit is out of range.
func (b Bound) Check() error {
	finite := b.Limit < math.Inf(1)
	var want string
	switch {
	case b.Measure == MeasureDelayQuantile && !isQuantile(b.Quantile):
		return diag.Usagef("the quantile of the delay target is %v; give a share above 0 and below 1, such as 0.99", b.Quantile)
	case b.IsDelay() && !(b.Limit > 0 && finite):
		return diag.Usagef("the target for the %s is %g s; give a time above 0, such as 10ms", b.noun(), b.Limit)
	case b.Measure == MeasureSlowdown && !(b.Limit > 1 && finite):
		want = "a factor above 1, such as 1.5"
	case b.countsDrops() && !(b.Limit >= rarestShare && b.Limit < 1):
		want = fmt.Sprintf("a share from %g to below 1, such as 1e-6", rarestShare)
	default:
		return nil
	}
	return diag.Usagef("the target for the %s is %g; give %s", b.noun(), b.Limit, want)
}

// Name is that of the bounded figure, as a label. The horizon is in seconds.
func (b Bound) Name(horizon float64) string {
	switch b.Measure {
	case MeasureDelayQuantile:
		return units.ExactPercent(b.Quantile) + " delay"
	case MeasureRisk:
		return "chance of any loss in " + units.Seconds(horizon)
	}
	return b.noun()
}

// noun names the bounded figure in a sentence.
func (b Bound) noun() string {
	switch b.Measure {
	case MeasureMeanDelay:
		return "mean delay"
	case MeasureDelayQuantile:
		return "delay of " + units.ExactPercent(b.Quantile) + " of packets"
	case MeasureRisk:
		return "chance of an overflow"
	}
	return string(b.Measure)
}

// Format writes a value of the bounded figure, with shares as percentages.
func (b Bound) Format(value float64) string {
	switch {
	case b.IsDelay():
		return units.Seconds(value)
	case b.Measure == MeasureRisk:
		return units.Chance(value)
	case b.Measure == MeasureLoss, b.Measure == MeasureOverflow:
		return units.Share(value)
	}
	return units.Number(value)
}

// formatLimit is Format for the limit, which keeps its digits however small it is.
func (b Bound) formatLimit() string {
	if b.IsDelay() {
		return units.Seconds(b.Limit)
	}
	return units.DecimalPercent(b.Limit)
}
