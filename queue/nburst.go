package queue

import (
	"math"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/predict"
)

// Elastic makes the bursts of an N-Burst model back off as TCP connections do
// (Schwefel, "Performance analysis of intermediate systems serving aggregated
// ON/OFF traffic", 2000, §9.2). Bursts that would overload the link slow down together
// and last longer, so that each keeps its packets. The zero value is his SHARED model.
type Elastic struct {
	// Threshold is the number of packets present from which senders back off.
	Threshold int
	// Share is the part of the link that they then use, of what the background
	// traffic leaves; 0 means 0.8.
	Share float64
}

// Throttling is what elastic senders achieve, in packets per second: the Throughput that
// the link accepts, and the mean BurstRate of one burst while it lasts.
type Throttling = link.Throttling

func (e *Elastic) check() error {
	switch {
	case e == nil:
	case e.Threshold < 0 || float64(e.Threshold) > largestBuffer:
		return diag.Usagef("the throttling threshold is %d; give packets from 0 to %g", e.Threshold, largestBuffer)
	case !(e.Share >= 0 && e.Share <= 1):
		return diag.Usagef("the elastic share is %g; give a part of the link above 0 and at most 1, such as 0.8", e.Share)
	}
	return nil
}

// BlowUp places a link among the blow-up regions of N-Burst traffic: its Region, the Exponent
// of its loss, the loads BetterBelow and WorseAbove at the region's ends, and the Margin by
// which traffic may grow within it. Each field is documented at [link.BlowUp].
type BlowUp = link.BlowUp

// listedRegions is the most that [Result.BlowUpLoads] has.
const listedRegions = 32

func (r *Result) addBlowUp(n *predict.NBurst) {
	for bursts := 1; bursts <= min(n.Sources, listedRegions); bursts++ {
		r.BlowUpLoads = append(r.BlowUpLoads, n.BlowUpLoad(bursts))
	}
	for i, p := range r.Points {
		q := n.On(p.Load, p.PacketRate)
		b := &BlowUp{Region: q.Region()}
		if b.Region <= n.Sources {
			b.BetterBelow = new(n.BlowUpLoad(b.Region))
		}
		if b.Region > 0 {
			b.WorseAbove = new(n.BlowUpLoad(b.Region - 1))
			b.Margin = new(max(1, *b.WorseAbove/p.Load))
		}
		if b.Region > 0 && b.Region <= n.Sources {
			b.Exponent = new(q.Exponent())
		}
		r.Points[i].BlowUp = b
	}
}

// Shaping holds Schwefel's rules for taming N-Burst traffic on a link
// ("Performance analysis of intermediate systems serving aggregated ON/OFF
// traffic", 2000, §7.3). They are guidelines, each enough by itself. Rates are those
// of one source after growth, in packets per second, and sizes are in packets.
// A buffer is safe if it is ten times the longest queues that the power tail causes.
type Shaping struct {
	// PeakRate and MaxBurst are those of the traffic as it is.
	PeakRate float64 `json:"peak_rate_pps"`
	MaxBurst float64 `json:"max_burst"`
	// Shaped to PeakForNextRegion, the sources need one more long burst to
	// overload the link. Shaped to PeakForNoBlowUp, they never overload it.
	PeakForNextRegion float64 `json:"peak_for_next_region_pps"`
	PeakForNoBlowUp   float64 `json:"peak_for_no_blow_up_pps"`
	// SafeBuffer is for the traffic as it is. The next two make the link's buffer
	// safe, and are nil if it is already.
	SafeBuffer            float64  `json:"safe_buffer"`
	PeakForSafeBuffer     *float64 `json:"peak_for_safe_buffer_pps"`
	MaxBurstForSafeBuffer *float64 `json:"max_burst_for_safe_buffer"`
	// MaxBurstForMeanDelay meets a target on the mean delay with any buffer. It
	// is nil without one, and where long bursts do not set the mean.
	MaxBurstForMeanDelay *float64 `json:"max_burst_for_mean_delay"`
}

func newShaping(n *predict.NBurst, p Point, target Target) *Shaping {
	if p.BlowUp == nil || p.BlowUp.Exponent == nil {
		return nil
	}
	q := n.On(p.Load, p.PacketRate)
	s := &Shaping{
		PeakRate: n.PeakRate * q.Rate / n.BurstsRate(), MaxBurst: q.MaxBurst, SafeBuffer: q.SafeBuffer(),
		PeakForNextRegion: q.PeakToAvoid(q.Region()), PeakForNoBlowUp: q.PeakToAvoid(q.Sources),
	}
	if buffer := packetsIn(p.Buffer, n.MeanSize, p.PacketRate); buffer < s.SafeBuffer {
		s.PeakForSafeBuffer, s.MaxBurstForSafeBuffer = new(q.SafePeak(buffer)), new(q.SafeMaxBurst(buffer))
	}
	size := q.MaxBurstFor(target.MeanDelay * p.PacketRate * p.Load / q.Load)
	if target.MeanDelay > 0 && q.Exponent() < 2 && !math.IsInf(size, 0) {
		s.MaxBurstForMeanDelay = new(size)
	}
	return s
}
