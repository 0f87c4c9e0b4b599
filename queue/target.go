package queue

import (
	"math"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// Target holds upper limits for a link's figures. A limit of 0 is not set, and
// all that are set must be met.
type Target struct {
	Loss      float64 `json:"loss,omitempty"`
	Overflow  float64 `json:"overflow,omitempty"`
	MeanDelay float64 `json:"mean_delay_s,omitempty"` // seconds
	// Delay, in seconds, is exceeded by at most 1 − DelayQuantile of the packets.
	Delay         float64 `json:"delay_s,omitempty"`
	DelayQuantile float64 `json:"delay_quantile,omitempty"`
	// Risk is the chance of any overflow within [Options.Horizon].
	Risk float64 `json:"risk,omitempty"`
	// Slowdown, above 1, is for senders that back off: see [Point.Slowdown].
	Slowdown float64 `json:"slowdown,omitempty"`
}

// field is where a [Target] keeps the limit on a measure.
type field struct {
	measure Measure
	limit   *float64
}

func (t *Target) fields() []field {
	return []field{
		{MeasureLoss, &t.Loss}, {MeasureOverflow, &t.Overflow}, {MeasureMeanDelay, &t.MeanDelay},
		{MeasureDelayQuantile, &t.Delay}, {MeasureRisk, &t.Risk}, {MeasureSlowdown, &t.Slowdown},
	}
}

// Bounds returns the limits that are set.
func (t Target) Bounds() (bounds []Bound) {
	for _, f := range t.fields() {
		b := Bound{Measure: f.measure, Limit: *f.limit}
		if b.Measure == MeasureDelayQuantile {
			b.Quantile = t.DelayQuantile
		}
		if b.Limit != 0 {
			bounds = append(bounds, b)
		}
	}
	return bounds
}

// TargetOf is the inverse of [Target.Bounds].
func TargetOf(bounds ...Bound) (t Target) {
	for _, b := range bounds {
		for _, f := range t.fields() {
			if f.measure == b.Measure {
				*f.limit = b.Limit
			}
		}
		t.DelayQuantile = max(t.DelayQuantile, b.Quantile)
	}
	return t
}

// String returns the target for people.
func (t Target) String() string {
	var parts []string
	for _, b := range t.Bounds() {
		parts = append(parts, b.noun()+" at most "+b.formatLimit())
	}
	return strings.Join(parts, ", ")
}

// isOnDelay reports whether all limits are on delays.
func (t Target) isOnDelay() bool {
	return !slices.ContainsFunc(t.Bounds(), func(b Bound) bool { return !b.IsDelay() })
}

// MetBy reports whether a point meets the target. That is not known if the point
// lacks a figure and misses no other limit.
func (t Target) MetBy(p Point) (met, known bool) {
	known = true
	for _, b := range t.Bounds() {
		if figure := b.Figure(&p); figure == nil {
			known = false
		} else if *figure > b.Limit {
			return false, true
		}
	}
	return known, known
}

// excess returns the logarithm of the worst figure over its limit, which is
// infinite if a figure is missing.
func (t Target) excess(p Point) float64 {
	worst := math.Inf(-1)
	for _, b := range t.Bounds() {
		figure := b.Figure(&p)
		if figure == nil {
			return math.Inf(1)
		}
		worst = max(worst, math.Log(*figure/b.Limit))
	}
	return worst
}

// Check returns an error that names the first limit that is out of range.
func (t Target) Check() error {
	bounds := t.Bounds()
	if len(bounds) == 0 {
		return diag.Usagef("there is no target; give %s", option.Name{
			Go:   "queue.Target.Loss, Overflow, MeanDelay, Delay, Risk or Slowdown",
			Flag: "--loss, --overflow, --mean-delay, --delay, --risk or --slowdown",
		})
	}
	return firstError(bounds, Bound.Check)
}
