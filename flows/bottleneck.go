package flows

import (
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/internal/solve"
)

// Bottleneck is a queue that the captured packets shared, and that held their senders back.
type Bottleneck struct {
	// Rate is in bits per second, of the trace's sizes.
	Rate float64 `json:"rate_bps"`
	// Buffer, in bytes, is a rough estimate. Behind the queue it is what the link sends in
	// a round trip, by the usual rule.
	Buffer float64 `json:"-"`
	// Before says that it lies before the capture point, and so shaped the trace.
	Before bool `json:"before_capture_point"`
}

const (
	// fewestDrops are needed to find a queue by them.
	fewestDrops = 30
	// queueStretch, in packets, bounds the work of that search.
	queueStretch = 50_000
	// leastYouden shows a queue. The index was 0.6 or more ahead of Linux queues, and under
	// 0.1 for the scattered losses of a data centre.
	leastYouden = 0.5
	// nearlyFullShare allows for a buffer that counts packets, and for a clock that jitters.
	nearlyFullShare = 0.9
	// Rates are tried from just below the mean to this many times that, in coarse steps and
	// then in fine ones. Buffers begin at two full packets.
	highestRate, coarseStep, fineStep = 1000, 1.2, 1.01
	leastBuffer                       = 3e3
)

// fate is what became of a packet after the capture point.
type fate uint8

const (
	unknown fate = iota // it has no sequence number
	arrived
	dropped
)

// fated is a stretch of packets with their fates.
type fated struct {
	packets []Packet
	fates   []fate
}

// queueAfter returns the queue after the capture point that explains the packets lost
// there, or nil. It sends the packets through drop-tail queues of many rates, each with the
// buffer at which it drops as many. The true one is full when the lost packets come, and
// seldom when the others do. Loss on the separate paths of the receivers has no such tie
// to the sum of the traffic.
func (r *recording) queueAfter() *Bottleneck {
	fates := make([]fate, len(r.packets))
	var drops []int
	for _, s := range r.senders {
		for _, seg := range s.segments {
			fates[seg.packet] = arrived
			if seg.lost {
				fates[seg.packet] = dropped
				drops = append(drops, int(seg.packet))
			}
		}
	}
	if len(drops) < fewestDrops {
		return nil
	}
	slices.Sort(drops)
	from := max(0, min(drops[len(drops)/2]-queueStretch/2, len(fates)-queueStretch))
	to := min(from+queueStretch, len(fates))
	return fated{r.packets[from:to], fates[from:to]}.fit()
}

func (f fated) fit() *Bottleneck {
	var bytes float64
	var count [dropped + 1]float64
	for i, p := range f.packets {
		count[f.fates[i]]++
		if f.fates[i] != dropped {
			bytes += float64(p.Size)
		}
	}
	var best Bottleneck
	var most outcome
	try := func(low, high, step float64) {
		for rate := low; rate < high; rate *= step {
			tooSmall := func(buffer float64) bool {
				o := f.through(rate, buffer, count[dropped])
				return o.knownDrops() > count[dropped]
			}
			buffer := solve.BisectLog(tooSmall, leastBuffer, max(bytes, leastBuffer), fineStep-1)
			if o := f.through(rate, buffer, math.Inf(1)); o.agreement(count) > most.agreement(count) {
				most, best = o, Bottleneck{Rate: rate, Buffer: buffer}
			}
		}
	}
	mean := 8 * bytes / (f.packets[len(f.packets)-1].At - f.packets[0].At)
	try(0.95*mean, highestRate*mean, coarseStep)
	if most.youden(count) < leastYouden/4 {
		return nil // no rate nearby does so much better
	}
	try(best.Rate/coarseStep, best.Rate*coarseStep, fineStep)
	if count[dropped] < fewestDrops/2 || !(most.youden(count) > leastYouden) {
		return nil
	}
	return &best
}

// outcome counts, by their true fates, the packets that a queue drops and those that find
// it nearly full.
type outcome struct{ drops, full [dropped + 1]float64 }

// youden is Youden's index of a nearly full queue as a test for loss.
func (o outcome) youden(count [dropped + 1]float64) float64 {
	return o.full[dropped]/count[dropped] - o.full[arrived]/count[arrived]
}

// agreement is the Jaccard index of the queue's drops and the true ones.
func (o outcome) agreement(count [dropped + 1]float64) float64 {
	return o.drops[dropped] / (count[dropped] + o.drops[arrived])
}

// through sends the packets through a queue, whose rate is in bits per second. It stops once
// that has dropped more than so many packets of a known fate.
func (f fated) through(rate, buffer, mostDrops float64) (o outcome) {
	link := qdisc.Link{PerByte: 8 / rate, Limit: qdisc.Bytes(buffer)}
	q := qdisc.NewDropTail(link)
	nearlyFull := nearlyFullShare * buffer * link.PerByte
	for i, p := range f.packets {
		isDropped := q.Enqueue(qdisc.Packet{Arrival: p.At, Size: float64(p.Size)}) == qdisc.Dropped
		if isDropped || q.Wait() > nearlyFull {
			o.full[f.fates[i]]++
		}
		if isDropped {
			if o.drops[f.fates[i]]++; o.knownDrops() > mostDrops {
				break
			}
		}
	}
	return o
}

func (o *outcome) knownDrops() float64 { return o.drops[arrived] + o.drops[dropped] }
