package bottleneck

import (
	"cmp"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/order"
)

// A link's depth is its burst and its buffer together. This file tells the two apart.

// leastBuffer and leastBurst are what can be told from none. Linux polices with a queue of one
// packet, and shapes with a bucket of two.
const leastBuffer, leastBurst = 3.5 * fullPacket, 4.5 * fullPacket

// Packets seemed to wait for under 5% of a real policer's depth, and for 78% or more of a queue's.
const policerShare, queueShare = 0.08, 0.7

// depthByWaits is for a capture ahead of the link. A packet waits for the part of its level that
// is above the burst, and for whatever delays the packets at low levels too.
func (e Evidence) depthByWaits(t test) (burst, buffer float64) {
	var samples []waitAt
	e.levels(t.rate, t.depth, func(p *Packet, level float64) {
		if p.Fate == Passed && p.Wait >= 0 {
			samples = append(samples, waitAt{level, float64(p.Wait) * t.rate})
		}
	})
	n := len(samples)
	if n < 4*fewestSpans || t.depth/t.rate < jitter { // no wait would show, and most links are queues
		return 0, t.depth
	}
	slices.SortFunc(samples, func(a, b waitAt) int { return cmp.Compare(a.level, b.level) })
	low, high := lowerQuartiles(samples[:n/10]), lowerQuartiles(samples[n-max(2*fewestSpans, n/20):])
	rise, waited := high.level-low.level, high.wait-low.wait

	switch {
	case waited > queueShare*rise, rise-waited < leastBurst && waited > 2*fullPacket:
		return 0, t.depth
	case waited < max(policerShare*rise, leastBuffer):
		return t.depth, 0
	}
	return rise - waited, t.depth - (rise - waited)
}

// waitAt is a level, and the bytes that the link sends in the time that a packet waited there.
type waitAt struct{ level, wait float64 }

// lowerQuartiles leaves out the waits that a delayed acknowledgement made longer.
func lowerQuartiles(samples []waitAt) waitAt {
	var levels, waits []float64
	for _, s := range samples {
		levels = append(levels, s.level)
		waits = append(waits, s.wait)
	}
	return waitAt{order.Quantile(0.25, levels), order.Quantile(0.25, waits)}
}

// depthByRuns is for a capture behind the link, where the level is that of the bucket alone. A
// buffer shows in a run of packets at the link's rate before each first loss. It is twice as
// long as the buffer, if that is filled by slow start, which offers twice what the link sends.
func (e Evidence) depthByRuns(rate float64, t test) (burst, buffer float64) {
	var runs []float64
	i, lastLoss := -1, -1
	e.levels(t.rate, t.depth, func(p *Packet, level float64) {
		if i++; p.Fate != Lost {
			return
		}
		if from, bytes := e.runAtRate(i, lastLoss, rate); from > lastLoss && level >= t.threshold {
			runs = append(runs, bytes)
		}
		lastLoss = i
	})
	if runs != nil {
		buffer = order.Quantile(0.5, runs) / 2
	}
	switch burst = e.depth(rate); {
	case burst < leastBurst:
		return 0, buffer
	case buffer < max(policerShare*burst, leastBuffer):
		return burst, 0
	}
	return burst, buffer
}

// runAtRate returns where the packets up to the ith began to come at a rate, and their bytes. It
// goes back no further than a stop.
func (e Evidence) runAtRate(i, stop int, rate float64) (from int, bytes float64) {
	const band, drift = 1.5 * fullPacket, 0.01
	for from = i; from > max(stop, 0); from-- {
		more := bytes + float64(e.Packets[from].Size)
		if sent := rate * (e.Packets[i].At - e.Packets[from-1].At); math.Abs(more-sent) > band+drift*more {
			break
		}
		bytes = more
	}
	return from, bytes
}
