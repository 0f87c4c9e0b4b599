package model

import (
	"math"
	"slices"
)

// Grade sums up a validation.
type Grade string

// The grades, by the error factor at points that were not used in fitting.
const (
	Good     Grade = "good"     // median at most 1.25 and 90th percentile at most 2
	Fair     Grade = "fair"     // median at most 2 and 90th percentile at most 5
	Poor     Grade = "poor"     // worse than fair
	Untested Grade = "untested" // the trace loses too few packets to tell
)

// Validation compares a model's predictions with replays of its trace.
type Validation struct {
	Grade   Grade   `json:"grade"`           // that of Weakest
	Packets Checks  `json:"packets"`         // buffers counted in packets
	Bytes   *Checks `json:"bytes,omitempty"` // buffers counted in bytes
	// LossFloor is the least loss that the trace can show. A prediction below it
	// is an extrapolation.
	LossFloor float64 `json:"loss_floor"`
	// Uncertainty widens a prediction to an interval. It is sorted by loss.
	Uncertainty []Uncertainty `json:"uncertainty"`
}

// Checks holds the comparisons for one kind of buffer.
type Checks struct {
	// Unfitted compares losses at loads and buffers that no method fits to.
	Unfitted Agreement `json:"unfitted"`
	// Delay compares mean delays at the same points.
	Delay Agreement `json:"delay"`
	// LightLoads compares losses at unfitted loads below 0.2, where only very
	// bursty traffic has any.
	LightLoads Agreement `json:"light_loads"`
	// Holdout compares the losses of a model fitted to the first half of the
	// trace with those of the second half, at equal load.
	Holdout Agreement `json:"holdout"`
	// Halves compares the replays of the two halves in the same way. No model
	// can be expected to know the future better.
	Halves Agreement `json:"halves"`
}

// Agreement summarises error factors, max(predicted/replayed, replayed/predicted).
// The quantiles are nil when there is no point to compare.
type Agreement struct {
	Points int      `json:"points"`
	Median *float64 `json:"median"`
	P90    *float64 `json:"p90"`
}

// Uncertainty says that a predicted loss near Loss has the 95% interval from
// loss/Factor to loss·Factor.
type Uncertainty struct {
	Loss   float64 `json:"loss"`
	Factor float64 `json:"factor"`
}

// Weakest returns the worst agreement in loss on unfitted links, and says for
// people which links those are.
func (v *Validation) Weakest() (worst Agreement, links string) {
	worst, links = v.Packets.Unfitted, "buffers in packets"
	consider := func(a Agreement, where string) {
		order := []Grade{Untested, Good, Fair, Poor}
		if by := slices.Index(order, a.Grade()) - slices.Index(order, worst.Grade()); by > 0 || (by == 0 && a.Score() > worst.Score()) {
			worst, links = a, where
		}
	}
	consider(v.Packets.LightLoads, "light loads and buffers in packets")
	if v.Bytes != nil {
		consider(v.Bytes.Unfitted, "buffers in bytes")
		consider(v.Bytes.LightLoads, "light loads and buffers in bytes")
	}
	return worst, links
}

// Grade needs three points or more.
func (a Agreement) Grade() Grade {
	switch {
	case a.Points < 3 || a.Median == nil || a.P90 == nil:
		return Untested
	case *a.Median <= 1.25 && *a.P90 <= 2:
		return Good
	case *a.Median <= 2 && *a.P90 <= 5:
		return Fair
	}
	return Poor
}

// Score ranks agreements, the lower the better. It is the logarithm of the median
// plus half that of the 90th percentile, or 0 without points.
func (a Agreement) Score() float64 {
	if a.Median == nil || a.P90 == nil {
		return 0
	}
	return math.Log(*a.Median) + math.Log(*a.P90)/2
}
