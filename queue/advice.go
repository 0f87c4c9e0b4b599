package queue

import (
	"context"
	"fmt"
	"math"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// Shaping holds Schwefel's rules for taming N-Burst traffic on a link
// ("Performance analysis of intermediate systems serving aggregated ON/OFF
// traffic", §7.3). They are guidelines, each enough by itself. Rates are those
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

func (n *nBurst) shaping(p Point, target Target) *Shaping {
	if p.BlowUp == nil || p.BlowUp.Exponent == nil {
		return nil
	}
	q := n.on(p)
	s := &Shaping{
		PeakRate: n.PeakRate * q.Rate / n.burstsRate(), MaxBurst: q.MaxBurst, SafeBuffer: q.SafeBuffer(),
		PeakForNextRegion: q.PeakToAvoid(q.Region()), PeakForNoBlowUp: q.PeakToAvoid(q.Sources),
	}
	if buffer := n.packets(p); buffer < s.SafeBuffer {
		s.PeakForSafeBuffer, s.MaxBurstForSafeBuffer = new(q.SafePeak(buffer)), new(q.SafeMaxBurst(buffer))
	}
	if size := q.MaxBurstFor(target.MeanDelay * p.PacketRate * p.Load / q.Load); target.MeanDelay > 0 && q.Exponent() < 2 && !math.IsInf(size, 0) {
		s.MaxBurstForMeanDelay = new(size)
	}
	return s
}

// whyNot explains the nearest miss. If the search found its buffer, a delay spoils it.
func (p planner) whyNot(nearest Point, found bool) Warning {
	var miss string
	for _, l := range p.Target.limits(nearest) {
		if l.figure != nil && *l.figure > l.most && miss == "" {
			miss = fmt.Sprintf("the %s is %s, above the target of %s", l.name, l.format(*l.figure), l.format(l.most))
		}
	}
	if miss == "" {
		miss = "the target is missed"
	}
	switch unknown := p.unknown(); {
	case unknown == LeastRate:
		return diag.Warnf("no-rate-helps", "no rate can help: even at load %.3g %s; packets come in clumps that do not fit %s, so enlarge the buffer", nearest.Load, miss, nearest.Buffer)
	case unknown == MostSources:
		return diag.Warnf("no-source-fits", "not even one source fits: it offers load %.4g, and %s", nearest.Load, miss)
	case found:
		return diag.Warnf("no-buffer-helps", "no buffer can help: it takes %s to lose little enough, and then %s; raise the rate", nearest.Buffer, miss)
	case unknown == LeastBuffer && nearest.Load >= 1 && p.Elastic == nil:
		return diag.Warnf("no-buffer-helps", "no buffer can help: at load %.4g the link is overloaded, and however large the buffer it fills up and drops at least %s of the traffic; raise the rate",
			nearest.Load, units.Percent(1-1/nearest.Load))
	}
	return diag.Warnf("no-buffer-helps", "no buffer can help: even with %s %s; raise the rate", nearest.Buffer, miss)
}

// longWait is a wait, in seconds, after which most senders have given a packet up.
const longWait = 1

// advice warns of an answer that meets the target and yet is of little use.
func (p planner) advice(a *Answer, last bool) (warnings []Warning) {
	point := a.Point
	wait := point.Buffer.Value / point.PacketRate
	if point.Buffer.Unit == Bytes {
		wait = point.Buffer.Value * 8 / *point.BitRate
	}
	if a.Unknown == LeastBuffer && wait > longWait {
		warnings = append(warnings, diag.Warnf("buffer-impractical", "a full buffer of %s takes %s to send; a faster link is the better remedy", point.Buffer, units.Seconds(wait)))
	}
	if point.Load >= 1 && p.Elastic == nil {
		warnings = append(warnings, diag.Warnf("overloaded", "the target is met at load %.4g, where the link is overloaded and its queue stays full; add a target on loss or delay", point.Load))
	}
	if last && (a.Unknown == MostSources || a.Unknown == LeastRate) {
		warnings = append(warnings, diag.Warnf("no-limit", "the target is still met at load %.4g, where the search ends, so the answer is not a limit that it sets", point.Load))
	}
	return warnings
}

// addGain sizes a link for one source of each model.
func (p planner) addGain(ctx context.Context, a *Answer) error {
	if a.Sources*len(p.models) == 1 {
		return nil
	}
	alone := p
	alone.Rates, alone.Buffers, alone.Sources, alone.BufferUnit = nil, []Buffer{a.Point.Buffer}, 1, ""
	if alone.RateUnit = PacketsPerSecond; a.Point.ByteLoss != nil {
		alone.RateUnit = BitsPerSecond
	}
	var separate float64
	for _, m := range p.models {
		if alone.models, alone.PacketSize = []*model.Model{m}, p.PacketSize; m.Sizes != nil {
			alone.PacketSize = 0
		}
		found, met, err := alone.solve(ctx)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil || !met {
			a.Warnings = append(a.Warnings, diag.Warnf("no-gain", "there is no multiplexing gain, since no rate was found that meets the target for one source alone"))
			return nil //nolint:nilerr // the answer stands without the gain
		}
		separate += found.opts.Rates[0].Value
	}
	shared := a.Point.PacketRate
	if alone.RateUnit == BitsPerSecond {
		shared = *a.Point.BitRate
	}
	a.MultiplexingGain = new(float64(a.Sources) * separate / shared)
	return nil
}
