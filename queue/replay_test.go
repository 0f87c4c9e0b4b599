package queue_test

import (
	"math"
	"testing"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

func replay(t *testing.T, trace *ingest.Trace, opts queue.Options) []queue.Point {
	t.Helper()
	result, err := queue.Replay(t.Context(), trace, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result.Points
}

func arrivals(t *testing.T, times []int64, sizes []uint32) *ingest.Trace {
	t.Helper()
	trace, err := ingest.FromArrivals(times, sizes)
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func TestReplayOfBellcore(t *testing.T) {
	tests := []struct {
		file    string
		buffers []queue.Buffer
		want    []float64
		digit   float64
	}{
		{"traces/bc-paug89.iat.txt.gz", queue.Buffers(queue.Packets, 10, 100, 1000), []float64{0.021869, 0.001476, 0, 0.128949, 0.053381, 0.014906}, 1e-6},
		{"traces/bc-paug89-first100k.TL", queue.Buffers(queue.Bytes, 16<<10, 256<<10), []float64{0.02345, 0, 0.07605, 0.00909}, 1e-5},
	}
	for _, test := range tests {
		trace, err := ingest.Read(t.Context(), []string{testenv.Trace(t, test.file)}, ingest.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for i, p := range replay(t, trace, queue.Options{Rates: queue.Loads(0.5, 0.8), Buffers: test.buffers}) {
			if math.Abs(p.Loss-test.want[i]) > test.digit/2 {
				t.Errorf("%s, load %g, %s: loss %.7f, want %g", test.file, p.Load, p.Buffer, p.Loss, test.want[i])
			}
		}
	}
}

func TestDepartureComesBeforeArrival(t *testing.T) {
	times := make([]int64, 10_000)
	for i := range times {
		times[i] = int64(i) * 300_000_007
	}
	p := replay(t, arrivals(t, times, nil), queue.Options{Rates: queue.Loads(1, 1.5), Buffers: queue.Buffers(queue.Packets, 1)})
	if p[0].Loss != 0 || p[1].Loss != 0.5 {
		t.Errorf("losses are %g and %g, want 0 and 0.5", p[0].Loss, p[1].Loss)
	}
}

// At 1,000 B/s the first packet has 500 bytes unsent when the next two come.
func TestReplayWorkedExample(t *testing.T) {
	trace := arrivals(t, []int64{0, 0.5e9, 0.5e9, 9e9}, []uint32{1000, 600, 400, 2000})
	p := replay(t, trace, queue.Options{
		Rates:   []queue.Rate{{Value: 8000, Unit: queue.BitsPerSecond}},
		Buffers: []queue.Buffer{{Value: 1000, Unit: queue.Bytes}, {Value: 2, Unit: queue.Packets}},
	})
	for i, want := range [][4]float64{{0.5, 0.65, 0.75, (1 + 0.9) / 2}, {0.25, 0.1, 0.25, (1 + 1.1 + 2) / 3}} {
		for k, got := range []float64{p[i].Loss, *p[i].ByteLoss, *p[i].Overflow, *p[i].MeanDelay} {
			near(t, []string{"loss", "byte loss", "overflow", "delay"}[k]+" at "+p[i].Buffer.String(), got, want[k], 1e-12)
		}
	}
}

// A million packets bring tens of thousands of bursts, so 4% is several standard errors.
func TestPredictAgreesWithReplayOfItsModel(t *testing.T) {
	bursty := model.MMPP{Generator: [][]float64{{-200, 200}, {80, -80}}, Rates: []float64{2500, 300}}
	bytes := []float64{64, 590, 1518}
	byState := &model.Sizes{Bytes: bytes, Probabilities: [][]float64{{0.2, 0.2, 0.6}, {0.7, 0.2, 0.1}}}
	alike := &model.Sizes{Bytes: bytes, Probabilities: [][]float64{{0.5, 0.2, 0.3}}}
	bits := []queue.Rate{{Value: 9e6, Unit: queue.BitsPerSecond}}
	pps := []queue.Rate{{Value: 1300, Unit: queue.PacketsPerSecond}}
	for name, test := range map[string]struct {
		sizes *model.Sizes
		opts  queue.Options
	}{
		"deterministic":  {nil, queue.Options{Rates: pps, Buffers: queue.Buffers(queue.Packets, 1, 4, 15)}},
		"exponential":    {nil, queue.Options{Rates: pps, Buffers: queue.Buffers(queue.Packets, 1, 4, 15), Service: queue.Exponential}},
		"erlang":         {nil, queue.Options{Rates: pps, Buffers: queue.Buffers(queue.Packets, 4, 15), Service: "erlang:3"}},
		"discrete":       {nil, queue.Options{Rates: pps, Buffers: queue.Buffers(queue.Packets, 4, 15), Service: "discrete:1=9,12=1"}},
		"two sources":    {nil, queue.Options{Rates: queue.Loads(0.8), Buffers: queue.Buffers(queue.Packets, 4, 15), Sources: 2}},
		"bytes":          {byState, queue.Options{Rates: bits, Buffers: queue.Buffers(queue.Bytes, 4000, 16384)}},
		"overrun":        {byState, queue.Options{Rates: queue.Loads(20), Buffers: queue.Buffers(queue.Bytes, 16384), Rough: true}},
		"time":           {byState, queue.Options{Rates: bits, Buffers: queue.Buffers(queue.Seconds, 0.01), Growth: 1.2}},
		"sized, counted": {alike, queue.Options{Rates: bits, Buffers: queue.Buffers(queue.Packets, 2, 10)}},
	} {
		t.Run(name, func(t *testing.T) {
			m := &model.Model{Process: bursty, Sizes: test.sizes}
			trace, err := m.Generate(t.Context(), 1_000_000, 1)
			if err != nil {
				t.Fatal(err)
			}
			// The horizon is four mean bursts.
			test.opts.Horizon, test.opts.Quantiles = 0.02, []float64{0.9, 0.99}
			replayed := replay(t, trace, test.opts)
			for i, p := range predict(t, m, test.opts) {
				r := replayed[i]
				near(t, "loss at "+p.Buffer.String(), p.Loss, r.Loss, 0.04)
				if !test.opts.Rough {
					near(t, "overflow at "+p.Buffer.String(), *p.Overflow, *r.Overflow, 0.04)
				}
				near(t, "delay at "+p.Buffer.String(), *p.MeanDelay, *r.MeanDelay, 0.04)
				near(t, "first overflow at "+p.Buffer.String(), *p.FirstOverflow, *r.FirstOverflow, 0.04)
				near(t, "chance at "+p.Buffer.String(), *p.OverflowWithinHorizon, *r.OverflowWithinHorizon, 0.04)
				near(t, "loss given an overflow at "+p.Buffer.String(), *p.LossGivenOverflow, *r.LossGivenOverflow, 0.04)
				for k, q := range p.DelayQuantiles {
					near(t, "quantile at "+p.Buffer.String(), q.Delay, r.DelayQuantiles[k].Delay, 0.04)
				}
				if test.sizes != nil {
					near(t, "byte loss at "+p.Buffer.String(), *p.ByteLoss, *r.ByteLoss, 0.04)
				}
			}
		})
	}
}

func TestReplayIntervalCoversTheTrueLoss(t *testing.T) {
	m := &model.Model{Process: twoStateMMPP}
	opts := queue.Options{Rates: queue.Loads(0.8), Buffers: queue.Buffers(queue.Packets, 10)}
	truth, covered := predict(t, m, opts)[0].Loss, 0
	const runs = 100
	for seed := range uint64(runs) {
		trace, err := m.Generate(t.Context(), 40_000, seed)
		if err != nil {
			t.Fatal(err)
		}
		known := opts
		known.Rates = []queue.Rate{{Value: 1000, Unit: queue.PacketsPerSecond}}
		if p := replay(t, trace, known)[0]; *p.LossLow <= truth && truth <= *p.LossHigh {
			covered++
		}
	}
	if covered < 85 {
		t.Errorf("the 95%% interval covers the loss in %d of %d runs", covered, runs)
	}
}

func TestReplayRefusesTracesWithoutARate(t *testing.T) {
	for _, times := range [][]int64{{5}, {5, 5, 5}} {
		opts := queue.Options{Rates: queue.Loads(0.5), Buffers: queue.Buffers(queue.Packets, 10)}
		if _, err := queue.Replay(t.Context(), arrivals(t, times, nil), opts); err == nil {
			t.Errorf("times %v: no error", times)
		}
	}
}
