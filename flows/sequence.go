package flows

import (
	"slices"
	"sort"

	"github.com/burstfit/burstfit/ingest"
)

// segmentKind is what a packet of data is, by its sequence numbers.
type segmentKind uint8

const (
	fresh     segmentKind = iota // beyond all that was seen
	reordered                    // fills a hole, and was overtaken on the way
	repair                       // fills a hole, and was sent again: lost before the capture point
	repeat                       // was seen before: lost after it
	needless                     // was seen, and acknowledged, before
	probe                        // a keep-alive
)

// sequence classifies an end's data after Jaiswal and others, "Measurement and
// classification of out-of-sequence packets in a Tier-1 IP backbone", 2003. Numbers
// count from the first that was seen, so they do not wrap.
type sequence struct {
	started     bool
	base        uint32 // the sequence number of 0
	next, acked int64
	mostUnacked int64
	segment     uint32 // the largest payload
	holes       []hole
	earlier     hole // the data before the capture, if the connection began before it
	tally       Loss
}

// hole is data that a later packet has passed.
type hole struct {
	from, to int64
	// The packet that did.
	at        int64
	timestamp uint32
	id        uint16
}

const (
	// mostHoles bounds an end's memory. Beyond it the oldest is given up.
	mostHoles = 512
	// largestJump, in bytes, exceeds any window in use. Beyond it the capture has a gap,
	// or the ports have another connection.
	largestJump = 64 << 20
	// repairTime, in nanoseconds, is one in which a sender that goes on repairs any hole.
	repairTime = 3e9
	// reorderTime is the longest that a packet lags, where no round-trip time is known.
	reorderTime = 3e6
	// mostOvertaken is the most packets that pass one, by their IP identifications: a little
	// more than offload sends at once.
	mostOvertaken = 64
)

func (s *sequence) open(next uint32) {
	s.started = true
	s.base = next
}

func (s *sequence) unwrap(seq uint32) int64 { return s.next + int64(int32(seq-s.base-uint32(s.next))) }

func (s *sequence) acknowledge(ack uint32, duplicate bool) {
	if !s.started {
		return
	}
	s.acked = max(s.acked, min(s.unwrap(ack), s.next))
	if duplicate && s.tally.LostAfter > 0 {
		s.tally.LostAfter--
		s.tally.Needless++
	}
}

// add returns the kind of a packet of data, and how much of its payload is that kind.
func (s *sequence) add(h *ingest.Header, roundTrip int64) (segmentKind, uint32) {
	if !s.started {
		s.open(h.Seq)
		s.earlier = hole{at: h.Time, timestamp: h.Timestamp, id: h.ID}
	}
	from := s.unwrap(h.Seq)
	if from > s.next+largestJump || from < s.next-largestJump {
		*s = sequence{started: true, base: h.Seq, tally: s.end(h.Time)}
		from = 0
	}
	to := from + int64(h.Payload)
	if h.Payload == 1 && (to == s.next || to <= 0) {
		return probe, 0
	}
	s.segment = max(s.segment, h.Payload)
	packets := s.packets(int64(h.Payload))
	s.tally.Packets += packets
	if to > s.next {
		return fresh, s.extend(h, from, to)
	}
	passed, filled := s.fill(from, to)
	switch {
	case filled && to <= s.acked:
		s.tally.Uncaptured += packets
	case filled && passed.overtook(h, roundTrip), to <= 0 && s.earlier.overtook(h, roundTrip):
		s.tally.Reordered += packets
		return reordered, h.Payload
	case filled:
		s.tally.LostBefore += packets
		return repair, h.Payload
	case to <= 0: // its first copy may have passed before the capture began
		s.tally.LostAfter += packets
		return repair, h.Payload
	case to > s.acked:
		s.tally.LostAfter += packets
		return repeat, h.Payload
	}
	s.tally.Needless += packets
	return needless, h.Payload
}

// packets returns the number of packets on the wire that hold so many bytes.
func (s *sequence) packets(bytes int64) int64 { return segments(bytes, segmentSize(s.segment, 0)) }

// extend takes data beyond all that was seen, and returns how much of it is new.
func (s *sequence) extend(h *ingest.Header, from, to int64) uint32 {
	if from > s.next {
		if len(s.holes) == mostHoles {
			s.tally.Uncaptured += s.packets(s.holes[0].to - s.holes[0].from)
			s.holes = s.holes[1:]
		}
		s.holes = append(s.holes, hole{s.next, from, h.Time, h.Timestamp, h.ID})
	}
	news := to - max(from, s.next)
	s.next = to
	if s.acked > 0 {
		s.mostUnacked = max(s.mostUnacked, to-s.acked)
	}
	return uint32(news)
}

// fill takes data out of the holes, and returns the first that it lay in.
func (s *sequence) fill(from, to int64) (passed hole, filled bool) {
	i := sort.Search(len(s.holes), func(i int) bool { return s.holes[i].to > from+longestOptions || s.holes[i].to >= to })
	j := i
	for j < len(s.holes) && s.holes[j].from < to {
		j++
	}
	if i == j {
		return hole{}, false
	}
	passed = s.holes[i]
	left, right := passed, s.holes[j-1]
	left.to = from
	right.from = to
	rest := slices.DeleteFunc([]hole{left, right}, func(h hole) bool { return h.from >= h.to })
	if len(s.holes) >= mostHoles && len(rest) == 2 {
		s.tally.Uncaptured += s.packets(left.to - left.from)
		rest = rest[1:]
	}
	s.holes = slices.Replace(s.holes, i, j, rest...)
	return passed, true
}

// overtook reports whether the packet that fills a hole left its sender before the one
// that passed it. A retransmission answers that one, so it comes a round trip later.
func (o hole) overtook(h *ingest.Header, roundTrip int64) bool {
	if h.Timestamp != o.timestamp && h.Timestamp != 0 && o.timestamp != 0 {
		return int32(h.Timestamp-o.timestamp) < 0
	}
	if earlier := o.id - h.ID; earlier > 0 && earlier <= mostOvertaken {
		return true
	}
	if roundTrip == 0 {
		return h.Time-o.at < reorderTime
	}
	return h.Time-o.at < roundTrip/2
}

// end returns the tally. A hole that was acknowledged, or that the sender left open, held
// packets that passed and were not captured.
func (s *sequence) end(lastDataAt int64) Loss {
	for _, h := range s.holes {
		if h.to <= s.acked || lastDataAt-h.at > repairTime {
			s.tally.Uncaptured += s.packets(h.to - h.from)
		}
	}
	s.holes = nil
	return s.tally
}

// The payloads of a full packet on Ethernet, with and without timestamps, and the range of
// those in jumbo frames.
const (
	ethernetPayload, stampedPayload = 1460, 1448
	ethernetMTU                     = 1500
	leastJumbo, mostJumbo           = 8000, 9176
)

// segmentSize returns the payload of a full packet on the wire, given the largest that was
// captured and the receiver's MSS, if that is known. Offload shows many packets as one.
func segmentSize(largest uint32, mss uint16) uint32 {
	const stamps = ethernetPayload - stampedPayload
	switch limit := uint32(mss); {
	case limit > stamps && largest > limit && largest%limit == 0:
		return limit
	case limit > stamps && largest > limit:
		return limit - stamps
	case limit > stamps, largest <= ethernetMTU:
		return max(largest, 1)
	case largest%ethernetPayload == 0:
		return ethernetPayload
	case largest%stampedPayload != 0 && largest >= leastJumbo && largest <= mostJumbo:
		return largest
	}
	return stampedPayload
}
