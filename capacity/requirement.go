package capacity

import (
	"cmp"
	"math"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/capacity/internal/sizing"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// Requirement is a link that just meets a target.
type Requirement struct {
	Load       float64          `json:"load"`
	PacketRate float64          `json:"rate_pps"`
	BitRate    *float64         `json:"rate_bps"`
	Buffer     *float64         `json:"buffer"` // nil is unlimited
	BufferUnit queue.BufferUnit `json:"buffer_unit"`
	// Queue and Burst are as in a [queue.Point].
	Queue queue.Discipline `json:"queue,omitempty"`
	Burst float64          `json:"burst_bytes,omitempty"`
	// Basis is the evidence that asks for this link, and Loss what the link loses by it.
	// Slowdown is set where senders back off.
	Basis    Basis    `json:"basis,omitempty"`
	Loss     *float64 `json:"loss,omitempty"`
	Slowdown *float64 `json:"slowdown,omitempty"`
	// Extrapolated marks a target rarer than the trace can show.
	Extrapolated bool `json:"extrapolated"`
	// ReplayedLoss is what the trace loses on this link, if no sender backs off.
	ReplayedLoss *float64 `json:"replayed_loss"`
	// FinerThanClock and Disputed are true only in stored results. A requirement that rests
	// on timing within a step of the clock, or that its replay fails, is no longer given.
	FinerThanClock bool `json:"finer_than_clock"`
	Disputed       bool `json:"disputed"`
	// These are set for several sources, as in [queue.Answer]. EffectiveBitRate is
	// the EffectiveBandwidth in bits per second, where the link has a BitRate.
	EffectiveBandwidth *float64 `json:"effective_bandwidth_pps,omitempty"`
	EffectiveBitRate   *float64 `json:"effective_bandwidth_bps,omitempty"`
	MultiplexingGain   *float64 `json:"multiplexing_gain,omitempty"`
}

// RateText gives the rate, in bits where sizes set the service times. It rounds
// up, so that the rate is enough.
func (r *Requirement) RateText() string { return rateText(r.PacketRate, r.BitRate) }

func rateText(packets float64, bits *float64) string {
	if bits != nil {
		return units.BitRate(sizing.RoundedUp(*bits))
	}
	return units.PacketRate(sizing.RoundedUp(packets))
}

// rate is in bits where sizes set the service times, and else in packets.
func (r *Requirement) rate() float64 { return *cmp.Or(r.BitRate, &r.PacketRate) }

func (r *Requirement) drainTime() float64 {
	return judge.DrainTime(queue.Buffer{Value: *cmp.Or(r.Buffer, new(math.Inf(1))), Unit: r.BufferUnit}, r.PacketRate, r.BitRate)
}

// BufferText gives the buffer in its own unit, or a policer's burst, rounded up.
func (r *Requirement) BufferText() string {
	b := queue.Buffer{Value: math.Inf(1), Unit: r.BufferUnit}
	switch {
	case r.Buffer == nil:
	case b.Unit == queue.Bytes:
		bytes := cmp.Or(*r.Buffer, r.Burst)
		prefix := math.Exp2(10 * math.Floor(math.Log2(bytes)/10)) // 1, Ki, Mi, …
		b.Value = prefix * sizing.RoundedUp(bytes/prefix)
	case b.Unit == queue.Seconds:
		b.Value = sizing.RoundedUp(*r.Buffer)
	default:
		b.Value = *r.Buffer
	}
	return b.String()
}

// Caveats lists, in a few words each, the reasons to doubt the requirement.
func (r *Requirement) Caveats() (caveats []string) {
	if r.Extrapolated {
		caveats = append(caveats, "extrapolated")
	}
	if r.Slowdown != nil && *r.Slowdown > SlowTransfers {
		caveats = append(caveats, "transfers are "+units.Number(*r.Slowdown)+" times slower there")
	}
	return caveats
}
