package flows

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Demand is what traffic asks of a link, in terms that do not depend on the link,
// so that senders which back off can play it again on another. This is
// source-level replay (Hernández-Campos, "Generation and validation of
// empirically-derived TCP application workloads", 2006).
//
// Times are in seconds from the start of the demand, and sizes in bytes.
type Demand struct {
	// Duration is the time within which connections and packets start.
	Duration float64
	// Hosts are the senders of the connections.
	Hosts []Host
	// Connections are in order of their Start.
	Connections []Connection
	// Packets are in order of time. Those that are Fixed are part of the demand. The
	// others are what the connections sent in the capture, to check a replay against.
	Packets []Packet
	// Captured is true for the demand of a capture, and false for that of a model.
	Captured bool
	// Bottleneck is the queue that held the captured senders back, if one did.
	Bottleneck *Bottleneck
}

// Packet is one packet at the link.
type Packet struct {
	At   float64
	Size uint32
	// Flow is a hash that tells flows apart, for a link that gives each a queue.
	Flow uint16
	// Fixed marks a packet that keeps its time whatever the link does.
	Fixed bool
}

// Host is a sender, whose connections share its link.
type Host struct {
	// LinkRate, in bits per second, is the most that it can send; 0 is no limit.
	LinkRate float64
	Control  Control
}

// Control is a congestion control algorithm.
type Control string

// The algorithms that a replay knows.
const (
	CUBIC Control = "cubic"
	BBR   Control = "bbr"
)

// Connection is one direction of a TCP or QUIC connection: a sender and its data.
type Connection struct {
	Host int // an index into Demand.Hosts
	// Start is the time of its SYN or SYN-ACK if it has a Handshake, and else that
	// of its first write.
	Start     float64
	Handshake bool
	// RoundTrip is the round-trip time when the link's queue is empty.
	RoundTrip float64
	// Header is what each packet has beside its payload.
	Header uint32
	// Window is the most that the receiver lets be unacknowledged; 0 is no limit.
	Window int64
	Writes []Write
}

// Write is data that the application hands to its sender at once. A transfer, which
// is one response or one run of data, is a write and those that continue it.
type Write struct {
	// Start is the time before which it is not sent, and Duration how long it took
	// in the capture.
	Start, Duration float64
	Bytes           int64
	// Segment is the payload of each packet but the last.
	Segment uint32
	// Flight is the number of packets that its sender was seen to send before any
	// was acknowledged, which shows an initial window above the usual ten.
	Flight uint32

	// Continues makes it part of the transfer of the write before it.
	Continues bool
	// Answers marks the response to a request, which took Think to prepare.
	Answers bool
	// Waits makes it start Pause after all that came before it is acknowledged. A
	// write that does not wait is as late as the last that did.
	Waits        bool
	Think, Pause float64

	// Rate and Burst are a token bucket, in payload bytes per second and bytes. They
	// stand for whatever else held the sender back: its application, its window or a
	// bottleneck elsewhere. A Rate of 0 is no limit.
	Rate, Burst float64
}

// Check returns an error that names the first part of a demand that cannot be replayed.
func (d *Demand) Check() error {
	if d == nil || !(d.Duration > 0 && d.Duration < math.Inf(1)) {
		return errors.New("the demand has no duration; give packets at two or more different times")
	}
	for i, p := range d.Packets {
		if !finiteFromZero(p.At) || i > 0 && p.At < d.Packets[i-1].At {
			return fmt.Errorf("packet %d of the demand is at %g s; give times from 0, in order", i, p.At)
		}
	}
	for i, c := range d.Connections {
		hasHost := c.Host >= 0 && c.Host < len(d.Hosts)
		inOrder := i == 0 || c.Start >= d.Connections[i-1].Start
		if !hasHost || !inOrder || !c.inRange() {
			return fmt.Errorf("connection %d of the demand is out of range; it needs a host, a round-trip time above 0, a start in order, and writes with bytes, a segment size and nothing negative", i)
		}
	}
	return nil
}

func (c *Connection) inRange() bool {
	for _, w := range c.Writes {
		if w.Bytes <= 0 || w.Segment == 0 || !finiteFromZero(w.Start, w.Duration, w.Pause, w.Rate, w.Burst) {
			return false
		}
	}
	return c.RoundTrip > 0 && finiteFromZero(c.RoundTrip, c.Start)
}

func finiteFromZero(values ...float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return !(x >= 0 && x < math.Inf(1)) })
}

// Offered returns the packets and bytes that cross a link which loses none.
func (d *Demand) Offered() (packets, bytes int64) {
	for _, p := range d.Packets {
		if p.Fixed {
			packets++
			bytes += int64(p.Size)
		}
	}
	for _, c := range d.Connections {
		var sent int64
		if c.Handshake {
			sent++
		}
		for _, w := range c.Writes {
			sent += segments(w.Bytes, w.Segment)
			bytes += w.Bytes
		}
		packets += sent
		bytes += sent * int64(c.Header)
	}
	return packets, bytes
}

// segments returns the number of packets that so many bytes fill.
func segments(bytes int64, segment uint32) int64 {
	return (bytes + int64(segment) - 1) / int64(segment)
}
