package queue_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

func fitPublic(tb testing.TB, name string, opts ingest.Options) (*ingest.Trace, *model.Model) {
	tb.Helper()
	trace, err := ingest.Read(tb.Context(), []string{testenv.Trace(tb, name)}, opts)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = trace.Close() })
	m, err := calibrate.Fit(tb.Context(), trace, calibrate.Options{Method: calibrate.Multiscale})
	if err != nil {
		tb.Fatal(err)
	}
	return trace, m
}

func quantileOf(factors []float64, share float64) float64 {
	return stat.Quantile(share, stat.Empirical, slices.Sorted(slices.Values(factors)), nil)
}

func TestTwoBellcoreSourcesPredictTheMergedTrace(t *testing.T) {
	trace, m := fitPublic(t, "traces/bc-paug89.iat.txt.gz", ingest.Options{})
	opts := queue.Options{Buffers: queue.Buffers(queue.Packets, 10, 30, 100, 300, 1000), Sources: 2, Rough: true}
	for _, load := range []float64{0.35, 0.5, 0.7, 0.8} {
		opts.Rates = append(opts.Rates, queue.Rate{Value: load, Unit: queue.Load})
	}
	predicted, err := queue.Predict(t.Context(), []*model.Model{m}, opts)
	if err != nil {
		t.Fatal(err)
	}
	replayed, err := queue.Replay(t.Context(), trace, opts)
	if err != nil {
		t.Fatal(err)
	}
	var factors []float64
	for i, p := range replayed.Points {
		if ratio := predicted.Points[i].Loss / p.Loss; p.Loss*2*float64(trace.Len()) >= 100 {
			factors = append(factors, max(ratio, 1/ratio))
		}
	}
	t.Logf("%d points, median factor %.2f", len(factors), quantileOf(factors, 0.5))
	if len(factors) < 10 || quantileOf(factors, 0.5) > 1.5 {
		t.Errorf("error factors %.3g, want ten or more with a median within 1.5", factors)
	}
}

// superposed returns the gaps and sizes of n sources, by following how many are in each state.
func superposed(p model.MAP, sizes *model.Sizes, n int) func() (gap, size float64) {
	rng := rand.New(rand.NewPCG(1, uint64(n)))
	draw := func(weights []float64, total float64) int {
		u := rng.Float64() * total
		for i, w := range weights {
			if u -= w; u < 0 {
				return i
			}
		}
		return floats.MaxIdx(weights)
	}
	m := len(p.D0)
	moves, leave, counts, events := make([][]float64, m), make([]float64, m), make([]float64, m), make([]float64, m)
	for i := range moves {
		moves[i] = slices.Concat(p.D1[i], p.D0[i])
		moves[i][m+i] = 0
		leave[i] = floats.Sum(moves[i])
	}
	for range n {
		counts[draw(p.Stationary(), 1)]++
	}
	return func() (gap, size float64) {
		for {
			total := floats.Sum(floats.MulTo(events, counts, leave))
			gap += rng.ExpFloat64() / total
			from := draw(events, total)
			move := draw(moves[from], leave[from])
			counts[from]--
			counts[move%m]++
			if move < m && sizes != nil {
				return gap, sizes.Bytes[draw(sizes.InState(from), 1)]
			} else if move < m {
				return gap, 0
			}
		}
	}
}

// tally is a simulated link. Its work is in seconds of service.
type tally struct{ work, lost, delay float64 }

func simulateLinks(next func() (gap, size float64), points []queue.Point, packets int) []tally {
	links := make([]tally, len(points))
	for range packets {
		gap, size := next()
		for k := range links {
			l, p := &links[k], &points[k]
			unit, amount := 1/p.PacketRate, 1.0
			if p.Buffer.Unit == queue.Bytes {
				unit, amount = 8 / *p.BitRate, size
			}
			if l.work -= gap; l.work < 0 {
				l.work = 0
			}
			if l.work+amount*unit > p.Buffer.Value*unit {
				l.lost++
			} else {
				l.work += amount * unit
				l.delay += l.work
			}
		}
	}
	return links
}

// accuracy collects error factors at the reduced points with 100 or more simulated losses.
type accuracy struct {
	losses, delays []float64
	covered        float64
}

func (a *accuracy) add(b *testing.B, m *model.Model, sources int, loads []float64) {
	const packets = 20_000_000
	opts := queue.Options{Buffers: queue.Buffers(queue.Packets, 10, 100, 1000), Sources: sources, Rough: true}
	if size := m.MeanSize(); size > 0 {
		opts.Buffers = append(opts.Buffers, queue.Buffers(queue.Bytes, 10*size, 100*size, 1000*size)...)
	}
	for _, load := range loads {
		opts.Rates = append(opts.Rates, queue.Rate{Value: load, Unit: queue.Load})
	}
	r, err := queue.Predict(b.Context(), []*model.Model{{Process: m.Process, Sizes: m.Sizes}}, opts)
	if err != nil {
		b.Fatal(err)
	}
	reduced := slices.DeleteFunc(r.Points, func(p queue.Point) bool { return p.LossLow == nil })
	for k, l := range simulateLinks(superposed(m.Process.(model.MAP), m.Sizes, sources), reduced, packets) {
		if l.lost < 100 {
			continue
		}
		p, loss, delay := reduced[k], l.lost/packets, l.delay/(packets-l.lost)
		a.losses, a.delays = append(a.losses, max(p.Loss/loss, loss/p.Loss)), append(a.delays, max(*p.MeanDelay/delay, delay / *p.MeanDelay))
		if *p.LossLow <= loss && loss <= *p.LossHigh {
			a.covered++
		}
	}
}

// BenchmarkReductionAccuracy compares reduced sums of fitted models with simulations of the true ones.
func BenchmarkReductionAccuracy(b *testing.B) {
	loads := map[int][]float64{3: {0.35, 0.5, 0.8}, 5: {0.5, 0.65, 0.8}, 10: {0.6, 0.7, 0.85}, 30: {0.7, 0.8, 0.9}, 100: {0.8, 0.88, 0.95}}
	var a accuracy
	for b.Loop() {
		a = accuracy{}
		for _, name := range []string{"traces/bc-paug89.iat.txt.gz", "traces/bc-paug89-first100k.TL", "captures/wand-atm-large_legacy.gz", "captures/iex-deep.pcap.gz"} {
			_, m := fitPublic(b, name, ingest.Options{})
			for sources, at := range loads {
				a.add(b, m, sources, at)
			}
		}
	}
	b.ReportMetric(float64(len(a.losses)), "points")
	b.ReportMetric(a.covered/float64(len(a.losses)), "in-interval")
	for name, factors := range map[string][]float64{"loss": a.losses, "delay": a.delays} {
		b.ReportMetric(quantileOf(factors, 0.5), name+"-median")
		b.ReportMetric(quantileOf(factors, 0.9), name+"-p90")
		b.ReportMetric(quantileOf(factors, 1), name+"-worst")
	}
}
