package queue_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// burstModel returns sources like Schwefel's measurement TX3.
func burstModel(sources, phases int) *model.Model {
	const peak, burstiness, packets = 16280 / (1 - 0.884), 0.884, 9.1
	on := packets / peak
	return &model.Model{Process: model.NBurst{
		Sources: sources, PeakRate: peak, MeanOn: on, MeanOff: on * burstiness / (1 - burstiness), Alpha: 1.4, Phases: phases,
	}}
}

// The values are Schwefel's, as NumPy recomputes them.
func TestTwoBurstValues(t *testing.T) {
	opts := queue.Options{Rates: queue.Loads(0.15), Buffers: queue.Buffers(queue.Packets, 1000, 5000, 10000, 50000), Service: queue.Exponential}
	for i, p := range predict(t, burstModel(2, 30), opts) {
		near(t, "overflow", *p.Overflow, []float64{5.684e-4, 1.4245e-4, 7.681e-5, 1.6546e-5}[i], 1e-4)
	}
	opts.Buffers, opts.Quantiles = queue.Buffers(queue.Packets, math.Inf(1)), []float64{0.9, 0.99, 1 - 1e-5}
	p := predict(t, burstModel(2, 20), opts)[0]
	near(t, "delay", *p.MeanDelay, 23.90e-6, 3e-4)
	// §7.6 prints 34.8 µs, 169 µs and 41.4 ms; the first two are recomputed.
	near(t, "90% delay", p.DelayQuantiles[0].Delay, 36.002896e-6, 1e-6)
	near(t, "99% delay", p.DelayQuantiles[1].Delay, 171.28306e-6, 1e-6)
	near(t, "99.999% delay", p.DelayQuantiles[2].Delay, 41.4e-3, 0.02)
}

func TestBlowUpRegions(t *testing.T) {
	opts := queue.Options{Rates: queue.Loads(1.1, 0.5, 0.2, 0.12, 0.1), Buffers: queue.Buffers(queue.Packets, 10), Sources: 3}
	result, err := queue.Predict(t.Context(), []*model.Model{burstModel(1, 2)}, opts)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []float64{0.283, 0.165, 0.116} { // Schwefel's Fig. 7.1
		near(t, "blow-up point", result.BlowUpLoads[i], want, 4e-3)
	}
	for region, p := range result.Points {
		b := p.BlowUp
		if b.Region != region || (b.Exponent == nil) != (region%4 == 0) || (b.Margin == nil) != (region == 0) || (b.BetterBelow == nil) != (region == 4) {
			t.Errorf("at load %g: %+v", p.Load, b)
		}
	}
	near(t, "margin", *result.Points[2].BlowUp.Margin, result.BlowUpLoads[0]/0.2, 1e-12)
}

// Well within the range of the power law, with and without background traffic.
func TestAsymptoticFormulasFollowTheExactModel(t *testing.T) {
	for _, background := range []float64{0, 30000} {
		source := burstModel(1, 50).Process.(model.NBurst)
		source.BackgroundRate = background
		opts := queue.Options{Rates: queue.Loads(0.6), Buffers: queue.Buffers(queue.Packets, 1e5), Service: queue.Exponential, Horizon: 1000}
		exact := predict(t, &model.Model{Process: source}, opts)[0]
		opts.Asymptotic = true
		p := predict(t, &model.Model{Process: source}, opts)[0]
		near(t, "loss", p.Loss, exact.Loss, 0.05)
		near(t, "overflow", *p.Overflow, *exact.Overflow, 0.05)
		near(t, "first overflow", *p.FirstOverflow, *exact.FirstOverflow, 0.05)
		near(t, "chance", *p.OverflowWithinHorizon, *exact.OverflowWithinHorizon, 0.05)
		if ratio := *p.MeanDelay / *exact.MeanDelay; ratio < 1 || ratio > 3 {
			t.Errorf("the bound on the mean delay is %g times the delay", ratio)
		}
	}
}

// Four sources have three pairs of partners for a long burst.
func TestAsymptoticFormulasInRegionThree(t *testing.T) {
	source := burstModel(4, 6).Process.(model.NBurst)
	source.Theta = 0.03
	opts := queue.Options{Rates: queue.Loads(0.1735), Buffers: queue.Buffers(queue.Packets, 1e4), Service: queue.Exponential}
	exact := predict(t, &model.Model{Process: source}, opts)[0]
	opts.Asymptotic = true
	near(t, "overflow", *predict(t, &model.Model{Process: source}, opts)[0].Overflow, *exact.Overflow, 0.35)
}

func TestOptimisticFormulasYieldToAReducedSum(t *testing.T) {
	m := &model.Model{Process: model.NBurst{Sources: 14, PeakRate: 100, MeanOn: 0.1, MeanOff: 0.3, BackgroundRate: 28, Alpha: 1.4, Phases: 15}}
	opts := queue.Options{Rates: pps(600), Buffers: queue.Buffers(queue.Packets, 20)}
	trace, err := m.Generate(t.Context(), 500_000, 1)
	if err != nil {
		t.Fatal(err)
	}
	want, err := queue.Replay(t.Context(), trace, opts)
	if err != nil {
		t.Fatal(err)
	}
	for _, opts.Asymptotic = range []bool{false, true} {
		r, err := queue.Predict(t.Context(), []*model.Model{m}, opts)
		if err != nil {
			t.Fatal(err)
		}
		p := r.Points[0]
		if agrees := math.Abs(math.Log(p.Loss/want.Points[0].Loss)) < math.Log(1.5); agrees == opts.Asymptotic || p.Asymptotic != opts.Asymptotic || p.BlowUp == nil {
			t.Errorf("formulas alone: %t; got %+v, and the replay loses %g", opts.Asymptotic, p, want.Points[0].Loss)
		}
	}
}

func TestAsymptoticFormulasTakeOverLabelled(t *testing.T) {
	opts := queue.Options{Rates: queue.Loads(0.5, 1.25, 0.1), Buffers: queue.Buffers(queue.Packets, 1e4), Sources: 8, Horizon: 60}
	r, err := queue.Predict(t.Context(), []*model.Model{burstModel(1, 30)}, opts)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "overflow", *r.Points[0].Overflow, 1.3366*math.Pow(1e4, -0.8), 1e-4)
	near(t, "loss in overload", r.Points[1].Loss, 0.2, 1e-12)
	near(t, "loss below the peak rate", r.Points[2].Loss, 0, 0)
	if !r.Points[0].Asymptotic || !warns(r.Warnings, "asymptotic") || !warns(r.Warnings, "asymptotic-doubtful") {
		t.Errorf("got %+v", r)
	}
}

// lans returns the sources of Schwefel's §9.3, whose link sends 125 packets a second.
func lans(sources, phases int) model.NBurst {
	return model.NBurst{Sources: sources, PeakRate: 1250, MeanOn: 0.04, MeanOff: 5, Alpha: 1.4, Phases: phases}
}

// The thesis prints a utilisation of 28.27%, whatever the bursts' distribution.
func TestSharedModelIsInsensitive(t *testing.T) {
	opts := queue.Options{Rates: pps(125), Buffers: queue.Buffers(queue.Packets, math.Inf(1)), Service: queue.Exponential, Elastic: &queue.Elastic{}}
	light, heavy := predict(t, &model.Model{Process: lans(4, 1)}, opts)[0], predict(t, &model.Model{Process: lans(4, 4)}, opts)[0]
	near(t, "utilisation", light.Throttling.Throughput/125, 0.2827, 2e-4)
	near(t, "throughput", heavy.Throttling.Throughput, light.Throttling.Throughput, 1e-9)
	near(t, "rate in a burst", heavy.Throttling.BurstRate, light.Throttling.BurstRate, 1e-9)
}

func TestThrottledModelAgainstSimulation(t *testing.T) {
	const link, threshold, buffer, growth = 125, 12, 18, 1.5
	source := model.NBurst{Sources: 3, PeakRate: 60, MeanOn: 0.2, MeanOff: 0.3, BackgroundRate: 10, Phases: 1}
	p := predict(t, &model.Model{Process: source}, queue.Options{
		Rates: pps(link), Buffers: queue.Buffers(queue.Packets, buffer), Service: queue.Exponential, Growth: growth, Elastic: &queue.Elastic{Threshold: threshold, Share: 0.9},
	})[0]

	rng := rand.New(rand.NewPCG(1, 2))
	var active, present, time, activeTime, presentTime, inBursts, offered, lost float64
	for range 3_000_000 {
		background, bursts, ends := growth*source.BackgroundRate, growth*active*source.PeakRate, growth*active/source.MeanOn
		if present >= threshold && background+bursts > link {
			factor := 0.9 * (link - background) / bursts
			bursts, ends = bursts*factor, ends*factor
		}
		starts := growth * (3 - active) / source.MeanOff
		stay := 1 / (background + bursts + ends + starts + link)
		time, activeTime, presentTime = time+stay, activeTime+stay*active, presentTime+stay*present
		inBursts, offered = inBursts+stay*bursts, offered+stay*(background+bursts)
		if present == buffer {
			lost += stay * (background + bursts)
		}
		switch u := rng.Float64() / stay; {
		case u < background+bursts:
			present = min(present+1, buffer)
		case u < background+bursts+link:
			present = max(present-1, 0)
		case u < background+bursts+link+ends:
			active--
		default:
			active++
		}
	}
	near(t, "loss", p.Loss, lost/offered, 0.03)
	near(t, "throughput", p.Throttling.Throughput, (offered-lost)/time, 0.01)
	near(t, "rate in a burst", p.Throttling.BurstRate, inBursts/activeTime, 0.01)
	near(t, "delay", *p.MeanDelay, presentTime/(offered-lost), 0.01)
}

// bench/overflow.py is the peer.
func BenchmarkTwoBurstOverflow(b *testing.B) {
	opts := queue.Options{Rates: queue.Loads(0.15), Buffers: queue.Buffers(queue.Packets, 1000, 5000, 10000, 50000), Service: queue.Exponential}
	for b.Loop() {
		predict(b, burstModel(2, 30), opts)
	}
}
