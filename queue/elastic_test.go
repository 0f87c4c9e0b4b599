package queue_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/queue"
)

// downloads returns a demand of about 10 Mbit/s from senders with links of 100 Mbit/s.
func downloads(seconds float64) *flows.Demand {
	rng := rand.New(rand.NewPCG(7, 0))
	d := &flows.Demand{Duration: seconds, Hosts: slices.Repeat([]flows.Host{{LinkRate: 100e6}}, 8)}
	for at := 0.0; at < seconds; at += rng.ExpFloat64() * 0.08 {
		d.Connections = append(d.Connections, flows.Connection{
			Host: rng.IntN(8), Start: at, Handshake: true, RoundTrip: 0.01 + 0.07*rng.Float64(), Header: 66,
			Writes: []flows.Write{{Bytes: 1 + int64(100e3*rng.ExpFloat64()), Segment: 1448, Answers: true, Waits: true}},
		})
	}
	return d
}

func bitLink(rate, packets float64) queue.Options {
	return queue.Options{Rates: []queue.Rate{{Value: rate, Unit: queue.BitsPerSecond}}, Buffers: queue.Buffers(queue.Packets, packets)}
}

func elastic(t testing.TB, d *flows.Demand, opts queue.Options) *queue.Result {
	t.Helper()
	r, err := queue.ReplayElastic(t.Context(), d, opts)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// fixedBursts returns a demand with one tiny connection, and its fixed packets as a trace.
func fixedBursts(t *testing.T) (*flows.Demand, *ingest.Trace) {
	t.Helper()
	rng := rand.New(rand.NewPCG(8, 0))
	d := downloads(1e-9)
	d.Connections[0].Writes[0].Bytes = 1
	times, sizes := make([]int64, 30_000), make([]uint32, 30_000)
	for i := 1; i < len(times); i++ {
		times[i] = times[i-1] + int64(math.Pow(rng.ExpFloat64(), 3)*2e5)
		sizes[i] = 64 + rng.Uint32N(1400)
		d.Duration = float64(times[i]) / 1e9
		d.Packets = append(d.Packets, flows.Packet{At: d.Duration, Size: sizes[i], Fixed: true})
	}
	trace, err := ingest.FromArrivals(times[1:], sizes[1:])
	if err != nil {
		t.Fatal(err)
	}
	return d, trace
}

// Half a millisecond at 1,500 packets a second has no room for a whole packet.
func TestABufferBelowOnePacketLosesEverything(t *testing.T) {
	opts := queue.Options{Rates: []queue.Rate{{Value: 1500, Unit: queue.PacketsPerSecond}}, Buffers: queue.Buffers(queue.Seconds, 0.0005)}
	if p := elastic(t, downloads(5), opts).Points[0]; p.Loss != 1 {
		t.Errorf("the loss is %g", p.Loss)
	}
}

func TestFixedPacketsFareAsInThePlainReplay(t *testing.T) {
	d, trace := fixedBursts(t)
	for _, opts := range []queue.Options{
		{Rates: []queue.Rate{{Value: 8e6, Unit: queue.BitsPerSecond}}, Buffers: []queue.Buffer{{Value: 10, Unit: queue.Packets}, {Value: 9000, Unit: queue.Bytes}, {Value: 0.01, Unit: queue.Seconds}}},
		{Rates: []queue.Rate{{Value: 1200, Unit: queue.PacketsPerSecond}}, Buffers: queue.Buffers(queue.Packets, 10)},
	} {
		opts.Quantiles = []float64{0.9}
		plain, err := queue.Replay(t.Context(), trace, opts)
		if err != nil {
			t.Fatal(err)
		}
		for i, got := range elastic(t, d, opts).Points {
			want := plain.Points[i]
			if math.Abs(got.Loss/want.Loss-1) > 0.002 || math.Abs(*got.MeanDelay / *want.MeanDelay - 1) > 0.002 || math.Abs(got.DelayQuantiles[0].Delay/want.DelayQuantiles[0].Delay-1) > 0.002 {
				t.Errorf("%s: got %+v, want %+v", got.Buffer, got, want)
			}
		}
	}
}

func TestElasticReplayIsSeeded(t *testing.T) {
	d, opts := downloads(10), bitLink(20e6, 30)
	opts.Growth = 1.3
	first := elastic(t, d, opts)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if again := elastic(t, d, opts); !reflect.DeepEqual(first, again) {
		t.Errorf("one thread gives %+v, and more give %+v", again, first)
	}
	opts.Seed = 1
	p, other := first.Points[0], elastic(t, d, opts).Points[0]
	if other.Loss == p.Loss || other.Loss < *p.LossLow || other.Loss > *p.LossHigh {
		t.Errorf("another seed gives %g, beside %g to %g", other.Loss, *p.LossLow, *p.LossHigh)
	}
}

func TestGrowthAndSourcesAreMoreConnections(t *testing.T) {
	d, grown, more := downloads(10), bitLink(30e6, 50), bitLink(30e6, 50)
	today := elastic(t, d, grown).Points[0]
	grown.Growth, more.Sources = 2, 2
	a, b := elastic(t, d, grown).Points[0], elastic(t, d, more).Points[0]
	if a.Loss != b.Loss || a.Load != 2*today.Load || a.Loss <= today.Loss || *a.Slowdown <= *today.Slowdown {
		t.Errorf("today %+v, grown %+v, with two sources %+v", today, a, b)
	}
	more.Sources = 4
	if r := elastic(t, d, more); !warns(r.Warnings, "overloaded") {
		t.Errorf("at load %g the warnings are %v", r.Points[0].Load, r.Warnings)
	}
}

func TestElasticPlanPassesItsReplay(t *testing.T) {
	d := downloads(5)
	for name, opts := range map[string]queue.PlanOptions{
		"rate for loss":     {Options: queue.Options{Buffers: queue.Buffers(queue.Packets, 60)}, Target: queue.Target{Loss: 1e-3}},
		"rate for slowdown": {Options: queue.Options{Buffers: queue.Buffers(queue.Bytes, 1e5)}, Target: queue.Target{Slowdown: 1.5}},
		"buffer":            {Options: queue.Options{Rates: bitLink(25e6, 1).Rates}, Target: queue.Target{Loss: 1e-3}},
		"sources":           {Options: bitLink(60e6, 100), Target: queue.Target{Slowdown: 1.3}},
	} {
		a, err := queue.PlanElastic(t.Context(), d, opts)
		if err != nil || a.Point == nil {
			t.Fatalf("%s: %+v, %v", name, a, err)
		}
		found := queue.Options{Rates: []queue.Rate{a.Rate}, Buffers: []queue.Buffer{a.Point.Buffer}, Sources: a.Sources}
		if met, _ := opts.Target.MetBy(elastic(t, d, found).Points[0]); !met {
			t.Errorf("%s: the answer %+v misses", name, found)
		}
		found.Rates[0].Value /= 1.5
		if met, _ := opts.Target.MetBy(elastic(t, d, found).Points[0]); met {
			t.Errorf("%s: even %+v meets the target", name, found)
		}
	}
}

func TestPlanOnATraceIsTight(t *testing.T) {
	_, trace := fixedBursts(t)
	opts := queue.PlanOptions{Options: queue.Options{Buffers: queue.Buffers(queue.Bytes, 20e3)}, Target: queue.Target{Loss: 1e-3}}
	a, err := queue.PlanReplay(t.Context(), trace, opts)
	if err != nil {
		t.Fatal(err)
	}
	opts.Rates = []queue.Rate{a.Rate, {Value: 0.99 * a.Rate.Value, Unit: a.Rate.Unit}}
	r, err := queue.Replay(t.Context(), trace, opts.Options)
	if err != nil || r.Points[0].Loss > 1e-3 || r.Points[1].Loss <= 1e-3 {
		t.Errorf("%+v, %v", r, err)
	}
	opts.Rates, opts.Target.Slowdown = nil, 1.5
	if _, err := queue.PlanReplay(t.Context(), trace, opts); err == nil || !strings.Contains(err.Error(), "back off") {
		t.Errorf("a slowdown for fixed senders gives %v", err)
	}
}

func TestSelfCheckFailsWhereTheCaptureDiffers(t *testing.T) {
	d := downloads(10)
	_, bytes := d.Offered()
	d.Captured = true
	for i := range bytes / 1000 { // as many bytes, but evenly spread
		d.Packets = append(d.Packets, flows.Packet{At: 10 * float64(i) / float64(bytes/1000), Size: 1000})
	}
	r := elastic(t, d, bitLink(20e6, 100))
	if c := r.SelfCheck; c.Passed || math.Abs(c.Bytes-1) > 0.05 || c.Busiest100ms < 1.5 || !warns(r.Warnings, "self-check-failed") {
		t.Errorf("%+v with %v", c, r.Warnings)
	}
}

func TestHiddenSendersAreNamedForMuchFasterLinks(t *testing.T) {
	d := downloads(2)
	d.Captured = true
	d.Packets = []flows.Packet{{Size: 1000}}
	d.Bottleneck = &flows.Bottleneck{Rate: 14e6, Buffer: 1e5, Before: true}
	for rate, want := range map[float64]bool{40e6: false, 200e6: true} {
		if r := elastic(t, d, bitLink(rate, 100)); warns(r.Warnings, "senders-hidden") != want {
			t.Errorf("at %g bit/s the warnings are %v", rate, r.Warnings)
		}
	}
}

func TestShapedTraceIsNoEvidence(t *testing.T) {
	_, trace := fixedBursts(t)
	var shaped ingest.Builder
	var free int64
	for c := range trace.Chunks() {
		for i, at := range c.Times {
			free = max(free, at) + 1400*int64(c.Sizes[i]) // 5.7 Mbit/s
			if err := shaped.Append([]int64{free}, c.Sizes[i:i+1]); err != nil {
				t.Fatal(err)
			}
		}
	}
	behind, err := shaped.Finish(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		trace *ingest.Trace
		rate  float64
		want  bool
	}{{behind, 8e9 / 1400, true}, {behind, 20e6, true}, {behind, 5e6, false}, {trace, 8e9 / 1400, false}} {
		r, err := queue.Replay(t.Context(), c.trace, bitLink(c.rate, 50))
		if err != nil || warns(r.Warnings, "shaped-trace") != c.want {
			t.Errorf("at %g bit/s: %+v, %v", c.rate, r, err)
		}
	}
}

func demandOf(t testing.TB, file string) *flows.Demand {
	t.Helper()
	trace, err := ingest.Read(t.Context(), []string{testenv.Trace(t, file)}, ingest.Options{Headers: true})
	if err != nil {
		t.Fatal(err)
	}
	defer trace.Close() //nolint:errcheck // only frees a temporary file
	a, err := flows.Analyze(t.Context(), trace)
	if err != nil {
		t.Fatal(err)
	}
	return a.Demand
}

func TestPublicCapturesPassTheSelfCheck(t *testing.T) {
	for _, file := range []string{"modern/univ1-pt8.pcap.xz", "modern/requet-youtube.pcap.xz", "captures/wand-isp-fragtest.erf.gz"} {
		if c := elastic(t, demandOf(t, file), bitLink(1e9, 1000)).SelfCheck; !c.Passed {
			t.Errorf("%s: %+v", file, c)
		}
	}
}
