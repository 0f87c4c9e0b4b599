// Package bursttext words the bursts of a trace, alike for a terminal and a page.
package bursttext

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// The notes that stand below the tables.
const (
	FewPacketsNote = "A window with only a few packets shows their size, not a rate that anyone kept up."
	BucketNote     = "A policer with this bucket passes every packet of the trace. " +
		"A shaper needs as much buffer, and delays packets instead."
)

const (
	// enoughPackets is the count from which one packet more or less moves a rate by at most a tenth.
	enoughPackets = 10
	// enoughIntervals is the count from which the 95th percentile leaves the highest one out.
	enoughIntervals = 20
)

// FewPackets reports whether a peak needs [FewPacketsNote].
func FewPackets(p capacity.Peak) bool { return p.Packets < enoughPackets }

// Rate gives a rate in bits if there is one.
func Rate(bits *float64, packets float64) string {
	if bits != nil {
		return units.BitRate(*bits)
	}
	return units.PacketRate(packets)
}

// When gives a clock time to the microsecond, or else the time from the first arrival.
func When(clock time.Time, offset float64) string {
	if clock.IsZero() {
		return fmt.Sprintf("%.6f s", offset)
	}
	return clock.Format("2006-01-02 15:04:05.000000")
}

// WhenTitle heads a column of [When], in the capitals of a page or without them.
func WhenTitle(clock time.Time, capital bool) string {
	if clock.IsZero() {
		return render.Choose(capital, "From", "from") + " the start"
	}
	return render.Choose(capital, "At", "at") + " (" + clock.Format("MST") + ")"
}

func moment(clock time.Time, offset float64) string {
	if clock.IsZero() {
		return fmt.Sprintf("%.3f s into the trace", offset)
	}
	return clock.Format("at 15:04:05.000 MST on 2006-01-02")
}

// Packets counts packets.
func Packets(n int64) string {
	return units.Count(n) + render.Choose(n == 1, " packet", " packets")
}

// Depth gives a queue in its link's unit.
func Depth(l *capacity.BurstLink, depth float64) string {
	if l.Unit == queue.Bytes {
		return units.Bytes(depth)
	}
	return Packets(int64(depth))
}

// DepthTitle heads a column of [Depth].
func DepthTitle(l *capacity.BurstLink) string {
	return render.Choose(l.Queue == queue.Policer, "tokens used", "deepest queue")
}

// Volume gives the size of an episode.
func Volume(e capacity.Episode) string {
	if e.Bytes == nil {
		return Packets(e.Packets)
	}
	return units.Bytes(float64(*e.Bytes))
}

// Sender names one with its share.
func Sender(s capacity.Sender) string { return share(s.Share) + " " + s.Name }

// Hosts names a pair with its share.
func Hosts(h capacity.HostPair) string {
	return fmt.Sprintf("%s from %s to %s", share(h.Share), h.Source, h.Destination)
}

func share(s float64) string {
	switch {
	case s < 0.01:
		return "under 1%"
	case s > 0.99 && s < 1:
		return "over 99%"
	}
	return units.Percent(math.Round(100*s) / 100)
}

// Buckets has a row for each rate. A depth is exact, since it goes into a configuration.
func Buckets(buckets []capacity.TokenBucket, rateTitle, depthTitle, delayTitle string) *table.Table {
	t := table.New().Numbers(rateTitle, depthTitle, delayTitle)
	for _, b := range buckets {
		if b.Bytes == nil {
			t.Add(units.PacketRate(*b.PacketRate), Packets(*b.Packets), units.Seconds(b.Delay))
		} else {
			t.Add(units.BitRate(*b.BitRate), units.Count(*b.Bytes)+" bytes", units.Seconds(b.Delay))
		}
	}
	return t
}

// Peaks says in sentences how high the traffic goes, in the shortest window of a
// millisecond or more that holds enough packets.
func Peaks(b *capacity.Bursts) string {
	text := "The mean rate is " + Rate(b.BitRate, b.PacketRate) + "."
	for _, p := range b.Peaks {
		if p.Window >= 1e-3 && !FewPackets(p) {
			return fmt.Sprintf("%s The busiest %s ran at %s, %s.",
				text, units.Seconds(p.Window), Rate(p.BitRate, p.PacketRate), moment(p.Time, p.At))
		}
	}
	return text
}

// Billing gives the 95th percentile, or is empty.
func Billing(r *capacity.BillingRate) string {
	if r == nil {
		return ""
	}
	text := "The 95th percentile of five-minute rates, by which links are billed, is " + Rate(r.BitRate, r.PacketRate) + "."
	if r.Intervals < enoughIntervals {
		return text + " In under 100 minutes of traffic, that is simply the highest."
	}
	return text + " It rests on " + units.Count(r.Intervals) + " intervals."
}

// Queue says in sentences what the bursts do to the link, if there is one.
func Queue(b *capacity.Bursts) string {
	if b.Link == nil {
		return ""
	}
	return strings.Join(slices.Concat([]string{outcome(b)}, worst(b), lossless(b)), " ")
}

// Overflows is like [Queue], without the figures that senders who back off would change.
// The link must have dropped packets.
func Overflows(b *capacity.Bursts) string {
	what := map[queue.Discipline]string{queue.Policer: "use up the policer's tokens", queue.FQCoDel: "make fq_codel drop"}
	return "Bursts " + cmp.Or(what[b.Link.Queue], "fill the buffer") + " at " +
		Rate(b.Link.BitRate, b.Link.PacketRate) + ". " + strings.Join(worst(b), " ")
}

func worst(b *capacity.Bursts) (sentences []string) {
	if len(b.Episodes) == 0 {
		return nil
	}
	e := b.Episodes[0]
	sentences = append(sentences, "The worst burst began "+moment(e.Time, e.Start)+".")
	if len(e.Senders) > 0 {
		sentences = append(sentences, "Of its bytes, "+share(e.Senders[0].Share)+" were "+e.Senders[0].Name+".")
	}
	return sentences
}

func outcome(b *capacity.Bursts) string {
	l := b.Link
	text := "Sent as recorded through " + Rate(l.BitRate, l.PacketRate)
	if diag.ElasticTraffic.In(b.Warnings) {
		text = "Sent with no sender backing off, through " + Rate(l.BitRate, l.PacketRate)
	}
	buffer := queue.Buffer{Value: *cmp.Or(l.Buffer, new(math.Inf(1))), Unit: l.Unit}
	room := queue.Point{Buffer: buffer, Queue: l.Queue, Burst: l.Burst}
	switch {
	case l.Queue != "":
		text += " with " + room.Room()
	case l.Buffer != nil:
		text += " with a buffer of " + room.Room()
	}
	if l.Buffer == nil && l.Queue != queue.FQCoDel {
		return text + ", the trace queues up to " + Depth(l, slices.Max(l.Depths)) + "."
	}
	text += ", the trace loses "
	switch {
	case l.Dropped > 0:
		episodes := render.Choose(l.LossyEpisodes == 1, "one episode", units.Count(l.LossyEpisodes)+" episodes")
		return text + fmt.Sprintf("%s (%s). The drops fall in %s.", Packets(l.Dropped), units.Share(l.Loss), episodes)
	case slices.ContainsFunc(b.Warnings, diag.OfHiddenBursts.Is):
		return text + "nothing. A real link may still drop packets, since this trace hides some of the bursts."
	}
	return text + "nothing."
}

func lossless(b *capacity.Bursts) []string {
	text := "The least buffer that loses nothing is "
	switch {
	case b.Link.Queue == queue.FQCoDel:
		return nil
	case b.Link.Queue == queue.Policer:
		text = "The least burst that loses nothing is " + units.Count(*b.LosslessBytes) + " bytes."
	case b.LosslessBytes == nil:
		text += Packets(*b.LosslessPackets) + "."
	case *b.LosslessBytes == 0 && b.Link.Burst > 0:
		text = "No packet has to wait for tokens."
	default:
		text += units.Count(*b.LosslessBytes) + " bytes, or " + Packets(*b.LosslessPackets) + "."
	}
	if b.PacketRate >= b.Link.PacketRate {
		text += " The link is slower than the mean rate, so a longer trace would need more."
	}
	return []string{text}
}
