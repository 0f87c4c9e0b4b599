// Package qdisc holds the queue disciplines that every replay shares, a file to each.
//
// Times and sizes are in the caller's units, which need not be seconds and bytes.
package qdisc

import "math"

// Packet is an arrival at a link.
type Packet struct {
	Arrival, Size float64
	// Flow is the same for the packets that a discipline must keep in order.
	Flow uint32
}

// Queue is a discipline at work. Its clock never runs back.
//
// A first-in, first-out queue knows a packet's fate as it arrives. One that reorders
// packets, or drops at its head, holds them and tells their fates later. Either way
// the fates within a flow are told in order.
type Queue interface {
	// Enqueue returns a packet's departure, which may be [Dropped] or [Held]. All that
	// is due by its arrival must have been dequeued.
	Enqueue(Packet) (departure float64)
	// Due returns when the fate of a held packet is next decided, or +Inf if none is held.
	Due() float64
	// Dequeue decides that fate, and returns the packet with its departure or [Dropped].
	Dequeue() (p Packet, departure float64)
	// Backlog returns what is in the queue, with the packet in service. The packets are
	// counted only if the limit counts them. The size includes the tokens that a bucket lacks.
	Backlog(now float64) (packets int, size float64)
}

// The departures that are no time.
var (
	Dropped = math.Inf(1)
	Held    = math.Inf(-1)
)

// Limit is the room in a buffer. The zero value has none: it is not [Unlimited].
type Limit struct {
	// Room is a number of packets if the limit Counts them, and else the sum of their
	// unsent sizes. It includes the packet in service.
	Room   float64
	Counts bool
}

// Unlimited is the limit that every packet fits.
var Unlimited = Limit{Room: math.Inf(1)}

// Packets returns a limit of so many packets.
func Packets(n float64) Limit { return Limit{n, true} }

// Bytes returns a limit on the sum of the sizes.
func Bytes(size float64) Limit { return Limit{size, false} }

// IsUnlimited reports whether every packet fits.
func (l Limit) IsUnlimited() bool { return math.IsInf(l.Room, 1) }

// Link is a server with its queue.
type Link struct {
	// A packet is sent in the time PerPacket + PerByte × size. A limit on sizes needs
	// PerPacket to be 0.
	PerPacket, PerByte float64
	Limit              Limit
	// Burst is the depth of a token bucket, which fills at the link's rate and starts full. A
	// packet leaves as soon as there are tokens for it. It needs PerPacket to be 0. A bucket
	// with no room for a packet to wait is a policer, and one with room is a shaper.
	Burst float64
	// FairQueue makes the discipline [FQCoDel], on a clock with Second ticks in a second.
	FairQueue bool
	Second    float64
	// MeanSize sets the scale of [Tie].
	MeanSize float64
}

// Roomy is the link that neither delays nor drops.
var Roomy = Link{Limit: Unlimited}

// Tie is the share of a mean packet's service within which a departure counts as due.
// It keeps rounding from putting a departure after an arrival at the same instant.
const Tie = 1e-7

func (l *Link) service(size float64) float64 { return l.PerPacket + l.PerByte*size }

// New returns the link's queue, empty at time 0.
func (l Link) New() Queue {
	if l.FairQueue {
		return NewFQCoDel(l)
	}
	return NewDropTail(l)
}

// Fate takes what became of a packet.
type Fate func(p Packet, departure float64)

// Offer is Enqueue for senders that do not react. It tells the fates that are known by then.
func Offer(q Queue, p Packet, tell Fate) {
	Settle(q, p.Arrival, tell)
	if departure := q.Enqueue(p); departure != Held {
		tell(p, departure)
	}
}

// Settle tells the fates that are due by a time, which is +Inf for all of them.
func Settle(q Queue, until float64, tell Fate) {
	for due := q.Due(); due <= until && !math.IsInf(due, 1); due = q.Due() {
		tell(q.Dequeue())
	}
}
