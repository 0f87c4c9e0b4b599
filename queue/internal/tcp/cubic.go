package tcp

import "math"

const (
	// The factor by which a loss shrinks the window, and the cubic's scale in packets
	// per second cubed (RFC 9438).
	cubicBeta  = 0.7
	cubicScale = 0.4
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

// cubic is CUBIC with HyStart and proportional rate reduction (RFC 6937).
type cubic struct {
	threshold float64 // of slow start; 0 before there is one
	peak      float64 // the window at the last loss
	credit    float64 // towards the next packet of window

	epoch    float64 // when the present curve began; 0 if it has not
	origin   float64 // its plateau
	toOrigin float64 // seconds from the epoch to the plateau
	reno     float64 // the window that Reno would have

	leastDelay, roundDelay float64
	samples                int
	roundAt, trainAt       float64

	// The state at the start of a recovery.
	priorWindow               float64
	priorDelivered, priorSent int64
}

func (c *cubic) inSlowStart(s *sender) bool { return c.threshold == 0 || s.window < c.threshold }

// restart halves the window for each timeout that the sender was idle (RFC 2861).
func (c *cubic) restart(s *sender, now float64) {
	idle := now - s.lastSentAt
	if c.epoch > 0 {
		c.epoch = min(now, c.epoch+idle)
	}
	if idle <= s.timeout() {
		return
	}
	if c.threshold > 0 {
		c.threshold = max(c.threshold, 0.75*s.window)
	}
	halved := math.Floor(math.Ldexp(s.window, -int(min(idle/s.timeout(), 64))))
	s.window = max(halved, min(s.window, initialWindow))
}

func (c *cubic) acknowledged(s *sender, now float64, p *packet, lost int) {
	delay := now - p.sentAt
	if c.leastDelay == 0 || delay < c.leastDelay {
		c.leastDelay = delay
	}
	switch {
	case s.phase == recovery:
		c.reduce(s, lost)
	case c.inSlowStart(s):
		if c.threshold == 0 {
			c.hyStart(s, now, delay)
		}
		if s.window < 2*float64(s.mostInPipe) {
			s.window++
		}
	case float64(s.mostInPipe) >= s.window:
		c.avoid(s, now)
	}
}

func (c *cubic) draws(s *sender) bool {
	p := s.accepted.at(0)
	return c.threshold == 0 && s.window >= hyStartWindow && (p.delivered >= s.roundEnd || p.ackAt-c.trainAt <= trainGap)
}

func (c *cubic) hyStart(s *sender, now, delay float64) {
	if s.newRound {
		c.samples = 0
		c.roundDelay = never
		c.roundAt, c.trainAt = now, now
	}
	if s.window < hyStartWindow {
		return
	}
	if now-c.trainAt <= trainGap && s.sim.rng.Float64() >= trainBreak {
		c.trainAt = now
		if now-c.roundAt > (c.leastDelay+mostJitter)/2 {
			c.threshold = s.window
		}
	} else {
		c.trainAt = -1
	}
	c.samples++
	c.roundDelay = min(c.roundDelay, delay)
	if c.samples > hyStartSamples && c.roundDelay > c.leastDelay+min(max(c.leastDelay/8, leastRise), mostRise) {
		c.threshold = s.window
	}
}

// avoid grows the window towards W(t) = C (t − K)³ + Wmax one round trip ahead, or
// towards Reno's if that is larger, by at most half a packet for each acknowledgement.
func (c *cubic) avoid(s *sender, now float64) {
	if c.epoch == 0 {
		c.epoch = now
		c.reno = s.window
		c.origin = max(c.peak, s.window)
		c.toOrigin = math.Cbrt((c.origin - s.window) / cubicScale)
	}
	t := now - c.epoch + c.leastDelay - c.toOrigin
	c.reno += 3 * (1 - cubicBeta) / (1 + cubicBeta) / s.window
	target := max(c.origin+cubicScale*t*t*t, c.reno)
	step := max(target-s.window, 0.01) / s.window
	if c.peak == 0 {
		step = max(step, 0.05) // Linux grows by 5% a round trip until the first loss
	}
	c.credit += min(step, 0.5)
	if c.credit >= 1 {
		c.credit--
		s.window++
	}
}

func (c *cubic) congested(s *sender, _ bool) {
	if s.phase != open {
		return // a window is reduced once
	}
	if s.window < c.peak {
		c.peak = s.window * (1 + cubicBeta) / 2 // fast convergence
	} else {
		c.peak = s.window
	}
	c.threshold = max(math.Floor(s.window*cubicBeta), 2)
	c.epoch = 0
	c.priorWindow = s.window
	c.priorDelivered = max(0, s.delivered-1)
	c.priorSent = s.sent
}

// reduce spreads the reduction of the window over the recovery.
func (c *cubic) reduce(s *sender, lost int) {
	delivered := float64(s.delivered - c.priorDelivered)
	sent := float64(s.sent - c.priorSent)
	pipe := float64(s.pipe())
	var allowed float64
	if pipe > c.threshold {
		allowed = math.Ceil(delivered*c.threshold/c.priorWindow) - sent
	} else {
		allowed = max(delivered-sent, 1)
		if lost == 0 && s.advanced {
			allowed++
		}
		allowed = min(allowed, c.threshold-pipe)
	}
	if sent == 0 {
		allowed = max(allowed, 1)
	}
	s.window = pipe + max(allowed, 0)
}

func (c *cubic) recovered(s *sender) {
	if s.phase == recovery {
		s.window = c.threshold
	}
}
