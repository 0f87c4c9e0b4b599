package capacity

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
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
	partCount    = 4
	leastMargin  = 1.15
	spreadWeight = 0.75
	mostMargin   = 4
	// sensibleMargin is the most that steady traffic asks for.
	sensibleMargin = 2
)

// recommend takes what partNeeds returns.
func (p *Planner) recommend(required *Requirement, logs []float64) *Recommendation {
	r := &Recommendation{Ground: Parts}
	spread := math.Inf(1)
	if len(logs) > 1 {
		spread = stat.StdDev(logs, nil)
	}
	if len(logs) == partCount {
		r.PartsDiffer = new(math.Exp(slices.Max(logs) - slices.Min(logs)))
	}
	margin := leastMargin * math.Exp(spreadWeight*spread)
	if r.Unsteady = margin > sensibleMargin || len(logs) < partCount; r.Unsteady {
		// If parts were independent, their spread would fall as the root of their length. Real
		// traffic settles more slowly, so this aims at half the largest sensible spread.
		const shortest, longest = 4, 25
		wanted := math.Log(sensibleMargin/leastMargin) / spreadWeight / 2
		r.CaptureFor = p.trace.Duration().Seconds() * min(max(math.Ceil(spread*spread/(wanted*wanted)), shortest), longest)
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

// partNeeds returns the logarithm of the rate that each part needs, by a replay. Where only
// the model can judge the target, it is the rate at which the part loses nothing.
func (p *Planner) partNeeds(ctx context.Context, q queue.PlanOptions) (logs []float64, err error) {
	parts, err := p.parts.Get(struct{}{}, func() ([]*Planner, error) { return p.split(ctx) })
	if err != nil {
		return nil, err
	}
	basis := Replay
	t := q.Target
	if t.Risk > 0 {
		t.Loss = 1e-25
		t.Risk = 0
	}
	if p.elasticOn(q.Options) && t.Overflow == 0 {
		basis = Elastic
		q.Rough = true
	} else if t.Slowdown = 0; !p.canReplay(q.Sources) {
		q.Sources = 1
	}
	q.Target = t
	q.Horizon = 0
	for _, part := range parts {
		if a, err := part.searchBy(ctx, basis, q); err == nil && a.Point != nil {
			logs = append(logs, math.Log(a.Rate.Value))
		}
	}
	return logs, ctx.Err()
}

// split cuts the trace into parts of equal duration. Where senders back off, those are
// parts of the stretch that is replayed.
func (p *Planner) split(ctx context.Context) (parts []*Planner, err error) {
	for i := range int64(partCount) {
		one := &Planner{evidence: p.evidence, trace: part(p.trace, i)}
		if p.backsOff() {
			stretch := p.capture.Stretch
			from := p.evidence.Trace.Start() + int64(stretch.Start*1e9)
			t := part(p.evidence.Trace.Between(from, from+int64(stretch.Duration*1e9)+1).WithoutOutages(), i)
			if t.Len() < 2 {
				continue
			}
			found, err := flows.Analyze(ctx, t)
			if err != nil {
				return nil, err
			}
			one.capture = newCapture(found)
		}
		parts = append(parts, one)
	}
	return parts, nil
}

func part(t *ingest.Trace, i int64) *ingest.Trace {
	length := (t.End()-t.Start())/partCount + 1
	return t.Between(t.Start()+i*length, t.Start()+(i+1)*length)
}
