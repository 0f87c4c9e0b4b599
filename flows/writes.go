package flows

const (
	// writeGap, in seconds, is the least silence that parts two writes. Less is the
	// jitter of a host and a path.
	writeGap = 0.001
	// transferGap is the least that parts two transfers without a request between them.
	transferGap = 0.1
	// A long write is cut after so many seconds and round trips, so that its token bucket
	// follows its rate. Slow start reaches 1 MB in that time.
	longWrite, longWriteTrips = 0.05, 6
	// A sender with data waits a round trip at most, unless it lost some. It is idle after
	// this many, which allows for a delayed acknowledgement.
	idleTrips = 1.5
	// A flight is what is sent within this share of a round trip, before any acknowledgement
	// can have come.
	flightTrips = 0.75
	// longestStall, in seconds, is the longest that a sender waits amid a transfer: Linux's
	// least timeout, backed off twice.
	longestStall = 1
	// roomyLoad is the load of a bottleneck below which its queue hardly delays a sender.
	roomyLoad = 0.7
)

// cutter turns the segments of senders into writes.
type cutter struct {
	packets    []Packet
	bottleneck *Bottleneck
	carried    []int64 // the bytes before each packet, if there is a bottleneck
	// The size and the time of each transfer so far, as the capture shows them.
	sizes, times []float64
}

func newCutter(packets []Packet, b *Bottleneck) *cutter {
	c := &cutter{packets: packets, bottleneck: b}
	if b != nil {
		c.carried = make([]int64, len(packets)+1)
		for i, p := range packets {
			c.carried[i+1] = c.carried[i] + int64(p.Size)
		}
	}
	return c
}

func (c *cutter) at(seg segment) float64 { return c.packets[seg.packet].At }

// load returns the load of the bottleneck from one segment to a later one.
func (c *cutter) load(first, last segment) float64 {
	return 8 * float64(c.carried[last.packet]-c.carried[first.packet]) / (c.bottleneck.Rate * (c.at(last) - c.at(first)))
}

// data returns the segments that bring something new. The replayed sender sends those, so
// their packets are no longer Fixed. Retransmissions stay so, unless the bottleneck caused them.
func (c *cutter) data(s *sender) []segment {
	data := s.segments[:0]
	for _, seg := range s.segments {
		again := seg.kind == repeat || seg.kind == needless
		c.packets[seg.packet].Fixed = again && c.bottleneck == nil
		if !again {
			data = append(data, seg)
			// On the wire, each packet that offload joined has its own header.
			c.packets[seg.packet].Size += uint32(segments(int64(seg.payload), s.segment)-1) * s.header
		}
		if len(data) > 0 && seg.kind != needless {
			data[len(data)-1].settled = seg.packet
		}
	}
	s.segments = nil
	return data
}

// connection returns a sender's connection, which may have no writes.
func (c *cutter) connection(s *sender) Connection {
	conn := Connection{Host: s.host, RoundTrip: s.roundTrip, Header: s.header, Window: s.window}
	data := c.data(s)
	if len(data) == 0 {
		return conn
	}
	conn.Start = c.at(data[0])
	next := Write{Answers: data[0].asked}
	handshake := 0.0
	if s.syn >= 0 {
		conn.Handshake = true
		conn.Start = c.packets[s.syn].At
		c.packets[s.syn].Fixed = false
		next.Waits = true
		next.Pause = max(0, c.at(data[0])-conn.Start-s.roundTrip)
		handshake = max(0, s.beforeSYN-s.nearHalf) + s.roundTrip
	}
	var askedAt float64
	for len(data) > 0 {
		w := next
		var n int
		n, next = c.cut(s, data)
		c.measure(s, &w, data, n, next.Continues)
		if !w.Continues {
			// As in a replay, a request takes half a round trip and so does the last byte.
			askedAt = w.Start - handshake - s.roundTrip/2
			if w.Answers {
				askedAt -= w.Think + s.roundTrip/2
			}
			handshake = 0
			c.sizes = append(c.sizes, 0)
			c.times = append(c.times, 0)
		}
		c.sizes[len(c.sizes)-1] += float64(w.Bytes)
		c.times[len(c.times)-1] = c.packets[data[n-1].settled].At - askedAt
		conn.Writes = c.extend(s, conn.Writes, w, data[0])
		data = data[n:]
	}
	return conn
}

// extend adds a write, or joins it to the last. A gap parts two writes only if the application
// made it. One that the bottleneck made is left for the replay's own link to make.
func (c *cutter) extend(s *sender, writes []Write, w Write, first segment) []Write {
	n := len(writes)
	hadMore := w.Continues && !first.followsShort
	unpaced := n > 0 && w.Rate == 0 && writes[n-1].Rate == 0
	if c.bottleneck != nil && hadMore && unpaced {
		last := &writes[n-1]
		last.Bytes += w.Bytes
		last.Duration = w.Start + w.Duration - last.Start
		last.Segment = s.segment
		return writes
	}
	return append(writes, w)
}

// short reports whether a segment shows that its sender had no more to send. Options
// take a little from a full one.
func (s *sender) short(seg segment) bool {
	rest := seg.payload % s.segment
	return rest != 0 && rest+longestOptions < s.segment
}

// cut returns the number of segments in the first write, and how the next write begins.
func (c *cutter) cut(s *sender, data []segment) (n int, next Write) {
	emptied := s.short(data[0])
	for n = 1; n < len(data); n++ {
		seg := &data[n]
		if seg.kind != fresh {
			continue
		}
		gap := c.at(*seg) - c.at(data[n-1])
		idle := gap > idleTrips*s.roundTrip+2*writeGap
		var paused bool
		if c.bottleneck == nil {
			paused = idle || emptied && gap > writeGap
		} else { // a bottleneck makes gaps too, so only those after a short segment count
			paused = emptied && (idle || s.short(*seg) && gap > writeGap)
		}
		seg.followsShort = emptied && paused
		switch {
		case seg.asked && (emptied || idle):
			quiet := c.at(*seg) - c.packets[data[n-1].settled].At
			return n, Write{Answers: true, Waits: quiet > s.roundTrip/2, Pause: max(0, quiet-s.roundTrip)}
		case paused:
			stalled := !emptied && gap < longestStall
			return n, Write{Continues: stalled || gap < max(transferGap, 2*s.roundTrip)}
		case c.at(*seg)-c.at(data[0]) > max(longWrite, longWriteTrips*s.roundTrip):
			return n, Write{Continues: true}
		}
		emptied = s.short(*seg)
	}
	return n, Write{}
}

// measure fills in a write from the first n segments.
func (c *cutter) measure(s *sender, w *Write, data []segment, n int, continued bool) {
	first, last := data[0], data[n-1]
	w.Start = c.at(first)
	w.Duration = c.at(last) - w.Start
	if w.Answers {
		w.Think = max(0, float64(first.sinceRequest)-s.nearHalf)
	}
	var packets int64
	for _, seg := range data[:n] {
		w.Bytes += int64(seg.payload)
		packets += segments(int64(seg.payload), s.segment)
		if c.at(seg)-w.Start < flightTrips*s.roundTrip {
			w.Flight = uint32(packets)
		}
	}
	w.Segment = s.segment
	if packets > segments(w.Bytes, s.segment) { // the application wrote in small pieces
		w.Segment = uint32(segments(w.Bytes, uint32(packets)))
	}
	if n < 3 || w.Duration == 0 || !c.heldElsewhere(s, first, last) {
		return
	}
	w.Rate = float64(w.Bytes-int64(last.payload)) / w.Duration
	if continued && !data[n].followsShort {
		w.Rate = float64(w.Bytes) / (c.at(data[n]) - w.Start)
	}
	// The least depth with which the write conforms is the most that a queue of that
	// rate would hold.
	var backlog float64
	for i, seg := range data[:n] {
		if i > 0 {
			backlog = max(0, backlog-w.Rate*(c.at(seg)-c.at(data[i-1])))
		}
		backlog += float64(seg.payload)
		w.Burst = max(w.Burst, backlog-float64(min(seg.payload, w.Segment)))
	}
}

// heldElsewhere reports whether something other than the link set the pace of some segments,
// such as their application. Without a bottleneck that is always so. With one, it is known
// only if the sender lost nothing, had left slow start, and found room on the link.
func (c *cutter) heldElsewhere(s *sender, first, last segment) bool {
	if c.bottleneck == nil {
		return true
	}
	pastSlowStart := c.at(last)-c.at(first) > (longWriteTrips-2)*s.roundTrip
	return !s.lossy && pastSlowStart && c.load(first, last) < roomyLoad
}
