package qdisc

import (
	"math"
	"slices"
)

// DropTail sends packets in order of arrival, and drops those that do not fit whole.
// The wait of the nth follows Lindley's recursion
//
//	Wₙ = max(0, Wₙ₋₁ + Sₙ₋₁ − (tₙ − tₙ₋₁))
//
// where the service S of a dropped packet is 0.
//
// A token bucket follows the same recursion. W is then the time until the bucket is full
// again, and a packet leaves early by the time that the bucket takes to fill. So for loss a
// bucket is so many more bytes of buffer.
type DropTail struct {
	link       Link
	tie, burst float64 // as times

	now, wait float64
	mostWait  float64 // with the service of a packet that fits a limit on sizes

	// A limit on packets needs the latest departures. Their ring grows with the queue,
	// by doubling, until it is as long as the limit.
	places     int
	departures []float64
	accepted   int
	present    int // no fewer than are
}

// NewDropTail returns an empty queue.
func NewDropTail(l Link) *DropTail {
	q := &DropTail{link: l, tie: Tie * l.service(l.MeanSize), burst: l.Burst * l.PerByte, mostWait: math.Inf(1), places: math.MaxInt}
	switch {
	case l.Limit.IsUnlimited():
	case l.Limit.Counts:
		q.places = int(l.Limit.Room)
		q.departures = []float64{math.Inf(-1)}
	default:
		q.mostWait = l.Limit.Room*l.PerByte + q.burst + q.tie
	}
	return q
}

// Enqueue never holds a packet.
func (q *DropTail) Enqueue(p Packet) float64 {
	q.Advance(p.Arrival)
	if service := q.link.service(p.Size); q.wait+service <= q.mostWait && !q.holds(q.places) {
		return q.add(service)
	}
	return Dropped
}

// Force adds a packet now, whatever the limit. With Fits, it shows how often a queue that
// dropped nothing would outgrow a buffer.
func (q *DropTail) Force(size float64) { q.add(q.link.service(size)) }

// Fits reports whether a packet would now fit a limit that is no larger than the link's own.
func (q *DropTail) Fits(l Limit, size float64) bool {
	if l.Counts && !l.IsUnlimited() {
		return !q.holds(int(l.Room))
	}
	return q.wait+q.link.service(size) <= l.Room*q.link.PerByte+q.burst+q.tie
}

func (q *DropTail) add(service float64) (departure float64) {
	q.wait += service
	departure = q.now + max(q.wait-q.burst, 0)
	if q.departures != nil {
		q.remember(departure)
	}
	return departure
}

func (q *DropTail) remember(departure float64) {
	if n := len(q.departures); n < q.places && q.holds(n) {
		// Either half is the old ring, so each number finds its departure under the new mask.
		q.departures = slices.Repeat(q.departures, 2)
		for k := n + 1; k <= 2*n; k++ {
			q.departures[(q.accepted-k)&(2*n-1)] = math.Inf(-1)
		}
	}
	q.departures[q.accepted&(len(q.departures)-1)] = departure
	q.accepted++
	q.present++
}

// Advance sends what there is time for until now.
func (q *DropTail) Advance(now float64) {
	q.wait = max(q.wait-(now-q.now), 0)
	q.now = now
}

// Wait returns the time until all that is present has left, and any bucket is full.
func (q *DropTail) Wait() float64 { return q.wait }

// holds reports whether k or more packets are present, for a k within a limit on packets.
// That is so until the kth from the last has left.
func (q *DropTail) holds(k int) bool {
	n := len(q.departures)
	return k == 0 || k <= n && q.departures[(q.accepted-k)&(n-1)] > q.now+q.tie
}

// Backlog is as in [Queue].
func (q *DropTail) Backlog(now float64) (packets int, size float64) {
	q.Advance(now)
	for q.present > 0 && !q.holds(q.present) {
		q.present--
	}
	if q.wait <= q.tie {
		return q.present, 0
	}
	return q.present, q.wait / q.link.PerByte
}

// Due is +Inf.
func (*DropTail) Due() float64 { return math.Inf(1) }

// Dequeue is never due.
func (*DropTail) Dequeue() (Packet, float64) { panic("qdisc: no packet is held") }
