package capacity

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

var (
	poisson = &model.Model{Process: model.Poisson{Rate: 1000}}
	bursty  = &model.Model{Process: model.MMPP{Generator: [][]float64{{-20, 20}, {5, -5}}, Rates: []float64{4000, 250}}}
)

// planner believes in Poisson traffic, whatever the source of its trace.
func planner(t *testing.T, source *model.Model) *Planner {
	t.Helper()
	trace, err := source.Generate(t.Context(), 20_000, 1)
	if err != nil {
		t.Fatal(err)
	}
	p, err := NewPlanner(t.Context(), Evidence{Trace: trace, Model: poisson, MaxReplayed: 100_000})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func link(rate, packets float64, target queue.Target) Options {
	return Options{
		Rate: queue.Rate{Value: rate, Unit: queue.PacketsPerSecond}, Buffer: queue.Buffer{Value: packets, Unit: queue.Packets},
		Service: queue.Exponential, Target: target,
	}
}

func assess(t *testing.T, p *Planner, link Options) *Verdict {
	t.Helper()
	v, err := p.Assess(t.Context(), link)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// mm1kLoss is the loss of the M/M/1/K queue at 1,000 arrivals a second.
func mm1kLoss(rate, k float64) float64 {
	rho := 1000 / rate
	return (1 - rho) * math.Pow(rho, k) / (1 - math.Pow(rho, k+1))
}

func TestVerdictsAgreeWithTheMM1KQueue(t *testing.T) {
	p := planner(t, poisson)
	for loss, want := range map[float64]Status{0.1: Met, 0.01: Missed, 0: NoTarget} {
		v := assess(t, p, link(1250, 10, queue.Target{Loss: loss}))
		if v.Status != want || v.Disputed || (want == Missed) != (len(v.Broken) == 1) {
			t.Errorf("a target of %g gives %+v", loss, v)
		}
		if want == NoTarget {
			loss = AssumedLoss
		}
		if rate := v.Required.PacketRate; mm1kLoss(1.15*rate, 10) > loss || mm1kLoss(rate/1.15, 10) <= loss {
			t.Errorf("%g pps is far from the least rate for a loss of %g", rate, loss)
		}
		for _, r := range []*Requirement{v.Required, v.RequiredBuffer} {
			if *r.ReplayedLoss > loss || r.Basis != Replay {
				t.Errorf("for a loss of %g, the replay fails %+v", loss, r)
			}
		}
		if k := *v.RequiredBuffer.Buffer; assess(t, p, link(1250, k-1, queue.Target{Loss: loss})).Status != Missed {
			t.Errorf("%g packets is not the least buffer for a loss of %g", k, loss)
		}
	}
}

func TestTheReplayOutweighsAModelThatMeetsTheTarget(t *testing.T) {
	p := planner(t, bursty)
	l := link(2000, 20, queue.Target{Loss: 1e-3})
	v := assess(t, p, l)
	if v.Predicted.Loss > 1e-3 || v.Status != Missed || !v.Broken[0].InReplay || !v.Disputed || *v.Required.ReplayedLoss > 1e-3 {
		t.Errorf("the model was trusted: %+v", v)
	}
	l.Sources = 6
	if v := assess(t, p, l); v.Replayed != nil || v.Required.ReplayedLoss != nil || len(v.Warnings) == 0 {
		t.Errorf("more was replayed than the evidence allows, or nothing says that it was not: %+v", v)
	}
}

func TestWhatCannotBeJudgedIsNotMet(t *testing.T) {
	p := planner(t, poisson)
	if v := assess(t, p, link(5000, 50, queue.Target{Risk: 0.5})); v.Status != Unknown || v.Required != nil || len(v.Warnings) == 0 {
		t.Errorf("a risk without a horizon: %+v", v)
	}
	if v := assess(t, p, link(900, math.Inf(1), queue.Target{MeanDelay: 1000})); v.Status != Missed || v.Broken[0].Value != nil {
		t.Errorf("a queue that grows without limit: %+v", v)
	}
	if v := assess(t, p, link(900, 10, queue.Target{Loss: 0.01})); v.RequiredBuffer != nil || v.NoBufferHelps == "" {
		t.Errorf("a buffer mends an overload: %+v", v)
	}
	if _, err := p.Assess(t.Context(), link(1250, 10, queue.Target{Loss: -1})); err == nil {
		t.Error("a negative target passes")
	}
	if _, err := NewPlanner(t.Context(), Evidence{Model: poisson}); err == nil {
		t.Error("no trace is needed")
	}
}

func TestRememberedSearchesAreNeitherCancelledNorShared(t *testing.T) {
	p := planner(t, poisson)
	l := link(0, 10, queue.Target{Loss: 1e-3})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := p.LeastRate(ctx, l); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	for range 2 {
		r, err := p.LeastRate(t.Context(), l)
		if err != nil || r.PacketRate < 1000 {
			t.Fatalf("got %+v, %v", r, err)
		}
		r.PacketRate = 0
	}
}

func TestWorst(t *testing.T) {
	for want, statuses := range map[Status][]Status{Missed: {Met, Unknown, Missed}, Unknown: {Unknown, Met}, Met: {NoTarget, Met}, NoTarget: nil} {
		if got := Worst(statuses...); got != want {
			t.Errorf("the worst of %v is %s", statuses, got)
		}
	}
}

func TestBurstinessIgnoresTheLongestWindows(t *testing.T) {
	for _, c := range []struct {
		indices []float64
		want    Burstiness
		decides float64
	}{
		{[]float64{1, 4, 2, 9, 9, 9}, Bursty, 4},
		{[]float64{1, 1.4, 0.7, 9, 9, 0.1}, PoissonLike, 0.7},
		{[]float64{1, 0.5, 9, 9, 9}, Regular, 0.5},
		{[]float64{2}, Bursty, 2},
		{nil, "", 0},
	} {
		var idc []calibrate.Dispersion
		for _, index := range c.indices {
			idc = append(idc, calibrate.Dispersion{Index: index})
		}
		if got, point := JudgeBurstiness(idc); got != c.want || point.Index != c.decides {
			t.Errorf("%v is %q by %g", c.indices, got, point.Index)
		}
	}
}

func TestARequirementIsRoundedUp(t *testing.T) {
	for want, c := range map[string]Requirement{
		"4.43 Mbit/s, 8.13 KiB":  {BitRate: new(4.421e6), Buffer: new(8320.0), BufferUnit: queue.Bytes},
		"10 Mbit/s, 64 KiB":      {BitRate: new(1e7), Buffer: new(65536.0), BufferUnit: queue.Bytes},
		"1,300 pps, 204 packets": {PacketRate: 1291, Buffer: new(204.0), BufferUnit: queue.Packets},
		"656 pps, 24.6 ms":       {PacketRate: 655.1, Buffer: new(0.02451), BufferUnit: queue.Seconds},
		"0.3 pps, unlimited":     {PacketRate: 0.3, BufferUnit: queue.Packets},
	} {
		if got := c.RateText() + ", " + c.BufferText(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestWithModelForgetsWhatTheOtherModelSaid(t *testing.T) {
	first := planner(t, poisson)
	rare := link(1250, 100, queue.Target{Loss: 1e-7}) // which only a model can judge
	before := assess(t, first, rare)
	other := assess(t, first.WithModel(bursty), rare)
	if before.Status != Met || other.Status == Met || other.Required.PacketRate < 2*before.Required.PacketRate {
		t.Errorf("Poisson traffic gives %s and %g pps, and bursty %s and %g pps", before.Status, before.Required.PacketRate, other.Status, other.Required.PacketRate)
	}
	if again := assess(t, first, rare); again.Status != Met {
		t.Errorf("the first planner now gives %s", again.Status)
	}
}
