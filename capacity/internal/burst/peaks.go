package burst

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/queue"
)

const billingInterval = 5 * time.Minute

var peakWindows = []time.Duration{
	10 * time.Microsecond, 100 * time.Microsecond, time.Millisecond, 10 * time.Millisecond, 100 * time.Millisecond,
	time.Second, 10 * time.Second, time.Minute, billingInterval,
}

// resolves reports whether the clock can measure a window. A whole number of ticks
// is exact, and ten or more are within a tenth.
func (s *search) resolves(window time.Duration) bool {
	return window%s.tick == 0 || window/10 >= s.tick
}

// extent is the trace's duration, to the end of its last interval if it has those.
func (s *search) extent() time.Duration {
	if interval := s.trace.Interval(); interval > 0 {
		return s.trace.Duration().Truncate(interval) + interval
	}
	return s.trace.Duration()
}

func (s *search) windows() []time.Duration {
	windows := slices.Clone(peakWindows)
	if interval := s.trace.Interval(); interval > 0 && !slices.Contains(windows, interval) {
		windows = append(windows, interval)
		slices.Sort(windows)
	}
	return slices.DeleteFunc(windows, func(w time.Duration) bool { return !s.resolves(w) || w > s.extent() })
}

// trailer reads a trace behind another reader, so that the packets between them
// need not be held.
type trailer struct {
	ingest.Chunk
	i    int
	next func() (ingest.Chunk, bool)
	stop func()
}

func newTrailer(t *ingest.Trace) *trailer {
	c := new(trailer)
	c.next, c.stop = iter.Pull(t.Chunks())
	c.Chunk, _ = c.next()
	return c
}

func (c *trailer) advance() {
	if c.i++; c.i == len(c.Times) {
		c.turn()
	}
}

func (c *trailer) turn() {
	c.Chunk, _ = c.next()
	c.i = 0
}

// peak tries the window (t − w, t] at every arrival t. No other holds more.
func (s *search) peak(ctx context.Context, window time.Duration) (Peak, error) {
	tail := newTrailer(s.trace)
	defer tail.stop()
	var weight, packets int64
	var best struct{ weight, packets, first, last int64 }
	for c := range s.trace.Chunks() {
		if err := ctx.Err(); err != nil {
			return Peak{}, err
		}
		for i, t := range c.Times {
			weight += s.weight(&c, i)
			packets++
			for t-tail.Times[tail.i] >= int64(window) {
				weight -= s.weight(&tail.Chunk, tail.i)
				packets--
				tail.advance()
			}
			if weight > best.weight {
				best.weight = weight
				best.packets = packets
				best.first = tail.Times[tail.i]
				best.last = t
			}
		}
	}
	w := window.Seconds()
	senders, err := s.senders(ctx, best.first, best.last)
	return Peak{
		Window: w, BitRate: s.bits(float64(best.weight) / w), PacketRate: float64(best.packets) / w, Packets: best.packets,
		At: s.offset(best.first), Time: s.clock(best.first), Senders: senders,
	}, err
}

// billing sets aside the busiest 5% of the whole intervals that no outage touches,
// and takes the busiest of the rest.
func (s *search) billing(ctx context.Context) (*BillingRate, error) {
	n := int(s.extent() / billingInterval)
	if n == 0 || !s.resolves(billingInterval) {
		return nil, nil //nolint:nilnil // the trace has no such rate
	}
	type interval struct {
		index           int
		weight, packets int64
	}
	var used []interval // an idle one takes no memory
	start := s.trace.Start()
	for c := range s.trace.Chunks() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i, t := range c.Times {
			if index := int((t - start) / int64(billingInterval)); len(used) == 0 || used[len(used)-1].index != index {
				used = append(used, interval{index: index})
			}
			used[len(used)-1].weight += s.weight(&c, i)
			used[len(used)-1].packets++
		}
	}
	length := billingInterval.Seconds()
	used = slices.DeleteFunc(used, func(v interval) bool { return v.index >= n })
	sound, next := n, 0 // next is the first interval that no outage has taken
	for _, o := range s.trace.Summary().Outages {
		from := max(next, int(o.Offset/length))
		next = max(from, min(n, int(math.Ceil((o.Offset+o.Duration)/length))))
		sound -= next - from
		used = slices.DeleteFunc(used, func(v interval) bool { return from <= v.index && v.index < next })
	}
	if sound == 0 {
		return nil, nil //nolint:nilnil // the trace has no such rate
	}
	slices.SortStableFunc(used, func(a, b interval) int { return cmp.Compare(b.weight, a.weight) })
	var billed interval
	if rank := sound / 20; rank < len(used) {
		billed = used[rank]
	}
	return &BillingRate{BitRate: s.bits(float64(billed.weight) / length), PacketRate: float64(billed.packets) / length, Intervals: sound}, nil
}

// bucketRates returns ten round rates above the mean, in bits or else packets per second.
func (s *search) bucketRates() (rates []float64) {
	mean := *cmp.Or(s.bits(s.meanRate()), s.observed.Rate)
	for power := int(math.Floor(math.Log10(mean))); len(rates) < 10; power++ {
		for _, digit := range []float64{1, 2, 5} {
			if rate := digit * math.Pow10(power); rate > mean && len(rates) < 10 {
				rates = append(rates, rate)
			}
		}
	}
	return rates
}

// buckets returns those of round rates and of the points' rates. The depth at the
// first point is also the buffer with which that link loses nothing.
func (s *search) buckets(ctx context.Context, points []queue.Point) (buckets []TokenBucket, lossless *int64, err error) {
	var given []float64
	for _, p := range points {
		given = append(given, *cmp.Or(p.BitRate, &p.PacketRate))
	}
	rates := slices.Concat(given, s.bucketRates())
	slices.Sort(rates)
	rates = slices.Compact(rates)
	perWeight := cmp.Or(8*s.unit, 1)
	depths, err := s.depths(ctx, rates, perWeight)
	if err != nil {
		return nil, nil, err
	}
	for i, rate := range rates {
		// Once only packets that come together are left, a higher rate saves nothing.
		flat := i > 0 && depths[i] > 0.99*depths[i-1] && depths[i] < 2*depths[len(depths)-1]
		if flat && !slices.Contains(given, rate) {
			continue
		}
		bucket := TokenBucket{Delay: depths[i] * perWeight / rate}
		depth := new(int64(math.Ceil(depths[i]*cmp.Or(s.unit, 1) - 1e-6)))
		if s.unit > 0 {
			bucket.BitRate, bucket.Bytes = &rate, depth
		} else {
			bucket.PacketRate, bucket.Packets = &rate, depth
		}
		if len(given) > 0 && rate == given[0] {
			lossless = bucket.Bytes
		}
		buckets = append(buckets, bucket)
	}
	return buckets, lossless, nil
}

// depths returns for each rate r the most by which the weight that arrives in any
// stretch of time exceeds r times its length. That is the peak of Lindley's recursion
//
//	q ← max(0, q − r·gap) + weight
func (s *search) depths(ctx context.Context, rates []float64, perWeight float64) ([]float64, error) {
	type level struct{ drain, now, most float64 }
	levels := make([]level, len(rates))
	for k, rate := range rates {
		levels[k].drain = rate / perWeight / 1e9
	}
	last := s.trace.Start()
	for c := range s.trace.Chunks() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i, t := range c.Times {
			gap := float64(t - last)
			weight := float64(s.weight(&c, i))
			last = t
			for k := range levels {
				l := &levels[k]
				if l.now = max(0, l.now-l.drain*gap) + weight; l.now > l.most {
					l.most = l.now
				}
			}
		}
	}
	depths := make([]float64, len(rates))
	for k, l := range levels {
		depths[k] = l.most
	}
	return depths, nil
}
