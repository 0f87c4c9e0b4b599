package tcp

import (
	"math"

	"github.com/burstfit/burstfit/flows"
)

// The constants of BBR version 1, as in Linux (Cardwell and others, "BBR:
// congestion-based congestion control", 2016).
const (
	startupGain  = 2.885 // 2/ln 2, which doubles the rate in each round trip
	cwndGain     = 2
	pacingMargin = 0.99
	btlBwSpan    = 10 // round trips over which the highest delivery rate is kept
	minRTTSpan   = 10 // seconds over which the least round-trip time is kept
	probeRTTTime = 0.2
	longestBunch = 0.1 // seconds of the bandwidth that aggregation may add to the window
	minPipeCwnd  = 4
	// Startup ends after so many round trips in which the bandwidth grew by less than this.
	fullBwRounds, fullBwGrowth = 3, 1.25
	// windowSlack, in packets, is three offload bursts of the least size.
	windowSlack = 6
)

// pacingGains are the pacing gains of the steady cycle, one for each round trip.
var pacingGains = [...]float64{1.25, 0.75, 1, 1, 1, 1, 1, 1}

type bbrMode uint8

const (
	startup bbrMode = iota
	drain
	probeBW
	probeRTT
)

// bbr paces at the highest delivery rate that it has seen of late, and keeps twice
// the product of that and the least round-trip time in flight. It does not take
// loss for a signal.
type bbr struct {
	mode  bbrMode
	rates [btlBwSpan]float64 // the highest of each round trip, in packets per second
	round int
	btlBw float64 // the highest of those

	minRTT, minRTTStamp float64
	probeRTTDone        float64 // when ProbeRTT may end; 0 until the pipe has drained
	idled               bool

	fullBw      float64
	fullBwCount int

	cycle   int
	cycleAt float64

	// Acknowledgements may come in bunches. The most by which they were ahead of the
	// bandwidth, in this half of the span and the last, is added to the window.
	bunchAt, bunched float64
	ahead            [2]float64

	priorCwnd float64
	conserves bool // it sends one packet for each that is delivered
}

func (b *bbr) filledPipe() bool { return b.fullBwCount >= fullBwRounds }

func (b *bbr) pacingGain() float64 {
	switch b.mode {
	case startup:
		return startupGain
	case drain:
		return 1 / startupGain
	case probeBW:
		return pacingGains[b.cycle]
	}
	return 1
}

// inFlight returns a multiple of the bandwidth-delay product, in packets.
func (b *bbr) inFlight(gain float64) float64 {
	return math.Ceil(gain*b.btlBw*b.minRTT) + windowSlack
}

func (b *bbr) restart(s *sender, now float64) {
	b.idled = true
	b.bunchAt, b.bunched = now, 0
	switch {
	case s.sent == 0:
		b.minRTT = s.srtt
		b.minRTTStamp = now
		s.spacing = s.srtt / (startupGain * pacingMargin * max(s.cwnd, float64(s.app.writes[0].Flight)))
	case b.mode == probeBW:
		s.spacing = 1 / (pacingMargin * b.btlBw)
	case b.mode == probeRTT && b.probeRTTDone > 0 && now > b.probeRTTDone:
		b.exitProbeRTT(s, now)
	}
}

func (b *bbr) acknowledged(s *sender, now float64, p *packet, lost int) {
	b.sample(s, now, p)
	b.trackAggregation(s, now)
	b.advance(s, now, p, lost)
	b.trackMinRTT(s, now, now-p.sentAt)
	spacing := 1 / (b.pacingGain() * pacingMargin * b.btlBw)
	if b.btlBw > 0 && (b.filledPipe() || spacing < s.spacing) {
		s.spacing = spacing
	}
	b.setCwnd(s, lost)
}

// sample takes the delivery rate since a packet left, over the longer of the times
// in which those deliveries were sent and acknowledged.
func (b *bbr) sample(s *sender, now float64, p *packet) {
	rate := float64(s.delivered-p.delivered) / max(now-p.deliveredAt, p.sentAt-p.firstSentAt)
	if s.newRound {
		b.conserves = false
		b.round = (b.round + 1) % btlBwSpan
		b.rates[b.round] = 0
	}
	if p.applicationLimited && rate < b.btlBw {
		return
	}
	if b.rates[b.round] == 0 { // a round has left the span
		b.btlBw = 0
		for _, r := range b.rates {
			b.btlBw = max(b.btlBw, r)
		}
	}
	b.rates[b.round] = max(b.rates[b.round], rate)
	b.btlBw = max(b.btlBw, rate)
}

func (b *bbr) trackAggregation(s *sender, now float64) {
	ahead := &b.ahead[2*b.round/btlBwSpan]
	if s.newRound && 2*b.round%btlBwSpan == 0 {
		*ahead = 0
	}
	if b.bunched <= b.btlBw*(now-b.bunchAt) {
		b.bunchAt, b.bunched = now, 0
	}
	b.bunched++
	*ahead = max(*ahead, min(b.bunched-b.btlBw*(now-b.bunchAt), s.cwnd))
}

func (b *bbr) aggregation() float64 {
	if !b.filledPipe() {
		return 0
	}
	return math.Floor(min(max(b.ahead[0], b.ahead[1]), b.btlBw*longestBunch))
}

// advance moves from startup through drain to the steady cycle, and around that.
func (b *bbr) advance(s *sender, now float64, p *packet, lost int) {
	pipe := float64(s.pipe())
	if b.mode == probeBW {
		done := now-b.cycleAt > b.minRTT
		if gain := b.pacingGain(); gain > 1 {
			done = done && (lost > 0 || pipe+1 >= b.inFlight(gain))
		} else if gain < 1 {
			done = done || pipe+1 <= b.inFlight(1)
		}
		if done {
			b.cycle = (b.cycle + 1) % len(pacingGains)
			b.cycleAt = now
		}
	}
	if !b.filledPipe() && s.newRound && !p.applicationLimited {
		b.fullBwCount++
		if b.btlBw >= fullBwGrowth*b.fullBw {
			b.fullBw = b.btlBw
			b.fullBwCount = 0
		}
	}
	if b.mode == startup && b.filledPipe() {
		b.mode = drain
	}
	if b.mode == drain && pipe <= b.inFlight(1) {
		b.beginCycle(s, now)
	}
}

// beginCycle starts at any gain but the one that drains.
func (b *bbr) beginCycle(s *sender, now float64) {
	b.mode = probeBW
	b.cycle = (2 + s.sim.rng.IntN(len(pacingGains)-1)) % len(pacingGains)
	b.cycleAt = now
}

// trackMinRTT keeps the least round-trip time, and empties the pipe to measure it
// again once it is stale.
func (b *bbr) trackMinRTT(s *sender, now, rtt float64) {
	stale := now > b.minRTTStamp+minRTTSpan
	if rtt < b.minRTT || stale {
		b.minRTT = rtt
		b.minRTTStamp = now
	}
	if stale && !b.idled && b.mode != probeRTT {
		b.saveCwnd(s)
		b.mode = probeRTT
		b.probeRTTDone = 0
	}
	b.idled = false
	if b.mode != probeRTT {
		return
	}
	s.limitedUntil = s.delivered + int64(s.pipe()) + 1
	if b.probeRTTDone == 0 && s.pipe() <= minPipeCwnd {
		b.probeRTTDone = now + max(probeRTTTime, b.minRTT)
	} else if b.probeRTTDone > 0 && now > b.probeRTTDone {
		b.exitProbeRTT(s, now)
	}
}

func (b *bbr) exitProbeRTT(s *sender, now float64) {
	b.minRTTStamp = now
	s.cwnd = max(s.cwnd, b.priorCwnd)
	b.mode = startup
	if b.filledPipe() {
		b.beginCycle(s, now)
	}
}

func (b *bbr) setCwnd(s *sender, lost int) {
	s.cwnd = max(s.cwnd-float64(lost), 1)
	gain := float64(cwndGain)
	if b.mode == startup || b.mode == drain {
		gain = startupGain
	}
	switch target := b.inFlight(gain) + b.aggregation(); {
	case b.conserves:
		s.cwnd = max(s.cwnd, float64(s.pipe()+1))
	case b.filledPipe():
		s.cwnd = max(min(s.cwnd+1, target), minPipeCwnd)
	case s.cwnd < target || s.delivered < flows.InitialWindow:
		s.cwnd = max(s.cwnd+1, minPipeCwnd)
	}
	if b.mode == probeRTT {
		s.cwnd = min(s.cwnd, minPipeCwnd)
	}
}

func (b *bbr) saveCwnd(s *sender) {
	if s.phase == open && b.mode != probeRTT {
		b.priorCwnd = s.cwnd
	} else {
		b.priorCwnd = max(b.priorCwnd, s.cwnd)
	}
}

func (b *bbr) congested(s *sender, timedOut bool) {
	b.saveCwnd(s)
	if timedOut {
		b.fullBw = 0
		return
	}
	b.conserves = true
	s.roundEnd = s.delivered
	s.newRound = false
	s.cwnd = float64(s.pipe() + 1)
}

func (b *bbr) recovered(s *sender) {
	b.conserves = false
	s.cwnd = max(s.cwnd, b.priorCwnd)
}

func (b *bbr) draws(*sender) bool { return true }
