package tcp

import (
	"math"

	"github.com/burstfit/burstfit/flows"
)

const (
	// The factor by which a loss shrinks the window, and the cubic's scale in packets
	// per second cubed (RFC 9438).
	cubicBeta = 0.7
	cubicC    = 0.4
	// HyStart, as in Linux, ends slow start in a window of 16 or more, when the least of
	// eight or more round-trip times of a round exceeds the least ever by an eighth,
	// kept between 4 and 16 ms (Ha and Rhee, "Taming the elephants", 2011).
	hyStartWindow, hyStartSamples = 16, 8
	leastRise, mostRise           = 0.004, 0.016
	// It also ends it when acknowledgements at most 2 ms apart have come for half the least
	// round-trip time. Real ones come in bunches and break that train early. The chance that
	// each one does was fitted to a Linux queue, on which 1 to 3% do about equally well.
	trainGap, trainBreak = 0.002, 0.02
)

// Linux's own bounds on the growth of the window in congestion avoidance, in packets for
// each acknowledgement: in all, before the first loss, and at the plateau for each round trip.
const mostGrowth, firstGrowth, plateauGrowth = 0.5, 0.05, 0.01

// cubic is CUBIC (RFC 9438) with HyStart and proportional rate reduction (PRR, RFC 6937).
// Windows are in packets.
type cubic struct {
	ssthresh float64 // 0 before there is one
	wMax     float64 // the window at the last loss
	credit   float64 // towards the next packet of cwnd

	epochStart float64 // when the present curve began; 0 if it has not
	origin     float64 // its plateau
	k          float64 // seconds from its start to the plateau
	wEst       float64 // the window that Reno would have

	// HyStart keeps the least round-trip time ever and in this round, and when the round
	// and the latest acknowledgement of its train came.
	minRTT, roundRTT float64
	samples          int
	roundAt, trainAt float64

	// PRR counts from the state at the start of a recovery.
	priorCwnd                 float64
	priorDelivered, priorSent int64
}

func (c *cubic) inSlowStart(s *sender) bool { return c.ssthresh == 0 || s.cwnd < c.ssthresh }

// restart halves the window for each timeout that the sender was idle (RFC 2861).
func (c *cubic) restart(s *sender, now float64) {
	idle := now - s.lastSentAt
	if c.epochStart > 0 {
		c.epochStart = min(now, c.epochStart+idle)
	}
	if idle <= s.rto() {
		return
	}
	if c.ssthresh > 0 {
		c.ssthresh = max(c.ssthresh, 0.75*s.cwnd)
	}
	halved := math.Floor(math.Ldexp(s.cwnd, -int(min(idle/s.rto(), 64))))
	s.cwnd = max(halved, min(s.cwnd, flows.InitialWindow))
}

func (c *cubic) acknowledged(s *sender, now float64, p *packet, lost int) {
	rtt := now - p.sentAt
	if c.minRTT == 0 || rtt < c.minRTT {
		c.minRTT = rtt
	}
	switch {
	case s.phase == recovery:
		c.prr(s, lost)
	case c.inSlowStart(s):
		if c.ssthresh == 0 {
			c.hyStart(s, now, rtt)
			s.sim.HyStarted = s.sim.HyStarted || c.ssthresh > 0
		}
		if s.cwnd < 2*float64(s.maxPipe) {
			s.cwnd++
		}
	case float64(s.maxPipe) >= s.cwnd:
		c.avoid(s, now)
	}
}

func (c *cubic) draws(s *sender) bool {
	p := s.accepted.At(0)
	inTrain := p.delivered >= s.roundEnd || p.ackAt-c.trainAt <= trainGap
	return c.ssthresh == 0 && s.cwnd >= hyStartWindow && inTrain
}

// hyStart ends slow start, by setting ssthresh, on a long train of acknowledgements or a
// rise in the round-trip time.
func (c *cubic) hyStart(s *sender, now, rtt float64) {
	if s.newRound {
		c.samples = 0
		c.roundRTT = never
		c.roundAt, c.trainAt = now, now
	}
	if s.cwnd < hyStartWindow {
		return
	}
	rise := min(max(c.minRTT/8, leastRise), mostRise)
	switch {
	case s.sim.lateHyStart:
		rise = max(c.minRTT, leastRise)
	case now-c.trainAt <= trainGap && s.sim.rng.Float64() >= trainBreak:
		c.trainAt = now
		if now-c.roundAt > (c.minRTT+mostJitter)/2 {
			c.ssthresh = s.cwnd
		}
	default:
		c.trainAt = -1
	}
	c.samples++
	c.roundRTT = min(c.roundRTT, rtt)
	if c.samples > hyStartSamples && c.roundRTT > c.minRTT+rise {
		c.ssthresh = s.cwnd
	}
}

// avoid grows the window towards W(t) = C (t − K)³ + Wmax one round trip ahead, or
// towards Reno's if that is larger.
func (c *cubic) avoid(s *sender, now float64) {
	if c.epochStart == 0 {
		c.epochStart = now
		c.wEst = s.cwnd
		c.origin = max(c.wMax, s.cwnd)
		c.k = math.Cbrt((c.origin - s.cwnd) / cubicC)
	}
	t := now - c.epochStart + c.minRTT - c.k
	c.wEst += 3 * (1 - cubicBeta) / (1 + cubicBeta) / s.cwnd
	target := max(c.origin+cubicC*t*t*t, c.wEst)
	step := max(target-s.cwnd, plateauGrowth) / s.cwnd
	if c.wMax == 0 {
		step = max(step, firstGrowth)
	}
	c.credit += min(step, mostGrowth)
	if c.credit >= 1 {
		c.credit--
		s.cwnd++
	}
}

func (c *cubic) congested(s *sender, _ bool) {
	if s.phase != open {
		return // a window is reduced once
	}
	if s.cwnd < c.wMax {
		c.wMax = s.cwnd * (1 + cubicBeta) / 2 // fast convergence
	} else {
		c.wMax = s.cwnd
	}
	c.ssthresh = max(math.Floor(s.cwnd*cubicBeta), 2)
	c.epochStart = 0
	c.priorCwnd = s.cwnd
	c.priorDelivered = max(0, s.delivered-1)
	c.priorSent = s.sent
}

// prr spreads the reduction of cwnd over the recovery. With more than ssthresh in the pipe,
//
//	sndcnt = ⌈prr_delivered × ssthresh / prior_cwnd⌉ − prr_out
//
// and with less it climbs back, no faster than slow start.
func (c *cubic) prr(s *sender, lost int) {
	prrDelivered := float64(s.delivered - c.priorDelivered)
	prrOut := float64(s.sent - c.priorSent)
	pipe := float64(s.pipe())
	var sndcnt float64
	if pipe > c.ssthresh {
		sndcnt = math.Ceil(prrDelivered*c.ssthresh/c.priorCwnd) - prrOut
	} else {
		sndcnt = max(prrDelivered-prrOut, 1)
		if lost == 0 && s.advanced {
			sndcnt++
		}
		sndcnt = min(sndcnt, c.ssthresh-pipe)
	}
	if prrOut == 0 {
		sndcnt = max(sndcnt, 1)
	}
	s.cwnd = pipe + max(sndcnt, 0)
}

func (c *cubic) recovered(s *sender) {
	if s.phase == recovery {
		s.cwnd = c.ssthresh
	}
}
