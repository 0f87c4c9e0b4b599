// Package bursttext words the bursts of a trace, alike for a terminal and a page.
package bursttext

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// The notes that stand below the tables.
const (
	FewPacketsNote = "A window with only a few packets shows their size, not a rate that anyone kept up."
	BucketNote     = "A policer with this bucket passes every packet of the trace. A shaper needs as much buffer, and delays packets instead."
)

// FewPackets reports whether a peak needs [FewPacketsNote].
func FewPackets(p capacity.Peak) bool { return p.Packets < 10 }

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

// WhenTitle heads a column of [When].
func WhenTitle(clock time.Time) string {
	if clock.IsZero() {
		return "from the start"
	}
	return "at (" + clock.Format("MST") + ")"
}

func moment(clock time.Time, offset float64) string {
	if clock.IsZero() {
		return fmt.Sprintf("%.3f s into the trace", offset)
	}
	return clock.Format("at 15:04:05.000 MST on 2006-01-02")
}

// Packets counts packets.
func Packets(n int64) string {
	if n == 1 {
		return "1 packet"
	}
	return units.Count(n) + " packets"
}

// Depth gives a queue in its link's unit.
func Depth(l *capacity.BurstLink, depth float64) string {
	if l.Unit == queue.Bytes {
		return units.Bytes(depth)
	}
	return Packets(int64(depth))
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

// Bucket gives a rate and its depth, which is exact since it goes into a configuration.
func Bucket(b capacity.TokenBucket) (rate, depth string) {
	if b.Bytes == nil {
		return units.PacketRate(*b.PacketRate), Packets(*b.Packets)
	}
	return units.BitRate(*b.BitRate), units.Count(*b.Bytes) + " bytes"
}

// Peaks says in sentences how high the traffic goes, in the shortest window of a
// millisecond or more that holds enough packets.
func Peaks(b *capacity.Bursts) string {
	text := "The mean rate is " + Rate(b.BitRate, b.PacketRate) + "."
	if i := slices.IndexFunc(b.Peaks, func(p capacity.Peak) bool { return p.Window >= 1e-3 && !FewPackets(p) }); i >= 0 {
		p := b.Peaks[i]
		text += fmt.Sprintf(" The busiest %s ran at %s, %s.", units.Seconds(p.Window), Rate(p.BitRate, p.PacketRate), moment(p.Time, p.At))
	}
	return text
}

// Billing gives the 95th percentile, or is empty.
func Billing(r *capacity.BillingRate) string {
	if r == nil {
		return ""
	}
	text := "The 95th percentile of five-minute rates, by which links are billed, is " + Rate(r.BitRate, r.PacketRate) + "."
	if r.Intervals < 20 {
		return text + " In under 100 minutes of traffic, that is simply the highest."
	}
	return text + " It rests on " + units.Count(r.Intervals) + " intervals."
}

// Queue says in sentences what the bursts do to the link, if there is one.
func Queue(b *capacity.Bursts) string {
	if b.Link == nil {
		return ""
	}
	return strings.Join(slices.Concat([]string{outcome(b)}, worst(b), []string{lossless(b)}), " ")
}

// Overflows is like [Queue], without the figures that senders who back off would change.
// The link must have dropped packets.
func Overflows(b *capacity.Bursts) string {
	return "Bursts fill the buffer at " + Rate(b.Link.BitRate, b.Link.PacketRate) + ". " + strings.Join(worst(b), " ")
}

// BacksOff reports whether a warning says that senders would slow down at the drops.
func BacksOff(w diag.Warning) bool { return diag.ElasticTraffic.Is(w) }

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
	if slices.ContainsFunc(b.Warnings, BacksOff) {
		text = "Sent with no sender backing off, through " + Rate(l.BitRate, l.PacketRate)
	}
	if l.Buffer == nil {
		return text + ", the trace queues up to " + Depth(l, slices.Max(l.Depths)) + "."
	}
	text += " with a buffer of " + Depth(l, *l.Buffer) + ", the trace loses "
	switch {
	case l.Dropped > 0:
		return text + fmt.Sprintf("%s (%s). The drops fall in %s.", Packets(l.Dropped), units.Percent(l.Loss), episodes(l.LossyEpisodes))
	case slices.ContainsFunc(b.Warnings, hidesBursts):
		return text + "nothing. A real link may still drop packets, since this trace hides some of the bursts."
	}
	return text + "nothing."
}

func hidesBursts(w diag.Warning) bool {
	return diag.ShapedTrace.Is(w) || diag.CountsHideBursts.Is(w)
}

func episodes(n int64) string {
	if n == 1 {
		return "one episode"
	}
	return units.Count(n) + " episodes"
}

func lossless(b *capacity.Bursts) string {
	buffer := Packets(*b.LosslessPackets)
	if b.LosslessBytes != nil {
		buffer = units.Count(*b.LosslessBytes) + " bytes, or " + buffer
	}
	text := "The least buffer that loses nothing is " + buffer + "."
	if b.PacketRate >= b.Link.PacketRate {
		text += " The link is slower than the mean rate, so a longer trace would need more."
	}
	return text
}
