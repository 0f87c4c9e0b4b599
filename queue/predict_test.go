package queue_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

var twoStateMMPP = model.MMPP{Generator: [][]float64{{-20, 20}, {5, -5}}, Rates: []float64{2000, 500}}

func predict(t rapid.TB, m *model.Model, opts queue.Options) []queue.Point {
	t.Helper()
	result, err := queue.Predict(context.Background(), []*model.Model{m}, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result.Points
}

func near(t rapid.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !scalar.EqualWithinRel(got, want, tolerance) {
		t.Errorf("%s is %.8g, want %.8g", what, got, want)
	}
}

// The values are from an independent solution in NumPy.
func TestFiniteQueueValues(t *testing.T) {
	tests := []struct {
		process        model.Process
		service        queue.Service
		loads, buffers []float64
		want           []float64
	}{
		{twoStateMMPP, queue.Deterministic, []float64{0.3, 0.5, 0.8}, []float64{10, 50, 400}, []float64{
			6.405268e-4, 6.863092e-14, 4.06397e-101, 7.876746e-2, 1.446899e-2, 9.176177e-9, 2.163528e-1, 1.144396e-1, 2.608035e-3,
		}},
		{twoStateMMPP, queue.Exponential, []float64{0.3, 0.5, 0.8}, []float64{10, 50, 400}, []float64{
			6.400911e-3, 2.122872e-8, 2.970975e-56, 9.132015e-2, 1.806911e-2, 2.995501e-8, 2.209730e-1, 1.175109e-1, 2.836658e-3,
		}},
		{model.Poisson{Rate: 7}, queue.Deterministic, []float64{0.5, 0.9, 1.2}, []float64{50, 10}, []float64{
			6.050269e-28, 4.057160e-6, 3.646445e-6, 1.663175e-2, 0.1666667, 0.1709108,
		}},
	}
	for _, test := range tests {
		opts := queue.Options{Rates: queue.Loads(test.loads...), Buffers: queue.Buffers(queue.Packets, test.buffers...), Service: test.service}
		for i, p := range predict(t, &model.Model{Process: test.process}, opts) {
			near(t, test.process.Kind()+" loss at "+p.Buffer.String(), p.Loss, test.want[i], 1e-6)
		}
	}
}

// The cases are those of Shah-Heydari's §4.5, with the slopes recomputed in NumPy.
func TestDecaySlopeValues(t *testing.T) {
	for _, test := range []struct {
		source     model.Minisources
		load, want float64
	}{
		{model.Minisources{Sources: 8, Rate1: 1200, Rate2: 800, Switch1: 1.8, Switch2: 1.2}, 0.9, -0.008446},
		{model.Minisources{Sources: 4, Rate1: 3000, Rate2: 500, Switch1: 2, Switch2: 1.5}, 0.8, -9.040e-4},
	} {
		p := predict(t, &model.Model{Process: test.source}, queue.Options{Rates: queue.Loads(test.load), Buffers: queue.Buffers(queue.Packets, 10), Slope: true})[0]
		near(t, "slope", *p.DecaySlope, test.want, 6e-5)
	}
}

// Pollaczek and Khinchine's mean delay depends on the service's mean square alone.
func TestGeneralServiceTimes(t *testing.T) {
	for service, square := range map[queue.Service]float64{"erlang:4": 1.25, "discrete:1=3,5=1": 1.75, "discrete:7=2": 1} {
		opts := queue.Options{Rates: pps(1), Buffers: queue.Buffers(queue.Packets, math.Inf(1)), Service: service}
		near(t, string(service), *predict(t, &model.Model{Process: model.Poisson{Rate: 0.6}}, opts)[0].MeanDelay, 1+0.6*square/0.8, 1e-8)
	}
}

func TestOverloadWithAHugeBuffer(t *testing.T) {
	opts := queue.Options{Rates: queue.Loads(1.25, 40), Buffers: queue.Buffers(queue.Packets, 1e6)}
	for _, p := range predict(t, &model.Model{Process: twoStateMMPP}, opts) {
		near(t, "loss", p.Loss, 1-1/p.Load, 1e-9)
		near(t, "overflow", *p.Overflow, 1, 0)
		near(t, "delay", *p.MeanDelay*p.PacketRate, 1e6, 1e-3)
	}
}

func TestLossFallsWithBufferAndRate(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		rate := func(label string) float64 { return math.Pow(10, rapid.Float64Range(-3, 3).Draw(t, label)) }
		a, b := rate("leave 1"), rate("leave 2")
		m := &model.Model{Process: model.MMPP{Generator: [][]float64{{-a, a}, {b, -b}}, Rates: []float64{rate("rate 1"), rate("rate 2")}}}
		load, buffer := rapid.Float64Range(0.05, 2).Draw(t, "load"), math.Ceil(rate("buffer"))
		p := predict(t, m, queue.Options{
			Rates: queue.Loads(load, 0.9*load), Buffers: queue.Buffers(queue.Packets, buffer, buffer+1),
			Service: rapid.SampledFrom([]queue.Service{queue.Deterministic, queue.Exponential}).Draw(t, "service"),
		})
		const rounding = 1 + 1e-9
		if p[1].Loss > p[0].Loss*rounding || p[2].Loss > p[0].Loss*rounding || p[0].Loss > *p[0].Overflow*rounding {
			t.Errorf("loss %g, with a place more %g, on a faster link %g; overflow %g", p[0].Loss, p[1].Loss, p[2].Loss, *p[0].Overflow)
		}
	})
}

func TestGrowthIsAFasterSource(t *testing.T) {
	m := &model.Model{Process: twoStateMMPP}
	opts := queue.Options{Rates: []queue.Rate{{Value: 2000, Unit: queue.PacketsPerSecond}}, Buffers: queue.Buffers(queue.Packets, 40)}
	faster, err := m.Faster(1.5)
	if err != nil {
		t.Fatal(err)
	}
	want := predict(t, faster, opts)[0]
	opts.Growth = 1.5
	got := predict(t, m, opts)[0]
	near(t, "load", got.Load, 0.6, 1e-12)
	near(t, "loss", got.Loss, want.Loss, 1e-9)
	near(t, "delay", *got.MeanDelay, *want.MeanDelay, 1e-9)
}

func TestEqualSizesMakeBytesCountAsPackets(t *testing.T) {
	p := predict(t, &model.Model{Process: twoStateMMPP}, queue.Options{
		Rates:      []queue.Rate{{Value: 1600 * 8 * 500, Unit: queue.BitsPerSecond}},
		Buffers:    []queue.Buffer{{Value: 50, Unit: queue.Packets}, {Value: 50 * 500, Unit: queue.Bytes}, {Value: 50.0 / 1600, Unit: queue.Seconds}},
		PacketSize: 500,
	})
	for _, p := range p {
		near(t, "loss at "+p.Buffer.String(), p.Loss, 1.446899e-2, 1e-5)
		near(t, "byte loss at "+p.Buffer.String(), *p.ByteLoss, 1.446899e-2, 1e-5)
	}
}

func TestValidationQualifiesPredictions(t *testing.T) {
	m := &model.Model{Process: twoStateMMPP, Fit: &model.Fit{Validation: &model.Validation{
		LossFloor: 1e-5, Uncertainty: []model.Uncertainty{{Loss: 1e-4, Factor: 400}, {Loss: 1e-2, Factor: 2}},
		Packets: model.Checks{Unseen: model.Agreement{Points: 9, Median: new(math.E), P90: new(9.0)}},
	}}}
	p := predict(t, m, queue.Options{Rates: queue.Loads(0.5), Buffers: queue.Buffers(queue.Packets, 10, 120, 400)})
	near(t, "upper end at a large loss", *p[0].LossHigh, 1.5*math.Pow(p[0].Loss, 0.45), 1e-12)
	near(t, "lower end at a large loss", *p[0].LossLow, math.Pow(p[0].Loss, 1.55)/1.5, 1e-12)
	if factor := *p[1].LossHigh / p[1].Loss; factor < 1.5*math.Pow(p[1].Loss, -0.55) || factor > 400 || p[1].Extrapolated {
		t.Errorf("at a loss of %g the factor is %g", p[1].Loss, factor)
	}
	if !p[2].Extrapolated || *p[2].LossLow != 0 || *p[2].LossHigh <= 1e-5 {
		t.Errorf("a loss of %g must be marked as extrapolated, with an interval from 0 to beyond the floor", p[2].Loss)
	}
}

func TestWrongLinksAreUsageErrors(t *testing.T) {
	packets, load := queue.Buffers(queue.Packets, 10), queue.Loads(0.5)
	pps := []queue.Rate{{Value: 1000, Unit: queue.PacketsPerSecond}}
	for want, opts := range map[string]queue.Options{
		"no rate":                             {Buffers: packets},
		"no buffer":                           {Rates: load},
		"above 0, not NaN":                    {Rates: queue.Loads(math.NaN()), Buffers: packets},
		"not whole":                           {Rates: load, Buffers: queue.Buffers(queue.Packets, 2.5)},
		"too large":                           {Rates: load, Buffers: queue.Buffers(queue.Seconds, 1e15)},
		"give queue.Options.PacketSize, or a": {Rates: load, Buffers: queue.Buffers(queue.Bytes, 9000)},
		"fixed rate in bits":                  {Rates: pps, Buffers: queue.Buffers(queue.Bytes, 9000), PacketSize: 100},
		"from 1 to 64 stages":                 {Rates: load, Buffers: packets, Service: "erlang:0"},
		"write TIME=WEIGHT":                   {Rates: load, Buffers: packets, Service: "discrete:1=1,NaN=1"},
		"the horizon is -1":                   {Rates: load, Buffers: packets, Horizon: -1},
		"a quantile is 1;":                    {Rates: load, Buffers: packets, Quantiles: []float64{1}},
		"senders need an n-burst":             {Rates: load, Buffers: packets, Elastic: &queue.Elastic{}},
		"formulas need bursts":                {Rates: load, Buffers: packets, Asymptotic: true},
		"check the link's rate":               {Rates: pps, Buffers: packets, Growth: 1e9},
	} {
		_, err := queue.Predict(t.Context(), []*model.Model{{Process: twoStateMMPP}}, opts)
		if !diag.IsUsage(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a usage error with %q", err, want)
		}
	}
}

func TestUnstableQueueSaysWhyItHasNoDelay(t *testing.T) {
	opts := queue.Options{Rates: queue.Loads(1), Buffers: queue.Buffers(queue.Packets, math.Inf(1))}
	r, err := queue.Predict(t.Context(), []*model.Model{{Process: twoStateMMPP}}, opts)
	if err != nil || r.Points[0].MeanDelay != nil || !slices.ContainsFunc(r.Warnings, func(w queue.Warning) bool { return w.Code == "unstable" }) {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestPredictStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	opts := queue.Options{Rates: queue.Loads(0.5), Buffers: queue.Buffers(queue.Packets, 10)}
	if _, err := queue.Predict(ctx, []*model.Model{{Process: twoStateMMPP}}, opts); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func FuzzService(f *testing.F) {
	for _, seed := range []string{"erlang:3", "discrete:64=0.6,1500=0.4", "discrete:1=1e-30,1e4=1e30"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, service string) {
		opts := queue.Options{Rates: queue.Loads(0.5), Buffers: queue.Buffers(queue.Packets, 3), Service: queue.Service(service), Rough: true}
		if err := opts.Check(); err != nil {
			if !diag.IsUsage(err) {
				t.Fatal(err)
			}
		} else if p := predict(t, &model.Model{Process: model.Poisson{Rate: 1}}, opts)[0]; !(p.Loss > 0 && p.Loss < 0.5) {
			t.Errorf("the loss is %g", p.Loss)
		}
	})
}

func TestRoughBuffersInBytesAreNearThePreciseOnes(t *testing.T) {
	m := &model.Model{
		Process: model.MMPP{Generator: [][]float64{{-2, 2}, {30, -30}}, Rates: []float64{500, 9000}},
		Sizes:   &model.Sizes{Bytes: []float64{375, 1500}, Probabilities: [][]float64{{0.6, 0.4}}},
	}
	opts := queue.Options{Rates: queue.Loads(0.3, 0.8, 1.2), Buffers: queue.Buffers(queue.Bytes, 9000, 70_000, 333_333, 3e6)}
	precise, err := queue.Predict(t.Context(), []*model.Model{m}, opts)
	if err != nil {
		t.Fatal(err)
	}
	opts.Rough = true
	rough, err := queue.Predict(t.Context(), []*model.Model{m}, opts)
	if err != nil {
		t.Fatal(err)
	}
	for i, p := range precise.Points {
		near(t, "logarithm of the loss", math.Log(rough.Points[i].Loss), math.Log(p.Loss), 5e-3)
		near(t, "mean delay", *rough.Points[i].MeanDelay, *p.MeanDelay, 5e-3)
	}
}
