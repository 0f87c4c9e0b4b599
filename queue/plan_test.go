package queue_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

func plan(t rapid.TB, m *model.Model, opts queue.PlanOptions) *queue.Answer {
	t.Helper()
	answer, err := queue.Plan(context.Background(), []*model.Model{m}, opts)
	if err != nil {
		t.Fatal(err)
	}
	return answer
}

func warns(warnings []queue.Warning, code string) bool {
	return slices.ContainsFunc(warnings, func(w queue.Warning) bool { return w.Code == code })
}

func pps(rate float64) []queue.Rate { return []queue.Rate{{Value: rate, Unit: queue.PacketsPerSecond}} }

// checkTight puts an answer into Predict, and then a slightly worse link.
func checkTight(t rapid.TB, m *model.Model, opts queue.PlanOptions, a *queue.Answer) {
	t.Helper()
	link := opts.Options
	link.Rates, link.Buffers, link.Sources = []queue.Rate{a.Rate}, []queue.Buffer{a.Point.Buffer}, a.Sources
	if opts.Target.Delay > 0 {
		link.Quantiles = []float64{opts.Target.DelayQuantile}
	}
	if p := predict(t, m, link)[0]; p.Loss != a.Point.Loss {
		t.Errorf("predict loses %g, and the answer %g", p.Loss, a.Point.Loss)
	} else if met, _ := opts.Target.MetBy(p); !met {
		t.Errorf("the %s %v, %v misses %v", a.Unknown, a.Rate, a.Point.Buffer, opts.Target)
	}
	buffer, packet := &link.Buffers[0].Value, map[queue.BufferUnit]float64{queue.Packets: 1, queue.Bytes: 64}[a.Point.Buffer.Unit]
	switch a.Unknown {
	case queue.LeastRate:
		link.Rates[0].Value *= 0.99
	case queue.LeastBuffer:
		*buffer -= packet
	case queue.LargestBuffer:
		*buffer += packet
	case queue.MostSources:
		link.Sources++
	}
	if *buffer == 0 || (a.Unknown == queue.LargestBuffer && math.IsInf(*buffer, 1)) {
		return
	}
	if met, _ := opts.Target.MetBy(predict(t, m, link)[0]); met {
		t.Errorf("the %s %v, %v has room to spare for %v", a.Unknown, a.Rate, a.Point.Buffer, opts.Target)
	}
}

func TestEveryTargetAndUnknownIsTight(t *testing.T) {
	sizes := &model.Sizes{Bytes: []float64{500, 1500}, Probabilities: [][]float64{{0.2, 0.8}, {0.7, 0.3}}}
	packets, bytes := queue.Buffers(queue.Packets, 80), queue.Buffers(queue.Bytes, 64<<10)
	for name, target := range map[string]queue.Target{
		"loss": {Loss: 1e-6}, "overflow": {Overflow: 1e-4}, "risk": {Risk: 0.01}, "mean delay": {MeanDelay: 0.002},
		"quantile": {Delay: 0.007, DelayQuantile: 0.999}, "two": {Loss: 1e-3, MeanDelay: 0.1},
	} {
		t.Run(name, func(t *testing.T) {
			for i, opts := range []queue.PlanOptions{
				{Options: queue.Options{Buffers: packets, Growth: 1.5}},
				{Options: queue.Options{Rates: queue.Loads(0.6), Service: queue.Exponential}},
				{Options: queue.Options{Rates: pps(9000), Buffers: packets}},
				{Options: queue.Options{Buffers: bytes}},
				{Options: queue.Options{Rates: queue.Loads(0.5)}, BufferUnit: queue.Bytes},
			} {
				m := &model.Model{Process: twoStateMMPP}
				if i >= 3 {
					m.Sizes = sizes
				}
				if opts.Target = target; target.Risk > 0 {
					opts.Horizon = 60
				}
				a := plan(t, m, opts)
				if a.Point == nil {
					t.Fatalf("link %d: %v", i, a.Warnings)
				}
				checkTight(t, m, opts, a)
			}
		})
	}
}

func TestPlansForRandomTrafficAreTight(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		power := func(label string, from, to float64) float64 {
			return math.Pow(10, rapid.Float64Range(from, to).Draw(t, label))
		}
		a, b := power("leave 1", -3, 2), power("leave 2", -3, 2)
		m := &model.Model{Process: model.MMPP{Generator: [][]float64{{-a, a}, {b, -b}}, Rates: []float64{power("rate 1", -1, 4), power("rate 2", -1, 2)}}}
		opts := queue.PlanOptions{Target: queue.Target{Loss: power("loss", -15, -0.5)}, Options: queue.Options{Service: queue.Exponential}}
		if rapid.Bool().Draw(t, "rate is unknown") {
			opts.Buffers = queue.Buffers(queue.Packets, math.Ceil(power("buffer", 0.6, 6)))
		} else {
			opts.Rates = queue.Loads(power("load", -2, -0.01))
		}
		checkTight(t, m, opts, plan(t, m, opts))
	})
}

func TestPlanServesOtherKindsOfModel(t *testing.T) {
	testenv.Long(t)
	slotted := model.DBMAP{Slot: 1e-3, Transitions: [][]float64{{0.9, 0.1}, {0.05, 0.95}}, PoissonMeans: []float64{2, 0.3}}
	for _, m := range []*model.Model{{Process: slotted}, burstModel(1, 12), burstModel(8, 30)} {
		for _, target := range []queue.Target{{Loss: 1e-4}, {Overflow: 1e-3}} {
			opts := queue.PlanOptions{Target: target, Options: queue.Options{Rates: queue.Loads(0.6)}}
			checkTight(t, m, opts, plan(t, m, opts))
		}
	}
}

// In M/M/1 the overflow is ρᴷ, so pooled sources need the sum of their rates, and
// the mean delay is 1/(μ−λ), so they need their spare capacity only once.
func TestMultiplexingGainOfPoissonSources(t *testing.T) {
	m := &model.Model{Process: model.Poisson{Rate: 100}}
	opts := queue.PlanOptions{Target: queue.Target{Overflow: 1e-6}, Options: queue.Options{Buffers: queue.Buffers(queue.Packets, 6), Sources: 4, Service: queue.Exponential}}
	a := plan(t, m, opts)
	near(t, "effective bandwidth", *a.EffectiveBandwidth, 1000, 1e-3)
	near(t, "gain", *a.MultiplexingGain, 1, 2e-3)
	opts.Target, opts.Buffers = queue.Target{MeanDelay: 0.01}, queue.Buffers(queue.Packets, math.Inf(1))
	near(t, "gain", *plan(t, m, opts).MultiplexingGain, 4*200.0/500, 2e-3)
}

func TestPlanSaysWhyNothingHelps(t *testing.T) {
	packets := queue.Buffers(queue.Packets, 1)
	for want, opts := range map[string]queue.PlanOptions{
		"overloaded, and however large": {Target: queue.Target{Loss: 0.1}, Options: queue.Options{Rates: queue.Loads(0.8), Growth: 1.5}},
		"and then the mean delay":       {Target: queue.Target{Loss: 1e-6, MeanDelay: 0.01}, Options: queue.Options{Rates: queue.Loads(0.8)}},
		"even with 1 packet":            {Target: queue.Target{MeanDelay: 1e-6}, Options: queue.Options{Rates: queue.Loads(0.8)}},
		"no rate can help":              {Target: queue.Target{Loss: 1e-12}, Options: queue.Options{Buffers: packets}},
		"not even one source":           {Target: queue.Target{Loss: 1e-3}, Options: queue.Options{Rates: pps(1000), Buffers: packets}},
	} {
		if a := plan(t, &model.Model{Process: twoStateMMPP}, opts); a.Point != nil || !strings.Contains(a.Warnings[0].Message, want) {
			t.Errorf("got %+v, want no link and a warning with %q", a, want)
		}
	}
}

// The buffer alone keeps every delay below 9 ms.
func TestPlanSaysWhenTheTargetSetsNoLimit(t *testing.T) {
	opts := queue.PlanOptions{Target: queue.Target{MeanDelay: 0.01}, Options: queue.Options{Rates: pps(9000), Buffers: queue.Buffers(queue.Packets, 80)}}
	if a := plan(t, &model.Model{Process: twoStateMMPP}, opts); !warns(a.Warnings, "no-limit") {
		t.Errorf("got %+v", a)
	}
}

func TestWrongPlansAreUsageErrors(t *testing.T) {
	loss, packets := queue.Target{Loss: 1e-6}, queue.Buffers(queue.Packets, 10)
	for want, opts := range map[string]queue.PlanOptions{
		"no target":                     {Options: queue.Options{Buffers: packets}},
		"is NaN":                        {Target: queue.Target{Loss: math.NaN()}, Options: queue.Options{Buffers: packets}},
		"quantile of":                   {Target: queue.Target{Delay: 1}, Options: queue.Options{Buffers: packets}},
		"give queue.Options.Horizon":    {Target: queue.Target{Risk: 0.1}, Options: queue.Options{Buffers: packets}},
		"solves for one":                {Target: loss},
		"one link at a time":            {Target: loss, Options: queue.Options{Rates: queue.Loads(0.5, 0.6)}},
		"a load and a":                  {Target: loss, Options: queue.Options{Rates: queue.Loads(0.5), Buffers: packets}},
		"loses nothing":                 {Target: loss, Options: queue.Options{Buffers: queue.Buffers(queue.Packets, math.Inf(1))}},
		"give queue.Options.PacketSize": {Target: loss, Options: queue.Options{Buffers: packets}, RateUnit: queue.BitsPerSecond},
		"cannot be in bytes":            {Target: loss, Options: queue.Options{Buffers: packets}, BufferUnit: queue.Bytes},
	} {
		_, err := queue.Plan(t.Context(), []*model.Model{{Process: twoStateMMPP}}, opts)
		if !diag.IsUsage(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a usage error with %q", err, want)
		}
	}
}

func TestPlanStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	opts := queue.PlanOptions{Target: queue.Target{Loss: 1e-6}, Options: queue.Options{Rates: queue.Loads(0.5)}}
	if _, err := queue.Plan(ctx, []*model.Model{{Process: twoStateMMPP}}, opts); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
