package qdisc

import (
	"math"

	"github.com/burstfit/burstfit/internal/ring"
)

// CoDel's TARGET and INTERVAL in seconds, as Linux has them.
const codelTarget, codelInterval = 0.005, 0.1

// MaxPacket is the bytes of a full frame on Ethernet.
const MaxPacket = 1514

// codel is one queue under controlled delay (Nichols and others, RFC 8289). Once every packet
// has waited more than the target for an interval, it drops at its head, ever more often.
type codel struct {
	packets ring.Queue[Packet]
	bytes   float64

	firstAboveTime   float64 // when the wait will have been too long for an interval; 0 if it is not
	dropping         bool
	dropNext         float64
	count, lastCount int // the drops since dropping began, now and when it last began
}

// dequeue returns the next packet to send, after any drops, or false if the queue is empty.
func (c *codel) dequeue(q *FQCoDel) (Packet, bool) {
	p, found, okToDrop := c.pop(q)
	switch {
	case !okToDrop:
		c.dropping = false
	case c.dropping:
		for c.dropping && q.now >= c.dropNext {
			q.decide(p, Dropped)
			c.count++
			if p, found, c.dropping = c.pop(q); c.dropping {
				c.dropNext = c.controlLaw(q, c.dropNext)
			}
		}
	default:
		q.decide(p, Dropped)
		p, found, _ = c.pop(q)
		c.dropping = true
		// The rate of drops that controlled the queue a short while ago is a good start (§5.5).
		const recent = 16
		delta := c.count - c.lastCount
		if c.count = 1; delta > 1 && q.now-c.dropNext < recent*q.interval {
			c.count = delta
		}
		c.lastCount = c.count
		c.dropNext = c.controlLaw(q, q.now)
	}
	return p, found
}

// controlLaw returns the time of the drop after one at t:
//
//	t + INTERVAL/√count
func (c *codel) controlLaw(q *FQCoDel, t float64) float64 {
	return t + q.interval/math.Sqrt(float64(c.count))
}

// pop takes the head. As in Linux, it is the link's whole backlog that must exceed a packet.
func (c *codel) pop(q *FQCoDel) (p Packet, found, okToDrop bool) {
	if c.packets.Len() == 0 {
		c.firstAboveTime = 0
		return p, false, false
	}
	p = q.take(c)
	switch {
	case q.now-p.Arrival < q.target || q.bytes <= MaxPacket:
		c.firstAboveTime = 0
	case c.firstAboveTime == 0:
		c.firstAboveTime = q.now + q.interval
	default:
		okToDrop = q.now >= c.firstAboveTime
	}
	return p, true, okToDrop
}
