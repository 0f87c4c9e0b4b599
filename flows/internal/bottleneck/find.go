package bottleneck

import (
	"math"
	"slices"
)

// Link is what the evidence shows of one. Sizes are in bytes.
type Link struct {
	// Rate is in bytes per second. Any from Low to High explains the evidence about as well.
	Rate, Low, High float64
	// Drops says that it accounts for losses. If it does not, only waits show it, and Buffer is
	// the most that it was seen to hold.
	Drops bool
	// A policer has no Buffer, and a plain queue no Burst. With neither, the buffer does not show.
	Burst, Buffer float64
	// Singly says that it drops one packet at a time, as active queue management does.
	Singly bool
}

const (
	// fewestLosses are needed to find a link by them.
	fewestLosses = 15
	// Youden's index was 0.6 or more ahead of real links, and 0.28 or more behind them, where it
	// is less sure when a packet was lost. For loss at random it was under 0.1, and for the
	// scattered losses of a data centre 0.33.
	leastAhead, leastBehind = 0.5, 0.2
)

// Find returns the link, or nil if the evidence shows none.
func (e Evidence) Find() *Link {
	lost, runs := e.losses()
	if lost < fewestLosses {
		return nil
	}
	mean := e.meanRate()
	if !(mean > 0 && mean < math.Inf(1)) {
		return nil
	}
	tests := e.scan(lowestRate*mean, highestRate*mean, coarseStep)
	tests = append(tests, e.near(bestOf(tests).rate, coarseStep)...)
	var l *Link
	if e.Behind {
		l = e.linkBehind(bestOf(tests), runs)
	} else {
		l = e.linkAhead(tests, runs)
	}
	if l != nil {
		l.Singly = l.Drops && l.Buffer > 0 && e.dropsSingly()
	}
	return l
}

func exactly(rate float64) *Link { return &Link{Rate: rate, Low: rate, High: rate, Drops: true} }

// linkBehind returns the link that the capture point is behind.
func (e Evidence) linkBehind(best test, runs float64) *Link {
	rate, ok := e.rateByLosses(best)
	if !ok || best.youden() < max(leastBehind, byChance(runs)) {
		return nil
	}
	l := exactly(rate)
	l.Burst, l.Buffer = e.depthByRuns(rate, best)
	return l
}

// linkAhead returns the link that the capture point is ahead of.
func (e Evidence) linkAhead(tests []test, runs float64) *Link {
	best := bestOf(tests)
	significant := best.youden() >= max(leastAhead, min(byChance(runs), surelyNoChance))
	// The best test of all may be at another rate than a queue's own, since the second packet of
	// a pair is the likelier to be lost at any. But a queue may also lie ahead of a policer.
	const nearlyBest = 0.75
	queue, t := e.queueByWaits()
	if queue != nil {
		queue.Drops = t.youden() >= min(byChance(runs), leastAhead)
	}
	if !significant || queue != nil && t.youden() >= nearlyBest*best.youden() {
		return queue
	}
	const share, slack = 0.1, 0.002 // of the best test's errors, and of all packets
	l := exactly(best.rate)
	l.Low, l.High = asGood(tests, share*(1-best.youden())+slack)
	if rate, ok := e.rateByLosses(best); ok {
		// A level that stays within its depth forgives a rate that is too low, and spans do not.
		l.Rate, l.Low, l.High = rate, min(l.Low, rate), max(l.High, rate)
	} else { // short bursts drain too little of the level to show the rate
		low, high := asGood(tests, 0)
		l.Rate = (low + high) / 2
		best = e.try(l.Rate)
	}
	l.Burst, l.Buffer = e.depthByWaits(best)
	return l
}

// surelyNoChance is an index that tells a link even from a few long runs of losses.
const surelyNoChance = 0.9

// queueByWaits returns the queue that the waits show, or nil, and the best test at its rate.
func (e Evidence) queueByWaits() (*Link, test) {
	const within = 1.02
	rate, ok := e.rateByWaits()
	if !ok {
		return nil, test{}
	}
	t := bestOf(e.near(rate, within))
	if t.depth < max(leastBuffer, 2*jitter*rate) {
		return nil, t
	}
	l := exactly(rate)
	if l.Burst, l.Buffer = e.depthByWaits(t); l.Buffer == 0 { // too few waited to show how many can
		l.Burst, l.Buffer = 0, t.depth
	}
	return l, t
}

// dropsSingly reports whether most losses are further from the last than those of one overflow.
// CoDel's are 100 ms/√n apart, which is over 10 ms until it has dropped a hundred in a row.
func (e Evidence) dropsSingly() bool {
	const apart, most = 0.01, 0.75
	lost := slices.DeleteFunc(slices.Clone(e.Packets), func(p Packet) bool { return p.Fate != Lost })
	var single float64
	for i := 1; i < len(lost); i++ {
		if lost[i].At-lost[i-1].At > apart {
			single++
		}
	}
	return single > most*float64(len(lost))
}
