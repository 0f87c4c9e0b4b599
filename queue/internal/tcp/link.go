package tcp

import "math"

// Link is a first-in, first-out queue that drops what does not fit. The zero value
// is infinitely fast.
type Link struct {
	// A packet is served in PerPacket + PerByte × size seconds.
	PerPacket, PerByte float64
	// Packets, with the one in service, and Bytes limit the buffer; 0 is no limit.
	Packets, Bytes float64
}

// Tally is what a link did in one replay.
type Tally struct {
	Packets, Lost    int64
	Bytes, LostBytes int64
	// Delay is the sum, over accepted packets, of the time from arrival to departure.
	Delay float64
}

func (t *Tally) add(u Tally) {
	t.Packets += u.Packets
	t.Lost += u.Lost
	t.Bytes += u.Bytes
	t.LostBytes += u.LostBytes
	t.Delay += u.Delay
}

// dropTail is a Link at work.
type dropTail struct {
	Link
	Tally
	freeAt     float64       // when the last packet leaves
	departures fifo[float64] // of the packets present, if the buffer counts them
	watch      Watch
}

// offer returns the time at which a packet leaves, which is +Inf if it is dropped.
func (l *dropTail) offer(now float64, size uint32) (departure float64) {
	l.Tally.Packets++
	l.Tally.Bytes += int64(size)
	start := max(now, l.freeAt)
	var fits bool
	if l.Link.Bytes > 0 {
		fits = start-now <= (l.Link.Bytes-float64(size))*l.PerByte
	} else {
		fits = l.Link.Packets == 0 || l.present(now) < l.Link.Packets
	}
	if fits {
		departure = start + l.PerPacket + l.PerByte*float64(size)
		l.freeAt = departure
		l.Delay += departure - now
		if l.Link.Packets > 0 {
			l.departures.push(departure)
		}
	} else {
		departure = math.Inf(1)
		l.Lost++
		l.LostBytes += int64(size)
	}
	if l.watch != nil {
		l.watch(now, departure, size)
	}
	return departure
}

// present returns the packets in a buffer that counts them.
func (l *dropTail) present(now float64) float64 {
	for l.departures.len > 0 && *l.departures.at(0) <= now {
		l.departures.pop()
	}
	return float64(l.departures.len)
}
