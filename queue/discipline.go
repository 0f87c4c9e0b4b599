package queue

import (
	"cmp"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue/internal/link"
)

// Discipline is the kind of a link's queue. Besides the constants it may be "cake", which
// is taken as FQCoDel with a warning.
type Discipline = link.Queue

// The disciplines. The empty one is FIFO.
const (
	FIFO    Discipline = link.FIFO    // "fifo": first in, first out, with drops at the tail
	Policer Discipline = link.Policer // "policer": drops a packet that finds too few tokens
	FQCoDel Discipline = link.FQCoDel // "fq_codel": RFC 8290 with Linux's defaults

	cake Discipline = "cake"
)

var (
	queueOption = option.Name{Go: "queue.Options.Queue", Flag: "--queue"}
	burstOption = option.Name{Go: "queue.Options.Burst", Flag: "--burst"}

	noBuffer = Buffer{Unit: Bytes} // a policer's
)

// discipline returns that of the points, which is empty for a FIFO without a bucket.
func (o Options) discipline() Discipline {
	switch {
	case o.Queue == cake:
		return FQCoDel
	case o.Queue == FIFO && o.Burst == 0:
		return ""
	case o.Burst > 0:
		return cmp.Or(o.Queue, FIFO)
	}
	return o.Queue
}

// buffers returns those that are given, or the one that the discipline implies.
func (o Options) buffers() []Buffer {
	switch {
	case len(o.Buffers) > 0:
		return o.Buffers
	case o.discipline() == Policer:
		return []Buffer{noBuffer}
	case o.discipline() == FQCoDel:
		return Buffers(Packets, qdisc.FQCoDelLimit)
	}
	return nil
}

// checkQueue refuses a discipline, a burst and buffers that do not go together.
func (o Options) checkQueue() error {
	d := o.discipline()
	switch {
	case !slices.Contains([]Discipline{"", FIFO, Policer, FQCoDel}, d):
		return diag.Usagef("%s is fifo, policer, fq_codel or cake, not %q; a shaper is fifo with a burst. "+
			"RED, PIE, ECN and priority classes are not modelled", queueOption, d)
	case !(o.Burst >= 0) || math.IsInf(o.Burst, 1):
		return diag.Usagef("%s is %g; give the bytes that the token bucket holds, such as 100kB", burstOption, o.Burst)
	case d != "" && slices.ContainsFunc(o.Rates, func(r Rate) bool { return r.Unit == PacketsPerSecond }):
		return diag.Usagef("a token bucket or fq_codel counts bytes, so its rate cannot be in pps; "+
			"give %s or a rate such as 155Mbit/s", link.LoadOption)
	case d != "" && !o.Service.deterministic():
		return diag.Usagef("a token bucket or fq_codel needs deterministic service, not %q; leave the service out", o.Service)
	case d != Policer:
		return firstError(o.Buffers, checkBuffer)
	case !slices.Equal(o.buffers(), []Buffer{noBuffer}):
		return diag.Usagef("a policer has no buffer; leave out %s, or for a shaper, whose packets wait for tokens, "+
			"make the queue fifo and keep the burst", buffersOption)
	case o.Burst == 0:
		return diag.Usagef("a policer needs the size of its token bucket; give %s, such as 100kB", burstOption)
	}
	return nil
}

// leastBurst holds one packet of some traffic, unless offload has joined several.
func leastBurst(o link.Offer) float64 {
	return min(cmp.Or(o.Largest, qdisc.MaxPacket), qdisc.MaxPacket)
}

// suitQueue checks the discipline and the burst against the traffic.
func (o Options) suitQueue(offer link.Offer) ([]Warning, error) {
	switch {
	case o.discipline() != "" && offer.MeanSize == 0:
		return nil, diag.Usagef("a token bucket or fq_codel needs packet sizes, and this traffic has none; give %s",
			link.PacketSizeOption)
	case o.Burst > 0 && o.Burst < leastBurst(offer):
		return nil, diag.Usagef("a burst of %g bytes is less than one packet, which would never find enough tokens; "+
			"give %s in bytes, %g or more", o.Burst, burstOption, math.Ceil(leastBurst(offer)))
	case o.Queue == cake:
		return []Warning{diag.Warnf(diag.CakeAsFQCoDel, "cake is treated as fq_codel: "+
			"its fairness between hosts, its priority classes and its own rule for drops are not modelled")}, nil
	case o.Queue == Policer && o.Burst < offer.Largest:
		return []Warning{diag.Warnf(diag.BeyondBurst,
			"packets of up to %s are larger than the burst of %s, and all of those "+
				"count as lost; if offload joined them, split them with %s when the capture is read",
			units.Bytes(offer.Largest), units.Bytes(o.Burst), option.Name{Go: "ingest.Options.MTU", Flag: "--mtu 1500"})}, nil
	}
	return nil, nil
}

// CanPredict returns nil if a model whose senders do not back off can answer for the links,
// and else an error that says what can. A model of kind transfers answers for every link.
func (o Options) CanPredict() error {
	countsPackets := func(b Buffer) bool { return b.Unit == Packets && !b.Unlimited() }
	var what string
	switch {
	case o.discipline() == FQCoDel:
		what = "fq_codel, which tells flows apart;"
	case o.Burst > 0 && slices.ContainsFunc(o.Buffers, countsPackets):
		what = "a shaper whose buffer counts packets; give the buffer in bytes or as a time,"
	case o.Elastic != nil && o.discipline() != "":
		what = "a token bucket with senders that back off;"
	default:
		return nil
	}
	return diag.Usagef("this kind of model cannot answer for %s use %s on the capture, or for TCP a model from %s", what,
		option.Name{Go: "queue.Replay or PlanReplay", Flag: "replay or plan"},
		option.Name{Go: "calibrate.FitTransfers", Flag: "fit --method transfers"})
}
