package bottleneck

import "github.com/burstfit/burstfit/internal/order"

// Blame returns the share of the losses that a link of some rate may have caused, whatever its
// kind. Two things clear it: a loss came while the link had nothing to hold back, or losses come
// as often when the traffic hardly presses on it as when it does.
func (e Evidence) Blame(rate float64) float64 {
	e.Behind = true // what presses on a link is all that is offered to it
	// Behind a queue the level at its own rate stays at one packet, so a lower one is tried too.
	const slower = 0.8
	return max(e.blameAt(rate), e.blameAt(slower*rate))
}

func (e Evidence) blameAt(rate float64) float64 {
	const (
		// The level forgets all but so many seconds at that rate.
		memory = 1
		// No link drops below this level.
		idle = 2 * fullPacket
		// The least pressed quarter of the packets is calm if its levels are below so many seconds.
		calmShare, calmLevel = 0.25, 0.1
		// A link that is hardly ever calm cannot be cleared. Else it takes so many losses among the
		// calm packets, and at least half as often as among all.
		leastCalm, fewestCalm, alike = 0.1, 3, 0.5
		// A lower index than this is the sender's own doing, as when it sends in pairs.
		leastRise = 0.1
	)
	lost, runs := e.losses()
	var levels []float64
	var pressed, highest float64
	e.levels(rate, memory*rate, func(p *Packet, level float64) {
		highest = max(highest, level)
		if p.Fate != Unknown {
			levels = append(levels, level)
		}
		if p.Fate == Lost && level > idle {
			pressed++
		}
	})
	switch {
	case highest <= idle:
		return 0
	case lost == 0: // none of the losses can be placed in time
		return 1
	}

	var calm counts
	ceiling := max(idle, min(order.Quantile(calmShare, levels), calmLevel*rate))
	e.levels(rate, memory*rate, func(p *Packet, level float64) {
		if level <= ceiling {
			calm[p.Fate]++
		}
	})
	if calm[Lost] < fewestCalm || calm[Passed] < leastCalm*float64(len(levels)) {
		return pressed / lost
	}
	whenCalm := calm[Lost] / (calm[Lost] + calm[Passed]) / (lost / float64(len(levels)))
	t := e.histogram(rate, min(highest, memory*rate)).best(0)
	if t.youden() > max(leastRise, byChance(runs)) {
		// Losses from elsewhere spread over the levels as the other packets do.
		return min(pressed/lost, max(t.youden()/(1-t.falseAlarms), 1-whenCalm))
	}
	if whenCalm < alike {
		return min(pressed/lost, 1-whenCalm)
	}
	return 0
}
