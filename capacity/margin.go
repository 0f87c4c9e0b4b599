package capacity

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/capacity/internal/sizing"
	"github.com/burstfit/burstfit/queue"
)

// Recommendation is a required rate with a margin for the next period.
type Recommendation struct {
	PacketRate float64  `json:"rate_pps"`
	BitRate    *float64 `json:"rate_bps"`
	// Margin is the factor on the required rate, and Ground what set it.
	Margin float64 `json:"margin"`
	Ground Ground  `json:"ground"`
	// PartsDiffer is the most that a quarter of the trace needs, over the least. It is nil
	// if one of them is empty or cannot be sized.
	PartsDiffer *float64 `json:"parts_differ"`
	// Nights is the number of earlier results that count.
	Nights int `json:"nights"`
	// Unsteady says that the parts differ too much for any sensible margin, so that the
	// rate may well not hold. A trace of CaptureFor seconds would tell more.
	Unsteady   bool    `json:"unsteady"`
	CaptureFor float64 `json:"capture_for_s,omitempty"`
}

// Ground is what a margin rests on.
type Ground string

// The grounds.
const (
	// Parts is how much the quarters of the trace differ in the rate that they need.
	Parts Ground = "parts"
	// Nights is the highest need of the earlier results.
	Nights Ground = "nights"
)

// RateText is as for a [Requirement].
func (r *Recommendation) RateText() string { return rateText(r.PacketRate, r.BitRate) }

// The margin is
//
//	leastMargin · exp(spreadWeight · s)
//
// up to mostMargin, where s is the standard deviation of the logarithm of the rate that each
// part needs. docs/reference/accuracy.md says how the constants were chosen, and how often it holds.
const (
	leastMargin  = 1.15
	spreadWeight = 0.75
	mostMargin   = 4
	// sensibleMargin is the most that steady traffic asks for.
	sensibleMargin = 2
)

// recommend takes the logarithms of the rates that the parts need.
func (p *Planner) recommend(required *Requirement, logs []float64) *Recommendation {
	r := &Recommendation{Ground: Parts}
	spread := math.Inf(1)
	if len(logs) > 1 {
		spread = stat.StdDev(logs, nil)
	}
	if len(logs) == judge.PartCount {
		r.PartsDiffer = new(math.Exp(slices.Max(logs) - slices.Min(logs)))
	}
	margin := leastMargin * math.Exp(spreadWeight*spread)
	if r.Unsteady = margin > sensibleMargin || len(logs) < judge.PartCount; r.Unsteady {
		// If parts were independent, their spread would fall as the root of their length. Real
		// traffic settles more slowly, so this aims at half the largest sensible spread.
		const shortest, longest = 4, 25
		wanted := math.Log(sensibleMargin/leastMargin) / spreadWeight / 2
		r.CaptureFor = p.judge.Trace.Duration().Seconds() * min(max(math.Ceil(spread*spread/(wanted*wanted)), shortest), longest)
	}
	r.setMargin(required, min(margin, mostMargin))
	return r
}

func (r *Recommendation) setMargin(required *Requirement, margin float64) {
	r.Margin = margin
	r.PacketRate = margin * required.PacketRate
	if required.BitRate != nil {
		r.BitRate = new(margin * *required.BitRate)
	}
}

// FitsIn reports whether a link has the recommended rate already.
func (r *Recommendation) FitsIn(link queue.Point) bool {
	if r.BitRate != nil && link.BitRate != nil {
		return *link.BitRate >= *r.BitRate
	}
	return link.PacketRate >= r.PacketRate
}

// WithNights returns the recommendation raised to the most that the same link required in
// some earlier results. After six of them, the next is the highest once in eight times.
func (r Recommendation) WithNights(required *Requirement, earlier []*Requirement) *Recommendation {
	for _, night := range earlier {
		if (night.BitRate == nil) != (required.BitRate == nil) {
			continue
		}
		r.Nights++
		if margin := night.rate() / required.rate(); margin > r.Margin {
			r.Ground = Nights
			r.setMargin(required, margin)
		}
	}
	return &r
}

// WithNights returns a purchase raised to the most that the same change needed, without its
// margin, in the remedies of some earlier results.
func (r Remedy) WithNights(earlier []Remedy) Remedy {
	for _, night := range earlier {
		if !r.Purchase || night.Change != r.Change {
			continue
		}
		rate := sizing.RoundedUp(night.Link.BitRate / night.Margin)
		if factor := rate / r.Link.BitRate; factor > 1 {
			r.Link.BitRate, r.Margin, r.Ground = rate, factor*r.Margin, Nights
			if r.Change == FasterWithBuffer {
				r.Link.Buffer = sizing.RoundedUp(factor * r.Link.Buffer)
			}
		}
	}
	return r
}
