package capacity

import (
	"cmp"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/queue"
)

// AssumedLoss is what a link without a target is sized for: 0.1%, which a trace
// of 100,000 packets can still check.
const AssumedLoss = 1e-3

// Measure is a figure that a target can bound.
type Measure = queue.Measure

// The measures, by their keys in a point.
const (
	Loss          = queue.MeasureLoss
	Overflow      = queue.MeasureOverflow
	MeanDelay     = queue.MeasureMeanDelay
	DelayQuantile = queue.MeasureDelayQuantile
	Risk          = queue.MeasureRisk
	Slowdown      = queue.MeasureSlowdown
	// Load is in no target. It is broken by a link that cannot carry its traffic.
	Load = judge.Load
)

// Bound is one part of a target.
type Bound = queue.Bound

// Breach is a figure beyond its bound.
type Breach struct {
	Bound
	Value *float64 `json:"value"` // nil if it grows without limit
	Basis Basis    `json:"basis,omitempty"`
	// InReplay says that the model keeps to the bound and the trace does not.
	InReplay bool `json:"in_replay"`
}

// Bounds returns the parts of the target, or the one that is assumed in its place.
func (o Options) Bounds() (bounds []Bound, assumed bool) {
	t, assumed := o.target()
	return t.Bounds(), assumed
}

func (o Options) target() (t queue.Target, assumed bool) {
	t = o.Target
	t.DelayQuantile = 0
	switch {
	case t == queue.Target{}:
		return queue.Target{Loss: AssumedLoss}, true
	case t.Delay != 0:
		t.DelayQuantile = o.quantile()
	}
	return t, false
}

func (o Options) quantile() float64 { return cmp.Or(o.Target.DelayQuantile, 0.99) }
