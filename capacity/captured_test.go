package capacity

import (
	"math"
	"testing"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/internal/testenv/downloads"
	"github.com/burstfit/burstfit/queue"
)

func policer(rate, burst, loss float64) Options {
	link := bitLink(rate, 0, loss)
	link.Queue, link.Burst, link.Buffer = queue.Policer, burst, queue.Buffer{}
	return link
}

func TestAPolicerThatDropsIsNeverMet(t *testing.T) {
	for _, ahead := range []bool{false, true} {
		p, _ := captured(t, downloads.Path{Rate: 12e6, Burst: 60e3, Ahead: ahead}, AutoSenders)
		v := expect(t, p, policer(12e6, 60e3, 1e-2), Missed, Observed)
		if v.Conflict != nil || v.Required.Queue != queue.Policer || v.RequiredBuffer.Burst <= 60e3 {
			t.Errorf("described rightly: %+v", v)
		}
		for _, wrong := range []Options{bitLink(12e6, 5000, 1e-2), policer(12e6, 5e6, 1e-2)} {
			w := expect(t, p, wrong, Missed, Observed)
			if c := w.Conflict; c == nil || c.Queue != queue.Policer || math.Abs(math.Log(w.Required.rate()/v.Required.rate())) > 0.3 {
				t.Errorf("described wrongly: %+v", w)
			}
		}
		found, ok := p.AsCaptured(t.Context(), bitLink(12e6, 0, 1e-2))
		if !ok || found.Queue != queue.Policer || math.Abs(found.Burst/60e3-1) > 0.1 {
			t.Errorf("not described: %+v", found)
		}
		if _, ok := p.AsCaptured(t.Context(), bitLink(100e6, 0, 1e-2)); ok {
			t.Error("a link of another rate is taken for the policer")
		}
		if v := assess(t, p, bitLink(100e6, 5000, 1e-2)); v.Status != Met {
			t.Errorf("a link of another rate: %+v", v)
		}
	}
}

// The described link would lose nothing, and the capture's loss is within the target today.
func TestAPolicerIsJudgedAfterGrowthThoughAQueueWasDescribed(t *testing.T) {
	p, dropped := captured(t, downloads.Path{Rate: 12e6, Burst: 200e3, Ahead: true}, AutoSenders)
	link := bitLink(12e6, 5000, 2*dropped)
	link.RateOnly = true
	expect(t, p, link, Met, Observed)
	link.Growth = 2.4
	expect(t, p, link, Missed, Elastic)
}

// Too few are lost to show the policer, but all of them while the traffic presses on it.
func TestLossThatNothingExplainsIsNotMet(t *testing.T) {
	p, dropped := captured(t, downloads.Path{Rate: 40e6, Burst: 132e3, Ahead: true}, AutoSenders)
	if p.Capture().Bottleneck != nil || dropped == 0 {
		t.Fatalf("a loss of %g shows %+v", dropped, p.Capture().Bottleneck)
	}
	if v := expect(t, p, bitLink(40e6, 5000, dropped/3), Unknown, Observed); !warned(v, "unexplained-loss") {
		t.Errorf("got %+v", v)
	}
}

func TestLossAtRandomCountsAgainstNoFullLink(t *testing.T) {
	p, _ := captured(t, downloads.Path{Rate: 8e6, Buffer: 5000, StrayBefore: 0.02}, AutoSenders)
	if v := expect(t, p, bitLink(8e6, 5000, 1e-3), Met, Elastic); v.ObservedLoss == nil || *v.ObservedLoss > 0 {
		t.Errorf("got %+v", v)
	}
}

func TestLossCountsThoughTheSendersAreFixed(t *testing.T) {
	p, _ := captured(t, downloads.Path{Rate: 12e6, Burst: 60e3}, FixedSenders)
	expect(t, p, bitLink(12e6, 5000, 1e-2), Missed, Observed)
}

func publicPlanner(t *testing.T, file, filter string) *Planner {
	t.Helper()
	trace, err := ReadTrace(t.Context(), []string{testenv.Trace(t, file)}, ingest.Options{Filter: filter}, AutoSenders)
	if err != nil {
		t.Fatal(err)
	}
	return plannerOf(t, Evidence{Trace: trace})
}

// Linux's own meets the target at 20 Mbit/s.
func TestFQCoDelIsFoundAndSizedAsSuch(t *testing.T) {
	p := publicPlanner(t, "links/fq-web.fq_codel.pcap.xz", "src net 198.18.0.0/16")
	link := bitLink(10e6, 10240, 1e-3)
	link.RateOnly = true
	v := expect(t, p, link, Missed, Observed)
	if b := p.Capture().Bottleneck; b.Kind != flows.Queue || v.Conflict.Queue != queue.FQCoDel || v.Required.rate() > 25e6 {
		t.Errorf("it is %+v, and requires %+v", b, v.Required)
	}
}

// The senders of ns-3 lose 0.97% there.
func TestAMetThatHoldsOnlyForLinuxSaysSo(t *testing.T) {
	p := publicPlanner(t, "links/ns3-web.roomy.pcap.xz", "dst port 443")
	for rate, want := range map[float64]bool{20e6: true, 100e6: false} {
		link := bitLink(rate, 512, 1e-3)
		link.RateOnly = true
		if v := expect(t, p, link, Met, Elastic); v.LinuxOnly != want || (*v.Loss.High > 0.0097) != want {
			t.Errorf("at %g: %+v, up to %g", rate, v, *v.Loss.High)
		}
	}
}
