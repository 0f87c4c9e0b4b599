// Package tcp plays a demand through one link with senders that back off.
//
// It is a discrete-event simulation, packet by packet. Senders follow Linux: loss
// is detected by time order, with tail probes (RACK-TLP, RFC 8985) and timeouts
// (RFC 6298), and the window follows CUBIC or BBR. Acknowledgements are neither
// lost nor queued, and a connection's packets keep their order, so all that follows
// for a sender is known once the link has decided a packet's fate.
package tcp

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/qdisc"
)

// Senders vary a replay.
type Senders struct {
	// Control, if set, is that of every host.
	Control flows.Control
	Seed    uint64
	// LateHyStart keeps CUBIC in slow start until its round trip has doubled, as that of ns-3 does.
	LateHyStart bool
}

// plus returns the senders of one of several replays. Those of different seeds share none.
func (s Senders) plus(replay int) Senders {
	s.Seed = s.Seed*mostReplays + uint64(replay)
	return s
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

// Outcome is what happened in one replay.
type Outcome struct {
	Tally
	// HyStarted says that HyStart ended some sender's slow start.
	HyStarted bool
	// TransferTimes has one time for each transfer. If its sender gave up, that is the
	// time until then.
	TransferTimes []float64
}

// spareSenders keeps the senders of a finished replay, whose queues have grown, for the next.
var spareSenders = sync.Pool{New: func() any { return new([]*sender) }}

// simulation is the state of a replay.
type simulation struct {
	Outcome
	queue       qdisc.Queue
	due         float64 // what the queue last said
	watch       qdisc.Fate
	agenda      agenda
	hosts       []host
	senders     []*sender // by connection
	idle        []*sender // for reuse
	rng         *rand.Rand
	lateHyStart bool
	anchored    bool // no write starts earlier than it did in the capture
}

// host is a sender's own link.
type host struct {
	perByte, freeAt float64
	control         flows.Control
}

var never = math.Inf(1)

// Replay runs until every connection has ended. The watch may be nil.
func Replay(ctx context.Context, d *flows.Demand, link qdisc.Link, opts Senders, watch qdisc.Fate) (Outcome, error) {
	r := simulation{
		queue: link.New(), due: never, watch: watch,
		senders:  make([]*sender, len(d.Connections)),
		rng:      rand.New(rand.NewPCG(opts.Seed, 0x746370)),
		anchored: d.Bottleneck == nil, lateHyStart: opts.LateHyStart,
	}
	spare := spareSenders.Get().(*[]*sender)
	r.idle = *spare
	defer func() {
		*spare = r.idle
		spareSenders.Put(spare)
	}()
	var writes int
	for i := range d.Connections {
		writes += len(d.Connections[i].Writes)
	}
	r.TransferTimes = make([]float64, 0, writes)
	r.hosts = make([]host, len(d.Hosts))
	for i, h := range d.Hosts {
		r.hosts[i].control = h.Control
		if opts.Control != "" {
			r.hosts[i].control = opts.Control
		}
		if h.LinkRate > 0 {
			r.hosts[i].perByte = 8 / h.LinkRate
		}
	}
	return r.run(ctx, d)
}

// fixedFlows begins the flows of the packets that keep their times, beyond any connection's.
const fixedFlows = 1 << 31

// run takes the events in order of time. At one instant the link comes first, then fixed
// packets, new connections and the senders.
func (r *simulation) run(ctx context.Context, d *flows.Demand) (Outcome, error) {
	packets, opened := d.Packets, 0
	for events := 0; ; events++ {
		if events%(1<<16) == 0 && ctx.Err() != nil {
			return Outcome{}, ctx.Err()
		}
		now := r.agenda.next()
		opens := opened < len(d.Connections) && d.Connections[opened].Start <= now
		if opens {
			now = d.Connections[opened].Start
		}
		for ; len(packets) > 0 && packets[0].At <= now && packets[0].At < r.due; packets = packets[1:] {
			if p := packets[0]; p.Fixed {
				r.offer(p.At, p.Size, fixedFlows+uint32(p.Flow))
			}
		}
		switch {
		case r.due <= now && r.due < never:
			r.dequeue()
		case opens:
			r.appoint(r.open(opened, &d.Connections[opened]), now)
			opened++
		case now == never:
			return r.Outcome, nil
		default:
			r.wakeFirst(now)
		}
	}
}

func (r *simulation) appoint(s *sender, at float64) {
	s.wakeAt = at
	r.agenda.add(at, s)
}

func (r *simulation) wakeFirst(now float64) {
	s := r.agenda[0].sender
	if s.wakeAt != now {
		r.agenda.postpone(never)
		return
	}
	s.wakeAt = s.wake(now)
	if s.wakeAt == never && s.held.Len() == 0 {
		r.idle = append(r.idle, s)
	}
	r.agenda.postpone(s.wakeAt)
}

// offer returns a packet's departure, as [qdisc.Queue] does.
func (r *simulation) offer(now float64, size, flow uint32) float64 {
	p := qdisc.Packet{Arrival: now, Size: float64(size), Flow: flow}
	departure := r.queue.Enqueue(p)
	if departure == qdisc.Held {
		r.due = r.queue.Due()
	} else {
		r.record(p, departure)
	}
	return departure
}

// dequeue tells a sender the fate of a packet that the link held.
func (r *simulation) dequeue() {
	now := r.due
	p, departure := r.queue.Dequeue()
	r.due = r.queue.Due()
	r.record(p, departure)
	if p.Flow >= fixedFlows {
		return
	}
	s := r.senders[p.Flow]
	if at := max(now, s.release(departure)); at < s.wakeAt {
		r.appoint(s, at)
	}
}

func (r *simulation) record(p qdisc.Packet, departure float64) {
	r.Packets++
	r.Bytes += int64(p.Size)
	if departure == qdisc.Dropped {
		r.Lost++
		r.LostBytes += int64(p.Size)
	} else {
		r.Delay += departure - p.Arrival
	}
	if r.watch != nil {
		r.watch(p, departure)
	}
}
