package bottleneck

import "math"

// fullPacket, in bytes, is the step by which a level moves.
const fullPacket = 1514

// taken returns the bytes of a packet that the link let through.
func (e Evidence) taken(p *Packet) float64 {
	if p.Fate == Lost && !e.Behind {
		return 0
	}
	return float64(p.Size)
}

// levels visits each packet with the level that it would make, at a rate in bytes per second.
// The level is that of the packets that were let through, and it stays within a depth, so that
// a slight error in the rate or in a fate does not add up.
func (e Evidence) levels(rate, depth float64, visit func(p *Packet, level float64)) {
	var level, last float64
	for i := range e.Packets {
		p := &e.Packets[i]
		level = max(level-rate*(p.At-last), 0)
		last = p.At
		visit(p, level+float64(p.Size))
		level = min(level+e.taken(p), depth)
	}
}

// depth returns the most by which the level rises without a loss.
func (e Evidence) depth(rate float64) (most float64) {
	var level, last float64
	for i := range e.Packets {
		p := &e.Packets[i]
		level = max(level-rate*(p.At-last), 0) + e.taken(p)
		last = p.At
		if most = max(most, level); p.Fate == Lost {
			level = 0
		}
	}
	return most
}

// histogram counts packets by their fates and their levels, the highest first.
type histogram struct {
	rate, depth float64
	bins        [levelBins]counts
	all         counts
}

type counts [Lost + 1]float64

func (c *counts) add(d counts) {
	c[Passed] += d[Passed]
	c[Lost] += d[Lost]
}

// The bins are narrow at the top, where a few packets matter in a depth of thousands.
const levelBins = 256

func (e Evidence) histogram(rate, depth float64) *histogram {
	h := &histogram{rate: rate, depth: depth}
	perByte := 1 / (depth + fullPacket)
	e.levels(rate, depth, func(p *Packet, level float64) {
		h.bins[int(math.Sqrt(max(1-level*perByte, 0))*(levelBins-1))][p.Fate]++
	})
	for _, bin := range h.bins {
		h.all.add(bin)
	}
	return h
}

// floor returns the lowest level in a bin.
func (h *histogram) floor(bin int) float64 {
	x := float64(bin+1) / (levelBins - 1)
	return (h.depth + fullPacket) * (1 - x*x)
}

// test is a threshold on the level, as a test for loss.
type test struct {
	rate, depth, threshold float64
	// The shares of the lost packets, and of the others, that came at or above it.
	hits, falseAlarms float64
}

// youden is Youden's index: 1 for a perfect test, and 0 for one of no use.
func (t test) youden() float64 { return t.hits - t.falseAlarms }

// best returns the best test with a threshold of at least some level.
func (h *histogram) best(lowest float64) test {
	best := test{rate: h.rate, depth: h.depth, threshold: h.depth}
	var above counts
	for k := 0; k < levelBins && h.floor(k) >= lowest; k++ {
		above.add(h.bins[k])
		t := test{h.rate, h.depth, h.floor(k), above[Lost] / h.all[Lost], above[Passed] / h.all[Passed]}
		if t.youden() > best.youden() {
			best = t
		}
	}
	return best
}

// byChance returns the index that n losses at random exceed once in 2,000 times. The index is
// a one-sided Kolmogorov–Smirnov statistic, which exceeds x with a chance of exp(−2nx²).
func byChance(n float64) float64 { return math.Sqrt(math.Log(2000) / 2 / n) }

// losses counts the lost packets, and the runs that they come in.
func (e Evidence) losses() (packets, runs float64) {
	for i, p := range e.Packets {
		if p.Fate == Lost {
			if packets++; i == 0 || e.Packets[i-1].Fate != Lost {
				runs++
			}
		}
	}
	return packets, runs
}
