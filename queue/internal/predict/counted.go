package predict

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/replay"
)

// A buffer that counts packets which are served by size has no chain of a workable
// order if sizes vary with the state: it would have to remember each waiting packet.
// A buffer of the bytes that so many packets hold has one, and fills in the same
// bursts. But it drops the large packets and lets the small ones in. So that chain
// is solved, and corrected by the ratio between the two buffers on one sample of the
// model, as a control variate.

const (
	// The blocks of a sample, and of one for a rough solution.
	sampleBlocks, roughSampleBlocks = 4096, 1024
	blockPackets                    = 256
	// A ratio is taken if both buffers lose packets in so many blocks.
	enoughBlocks = 40
	// A model that changes state more often than this for each packet gets a shorter sample.
	usualEvents = 20
)

// sample is some packets of the traffic.
type sample struct{ gaps, sizes []float64 }

// sampled draws the sample once for all servers, with a fixed seed.
func (t *traffic) sampled(opts Options) (sample, error) {
	t.sampling.Lock()
	defer t.sampling.Unlock()
	blocks := float64(sampleBlocks)
	if opts.Rough {
		blocks = roughSampleBlocks
	}
	n := int(blocks*min(1, usualEvents/t.eventsPerPacket())) * blockPackets
	if len(t.sample.gaps) < n {
		arrivals, err := t.model.Sample(1)
		if err != nil {
			return sample{}, err
		}
		t.sample = sample{make([]float64, 0, n), make([]float64, 0, n)}
		for a := range arrivals {
			t.sample.gaps = append(t.sample.gaps, a.Gap)
			t.sample.sizes = append(t.sample.sizes, a.Size)
			if len(t.sample.gaps) == n {
				break
			}
		}
	}
	return sample{t.sample.gaps[:n], t.sample.sizes[:n]}, nil
}

// eventsPerPacket counts arrivals and changes of state, which is what a sample costs.
func (t *traffic) eventsPerPacket() float64 {
	var events float64
	for state, share := range t.shares {
		events -= share * t.d0.At(state, state)
	}
	return events / t.Rate
}

// through sends the sample through a link of one buffer that sends so many bytes a
// second. It reports whether enough blocks lost a packet.
func (s sample) through(l replay.Link, byteRate float64) (replay.Tally, bool) {
	var drained [blockPackets]float64
	var lossy int
	for from := 0; from < len(s.gaps); from += blockPackets {
		for i := range drained {
			drained[i] = s.gaps[from+i] * byteRate
		}
		before := l.Tally(0).Lost
		l.Offer(drained[:], s.sizes[from:][:blockPackets])
		if l.Tally(0).Lost > before {
			lossy++
		}
	}
	return l.Tally(0), lossy >= enoughBlocks
}

// likeness is a buffer in bytes that is like one in packets, and the factors that
// take its figures to those of that one.
type likeness struct {
	packets, bytes  float64
	loss, byteLoss  float64 // both on the loss of bytes
	overflow, delay float64
	levels          float64 // of a chain of bytes, that stand in for the buffer
}

// likeness compares the two buffers, or reports that the sample loses too little.
func (t *traffic) likeness(s sample, load, packets float64) (likeness, bool) {
	byteRate := t.Rate * t.MeanSize / load
	counted, ok := s.through(replay.NewPacketLimited(packets, t.MeanSize), byteRate)
	if !ok {
		return likeness{}, false
	}
	// The buffer holds what a lost packet finds on average, with that packet.
	bytes := max((counted.Refusing+counted.LostWork)/float64(counted.Lost), slices.Max(t.sizes.Bytes))
	sized, ok := s.through(replay.NewWorkLimited([]float64{bytes}, t.MeanSize), byteRate)
	if !ok {
		return likeness{}, false
	}
	n := float64(len(s.sizes))
	return likeness{
		packets: packets, bytes: bytes,
		loss:     float64(counted.Lost) / (sized.LostWork / floats.Sum(s.sizes) * n),
		byteLoss: counted.LostWork / sized.LostWork,
		overflow: float64(counted.Overflows) / float64(sized.Overflows),
		delay:    counted.Stay / (n - float64(counted.Lost)) / (sized.Stay / (n - float64(sized.Lost))),
	}, true
}

// nearestLikeness returns that of the buffer or, if the sample seldom fills it, that
// of the largest power of two below it which it does fill.
func (t *traffic) nearestLikeness(ctx context.Context, s sample, load, packets float64) (likeness, error) {
	// No sample fills a buffer of its own length.
	for k := min(packets, float64(len(s.gaps)/4)); k >= 1 && ctx.Err() == nil; k = math.Exp2(math.Ceil(math.Log2(k)) - 1) {
		if like, ok := t.likeness(s, load, k); ok {
			return like, nil
		}
	}
	return likeness{loss: 1, byteLoss: 1, overflow: 1, delay: 1}, ctx.Err()
}

// countPackets lets a chain of bytes stand in for a server's buffers in packets.
func (t *traffic) countPackets(ctx context.Context, c *chain, s link.Server, opts Options) error {
	sample, err := t.sampled(opts)
	if err != nil {
		return err
	}
	theta, err := c.solver.Decay(ctx)
	if err != nil {
		return err
	}
	// Beyond what the sample fills, a packet counts as the size at which the losses
	// of both buffers fall at the same rate.
	step, size := c.perLevel, t.queuedSize(s.Load)
	if theta > 0 && !math.IsInf(theta, 1) {
		size = step * c.PacketDecay(theta) / theta
	}
	c.perLevel = step / size
	c.counted = map[float64]likeness{}
	beyond := false
	for _, b := range s.Points {
		like, err := t.nearestLikeness(ctx, sample, s.Load, b.Limit)
		if err != nil {
			return err
		}
		beyond = beyond || like.packets < b.Limit
		bytes := like.bytes + (b.Limit-like.packets)*size
		if b.Limit > 0 {
			bytes = max(bytes, slices.Max(t.sizes.Bytes)) // any packet fits an empty buffer
		}
		like.levels = bytes / step
		c.counted[b.Limit] = like
	}
	if beyond {
		c.warnings = append(c.warnings, diag.Warnf(diag.PacketsAsBytes,
			"sizes vary with the model's state, so a buffer in packets on a link in bit/s is solved as one in bytes, "+
				"and corrected on a sample of the model; a loss too rare for that sample may be off by a factor of 2 or more"))
	}
	if opts.Horizon > 0 || len(opts.Quantiles) > 0 {
		c.warnings = append(c.warnings, diag.Warnf(diag.PacketsAsBytes,
			"sizes vary with the model's state, so the risk and the delay quantiles of a buffer in packets on a link in bit/s "+
				"are those of a like buffer in bytes"))
	}
	return nil
}

// correct turns the figures of the levels into those of the buffer in packets.
func (b likeness) correct(f figures) figures {
	f.Loss = f.WorkLoss * b.loss
	f.WorkLoss *= b.byteLoss
	f.Delay *= b.delay
	if f.overflow < 1 {
		f.overflow *= b.overflow
	}
	return f
}
