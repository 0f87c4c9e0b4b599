package capacity

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv/downloads"
	"github.com/burstfit/burstfit/queue"
)

func plannerOf(t *testing.T, e Evidence) *Planner {
	t.Helper()
	p, err := NewPlanner(t.Context(), e)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// captured returns a planner for downloads on a path, and what its queue dropped.
func captured(t *testing.T, path downloads.Path, senders Senders) (*Planner, float64) {
	t.Helper()
	file, dropped := downloads.Capture(t, path)
	trace, err := ReadTrace(t.Context(), []string{file}, ingest.Options{Direction: ingest.Out, Local: downloads.Servers}, senders)
	if err != nil {
		t.Fatal(err)
	}
	if !trace.HasHeaders() {
		t.Errorf("with %q senders, the headers are not kept", senders)
	}
	return plannerOf(t, Evidence{Trace: trace, Senders: senders}), dropped
}

func bitLink(rate, packets, loss float64) Options {
	return Options{Rate: queue.Rate{Value: rate, Unit: queue.BitsPerSecond}, Buffer: queue.Buffer{Value: packets, Unit: queue.Packets}, Target: queue.Target{Loss: loss}}
}

func warned(v *Verdict, code string) bool {
	return slices.ContainsFunc(v.Warnings, func(w queue.Warning) bool { return w.Code == code })
}

// expect also checks that what is required lies on the side of the link that the status says.
func expect(t *testing.T, p *Planner, link Options, status Status, basis Basis) *Verdict {
	t.Helper()
	v := assess(t, p, link)
	if v.Status != status || v.Basis != basis {
		t.Fatalf("%s with %s is %s by %s, want %s by %s: %+v", link.Rate, link.Buffer, v.Status, v.Basis, status, basis, v)
	}
	if status == Unknown && (v.Reason == "" || v.Required != nil || v.Recommended != nil || v.RequiredBuffer != nil) {
		t.Errorf("an unknown link has no reason, or has figures: %+v", v)
	}
	if r := v.Required; r != nil && (r.rate() > link.Rate.Value) != (status == Missed) {
		t.Errorf("%s is %s and requires %s", link.Rate, status, r.RateText())
	}
	if r := v.RequiredBuffer; r != nil && v.Conflict == nil && (*r.Buffer+r.Burst > link.Buffer.Value+link.Burst) != (status == Missed) {
		t.Errorf("%s is %s and requires %s", link.Buffer, status, r.BufferText())
	}
	return v
}

var tight = downloads.Path{Rate: 8e6, Buffer: 20}

func TestTargetRarerThanTheCaptureIsMetWithAWarning(t *testing.T) {
	p, _ := captured(t, downloads.Path{Rate: 1e9, Buffer: 5000}, AutoSenders)
	for loss, want := range map[float64]bool{1e-2: false, 1e-9: true} {
		link := bitLink(100e6, 5000, loss)
		link.RateOnly = true
		if v := expect(t, p, link, Met, Elastic); warned(v, "rarer-than-capture") != want {
			t.Errorf("for a loss of %g the warnings are %v", loss, v.Warnings)
		}
	}
}

func TestTheCapturesOwnLossJudgesItsLink(t *testing.T) {
	for _, ahead := range []bool{false, true} {
		path := tight
		path.Ahead = ahead
		p, dropped := captured(t, path, AutoSenders)
		v := expect(t, p, bitLink(8e6, 20, 1e-3), Missed, Observed)
		if ratio := dropped / v.Loss.Value; max(ratio, 1/ratio) > 1.5 || v.Required == nil {
			t.Errorf("the queue dropped %g, and the verdict is %+v", dropped, v)
		}
		if ahead {
			continue
		}
		if warned(v, "senders-hidden") != (v.Required.rate() > 4*tight.Rate) {
			t.Errorf("it requires %s, with the warnings %v", v.Required.RateText(), v.Warnings)
		}
		expect(t, p, bitLink(8e6, 20, 0.4), Met, Observed)
		// A buffer that the link cannot have does not excuse what it was seen to lose.
		deep := bitLink(8e6, 5000, 1e-3)
		w := expect(t, p, deep, Missed, Observed)
		if !warned(w, "observed-disagrees") || w.Conflict == nil || w.Required.rate() < v.Required.rate()/2 {
			t.Errorf("with a false buffer: %+v", w)
		}
		deep.Growth = 1.1
		expect(t, p, deep, Missed, Elastic)
		shallow := bitLink(8e6, 20, 1e-3)
		p.MarkHypothetical(t.Context(), []*Options{&deep, &shallow})
		if !deep.Hypothetical || shallow.Hypothetical {
			t.Fatalf("the wrong link is taken for the real one")
		}
		expect(t, p, deep, Met, Elastic)
	}
}

func TestALosslessCaptureDoesNotClearASmallerBuffer(t *testing.T) {
	p, dropped := captured(t, downloads.Path{Rate: 8e6, Buffer: 5000}, AutoSenders)
	if dropped > 0 {
		t.Fatal("the queue is to lose nothing")
	}
	expect(t, p, bitLink(8e6, 5000, 1e-3), Met, Observed)
	expect(t, p, bitLink(8e6, 10, 1e-3), Missed, Elastic)
}

func TestSendersThatBackOff(t *testing.T) {
	p, _ := captured(t, downloads.Path{Rate: 1e9, Buffer: 5000}, AutoSenders)
	v := expect(t, p, bitLink(8e6, 20, 1e-3), Missed, Elastic)
	if _, dropped := downloads.Capture(t, tight); dropped < *v.Loss.Low || dropped > *v.Loss.High {
		t.Errorf("the queue itself drops %g, outside %g to %g", dropped, *v.Loss.Low, *v.Loss.High)
	}
	expect(t, p, bitLink(v.Required.rate(), 20, 1e-3), Met, Elastic)

	if v := expect(t, p, bitLink(2e6, 1e5, 1e-3), Missed, Elastic); v.Broken[0].Measure != Load || v.Loss.Value > 0 {
		t.Errorf("an overloaded link that loses nothing: %+v", v)
	}
	slow := bitLink(4.4e6, 1e4, 1e-3)
	if v := expect(t, p, slow, Met, Elastic); !v.Slow || !warned(v, "slow-transfers") {
		t.Errorf("a link that only delays is called healthy: %+v", v)
	}
	slow.Target.Slowdown = 1.5
	slow.RateOnly = true
	if v := expect(t, p, slow, Missed, Elastic); v.Broken[0].Measure != Slowdown || *v.Required.Slowdown > 1.5 {
		t.Errorf("with a target on slowdown: %+v", v)
	}
}

func TestLossElsewhereBlamesNoLink(t *testing.T) {
	p, _ := captured(t, downloads.Path{Rate: 1e9, Buffer: 5000, Stray: 0.02}, AutoSenders)
	if c := p.Capture(); c.Loss.Share() < 0.01 || c.Congested() {
		t.Fatalf("the capture shows %+v", c)
	}
	if v := assess(t, p, bitLink(1e9, 5000, 1e-3)); v.Status != Met || v.ObservedLoss != nil {
		t.Errorf("got %+v", v)
	}
}

func TestAShapedTraceClearsNoLink(t *testing.T) {
	file, _ := downloads.Capture(t, tight)
	headerless, err := ingest.Read(t.Context(), []string{file}, ingest.Options{Direction: ingest.Out, Local: downloads.Servers})
	if err != nil {
		t.Fatal(err)
	}
	p := plannerOf(t, Evidence{Trace: headerless})
	for _, rate := range []float64{7.5e6, 8e6, 100e6} {
		if v := expect(t, p, bitLink(rate, 5000, 1e-3), Unknown, Replay); v.Loss != nil || !warned(v, "shaped-trace") {
			t.Errorf("got %+v", v)
		}
	}
	if v := expect(t, p, bitLink(5e6, 20, 1e-3), Missed, Replay); v.Required != nil || v.NoRate == "" {
		t.Errorf("a rate is offered: %+v", v.Required)
	}
	slow := bitLink(100e6, 20, 0)
	slow.Target.Slowdown = 2
	expect(t, p, slow, Unknown, Elastic)
}

// ticking has a batch of packets of 1,000 bytes at every other tick of a 10 ms clock.
func ticking(t *testing.T, batch int) *Planner {
	t.Helper()
	rng := rand.New(rand.NewPCG(5, 6))
	var times []int64
	for tick := int64(0); tick < 2000; tick += 1 + rng.Int64N(3) {
		times = append(times, slices.Repeat([]int64{tick * 1e7}, batch)...)
	}
	trace, err := ingest.FromArrivals(times, slices.Repeat([]uint32{1000}, len(times)))
	if err != nil {
		t.Fatal(err)
	}
	return plannerOf(t, Evidence{Trace: trace})
}

func TestACoarseClockDecidesOnlyWhatAnyTimingWould(t *testing.T) {
	p := ticking(t, 50) // 40 Mbit/s within a tick
	// The replay loses nothing on the first, and most of each batch on the second.
	for _, packets := range []float64{60, 10} {
		if v := expect(t, p, bitLink(1e9, packets, 1e-3), Unknown, Replay); v.Loss != nil || !strings.Contains(v.Reason, "10 ms") {
			t.Errorf("got %+v", v)
		}
	}
	expect(t, p, bitLink(1e9, 200, 1e-3), Met, Replay)
	if v := expect(t, p, bitLink(25e6, 10, 1e-3), Missed, Replay); v.Required != nil || !strings.Contains(v.NoRate, "clock") {
		t.Errorf("got %+v", v)
	}
}

func TestTheModelSpeaksOnlyWhereTheTraceCannot(t *testing.T) {
	p := planner(t, poisson)
	v := expect(t, p, link(1400, 40, queue.Target{Loss: 1e-9}), Missed, Model)
	if rate := v.Required.PacketRate; !v.Required.Extrapolated || math.Abs(mm1kLoss(rate, 40)/1e-9-1) > 0.05 {
		t.Errorf("%g pps loses %g", rate, mm1kLoss(rate, 40))
	}
	expect(t, p, link(2500, 40, queue.Target{Loss: 1e-9}), Met, Model)
	expect(t, p, link(1250, 10, queue.Target{Loss: 1e-9}), Missed, Replay)

	// A model that is wrong in the cautious direction does not overrule the trace either.
	cautious := plannerOf(t, Evidence{Trace: p.judge.Trace, Model: bursty})
	if v := expect(t, cautious, link(2000, 20, queue.Target{Loss: 1e-3}), Met, Replay); v.Predicted.Loss < 1e-3 {
		t.Errorf("the model loses only %g", v.Predicted.Loss)
	}
}
