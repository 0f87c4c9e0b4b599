package replay

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/queue/internal/link"
)

// flowTrace is the shifted copies of a trace with the flow of each packet, which [ShiftedCopies] loses.
type flowTrace struct {
	*ingest.Trace
	link.Request
}

// during appends the packets from one time of the period until another, in seconds after growth.
// Without headers each copy is one flow.
func (t flowTrace) during(packets []qdisc.Packet, from, to int64) []qdisc.Packet {
	period := periodOf(t.Trace)
	for source := range t.Sources {
		shift := shiftOf(period, source, t.Sources)
		for _, origin := range []int64{t.Start() - shift, t.Start() - shift + period} {
			add := func(time int64, size float64, flow uint32) {
				flow += uint32(source) << 16 // leaves a copy's flows apart from the other copies'
				arrival := float64(time-origin) / 1e9 / t.Growth
				packets = append(packets, qdisc.Packet{Arrival: arrival, Size: size, Flow: flow})
			}
			eachPacket(t.Between(origin+from, origin+to), t.PacketSize, add)
		}
	}
	slices.SortStableFunc(packets, func(a, b qdisc.Packet) int { return cmp.Compare(a.Arrival, b.Arrival) })
	return packets
}

func eachPacket(t *ingest.Trace, packetSize float64, visit func(time int64, size float64, flow uint32)) {
	if t.HasHeaders() {
		for headers := range t.Headers() {
			for i := range headers {
				if h := &headers[i]; h.Selected {
					visit(h.Time, float64(h.Size), uint32(h.Flow)+uint32(h.Side))
				}
			}
		}
		return
	}
	for c := range t.Chunks() {
		for i, time := range c.Times {
			if c.Sizes != nil {
				packetSize = float64(c.Sizes[i])
			}
			visit(time, packetSize, 0)
		}
	}
}

// fairQueue counts the fates in one queue of fq_codel.
type fairQueue struct {
	qdisc.Queue
	Tally
	delays         Histogram
	packets, bytes float64
	lostSoFar      []int64
}

func (q *fairQueue) note(p qdisc.Packet, departure float64) {
	q.packets++
	q.bytes += p.Size
	if departure == qdisc.Dropped {
		q.Lost++
		q.LostWork += p.Size
		return
	}
	q.Stay += departure - p.Arrival
	q.delays.Add(p, departure)
}

// stepPackets is about how many are merged at once, which takes 6 MB.
const stepPackets = 1 << 18

// replay fills the points of one server under fq_codel.
func (t flowTrace) replay(ctx context.Context, s link.Server) ([]diag.Warning, error) {
	queues := make([]fairQueue, len(s.Points))
	for i, p := range s.Points {
		l := s.Link(p)
		l.MeanSize = s.MeanSize
		queues[i].Queue = l.New()
	}
	perBlock := t.Sources*t.Len()/(blocks*stepPackets) + 1
	length := periodOf(t.Trace)/int64(blocks*perBlock) + 1
	var packets []qdisc.Packet
	for step := range blocks * perBlock {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		from := int64(step) * length
		packets = t.during(packets[:0], from, min(from+length, periodOf(t.Trace)))
		for i := range queues {
			q, note := &queues[i], queues[i].note
			for _, p := range packets {
				qdisc.Offer(q.Queue, p, note)
			}
			if step+1 == blocks*perBlock {
				qdisc.Settle(q.Queue, math.Inf(1), note)
			}
			if (step+1)%perBlock == 0 {
				q.lostSoFar = append(q.lostSoFar, q.Lost)
			}
		}
	}
	warnings := []diag.Warning{diag.Warnf(diag.NoOverflow,
		"fq_codel drops packets for their wait, long before its buffer is full, so it has no overflow or risk of one")}
	if !t.HasHeaders() {
		warnings = append(warnings, diag.Warnf(diag.OneFlow,
			"the trace has no packet headers, so fq_codel takes it as one flow, "+
				"and the figures are those of CoDel alone; give a capture to tell the flows apart"))
	}
	for i, p := range s.Points {
		q := &queues[i]
		q.fill(p, q.packets, 1, q.lostSoFar)
		p.ByteLoss = new(q.LostWork / q.bytes)
		warnings = append(warnings, q.delays.fill(p, t.Quantiles, q.packets, 1)...)
	}
	return warnings, nil
}
