package queue

import (
	"cmp"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/blowup"
)

// BlowUp places a link among the blow-up regions of N-Burst traffic (Schwefel,
// "Performance analysis of intermediate systems serving aggregated ON/OFF
// traffic", ch. 5). Loss jumps by orders of magnitude from one to the next.
type BlowUp struct {
	// Region is the fewest long bursts that overload the link when they come
	// together. It is 0 if the mean rate does, and one more than the number of
	// sources if not even all of them do.
	Region int `json:"region"`
	// Exponent is β: loss falls as buffer^(1−β). It is nil in those two cases.
	Exponent *float64 `json:"exponent"`
	// BetterBelow and WorseAbove are the loads at the region's ends, if it has them.
	BetterBelow *float64 `json:"better_below_load"`
	WorseAbove  *float64 `json:"worse_above_load"`
	// Margin is the factor by which the traffic may grow before it is WorseAbove.
	Margin *float64 `json:"margin"`
}

// nBurst is traffic that adds up to one N-Burst model of independent sources,
// before growth. Its methods take nil for other traffic.
type nBurst struct {
	model.NBurst
	meanSize float64
}

func nBurstOf(models []*model.Model, opts Options) *nBurst {
	parts, _, err := sourcesOf(models, opts)
	if err != nil {
		return nil
	}
	var sum *nBurst
	for _, part := range parts {
		p, ok := part.Model.Process.(model.NBurst)
		if !ok || p.Starts == model.PoissonStarts || p.Waiting > 0 {
			return nil
		}
		one := nBurst{p, part.Model.MeanSize()}
		if sum == nil {
			sum = new(one)
			sum.Sources, sum.BackgroundRate = 0, 0
		}
		if one.Sources, one.BackgroundRate = sum.Sources, sum.BackgroundRate; one != *sum {
			return nil
		}
		sum.Sources += part.Sources * p.Sources
		sum.BackgroundRate += float64(part.Sources) * p.BackgroundRate
	}
	return sum
}

// hasPowerTail is false for exponential bursts, and for tails so light that the
// formulas' constants leave the range of float64.
func (n *nBurst) hasPowerTail() bool { return n != nil && n.Phases > 1 && n.Alpha < 100 }

// suits returns an error if the options need N-Burst traffic and this is none.
func (n *nBurst) suits(opts Options) error {
	const remedy = "an n-burst model with independent starts and no waiting bursts, alone or as --sources N; fit --method one-burst gives one"
	switch {
	case opts.Elastic != nil && n == nil:
		return diag.Usagef("elastic senders need %s", remedy)
	case opts.Asymptotic && !n.hasPowerTail():
		return diag.Usagef("the asymptotic formulas need bursts of 2 or more phases in %s", remedy)
	}
	return nil
}

func (n *nBurst) burstsRate() float64 {
	return float64(n.Sources) * n.PeakRate * n.MeanOn / (n.MeanOn + n.MeanOff)
}

// background returns the background traffic's share of the packets.
func (n *nBurst) background() float64 { return n.BackgroundRate / (n.BackgroundRate + n.burstsRate()) }

// on returns the bursts alone, on what the background traffic leaves of a link.
func (n *nBurst) on(p Point) blowup.Queue {
	bursts, left := p.Load*(1-n.background()), 1-p.Load*n.background()
	return blowup.Queue{
		Sources: n.Sources, Rate: bursts * p.PacketRate, Burstiness: n.MeanOff / (n.MeanOn + n.MeanOff), BurstPackets: n.PeakRate * n.MeanOn,
		Alpha: n.Alpha, TailConstant: blowup.TailConstant(n.Alpha, cmp.Or(n.Theta, 0.5)), MaxBurst: n.MaxBurstSize(), Load: bursts / max(left, 0),
	}
}

// blowUpLoad returns the load, background included, above which that many long
// bursts overload a link.
func (n *nBurst) blowUpLoad(bursts int) float64 {
	return 1 / (n.background() + (1-n.background())/n.on(Point{}).Point(bursts))
}

func (n *nBurst) addBlowUp(r *Result, opts Options) {
	if !n.hasPowerTail() || opts.Elastic != nil {
		return
	}
	for bursts := 1; bursts <= min(n.Sources, 32); bursts++ {
		r.BlowUpLoads = append(r.BlowUpLoads, n.blowUpLoad(bursts))
	}
	for i, p := range r.Points {
		q := n.on(p)
		b := &BlowUp{Region: q.Region()}
		if b.Region <= n.Sources {
			b.BetterBelow = new(n.blowUpLoad(b.Region))
		}
		if b.Region > 0 {
			b.WorseAbove = new(n.blowUpLoad(b.Region - 1))
			b.Margin = new(max(1, *b.WorseAbove/p.Load))
		}
		if b.Region > 0 && b.Region <= n.Sources {
			b.Exponent = new(q.Exponent())
		}
		r.Points[i].BlowUp = b
	}
}

// packets returns a point's buffer in packets of the mean size.
func (n *nBurst) packets(p Point) float64 {
	switch p.Buffer.Unit {
	case Bytes:
		return p.Buffer.Value / n.meanSize
	case Seconds:
		return p.Buffer.Value * p.PacketRate
	}
	return p.Buffer.Value
}
