package flows

import (
	"cmp"
	"encoding/json"
	"math"

	"github.com/burstfit/burstfit/flows/internal/bottleneck"
)

// Bottleneck is a link that the captured packets shared, and that held their senders back.
// Rates are in bits per second, of the trace's sizes.
type Bottleneck struct {
	Kind BottleneckKind `json:"kind"`
	// Rate is the best estimate. Any from RateLow to RateHigh explains the capture about as well.
	Rate     float64 `json:"rate_bps"`
	RateLow  float64 `json:"rate_low_bps"`
	RateHigh float64 `json:"rate_high_bps"`
	// Burst, in bytes, is the depth of its token bucket, or 0 if it has none. A queue with one
	// is a shaper.
	Burst float64 `json:"burst_bytes"`
	// Buffer, in bytes, is 0 for a policer. Behind a queue it is right to a factor of about two.
	// With BufferAssumed no loss shows it, and it is only what the queue would need to be as seen.
	Buffer        float64 `json:"buffer_bytes"`
	BufferAssumed bool    `json:"-"`
	// Before says that it lies before the capture point, and so shaped the trace.
	Before bool `json:"before_capture_point"`
	// OnlyDelays says that the capture's loss, if it has any, is not this link's.
	OnlyDelays bool `json:"only_delays"`
	// DropsSingly says that its losses come one at a time, as under fq_codel or CAKE. They may
	// in a drop-tail queue too, if it carries only long transfers.
	DropsSingly bool `json:"drops_singly"`
}

// BottleneckKind says whether packets wait at a [Bottleneck].
type BottleneckKind string

// The kinds.
const (
	Queue   BottleneckKind = "queue"
	Policer BottleneckKind = "policer"
)

// MarshalJSON gives null for a burst or a buffer that the link lacks or does not show.
func (b Bottleneck) MarshalJSON() ([]byte, error) {
	type fields Bottleneck
	doc := struct {
		fields
		Burst  *float64 `json:"burst_bytes"`
		Buffer *float64 `json:"buffer_bytes"`
	}{fields: fields(b)}
	if b.Burst > 0 {
		doc.Burst = &b.Burst
	}
	if b.Buffer > 0 && !b.BufferAssumed {
		doc.Buffer = &b.Buffer
	}
	return json.Marshal(doc)
}

// rateError is how far a found rate was from a real link's at most, where its losses show it.
const rateError = 0.05

// Matches reports whether a link of this rate may be the bottleneck.
func (b *Bottleneck) Matches(rate float64) bool {
	return b != nil && rate >= b.RateLow*(1-rateError) && rate <= b.RateHigh*framing
}

func (b *Bottleneck) drops() bool { return b != nil && !b.OnlyDelays }

// side is the part of the path before the capture point, or after it.
type side struct {
	evidence bottleneck.Evidence
	loss     float64
	link     *Bottleneck
}

func (r *recording) side(before bool, loss float64) side {
	if loss == 0 {
		return side{}
	}
	s := side{evidence: r.evidence(before), loss: loss}
	if l := s.evidence.Find(); l != nil {
		s.link = &Bottleneck{
			Kind: Queue, Rate: 8 * l.Rate, RateLow: 8 * l.Low, RateHigh: 8 * l.High, Burst: math.Round(l.Burst), Buffer: math.Round(l.Buffer),
			BufferAssumed: !l.Drops || l.Burst+l.Buffer == 0, Before: before, OnlyDelays: !l.Drops, DropsSingly: l.Singly,
		}
		if l.Burst > 0 && l.Buffer == 0 {
			s.link.Kind = Policer
		}
	}
	return s
}

// mostlyBlamed is the share of a loss from which a full link is taken to have caused all of it.
// Behind a link, the place of a loss is too unsure for more.
const mostlyBlamed = 0.5

// findLinks looks on both sides of the capture point. The bottleneck is the link that drops most.
func (a *Analysis) findLinks(r *recording) {
	before, after := r.side(true, a.Loss.Before()), r.side(false, a.Loss.After())
	if s := a.Saturation; s != nil && !after.link.Matches(s.Rate) {
		if before.link == nil {
			blamed := before.loss > 0 && before.evidence.Blame(s.Rate/8) >= mostlyBlamed
			before.link = &Bottleneck{Kind: Queue, Rate: s.Rate, BufferAssumed: true, Before: true, OnlyDelays: !blamed}
			before.link.RateLow, before.link.RateHigh = s.Rate, s.Rate
		} else if before.link.Matches(s.Rate) {
			before.link.Rate = s.Rate // it rests on more packets
		}
	}
	a.sides = [2]side{before, after}
	a.Bottleneck = cmp.Or(before.link, after.link)
	if after.link.drops() && (!before.link.drops() || after.loss >= before.loss) {
		a.Bottleneck = after.link
	}
}

// LinkLoss is what a capture shows a link to lose, as shares of the packets that were sent.
type LinkLoss struct {
	// Link is what the capture shows of it, or nil if it shows no link of its rate.
	Link *Bottleneck
	// Own is the loss of that Link. Unexplained is further loss that may be the link's: it belongs
	// to no link of another rate, and is not seen to be as common when this one is hardly pressed.
	Own, Unexplained float64
}

// LossAt returns the part of the capture's loss that concerns a link of this rate, in bits per
// second. The rest is that of other links, or comes at random.
func (a *Analysis) LossAt(rate float64) (l LinkLoss) {
	for _, s := range a.sides {
		matches := s.link.Matches(rate)
		if matches && !l.Link.drops() {
			l.Link = s.link
		}
		switch {
		case s.loss == 0:
		case !s.link.drops():
			l.Unexplained += s.loss * s.evidence.Blame(rate/8)
		case matches:
			l.Own += s.loss
		}
	}
	return l
}
