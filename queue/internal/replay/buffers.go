package replay

import "github.com/burstfit/burstfit/internal/qdisc"

// Receiver takes packets.
type Receiver interface {
	// Offer sends packets. Before the ith, drained[i] of work can be served; it
	// then brings work[i].
	Offer(drained, work []float64)
}

// Link is a server with a queue for each of its buffers, and one without limit.
type Link interface {
	Receiver
	// Tally returns what has happened so far at one buffer.
	Tally(buffer int) Tally
}

// Tally counts what happened at one buffer.
type Tally struct {
	Lost      int64
	Overflows int64   // packets that the unlimited queue held beyond this buffer
	LostWork  float64 // brought by the lost packets
	Stay      float64 // the work present just after each accepted packet, less any burst, summed
	Refusing  float64 // the work that lost packets found, summed; not by the fast path
}

// inWork returns a link on a clock that counts the work which it could have done. Packets
// bring the given work on average.
func inWork(limit qdisc.Limit, meanWork float64) qdisc.Link {
	return qdisc.Link{PerByte: 1, Limit: limit, MeanSize: meanWork}
}

// dropTails are the queues of links that differ only in the room of their buffers.
type dropTails struct {
	buffers    []dropTail
	unlimited  *qdisc.DropTail
	now, burst float64
}

type dropTail struct {
	*qdisc.DropTail
	Tally
	limit qdisc.Limit
}

func newDropTails(links ...qdisc.Link) Link {
	l := &dropTails{burst: links[0].Burst}
	largest := links[0]
	largest.Limit.Room = 0
	for _, link := range links {
		l.buffers = append(l.buffers, dropTail{DropTail: qdisc.NewDropTail(link), limit: link.Limit})
		if !link.Limit.IsUnlimited() && link.Limit.Room > largest.Limit.Room {
			largest = link
		}
	}
	l.unlimited = qdisc.NewDropTail(largest)
	return l
}

// NewPacketLimited returns a link whose one buffer holds so many packets, whatever work each
// brings. They bring the given work on average.
func NewPacketLimited(packets, meanWork float64) Link {
	return newDropTails(inWork(qdisc.Packets(packets), meanWork))
}

func (l *dropTails) Tally(i int) Tally { return l.buffers[i].Tally }

func (l *dropTails) Offer(drained, work []float64) {
	for n, brought := range work {
		l.now += drained[n]
		l.unlimited.Advance(l.now)
		for i := range l.buffers {
			b := &l.buffers[i]
			if !l.unlimited.Fits(b.limit, brought) {
				b.Overflows++
			}
			if b.Enqueue(qdisc.Packet{Arrival: l.now, Size: brought}) != qdisc.Dropped {
				b.Stay += max(b.Wait()-l.burst, 0)
			} else {
				b.Lost++
				b.LostWork += brought
				b.Refusing += b.Wait()
			}
		}
		l.unlimited.Force(brought)
	}
}
