package tcp

import (
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/qdisc"
)

func (s *sender) windowOpen() bool {
	return s.Window == 0 || s.unacked == 0 || s.unacked+int64(s.app.writes[0].Segment) <= s.Window
}

// transmit sends what may be sent, and returns when more may be without an acknowledgement.
func (s *sender) transmit(now float64) float64 {
	for {
		if s.app.left == 0 && s.app.readyAt <= now {
			s.beginWrite(now)
		}
		if float64(s.pipe()+1) > s.cwnd {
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
			payload = s.outstanding.At(int(*s.dropped.At(0) - s.sndUna)).payload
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
	if s.app.readyAt > s.lastSentAt && float64(s.pipe()) < s.cwnd {
		s.limitedUntil = s.delivered + int64(s.pipe()) + 1 // it had run out of data
	}
	if s.outstanding.Len() > 0 {
		return
	}
	s.control.restart(s, now)
	// A sender that this link has not touched has the window that it showed in the capture.
	if untouched := s.drops == 0 && s.srtt < 1.25*s.RoundTrip+mostJitter; untouched || s.sent == 0 {
		s.cwnd = max(s.cwnd, float64(s.app.writes[0].Flight))
	}
}

func (s *sender) sendNew(now float64) {
	seg := s.app.take(now)
	s.outstanding.Push(seg)
	s.unacked += int64(seg.payload)
	s.send(now, s.sndUna+int64(s.outstanding.Len()-1), seg.payload)
}

func (s *sender) resend(now float64) {
	number := s.dropped.Pop()
	s.resent++
	s.send(now, number, s.outstanding.At(int(number-s.sndUna)).payload)
}

func (s *sender) send(now float64, number int64, payload uint32) {
	if s.pipe() == 0 {
		s.firstSentAt = now
		s.deliveredAt = now
	}
	if departure := s.sim.offer(now, payload+s.Header, s.flow); departure == qdisc.Dropped {
		s.drop(number)
	} else {
		// It is filled in place, since a copy of a whole packet would stall on its last byte.
		var p *packet
		if departure == qdisc.Held {
			p = s.held.Extend()
		} else {
			p = s.accepted.Extend()
			s.accept(p, departure)
		}
		p.sentAt = now
		p.segment = number
		p.delivered = s.delivered
		p.deliveredAt = s.deliveredAt
		p.firstSentAt = s.firstSentAt
		p.applicationLimited = s.delivered < s.limitedUntil
	}
	s.sent++
	s.slotAt = 0
	s.lastSentAt = now
	if s.sent >= flows.InitialWindow { // Linux does not pace the first window
		s.pacedAt = now + s.spacing
	}
	s.roundPipe = max(s.roundPipe, s.pipe())
	s.maxPipe = max(s.maxPipe, s.roundPipe)
	s.arm(now)
}

func (s *sender) drop(segment int64) {
	s.dropped.Push(segment)
	s.drops++
}

func (s *sender) accept(p *packet, departure float64) {
	s.lastAckAt = max(s.lastAckAt, departure+s.RoundTrip+s.jitter())
	p.ackAt = s.lastAckAt
	p.dropsBefore = s.drops
}

// release takes the fate of the oldest packet that the link held, and returns the time of the
// event that follows from it.
func (s *sender) release(departure float64) float64 {
	p := s.held.Pop()
	switch {
	case !s.connected:
		return s.shake(p.sentAt, departure)
	case departure == qdisc.Dropped:
		s.drop(p.segment)
	default:
		s.accept(&p, departure)
		s.accepted.Push(p)
	}
	return s.nextSignal()
}
