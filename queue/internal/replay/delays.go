package replay

import (
	"math"

	"github.com/burstfit/burstfit/internal/qdisc"
)

// Delays is a histogram of the stays of the packets that a queue accepts.
type Delays struct {
	queue qdisc.Queue
	now   float64
	Histogram
}

// Histogram counts stays. The zero value is empty.
type Histogram struct {
	octaves  [1 << 11]*octave // by exponent
	accepted int64
}

// octave holds the stays that have one binary exponent, in bins 0.1% wide or less.
type octave [1 << binBits]struct {
	packets int64
	longest float64
}

const binBits, fractionBits = 10, 52

// NewDelays returns an empty histogram.
func NewDelays(l qdisc.Link) *Delays { return &Delays{queue: l.New()} }

// Offer is as in [Receiver].
func (d *Delays) Offer(drained, work []float64) {
	for n, brought := range work {
		d.now += drained[n]
		qdisc.Offer(d.queue, qdisc.Packet{Arrival: d.now, Size: brought}, d.Add)
	}
}

// Add counts the stay of a packet, unless it was dropped.
func (d *Histogram) Add(p qdisc.Packet, departure float64) {
	if departure == qdisc.Dropped {
		return
	}
	stay := departure - p.Arrival
	bits := math.Float64bits(stay)
	exponent := bits >> fractionBits % uint64(len(d.octaves))
	if d.octaves[exponent] == nil {
		d.octaves[exponent] = new(octave)
	}
	bin := &d.octaves[exponent][bits>>(fractionBits-binBits)%(1<<binBits)]
	bin.packets++
	bin.longest = max(bin.longest, stay)
	d.accepted++
}

// Quantile returns the least stay that this share of the packets did not exceed,
// if there were any.
func (d *Histogram) Quantile(share float64) (float64, bool) {
	left := int64(max(1, math.Ceil(share*float64(d.accepted)*(1-1e-15))))
	for _, bins := range d.octaves {
		if bins == nil {
			continue
		}
		for _, bin := range bins {
			if left -= bin.packets; left <= 0 {
				return bin.longest, true
			}
		}
	}
	return 0, false
}
