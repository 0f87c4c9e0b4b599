package tcp

import (
	"math"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/internal/ring"
)

const (
	// Linux's timers, in seconds, and the timeouts in a row after which it gives up.
	handshakeTimeout = 1
	leastTimeout     = 0.2
	longestTimeout   = 120
	probeSlack       = 0.002 // of a tail probe, beyond two round trips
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

// packet is one transmission that the link has not dropped.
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
	sim    *simulation
	host   *host
	app    application
	flow   uint32  // its connection's place in the demand
	wakeAt float64 // its appointment on the agenda; any other is void

	control controller
	cubic   cubic
	cwnd    float64 // packets
	spacing float64 // seconds from one packet to the next; 0 if it does not pace

	connected   bool
	outstanding ring.Queue[segment]
	sndUna      int64              // the number of the first outstanding segment
	unacked     int64              // their bytes
	held        ring.Queue[packet] // by a link that has not yet decided their fates
	accepted    ring.Queue[packet]
	dropped     ring.Queue[int64] // segments to send again, of which the first are known to be lost
	drops, lost int64             // so far, and of those the ones that the sender has detected
	resent      int64

	phase     phase
	highSeq   int64 // the recovery ends when the segments before this one are acknowledged
	sent      int64 // packets
	delivered int64 // packets
	maxPipe   int   // in this round trip and the last
	roundEnd  int64 // the round trip ends when a packet sent after so many deliveries is acknowledged
	roundPipe int
	newRound  bool // the latest acknowledgement began a round trip
	advanced  bool // and it was for the oldest segment

	deliveredAt, firstSentAt float64
	limitedUntil             int64 // samples are application-limited until so many deliveries

	srtt, rttvar float64 // as in RFC 6298
	lastSentAt   float64
	lastAckAt    float64 // of the latest accepted packet
	pacedAt      float64 // when pacing lets the next packet go
	slotAt       float64 // when the host's link is reserved for it; 0 if it is not
	timerAt      float64
	probed       bool
	timeouts     int
}

// open returns a sender for a connection.
func (r *simulation) open(flow int, c *flows.Connection) *sender {
	var s *sender
	if n := len(r.idle); n > 0 {
		s = r.idle[n-1]
		r.idle = r.idle[:n-1]
	} else {
		s = new(sender)
	}
	*s = sender{
		Connection: c, flow: uint32(flow), sim: r, host: &r.hosts[c.Host], app: application{writes: c.Writes, readyAt: never},
		cwnd: flows.InitialWindow, timerAt: never,
		outstanding: s.outstanding.Emptied(), held: s.held.Emptied(),
		accepted: s.accepted.Emptied(), dropped: s.dropped.Emptied(),
	}
	s.control = &s.cubic
	if s.host.control == flows.BBR {
		s.control = new(bbr)
	}
	r.senders[flow] = s
	return s
}

// pipe returns the number of packets that the sender believes to be on their way.
func (s *sender) pipe() int { return s.held.Len() + s.accepted.Len() + int(s.drops-s.lost) }

// wake does what is due, and returns the time of the next event.
func (s *sender) wake(now float64) float64 {
	if !s.connected {
		return s.connect(now)
	}
	for s.accepted.Len() > 0 && s.accepted.At(0).ackAt <= now {
		s.acknowledge(now)
	}
	if s.timer() <= now && !s.expire(now) {
		return s.giveUp(now)
	}
	next := s.transmit(now)
	switch {
	case s.drops > s.resent, s.held.Len() > 0:
	case s.app.left == 0 && s.app.readyAt > now:
		s.acknowledgeAhead(&s.app.readyAt)
		next = s.app.readyAt
	case next < never && s.phase == open:
		s.acknowledgeAhead(&next)
	}
	return min(next, s.nextSignal())
}

// timer returns when the timer fires. It counts only when no acknowledgement can be on its
// way, since Linux undoes a spurious timeout.
func (s *sender) timer() float64 {
	if s.accepted.Len()+s.held.Len() > 0 {
		return never
	}
	return s.timerAt
}

// nextSignal returns when the next acknowledgement comes, or else the timer fires.
func (s *sender) nextSignal() float64 {
	if s.accepted.Len() > 0 {
		return s.accepted.At(0).ackAt
	}
	return s.timer()
}

// acknowledgeAhead is for a sender that sends nothing before a time, which the last
// acknowledgement may set. Those before it concern no other sender, so they are taken at once,
// which spares most connections half their turns on the agenda.
func (s *sender) acknowledgeAhead(until *float64) {
	for s.accepted.Len() > 0 && s.accepted.At(0).ackAt < *until && !s.control.draws(s) {
		s.acknowledge(s.accepted.At(0).ackAt)
	}
}

// connect sends the SYN or SYN-ACK, and returns the time of the next event.
func (s *sender) connect(now float64) float64 {
	s.srtt = s.RoundTrip
	if !s.Handshake {
		return s.establish(now)
	}
	departure := s.sim.offer(now, s.Header, s.flow)
	if departure == qdisc.Held {
		s.held.Push(packet{sentAt: now})
		return never
	}
	return s.shake(now, departure)
}

// shake takes the fate of the SYN or SYN-ACK, whose loss costs a second.
func (s *sender) shake(sentAt, departure float64) float64 {
	if departure == qdisc.Dropped {
		if s.timeouts++; s.timeouts > mostTimeouts {
			return s.giveUp(sentAt)
		}
		return sentAt + math.Ldexp(handshakeTimeout, min(s.timeouts-1, 6))
	}
	s.srtt += departure - sentAt + s.jitter()
	s.app.handshake = sentAt + s.srtt - s.Start
	return s.establish(sentAt + s.srtt)
}

func (s *sender) establish(now float64) float64 {
	s.connected = true
	s.timeouts = 0
	s.rttvar = s.srtt / 2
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
	p := s.accepted.At(0) // stays in place until the next is sent
	s.accepted.Pop()
	s.delivered++
	s.deliveredAt = now
	s.firstSentAt = p.sentAt
	s.newRound = p.delivered >= s.roundEnd
	if s.newRound {
		s.roundEnd = s.delivered
		s.maxPipe = s.roundPipe
		s.roundPipe = 0
	}
	sample := now - p.sentAt
	s.rttvar += (math.Abs(sample-s.srtt) - s.rttvar) / 4
	s.srtt += (sample - s.srtt) / 8
	s.probed = false
	s.timeouts = 0
	s.advanced = p.segment == s.sndUna
	s.deliver(now, p.segment)

	if s.phase != open && s.sndUna >= s.highSeq {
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
	s.outstanding.At(int(number - s.sndUna)).acknowledged = true
	for s.outstanding.Len() > 0 && s.outstanding.At(0).acknowledged {
		seg := s.outstanding.Pop()
		s.sndUna++
		s.unacked -= int64(seg.payload)
		if seg.endsTransfer {
			s.sim.TransferTimes = append(s.sim.TransferTimes, now-seg.askedAt)
		}
	}
	if s.outstanding.Len() == 0 {
		s.app.drained(now, s.sim.anchored)
	}
}

func (s *sender) enter(p phase) {
	s.control.congested(s, p == timedOut)
	s.phase = p
	s.highSeq = s.sndUna + int64(s.outstanding.Len())
}

// rto returns the retransmission timeout before any backing off.
func (s *sender) rto() float64 { return s.srtt + max(4*s.rttvar, leastTimeout) }

// arm sets the timer for a tail probe, or else for a timeout.
func (s *sender) arm(now float64) {
	switch pipe := s.pipe(); {
	case s.accepted.Len() > 0: // the acknowledgement will set it
	case pipe == 0:
		s.timerAt = never
	case s.phase != open || s.probed:
		s.timerAt = now + min(s.rto()*float64(int(1)<<s.timeouts), longestTimeout)
	case pipe == 1: // its acknowledgement may be delayed
		s.timerAt = now + s.rto()
	default:
		s.timerAt = now + min(2*s.srtt+probeSlack, s.rto())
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
	s.cwnd = 1
	s.timeouts++
	s.timerAt = never
	return s.timeouts <= mostTimeouts
}

func (s *sender) giveUp(now float64) float64 {
	unfinished := s.app.unsent()
	for i := range s.outstanding.Len() {
		if s.outstanding.At(i).endsTransfer {
			unfinished++
		}
	}
	for range unfinished {
		s.sim.TransferTimes = append(s.sim.TransferTimes, now-max(s.Start, s.app.askedAt))
	}
	return never
}
