package tcp

import (
	"math"

	"github.com/burstfit/burstfit/flows"
)

const (
	initialWindow = 10 // packets (RFC 6928)
	// Linux's timers, in seconds, and the timeouts in a row after which it gives up.
	handshakeTimeout = 1
	leastTimeout     = 0.2
	longestTimeout   = 120
	mostTimeouts     = 15
)

// An acknowledgement is late by up to so many seconds and such a share of the round trip.
// Without that, drop-tail queues lock senders into phase (Floyd and Jacobson, "On traffic
// phase effects in packet-switched gateways", 1992).
const mostJitter, jitterShare = 0.001, 0.25

// controller is a congestion control algorithm. It sets its sender's window and pacing.
type controller interface {
	// restart is called before a write, when nothing is in flight.
	restart(s *sender, now float64)
	acknowledged(s *sender, now float64, p *packet, lost int)
	// congested is called when a recovery begins, and recovered when it ends.
	congested(s *sender, timedOut bool)
	recovered(s *sender)
	// draws reports whether the next acknowledgement may take one of the replay's random numbers.
	draws(s *sender) bool
}

// phase is where a sender stands in the recovery from a loss.
type phase uint8

const (
	open     phase = iota // nothing is known to be lost
	recovery              // acknowledgements showed a loss
	timedOut              // a timeout did
)

// packet is one transmission that the link accepted.
type packet struct {
	sentAt, ackAt float64
	segment       int64 // its number
	dropsBefore   int64 // of its sender
	// The sender's state when it left, for a sample of the delivery rate.
	delivered                int64
	deliveredAt, firstSentAt float64
	applicationLimited       bool
}

// sender is one connection.
type sender struct {
	*flows.Connection
	sim  *simulation
	host *host
	app  application

	control controller
	cubic   cubic
	window  float64 // packets
	spacing float64 // seconds from one packet to the next; 0 if it does not pace

	connected   bool
	outstanding fifo[segment]
	oldest      int64 // the number of the first outstanding segment
	unacked     int64 // their bytes
	accepted    fifo[packet]
	dropped     fifo[int64] // segments to send again, of which the first are known to be lost
	drops, lost int64       // so far, and of those the ones that the sender has detected
	resent      int64

	phase      phase
	recoverAt  int64 // the recovery ends when the segments before this one are acknowledged
	sent       int64 // packets
	delivered  int64 // packets
	mostInPipe int   // in this round trip and the last
	roundEnd   int64 // the round trip ends when a packet sent after so many deliveries is acknowledged
	roundPipe  int
	newRound   bool // the latest acknowledgement began a round trip
	advanced   bool // and it was for the oldest segment

	deliveredAt, firstSentAt float64
	limitedUntil             int64 // samples are application-limited until so many deliveries

	smoothed, variation float64 // of the round-trip time
	lastSentAt          float64
	lastAckAt           float64 // of the latest accepted packet
	pacedAt             float64 // when pacing lets the next packet go
	slotAt              float64 // when the host's link is reserved for it; 0 if it is not
	timerAt             float64
	probed              bool
	timeouts            int
}

// open returns a sender for a connection.
func (r *simulation) open(c *flows.Connection) *sender {
	var s *sender
	if n := len(r.idle); n > 0 {
		s = r.idle[n-1]
		r.idle = r.idle[:n-1]
	} else {
		s = new(sender)
	}
	*s = sender{
		Connection: c, sim: r, host: &r.hosts[c.Host], app: application{writes: c.Writes, readyAt: never},
		window: initialWindow, timerAt: never,
		outstanding: s.outstanding.emptied(), accepted: s.accepted.emptied(), dropped: s.dropped.emptied(),
	}
	s.control = &s.cubic
	if s.host.control == flows.BBR {
		s.control = new(bbr)
	}
	return s
}

// pipe returns the number of packets that the sender believes to be on their way.
func (s *sender) pipe() int { return s.accepted.len + int(s.drops-s.lost) }

// wake does what is due, and returns the time of the next event.
func (s *sender) wake(now float64) float64 {
	if !s.connected {
		return s.connect(now)
	}
	for s.accepted.len > 0 && s.accepted.at(0).ackAt <= now {
		s.acknowledge(now)
	}
	if s.accepted.len == 0 && s.timerAt <= now && !s.expire(now) {
		return s.giveUp(now)
	}
	next := s.transmit(now)
	switch {
	case s.drops > s.resent:
	case s.app.left == 0 && s.app.readyAt > now:
		s.acknowledgeAhead(&s.app.readyAt)
		next = s.app.readyAt
	case next < never && s.phase == open:
		s.acknowledgeAhead(&next)
	}
	// A timer counts only when no acknowledgement is on its way: Linux undoes a
	// spurious timeout.
	if s.accepted.len > 0 {
		return min(next, s.accepted.at(0).ackAt)
	}
	return min(next, s.timerAt)
}

// acknowledgeAhead is for a sender that sends nothing before a time, which the last
// acknowledgement may set. Those before it concern no other sender, so they are taken at once,
// which spares most connections half their turns on the agenda.
func (s *sender) acknowledgeAhead(until *float64) {
	for s.accepted.len > 0 && s.accepted.at(0).ackAt < *until && !s.control.draws(s) {
		s.acknowledge(s.accepted.at(0).ackAt)
	}
}

// connect sends the SYN or SYN-ACK, whose loss costs a second.
func (s *sender) connect(now float64) float64 {
	s.smoothed = s.RoundTrip
	if s.Handshake {
		departure := s.sim.link.offer(now, s.Header)
		if departure == never {
			if s.timeouts++; s.timeouts > mostTimeouts {
				return s.giveUp(now)
			}
			return now + math.Ldexp(handshakeTimeout, min(s.timeouts-1, 6))
		}
		s.smoothed += departure - now + s.jitter()
		now += s.smoothed
		s.app.handshake = now - s.Start
	}
	s.connected = true
	s.timeouts = 0
	s.variation = s.smoothed / 2
	s.lastSentAt = now
	s.app.schedule()
	s.app.drained(now, s.sim.anchored)
	return max(now, s.app.readyAt)
}

func (s *sender) jitter() float64 {
	return s.sim.rng.Float64() * min(mostJitter, jitterShare*s.RoundTrip)
}

// acknowledge takes the next acknowledgement, which also shows that whatever was
// dropped before its packet is lost.
func (s *sender) acknowledge(now float64) {
	p := s.accepted.at(0) // stays in place until the next is sent
	s.accepted.pop()
	s.delivered++
	s.deliveredAt = now
	s.firstSentAt = p.sentAt
	s.newRound = p.delivered >= s.roundEnd
	if s.newRound {
		s.roundEnd = s.delivered
		s.mostInPipe = s.roundPipe
		s.roundPipe = 0
	}
	sample := now - p.sentAt
	s.variation += (math.Abs(sample-s.smoothed) - s.variation) / 4
	s.smoothed += (sample - s.smoothed) / 8
	s.probed = false
	s.timeouts = 0
	s.advanced = p.segment == s.oldest
	s.deliver(now, p.segment)

	if s.phase != open && s.oldest >= s.recoverAt {
		s.control.recovered(s)
		s.phase = open
	}
	lost := max(0, p.dropsBefore-s.lost)
	s.lost += lost
	if lost > 0 && s.phase == open {
		s.enter(recovery)
	}
	s.control.acknowledged(s, now, p, int(lost))
	s.arm(now)
}

// deliver marks a segment as received, and ends the transfers that are now whole.
func (s *sender) deliver(now float64, number int64) {
	s.outstanding.at(int(number - s.oldest)).acknowledged = true
	for s.outstanding.len > 0 && s.outstanding.at(0).acknowledged {
		seg := s.outstanding.pop()
		s.oldest++
		s.unacked -= int64(seg.payload)
		if seg.endsTransfer {
			s.sim.times = append(s.sim.times, now-seg.askedAt)
		}
	}
	if s.outstanding.len == 0 {
		s.app.drained(now, s.sim.anchored)
	}
}

func (s *sender) enter(p phase) {
	s.control.congested(s, p == timedOut)
	s.phase = p
	s.recoverAt = s.oldest + int64(s.outstanding.len)
}

// timeout returns the retransmission timeout before any backing off.
func (s *sender) timeout() float64 { return s.smoothed + max(4*s.variation, leastTimeout) }

// arm sets the timer for a tail probe, or else for a timeout.
func (s *sender) arm(now float64) {
	switch pipe := s.pipe(); {
	case s.accepted.len > 0: // the acknowledgement will set it
	case pipe == 0:
		s.timerAt = never
	case s.phase != open || s.probed:
		s.timerAt = now + min(s.timeout()*float64(int(1)<<s.timeouts), longestTimeout)
	case pipe == 1: // its acknowledgement may be delayed
		s.timerAt = now + s.timeout()
	default:
		s.timerAt = now + min(2*s.smoothed+0.002, s.timeout())
	}
}

// expire acts on the timer when all that is in flight has been dropped. It returns
// false if the sender gives up.
func (s *sender) expire(now float64) bool {
	if s.phase == open && !s.probed {
		s.probed = true
		if s.app.left > 0 && s.windowOpen() {
			s.sendNew(now)
		} else {
			s.lost++
			s.enter(recovery)
			s.resend(now)
		}
		return true
	}
	s.lost = s.drops
	s.enter(timedOut)
	s.window = 1
	s.timeouts++
	s.timerAt = never
	return s.timeouts <= mostTimeouts
}

func (s *sender) giveUp(now float64) float64 {
	unfinished := s.app.unsent()
	for i := range s.outstanding.len {
		if s.outstanding.at(i).endsTransfer {
			unfinished++
		}
	}
	for range unfinished {
		s.sim.times = append(s.sim.times, now-max(s.Start, s.app.askedAt))
	}
	return never
}

func (s *sender) windowOpen() bool {
	return s.Window == 0 || s.unacked == 0 || s.unacked+int64(s.app.writes[0].Segment) <= s.Window
}

// transmit sends what may be sent, and returns when more may be without an acknowledgement.
func (s *sender) transmit(now float64) float64 {
	for {
		if s.app.left == 0 && s.app.readyAt <= now {
			s.beginWrite(now)
		}
		if float64(s.pipe()+1) > s.window {
			s.slotAt = 0
			return never
		}
		repairs := s.resent < s.lost
		at := s.pacedAt
		if !repairs {
			if s.app.left > 0 && !s.windowOpen() {
				return never
			}
			at = max(at, s.app.allowedAt())
		}
		if at > now {
			return at
		}
		if at = s.reserve(now, repairs); at > now {
			return at
		}
		if repairs {
			s.resend(now)
		} else {
			s.sendNew(now)
		}
	}
}

// reserve returns the time at which the host's link takes the next packet. A sender
// queues no more than that one there, as under Linux's TCP small queues.
func (s *sender) reserve(now float64, repairs bool) float64 {
	if s.slotAt == 0 {
		var payload uint32
		if repairs {
			payload = s.outstanding.at(int(*s.dropped.at(0) - s.oldest)).payload
		} else {
			payload = uint32(min(s.app.left, int64(s.app.writes[0].Segment)))
		}
		s.slotAt = max(now, s.host.freeAt)
		s.host.freeAt = s.slotAt + s.host.perByte*float64(payload+s.Header)
	}
	return s.slotAt
}

func (s *sender) beginWrite(now float64) {
	s.app.begin(s.RoundTrip)
	if s.app.readyAt > s.lastSentAt && float64(s.pipe()) < s.window {
		s.limitedUntil = s.delivered + int64(s.pipe()) + 1 // it had run out of data
	}
	if s.outstanding.len > 0 {
		return
	}
	s.control.restart(s, now)
	// A sender that this link has not touched has the window that it showed in the capture.
	if s.sent == 0 || s.drops == 0 && s.smoothed < 1.25*s.RoundTrip+mostJitter {
		s.window = max(s.window, float64(s.app.writes[0].Flight))
	}
}

func (s *sender) sendNew(now float64) {
	seg := s.app.take(now)
	s.outstanding.push(seg)
	s.unacked += int64(seg.payload)
	s.send(now, s.oldest+int64(s.outstanding.len-1), seg.payload)
}

func (s *sender) resend(now float64) {
	number := s.dropped.pop()
	s.resent++
	s.send(now, number, s.outstanding.at(int(number-s.oldest)).payload)
}

func (s *sender) send(now float64, number int64, payload uint32) {
	if s.pipe() == 0 {
		s.firstSentAt = now
		s.deliveredAt = now
	}
	if departure := s.sim.link.offer(now, payload+s.Header); departure == never {
		s.dropped.push(number)
		s.drops++
	} else {
		s.lastAckAt = max(s.lastAckAt, departure+s.RoundTrip+s.jitter())
		p := s.accepted.extend() // a copy of a whole packet would stall on its last byte
		p.sentAt = now
		p.ackAt = s.lastAckAt
		p.segment = number
		p.dropsBefore = s.drops
		p.delivered = s.delivered
		p.deliveredAt = s.deliveredAt
		p.firstSentAt = s.firstSentAt
		p.applicationLimited = s.delivered < s.limitedUntil
	}
	s.sent++
	s.slotAt = 0
	s.lastSentAt = now
	if s.sent >= initialWindow { // Linux does not pace the first window
		s.pacedAt = now + s.spacing
	}
	s.roundPipe = max(s.roundPipe, s.pipe())
	s.mostInPipe = max(s.mostInPipe, s.roundPipe)
	s.arm(now)
}
