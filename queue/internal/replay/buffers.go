package replay

// Width is the most buffers in one pass: two AVX2 registers of them.
const Width = 8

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
	Stay      float64 // the work present just after each accepted packet, summed
	Refusing  float64 // the work that lost packets found, summed, if the buffer counts packets
}

// workLimited accepts a packet if its work fits beside the unfinished work. For
// packets of equal work that is also the rule of a buffer that counts packets.
// The assembly kernel relies on the types of the fields, and on Width.
type workLimited struct {
	limit, present, lostWork, stay [Width]float64
	lost, overflows                [Width]int64
	unlimited                      float64
}

// NewWorkLimited returns a link whose buffers limit the unfinished work. Packets
// bring the given work on average.
func NewWorkLimited(limits []float64, meanWork float64) Link {
	l := new(workLimited)
	for i, limit := range limits {
		l.limit[i] = limit + tie*meanWork
	}
	return l
}

func (l *workLimited) Tally(i int) Tally {
	return Tally{Lost: l.lost[i], Overflows: l.overflows[i], LostWork: l.lostWork[i], Stay: l.stay[i]}
}

// Offer is the only way to the assembly, which checks no bounds.
func (l *workLimited) Offer(drained, work []float64) {
	if len(drained) != len(work) {
		panic("replay: lengths do not match")
	}
	l.offer(drained, work)
}

func (l *workLimited) offerPortable(drained, work []float64) {
	for n, brought := range work {
		l.unlimited = max(l.unlimited-drained[n], 0) + brought
		for i := range Width {
			if l.unlimited > l.limit[i] {
				l.overflows[i]++
			}
			if admitWork(&l.present[i], drained[n], brought, l.limit[i]) {
				l.stay[i] += l.present[i]
			} else {
				l.lost[i]++
				l.lostWork[i] += brought
			}
		}
	}
}

// packetLimited accepts a packet if fewer than so many are present, whatever
// work each brings.
type packetLimited struct {
	queues    []fifo
	tallies   []Tally
	unlimited fifo
	now       float64 // the work that the server could have done so far
	tie       float64
}

// NewPacketLimited returns a link whose buffers limit the number of packets.
// Packets bring the given work on average.
func NewPacketLimited(limits []float64, meanWork float64) Link {
	l := &packetLimited{queues: make([]fifo, len(limits)), tallies: make([]Tally, len(limits)), tie: tie * meanWork}
	for i, limit := range limits {
		l.queues[i] = newFIFO(limit)
		l.unlimited.kept = max(l.unlimited.kept, l.queues[i].kept)
	}
	return l
}

func (l *packetLimited) Tally(i int) Tally { return l.tallies[i] }

func (l *packetLimited) Offer(drained, work []float64) {
	for n, brought := range work {
		l.now += drained[n]
		for i := range l.queues {
			q, tally := &l.queues[i], &l.tallies[i]
			if l.unlimited.holds(q.limit, l.now+l.tie) {
				tally.Overflows++
			}
			if stay, fits := q.admit(l.now, l.tie, brought); fits {
				tally.Stay += stay
			} else {
				tally.Lost++
				tally.LostWork += brought
				tally.Refusing += max(0, q.last-l.now)
			}
		}
		l.unlimited.add(l.now, brought)
	}
}
