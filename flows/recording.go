package flows

import (
	"math"

	"github.com/burstfit/burstfit/ingest"
)

// These bound the memory of a recording, at about 400 MB, and the time of a replay.
const (
	mostPackets = 3_000_000
	mostSenders = 1 << 18
)

// recording keeps the arrivals of one stretch of a capture, and who sent which data.
type recording struct {
	from, to int64 // on the trace's clock
	outages  []outage
	skipped  int64 // the length of the outages so far
	packets  []Packet
	senders  []*sender // in order of their first data
	hosts    map[uint32]int
}

// outage is a gap in the capture, which the recording leaves out.
type outage struct{ end, length int64 }

// sender is one direction of a connection, with its data.
type sender struct {
	host      int
	segments  []segment
	acked     int    // the segments that acknowledgements have passed
	encrypted bool   // its segments have no sequence numbers
	header    uint32 // the least that a packet has beside its payload
	// syn is the place of its SYN among the packets, or -1. The handshake began, with the
	// first SYN of either end, a time before that.
	syn       int
	beforeSYN float64

	// The rest is known when the connection has ended.
	roundTrip float64 // 0 if the capture does not show it
	nearHalf  float64 // the part of it between the sender and the capture point; 0 if not known
	farHalf   float64 // the other part
	segment   uint32
	window    int64
	lossy     bool
}

// segment is a packet of data.
type segment struct {
	// packet is its place among the packets, and settled that of the last retransmission
	// before the sender's next new data, or else its own.
	packet, settled int32
	seq             uint32
	payload         uint32
	// sinceRequest is the time since the receiver last sent data, if asked says that it
	// has done so since the segment before.
	sinceRequest float32
	// echo is the time until its own acknowledgement passed, or 0 if it had none.
	echo         float32
	asked        bool
	kind         segmentKind
	lost         bool // after the capture point
	passedHole   bool // data just before it was lost before the capture point
	followsShort bool // it begins a write because the one before had ended
}

// newRecording prepares for the whole trace or, if that is too long, for its stretch
// with the most bits per second.
func newRecording(t *ingest.Trace) recording {
	r := recording{from: t.Start(), to: t.End(), hosts: map[uint32]int{}}
	if t.Len() > mostPackets {
		r.from, r.to = busiestStretch(t)
	}
	for _, o := range t.Summary().Outages {
		if end := t.Start() + int64((o.Offset+o.Duration)*1e9); end > r.from {
			r.outages = append(r.outages, outage{end - int64(o.Duration*1e9)/2, int64(o.Duration * 1e9)})
		}
	}
	r.packets = make([]Packet, 0, min(t.Len(), mostPackets))
	return r
}

func busiestStretch(t *ingest.Trace) (from, to int64) {
	type mark struct {
		first, last    int64
		packets, bytes int // before the chunk
	}
	var marks []mark
	var packets, bytes, oldest int
	var best float64
	for c := range t.Chunks() {
		marks = append(marks, mark{c.Times[0], c.Times[len(c.Times)-1], packets, bytes})
		packets += len(c.Times)
		for _, size := range c.Sizes {
			bytes += int(size)
		}
		for packets-marks[oldest].packets > mostPackets {
			oldest++
		}
		first, last := marks[oldest], marks[len(marks)-1]
		if rate := float64(bytes-first.bytes) / float64(last.last-first.first+1); oldest > 0 && rate >= best {
			best, from, to = rate, first.first, last.last
		}
	}
	return from, to
}

// addPacket returns the place of a packet, or -1 if it is not recorded.
func (r *recording) addPacket(h *ingest.Header) int {
	if !h.Selected || h.Time < r.from || h.Time > r.to {
		return -1
	}
	if len(r.packets) == mostPackets || len(r.senders) == mostSenders {
		r.to = h.Time - 1
		return -1
	}
	for len(r.outages) > 0 && r.outages[0].end <= h.Time {
		r.skipped += r.outages[0].length
		r.outages = r.outages[1:]
	}
	at := seconds(h.Time - r.from - r.skipped)
	if n := len(r.packets); n > 0 {
		at = max(at, r.packets[n-1].At)
	}
	r.packets = append(r.packets, Packet{At: at, Size: h.Size, Flow: uint16(h.Flow) + uint16(h.Side), Fixed: true})
	return len(r.packets) - 1
}

func (r *recording) addSegment(from, to *endpoint, packet int, seg segment, at int64) {
	if packet < 0 {
		return
	}
	if from.sender == nil {
		from.sender = r.newSender(from, to)
	}
	s := from.sender
	seg.packet = int32(packet)
	if seg.asked && to.lastDataAt != 0 {
		seg.sinceRequest = float32(seconds(at - to.lastDataAt))
	}
	switch seg.kind {
	case repeat:
		s.markLost(seg.seq)
	case repair:
		s.markHole(seg.seq)
	}
	if size := r.packets[packet].Size; size > seg.payload {
		s.header = min(s.header, size-seg.payload)
	}
	s.lossy = s.lossy || seg.kind == repair || seg.kind == repeat
	s.segments = append(s.segments, seg)
}

func (r *recording) newSender(from, to *endpoint) *sender {
	host, ok := r.hosts[from.host]
	if !ok {
		host = len(r.hosts)
		r.hosts[from.host] = host
	}
	s := &sender{host: host, syn: -1, header: math.MaxUint32}
	if from.opening.seen && from.lastDataAt == 0 {
		s.syn = from.opening.packet
		s.beforeSYN = seconds(from.opening.at - from.opening.firstAt)
		if to.opening.seen {
			s.beforeSYN = max(s.beforeSYN, seconds(from.opening.at-to.opening.firstAt))
		}
	}
	r.senders = append(r.senders, s)
	return s
}

// lookBack is the largest likely window, in packets.
const lookBack = 4096

// markLost marks the latest copy of some data.
func (s *sender) markLost(seq uint32) {
	for i := len(s.segments) - 1; i >= max(0, len(s.segments)-lookBack); i-- {
		if seg := &s.segments[i]; seq-seg.seq < seg.payload {
			seg.lost = true
			return
		}
	}
}

// markHole marks the first segment that passed some data.
func (s *sender) markHole(seq uint32) {
	var first *segment
	for i := len(s.segments) - 1; i >= max(0, len(s.segments)-lookBack); i-- {
		switch seg := &s.segments[i]; {
		case seg.kind != fresh:
		case int32(seg.seq-seq) > 0:
			first = seg
		case first != nil:
			first.passedHole = true
			return
		default:
			return
		}
	}
}

// acknowledge times the segment that an acknowledgement ends on, unless it had to wait for a
// retransmission (Karn's rule).
func (r *recording) acknowledge(s *sender, ack uint32, at int64) {
	clean := true
	for ; s.acked < len(s.segments); s.acked++ {
		seg := &s.segments[s.acked]
		beyond := int32(seg.seq + seg.payload - ack)
		if beyond > 0 {
			return
		}
		if clean = clean && seg.kind == fresh && !seg.lost; clean && beyond == 0 {
			seg.echo = float32(seconds(at-r.from-r.skipped) - r.packets[seg.packet].At)
		}
	}
}

// conclude takes what the whole connection showed.
func (s *sender) conclude(from, to *endpoint) {
	s.roundTrip = seconds(roundTrip(from, to))
	s.farHalf = seconds(from.timing.echo)
	s.nearHalf = seconds(to.timing.echo)
	if s.header == math.MaxUint32 {
		s.header = 0
	}
	var largest uint32
	for _, seg := range s.segments {
		largest = max(largest, seg.payload)
	}
	const leastMSS = 536 // of any path (RFC 1122), so smaller packets were not full
	if s.segment = segmentSize(largest, to.opening.mss); largest < leastMSS-longestOptions {
		s.segment = stampedPayload
	}
	// A window that was never nearly filled says nothing, since receivers grow theirs as needed.
	const nearlyFilled = 0.8
	if float64(from.sequence.mostUnacked) >= nearlyFilled*float64(to.window) {
		s.window = to.window
	}
}

func seconds(nanoseconds int64) float64 { return float64(nanoseconds) / 1e9 }

// byFlights refines the round-trip time of a sender whose acknowledgements were not captured,
// and whose handshake is a single sample. Its second flight follows the first by a round trip.
func (r *recording) byFlights(s *sender) float64 {
	const leastFlight = 4 // packets: the initial window of RFC 3390
	first := r.packets[s.segments[0].packet].At
	for i := 1; i < len(s.segments) && !s.short(s.segments[i-1]); i++ {
		since := r.packets[s.segments[i].packet].At - first
		if gap := since + first - r.packets[s.segments[i-1].packet].At; i >= leastFlight && gap > since/2 {
			return min(since, s.roundTrip)
		}
		if since > s.roundTrip {
			break
		}
	}
	return s.roundTrip
}
