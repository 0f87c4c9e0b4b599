package flows

import (
	"math/bits"

	"github.com/burstfit/burstfit/ingest"
)

// generation is the number of connections after which a tracker forgets those that it
// has not seen since the last such time. It so holds twice as many at most.
const generation = 1 << 17

// tracker follows the connections of a capture, packet by packet.
type tracker struct {
	recent, older map[uint64]*conversation
	copies        copyFinder
	loss          Loss
	recording     recording
}

// conversation is both directions of a connection, by [ingest.Header.Side].
type conversation [2]endpoint

// endpoint is what one end of a connection has sent.
type endpoint struct {
	host     uint32
	seen     bool
	selected bool // its packets are arrivals of the trace
	sequence sequence
	timing   timing
	opening  opening
	window   int64 // the largest that it has advertised; 0 if that is not known
	// lastDataAt is when it last sent data, and answered the other end's sequence number
	// that it acknowledged then.
	lastDataAt int64
	answered   uint32
	sender     *sender // nil unless its data is being recorded
}

// opening is what an end's SYN said.
type opening struct {
	seen        bool
	firstAt, at int64 // of the first copy and of the last
	seq         uint32
	mss         uint16
	scale       int8
	packet      int // the place of the last in the recording; -1 if it has none
}

func (t *tracker) add(h *ingest.Header) {
	if h.Transport == ingest.OtherTransport {
		t.recording.addPacket(h)
		return
	}
	if h.Transport == ingest.TCP && t.copies.isCopy(h) {
		if h.Selected {
			t.loss.MirrorCopies++
		}
		return
	}
	c := t.find(h)
	from, to := &c[h.Side&1], &c[^h.Side&1]
	switch {
	case from.selected && !h.Selected:
		return // as on another interface of a router, or cut out by a filter on sizes
	case h.Selected && !from.selected:
		*from = endpoint{selected: true}
	}
	from.host = h.Host
	packet := t.recording.addPacket(h)
	if h.Transport == ingest.QUIC {
		t.addQUIC(h, from, to, packet)
	} else {
		t.addTCP(h, from, to, packet)
	}
	from.seen = true
}

func (t *tracker) find(h *ingest.Header) *conversation {
	c, ok := t.recent[h.Flow]
	if !ok {
		if c, ok = t.older[h.Flow]; ok {
			delete(t.older, h.Flow)
		} else {
			c = new(conversation)
		}
		if len(t.recent) == generation || t.recent == nil {
			t.retire()
		}
		t.recent[h.Flow] = c
	}
	// A SYN with a new number uses the ports again.
	if from := &c[h.Side&1]; h.Flags&(ingest.SYN|ingest.ACK) == ingest.SYN && from.seen && from.opening.seq != h.Seq {
		t.end(c)
		*c = conversation{}
	}
	return c
}

// retire ends the older connections, and makes the recent ones older.
func (t *tracker) retire() {
	for _, c := range t.older {
		t.end(c)
	}
	t.older = t.recent
	t.recent = map[uint64]*conversation{}
}

// end takes the last evidence from a connection. The order of the calls is that of a
// map, so it may only add to counts and write to the connection's own senders.
func (t *tracker) end(c *conversation) {
	for side := range c {
		from, to := &c[side], &c[1-side]
		if from.selected {
			t.loss.add(from.sequence.end(from.lastDataAt))
		}
		if from.sender != nil {
			from.sender.conclude(from, to)
		}
	}
}

// These sizes part data from bare acknowledgements where a packet's headers do not:
// QUIC's, which are encrypted, and TCP options that were taken for payload.
const smallestQUICData, longestOptions = 100, 40

func (t *tracker) addTCP(h *ingest.Header, from, to *endpoint, packet int) {
	if h.Flags&ingest.RST != 0 {
		return
	}
	if h.Flags&ingest.ACK != 0 && to.seen {
		to.sequence.acknowledge(h.Ack, h.DSACK)
		to.timing.acknowledge(h.Time, to.sequence.acked)
		if to.sender != nil {
			t.recording.acknowledge(to.sender, h.Ack, h.Time)
		}
	}
	if h.Flags&ingest.SYN != 0 {
		from.open(h, packet)
		return
	}
	if from.opening.seen {
		from.timing.follow(h.Time - from.opening.at)
		from.advertise(h, to)
	}
	if h.Payload == 0 || h.Partial && h.Payload <= longestOptions {
		return
	}
	asked := from.answers(to, h)
	kind, payload := from.sequence.add(h, roundTrip(from, to))
	from.timing.send(h.Time, from.sequence.next, kind == fresh)
	if kind != probe {
		t.recording.addSegment(from, to, packet, segment{seq: h.Seq, payload: payload, kind: kind, asked: asked}, h.Time)
	}
	if kind == fresh {
		from.lastDataAt = h.Time
		from.answered = h.Ack
	}
}

// answers reports whether the other end has sent data since this one last did. That shows in
// this end's acknowledgements, so the other's packets need not have been captured.
func (e *endpoint) answers(other *endpoint, h *ingest.Header) bool {
	if e.lastDataAt != 0 {
		return h.Ack != e.answered
	}
	sinceSYN := e.opening.seen && e.answered != 0 && h.Ack != e.answered
	return sinceSYN || other.lastDataAt != 0
}

func (e *endpoint) open(h *ingest.Header, packet int) {
	again := e.opening.seen
	if !again {
		e.opening.firstAt = h.Time
		e.sequence.open(h.Seq + 1)
	}
	e.opening = opening{true, e.opening.firstAt, h.Time, h.Seq, h.MSS, h.WindowScale, packet}
	e.answered = h.Ack
	e.timing.send(h.Time, e.sequence.next, !again)
}

// advertise notes a window. Its scale holds only if both SYNs had the option (RFC 7323).
func (e *endpoint) advertise(h *ingest.Header, other *endpoint) {
	scale := e.opening.scale
	if other.opening.seen && other.opening.scale == ingest.NoWindowScale || scale == ingest.NoWindowScale {
		scale = 0
	}
	if scale >= 0 {
		e.window = max(e.window, int64(h.Window)<<scale)
	}
}

// addQUIC takes a packet whose numbers are encrypted. Each is new data, and the first
// exchange gives the round-trip time.
func (t *tracker) addQUIC(h *ingest.Header, from, to *endpoint, packet int) {
	to.timing.acknowledge(h.Time, 0)
	if !from.seen {
		from.timing.send(h.Time, 0, true)
	}
	if h.Payload < smallestQUICData {
		return
	}
	t.recording.addSegment(from, to, packet, segment{payload: h.Payload, kind: fresh, asked: to.lastDataAt > from.lastDataAt}, h.Time)
	if from.sender != nil {
		from.sender.encrypted = true
	}
	from.lastDataAt = h.Time
}

// copyFinder knows the packets that a mirror port shows twice. A retransmission differs
// from a copy in its IP identification or its timestamp, or else comes much later.
type copyFinder [1 << 16]struct {
	key uint64
	at  int64
}

const (
	// copyDelay is the longest, in nanoseconds, by which a copy follows its packet. One
	// that crossed a queue in between is told by its identification.
	copyDelay, numberedCopyDelay = 1e6, 100e6
	goldenRatio                  = 0x9e3779b97f4a7c15 // Knuth's multiplier for hashing
)

func (f *copyFinder) isCopy(h *ingest.Header) bool {
	key := h.Flow + uint64(h.Side)
	if h.Selected {
		key += 2
	}
	for _, field := range [...]uint64{
		uint64(h.Seq)<<32 | uint64(h.Ack),
		uint64(h.Timestamp)<<32 | uint64(h.Payload),
		uint64(h.ID)<<32 | uint64(h.Window)<<8 | uint64(h.Flags),
	} {
		key = (bits.RotateLeft64(key, 29) ^ field) * goldenRatio
	}
	delay := int64(copyDelay)
	if h.ID != 0 {
		delay = numberedCopyDelay
	} else if h.Payload == 0 && h.Flags&ingest.SYN == 0 {
		return false // duplicate acknowledgements are alike too
	}
	last := &f[key>>48]
	isCopy := last.key == key && h.Time-last.at <= delay
	last.key, last.at = key, h.Time
	return isCopy
}
