package link

import (
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/units"
)

// Figures is queue.Point: all that is known of one link. A figure that it does not have is nil.
//
// A field's tag gives its key in burstfit's documents. An "optional" figure is left out if it is
// missing, and a "risk" if there is no horizon. The tag is not json, since programs that marshal
// a queue.Point get the fields' own names.
type Figures struct {
	Load       float64  `key:"load"`     // after growth
	PacketRate float64  `key:"rate_pps"` // the capacity in packets of the mean size per second
	BitRate    *float64 `key:"rate_bps"` // the capacity in bits per second, if packets have sizes
	Buffer     Buffer   `key:"buffer"`   // 0 bytes for a policer
	// Queue is empty for a FIFO without a token bucket. Burst is the bucket's size in bytes, or 0.
	Queue Queue   `json:",omitempty" key:"queue,optional"`
	Burst float64 `json:",omitempty" key:"burst_bytes,optional"`

	// Loss is the share of packets that the buffer drops, and ByteLoss that of
	// bytes, where sizes play a part.
	Loss     float64  `key:"loss"`
	ByteLoss *float64 `key:"byte_loss,optional"`
	// LossLow and LossHigh bound a 95% interval. For a validated model it is for the loss
	// of this link in another period of the same traffic. For a replay it is only the
	// noise within the trace, from resampling its blocks, and another period often lies
	// outside. Where connections are replayed it is for the same demand on a real link.
	LossLow  *float64 `key:"loss_low"`
	LossHigh *float64 `key:"loss_high"`
	// LateSlowStartLoss is set where connections are replayed, and would lose more if their
	// senders left slow start later than Linux's. LossHigh allows for it.
	LateSlowStartLoss *float64 `json:",omitempty" key:"late_slow_start_loss,optional"`
	// Extrapolated marks a predicted loss below what the model's trace can show.
	Extrapolated bool `key:"extrapolated"`
	// Overflow is the share of packets that would not fit the buffer if the
	// queue were let grow beyond it.
	Overflow *float64 `key:"overflow"`
	// MeanDelay is in seconds, from arrival to departure, over accepted packets.
	MeanDelay *float64 `key:"mean_delay_s"`
	// DelayQuantiles follow Options.Quantiles, over accepted packets.
	DelayQuantiles []Quantile `key:"delay_quantiles,optional"`

	// These three need Options.Horizon. They are for a queue that starts empty
	// at a random instant. FirstOverflow is the mean time, in seconds, until a
	// packet does not fit, and OverflowWithinHorizon the chance that one does not
	// within the horizon. LossGivenOverflow is the mean number of packets lost in
	// such a horizon, over the number that arrive in an average one.
	FirstOverflow         *float64 `key:"first_overflow_s,risk"`
	OverflowWithinHorizon *float64 `key:"overflow_within_horizon,risk"`
	LossGivenOverflow     *float64 `key:"loss_given_overflow,risk"`

	// DecaySlope, with Options.Slope, is what the natural logarithm of the loss
	// changes by for each further unit of a very large buffer.
	DecaySlope *float64 `key:"decay_slope,optional"`
	// BlowUp is set for N-Burst traffic with a power tail.
	BlowUp *BlowUp `key:"blow_up,optional"`
	// Asymptotic marks figures from formulas for large buffers, not from the exact model.
	Asymptotic bool `key:"asymptotic,optional"`
	// Throttling is set with Options.Elastic.
	Throttling *Throttling `key:"throttling,optional"`

	// TransferTime, in seconds, is set where connections are replayed, as by
	// ReplayElastic. A transfer's time runs from when it is asked for, with the handshake
	// if it is a connection's first, until its last byte arrives. Slowdown is its 95th
	// percentile over that on a link with room for everything.
	TransferTime *flows.Spread `key:"transfer_time_s,optional"`
	Slowdown     *float64      `key:"slowdown,optional"`
}

// Room words what a link has for bursts, to follow "with": its buffer, and any bucket or fq_codel.
func (p Figures) Room() string {
	room := p.Buffer.String()
	if p.Queue != "" && p.Buffer.Unlimited() {
		room = "an unlimited buffer"
	}
	switch p.Queue {
	case Policer:
		return "a policer's burst of " + units.Bytes(p.Burst)
	case FQCoDel:
		room += " under fq_codel"
	}
	if p.Burst > 0 {
		room += " and a shaper's burst of " + units.Bytes(p.Burst)
	}
	return room
}

// Kind words the whole link but for its rate, such as "a policer with a burst of 98 KiB".
func (p Figures) Kind() string {
	burst, buffer := "a burst of "+units.Bytes(p.Burst), "a buffer of "+p.Buffer.String()
	if p.Buffer.Unlimited() {
		buffer = "no limit"
	}
	switch {
	case p.Queue == Policer:
		return "a policer with " + burst
	case p.Queue == FQCoDel && p.Burst > 0:
		return "fq_codel with " + burst
	case p.Queue == FQCoDel:
		return "fq_codel"
	case p.Burst > 0:
		return "a shaper with " + burst + " and " + buffer
	}
	return "a queue with " + buffer
}

// Quantile is the least delay, in seconds, that a share of the packets do not exceed.
type Quantile struct {
	Share float64 `json:"share"`
	Delay float64 `json:"delay_s"`
}

// BlowUp places a link among the blow-up regions of N-Burst traffic (Schwefel,
// "Performance analysis of intermediate systems serving aggregated ON/OFF
// traffic", 2000, ch. 5). Loss jumps by orders of magnitude from one to the next.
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

// Throttling is what elastic senders achieve, in packets per second.
type Throttling struct {
	Throughput float64 `json:"throughput_pps"` // accepted by the link
	BurstRate  float64 `json:"burst_rate_pps"` // the mean of one burst while it lasts
}
