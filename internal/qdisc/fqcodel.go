package qdisc

import (
	"math"

	"github.com/burstfit/burstfit/internal/ring"
)

// Linux's defaults.
const (
	// FQCoDelLimit is the buffer, in packets.
	FQCoDelLimit = 10240

	flowBits  = 10 // of the hash
	quantum   = MaxPacket
	dropBatch = 64 // the most packets that one overflow drops
)

// FQCoDel hashes flows into queues, each under CoDel, and serves those by deficit round robin.
// A queue that has just become busy goes first (Høiland-Jørgensen and others, RFC 8290).
// Sizes are bytes, and no packet is marked in place of a drop.
type FQCoDel struct {
	limit            Limit
	target, interval float64

	flows              [1 << flowBits]flowQueue
	newFlows, oldFlows ring.Queue[*flowQueue]
	packets            int // in all of them
	bytes              float64

	server      *DropTail // takes one packet at a time
	now, freeAt float64
	decided     ring.Queue[decision] // and not yet told
}

type flowQueue struct {
	codel
	deficit float64
	active  bool // it is on one of the two lists
}

type decision struct {
	Packet
	departure float64
}

// NewFQCoDel returns an empty queue.
func NewFQCoDel(l Link) *FQCoDel {
	q := &FQCoDel{limit: l.Limit, target: codelTarget * l.Second, interval: codelInterval * l.Second}
	l.Limit = Unlimited
	q.server = NewDropTail(l)
	return q
}

// hash scatters neighbouring numbers, so that flows collide by chance as they do in Linux.
func hash(flow uint32) uint64 {
	const goldenRatio = 0x9e3779b97f4a7c15 // Knuth's multiplier
	h := uint64(flow) * goldenRatio
	return (h ^ h>>32) * goldenRatio >> (64 - flowBits)
}

// Enqueue always holds the packet.
func (q *FQCoDel) Enqueue(p Packet) float64 {
	q.now = p.Arrival
	f := &q.flows[hash(p.Flow)]
	f.packets.Push(p)
	f.bytes += p.Size
	q.packets++
	q.bytes += p.Size
	if !f.active {
		f.active = true
		f.deficit = quantum
		q.newFlows.Push(f)
	}
	for q.packets > 0 && q.overflows() {
		q.dropFromFattest()
	}
	return Held
}

func (q *FQCoDel) overflows() bool {
	if q.limit.Counts {
		return float64(q.present()) > q.limit.Room
	}
	return q.bytes+max(q.freeAt-q.now-q.server.tie, 0)/q.server.link.PerByte > q.limit.Room
}

func (q *FQCoDel) present() int {
	if q.freeAt > q.now+q.server.tie {
		return q.packets + 1
	}
	return q.packets
}

// dropFromFattest drops half of the queue with the most bytes, from its head (§4.1).
func (q *FQCoDel) dropFromFattest() {
	var fattest *flowQueue
	for _, list := range []*ring.Queue[*flowQueue]{&q.newFlows, &q.oldFlows} {
		for i := range list.Len() {
			if f := *list.At(i); f.packets.Len() > 0 && (fattest == nil || f.bytes > fattest.bytes) {
				fattest = f
			}
		}
	}
	half := fattest.bytes / 2
	for range dropBatch {
		if q.decide(q.take(&fattest.codel), Dropped); fattest.bytes <= half {
			return
		}
	}
}

func (q *FQCoDel) take(c *codel) Packet {
	p := c.packets.Pop()
	c.bytes -= p.Size
	q.packets--
	q.bytes -= p.Size
	return p
}

func (q *FQCoDel) decide(p Packet, departure float64) { q.decided.Push(decision{p, departure}) }

// Due is as in [Queue].
func (q *FQCoDel) Due() float64 {
	switch {
	case q.decided.Len() > 0:
		return q.now
	case q.packets > 0:
		return max(q.now, q.freeAt)
	}
	return math.Inf(1)
}

// Dequeue is as in [Queue].
func (q *FQCoDel) Dequeue() (Packet, float64) {
	if q.decided.Len() == 0 {
		q.now = q.Due()
		q.schedule()
	}
	d := q.decided.Pop()
	return d.Packet, d.departure
}

// schedule gives the server its next packet, unless CoDel drops all that are left (§4.2).
func (q *FQCoDel) schedule() {
	for q.newFlows.Len()+q.oldFlows.Len() > 0 {
		list := &q.newFlows
		if list.Len() == 0 {
			list = &q.oldFlows
		}
		f := *list.At(0)
		if f.deficit <= 0 {
			f.deficit += quantum
			q.oldFlows.Push(list.Pop())
			continue
		}
		if p, found := f.dequeue(q); found {
			f.deficit -= p.Size
			q.freeAt = q.server.Enqueue(Packet{Arrival: q.now, Size: p.Size})
			q.decide(p, q.freeAt)
			return
		}
		// A new flow takes a turn among the old ones, or it could starve them by coming back.
		list.Pop()
		if f.active = list == &q.newFlows; f.active {
			q.oldFlows.Push(f)
		}
	}
}

// Backlog is as in [Queue].
func (q *FQCoDel) Backlog(now float64) (packets int, size float64) {
	q.now = now
	_, size = q.server.Backlog(now)
	return q.present(), size + q.bytes
}
