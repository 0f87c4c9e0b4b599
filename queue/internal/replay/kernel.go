package replay

import "github.com/burstfit/burstfit/internal/qdisc"

// Width is the most buffers in one pass: two AVX2 registers of them.
const Width = 8

// workLimited is the fast path for drop-tail queues that limit the unfinished work. For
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
		l.limit[i] = limit + qdisc.Tie*meanWork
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
			if l.present[i] = max(l.present[i]-drained[n], 0); l.present[i]+brought <= l.limit[i] {
				l.present[i] += brought
				l.stay[i] += l.present[i]
			} else {
				l.lost[i]++
				l.lostWork[i] += brought
			}
		}
	}
}
