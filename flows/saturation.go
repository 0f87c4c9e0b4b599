package flows

import (
	"math"

	"github.com/burstfit/burstfit/ingest"
)

// Saturation is a ceiling on the rate of a trace, at which it spent some time. It
// is the mark of a link that had a queue: the trace shows what that link let through,
// and not what was offered to it.
type Saturation struct {
	// Rate is in bits per second, of the trace's sizes.
	Rate float64 `json:"rate_bps"`
	// TimeShare and ByteShare are the parts of the trace that passed at that rate.
	TimeShare float64 `json:"time_share"`
	ByteShare float64 `json:"byte_share"`
}

// Steady reports whether the trace hardly ever leaves its ceiling. Times and sizes
// cannot tell a link that is always full from a stream of constant rate.
func (s *Saturation) Steady() bool { return s.TimeShare > 1-idleShare }

// framing is the most by which a link's nominal rate exceeds that of the frames
// which it carries: Ethernet adds 24 bytes to each, which is 10% of 240.
const framing = 1.1

// Matches reports whether a link of this rate, in bits per second, may be the one
// that was saturated.
func (s *Saturation) Matches(rate float64) bool {
	return s != nil && rate >= s.Rate*(1-2*plateauWidth) && rate <= s.Rate*framing
}

// Hides reports whether the ceiling hides what a link of this rate would be offered,
// so that a replay on it proves nothing.
func (s *Saturation) Hides(rate float64) bool {
	return s.Matches(rate) || s != nil && rate > s.Rate && !s.Steady()
}

const (
	// Rates are taken over spans of this many bytes, or some 64 full packets, which a
	// shaper's burst of two moves by 3%. Spans 4 and 16 times as long serve for
	// timestamps that jitter.
	spanBytes  = 96_000
	spanScales = 3
	// spanTicks keeps the error of a coarse clock within 2%.
	spanTicks = 50
	// plateauWidth is the relative distance from the ceiling within which a span is at it.
	plateauWidth = 0.015
	// Rates fall in bins of a third of that, up to e³⁰ bit/s.
	plateauBins = 3
	rateBins    = int(30 * plateauBins / plateauWidth)

	// A ceiling holds at least so many spans and such a share of the bytes. Fewer meet at one
	// rate by chance.
	leastSpans, leastByteShare = 10, 0.02
	// It is a spike: it holds this many times the spans of the band below it.
	leastContrast = 3
	// A stall of the capture makes a span seem faster, which may happen to this share of them.
	stalledShare = 0.01
	// Traffic that a link holds back, unlike a steady stream, is below idleRate times the
	// ceiling for idleShare of its time.
	idleRate, idleShare = 0.8, 0.1
)

// FindSaturation returns the ceiling of a trace, or nil if it has none. It needs only
// times and sizes.
func FindSaturation(t *ingest.Trace) *Saturation {
	summary := t.Summary()
	if !t.HasSizes() || t.Kind() == ingest.Counts || summary.Resolution == nil {
		return nil
	}
	scales := new([spanScales]spanRates)
	shortest := int64(spanTicks * *summary.Resolution * 1e9)
	start, bytes := t.Start(), int64(0)
	for c := range t.Slice(1, t.Len()).Chunks() {
		for i, size := range c.Sizes {
			// A packet is stamped as it ends, or a fixed time from that.
			if bytes += int64(size); bytes >= spanBytes && c.Times[i]-start >= shortest {
				addSpan(scales[:], span{1, float64(bytes), float64(c.Times[i]-start) / 1e9})
				start, bytes = c.Times[i], 0
			}
		}
	}
	for i := range scales {
		// Over long spans any smooth traffic looks steady.
		if s := scales[i].ceiling(); s != nil && (i == 0 || !s.Steady() && scales[i].idles(s.Rate)) {
			return s
		}
	}
	return nil
}

// span sums stretches of a trace.
type span struct{ count, bytes, seconds float64 }

func (s *span) add(t span) {
	s.count += t.count
	s.bytes += t.bytes
	s.seconds += t.seconds
}

// spanRates is a histogram of the rates of spans.
type spanRates struct {
	bins    [rateBins]span
	pending span // towards a span of the next scale
}

func rateBin(bitsPerSecond float64) int {
	return min(max(int(math.Log(bitsPerSecond)*plateauBins/plateauWidth), 0), rateBins-1)
}

func addSpan(scales []spanRates, s span) {
	h := &scales[0]
	h.bins[rateBin(8*s.bytes/s.seconds)].add(s)
	if h.pending.add(s); h.pending.count == 4 && len(scales) > 1 {
		addSpan(scales[1:], span{1, h.pending.bytes, h.pending.seconds})
		h.pending = span{}
	}
}

func (h *spanRates) sum(from, to int) (total span) {
	for i := max(from, 0); i < min(to, rateBins); i++ {
		total.add(h.bins[i])
	}
	return total
}

// ceiling looks for a spike at the top of the histogram, with hardly any span well above it.
func (h *spanRates) ceiling() *Saturation {
	all := h.sum(0, rateBins)
	var best span
	var above float64
	for centre := rateBins - 1; centre >= 0 && above <= stalledShare*all.count; centre-- {
		above += h.sum(centre+4*plateauBins, centre+4*plateauBins+1).count
		plateau := h.sum(centre-plateauBins, centre+plateauBins+1)
		below := h.sum(centre-4*plateauBins-1, centre-2*plateauBins)
		if plateau.count > best.count && plateau.count >= leastContrast*below.count && above <= stalledShare*plateau.count {
			best = plateau
		}
	}
	if best.count < leastSpans || best.bytes < leastByteShare*all.bytes {
		return nil
	}
	return &Saturation{8 * best.bytes / best.seconds, best.seconds / all.seconds, best.bytes / all.bytes}
}

// idles reports whether the trace is well below a rate for some of its time.
func (h *spanRates) idles(rate float64) bool {
	return h.sum(0, rateBin(idleRate*rate)).seconds > idleShare*h.sum(0, rateBins).seconds
}
