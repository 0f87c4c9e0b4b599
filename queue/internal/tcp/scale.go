package tcp

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/burstfit/burstfit/flows"
)

// scaled returns a demand with that many times the connections and fixed packets.
// It adds copies, each with hosts of its own and shifted in a circle by a further
// equal step. A part of a copy is a sample of it.
func scaled(d *flows.Demand, scale float64, rng *rand.Rand) *flows.Demand {
	if scale == 1 {
		return d
	}
	sum := &flows.Demand{Duration: d.Duration, Bottleneck: d.Bottleneck}
	copies := math.Ceil(scale)
	for k := 0.0; k < copies; k++ {
		share := min(scale-k, 1)
		// The steps vary a little, lest copies of periodic traffic coincide in every replay.
		shift := d.Duration * (k + min(k, 1)*(rng.Float64()-0.5)/2) / copies
		for _, c := range sample(d.Connections, share, rng) {
			c.Host += len(sum.Hosts)
			sum.Connections = appendShifted(sum.Connections, c, shift, d.Duration)
		}
		sum.Hosts = append(sum.Hosts, d.Hosts...)
		for _, p := range d.Packets {
			if p.Fixed && rng.Float64() < share {
				if p.At += shift; p.At > d.Duration {
					p.At -= d.Duration
				}
				p.Flow += uint16(k)
				sum.Packets = append(sum.Packets, p)
			}
		}
	}
	slices.SortFunc(sum.Connections, func(a, b flows.Connection) int { return cmp.Compare(a.Start, b.Start) })
	slices.SortFunc(sum.Packets, func(a, b flows.Packet) int { return cmp.Compare(a.At, b.At) })
	return sum
}

// sample returns about a share of the connections, with that share of their bytes.
// Sizes are heavy-tailed, so a plain sample would miss the share widely. This one goes
// from the largest down, taking each that fits what is due, and ends on a part of one
// if a few large connections are all that there is.
func sample(all []flows.Connection, share float64, rng *rand.Rand) []flows.Connection {
	if share == 1 {
		return all
	}
	type sized struct {
		index int
		bytes float64
	}
	order := make([]sized, len(all))
	var due float64
	for i, c := range all {
		order[i].index = i
		for _, w := range c.Writes {
			order[i].bytes += float64(w.Bytes)
		}
		due += share * order[i].bytes
	}
	slices.SortStableFunc(order, func(a, b sized) int { return cmp.Compare(b.bytes, a.bytes) })
	var taken []flows.Connection
	rest := due / share
	for _, o := range order {
		chance := due / rest
		rest -= o.bytes
		if due <= 0 || rng.Float64() >= chance && due <= rest {
			continue
		}
		c := all[o.index]
		if o.bytes > due {
			c.Writes, _ = cutAtByte(c.Writes, int64(math.Ceil(due)))
		}
		taken = append(taken, c)
		due -= o.bytes
	}
	return taken
}

// cutAtByte parts the writes after so many bytes. The second part begins a transfer.
func cutAtByte(writes []flows.Write, bytes int64) (before, after []flows.Write) {
	i := 0
	for ; i < len(writes) && writes[i].Bytes <= bytes; i++ {
		bytes -= writes[i].Bytes
	}
	before = slices.Clone(writes[:i])
	after = slices.Clone(writes[i:])
	if len(after) == 0 {
		return before, nil
	}
	if w := &after[0]; bytes > 0 {
		head := *w
		head.Bytes = bytes
		head.Duration *= float64(bytes) / float64(w.Bytes)
		before = append(before, head)
		w.Bytes -= bytes
		w.Start += head.Duration
		w.Duration -= head.Duration
	}
	after[0].Continues = false
	after[0].Waits = false
	return before, after
}

// appendShifted adds a connection that comes later by the shift. What it would
// send after the end of the period becomes a connection at the beginning.
func appendShifted(to []flows.Connection, c flows.Connection, shift, period float64) []flows.Connection {
	if shift == 0 {
		return append(to, c)
	}
	var inTime int64
	for _, w := range c.Writes {
		if left := period - shift - w.Start; left >= w.Duration {
			inTime += w.Bytes
		} else {
			inTime += int64(float64(w.Bytes) * max(0, left/w.Duration))
			break
		}
	}
	before, after := cutAtByte(c.Writes, inTime)
	if len(before) > 0 {
		to = append(to, moved(c, before, shift))
	}
	if len(after) == 0 {
		return to
	}
	if c.Start+shift < period {
		c.Handshake = c.Handshake && len(before) == 0
		c.Start = after[0].Start
	}
	return append(to, moved(c, after, shift-period))
}

func moved(c flows.Connection, writes []flows.Write, by float64) flows.Connection {
	for i := range writes {
		writes[i].Start = max(0, writes[i].Start+by) // a cut at a whole byte may be just before the end
	}
	c.Writes = writes
	c.Start = max(0, c.Start+by)
	return c
}
