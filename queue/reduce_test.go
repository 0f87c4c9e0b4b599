package queue

import (
	"math"
	"slices"
	"testing"

	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/reduce"
)

// threeScales has long quiet and busy spells, and short bursts of large packets in the busy ones.
func threeScales() *model.Model {
	return &model.Model{
		Process: model.MMPP{Generator: [][]float64{{-0.02, 0.02, 0}, {0.1, -5.1, 5}, {0, 20, -20}}, Rates: []float64{200, 400, 1500}},
		Sizes:   &model.Sizes{Bytes: []float64{500, 1000}, Probabilities: [][]float64{{0.7, 0.3}, {0.7, 0.3}, {0.2, 0.8}}},
	}
}

// bothWays solves a sum that is small enough, exactly and reduced.
func bothWays(t *testing.T, models []*model.Model, opts Options) (exact, reduced *Result) {
	t.Helper()
	whole, err := newTraffic(models, opts)
	if err != nil {
		t.Fatal(err)
	}
	parts, _, _ := sourcesOf(models, opts)
	sum, err := reduce.New(parts)
	if err != nil {
		t.Fatal(err)
	}
	if sum.States != float64(whole.d0.Rows) || math.Abs(sum.Rate/whole.rate-1) > 1e-9 {
		t.Errorf("%g states at %g pps, want %d at %g", sum.States, sum.Rate, whole.d0.Rows, whole.rate)
	}
	opts.Rough, opts.roughOverflow = true, true
	if exact, err = predict(t.Context(), opts, whole.offer, nil, whole.solve); err != nil {
		t.Fatal(err)
	}
	if reduced, err = predict(t.Context(), opts, offer{sum.Rate, sum.MeanSize}, nil, manySources{Sum: sum}.solve); err != nil {
		t.Fatal(err)
	}
	return exact, reduced
}

func factorBetween(a, b float64) float64 { return max(a/b, b/a) }

func TestReducedSumsFollowExactOnes(t *testing.T) {
	talkers := &model.Model{Process: model.Minisources{Sources: 12, Rate1: 100, Switch1: 3, Switch2: 1.5}}
	smooth := &model.Model{Process: model.MAP{
		D0: [][]float64{{-600, 600, 0}, {0, -600, 0}, {5, 0, -5}},
		D1: [][]float64{{0, 0, 0}, {590, 0, 10}, {0, 0, 0}},
	}}
	for name, c := range map[string]struct {
		models  []*model.Model
		sources int
		buffers []Buffer
	}{
		"packets":     {[]*model.Model{threeScales()}, 8, Buffers(Packets, 20, 200, 2000)},
		"bytes":       {[]*model.Model{threeScales()}, 5, Buffers(Bytes, 2e4, 2e5, 2e6)},
		"minisources": {[]*model.Model{talkers}, 5, Buffers(Packets, 20, 200, 2000)},
		"even gaps":   {[]*model.Model{smooth}, 8, Buffers(Packets, 20, 200, 2000)},
		"unlike":      {[]*model.Model{threeScales(), talkers}, 1, Buffers(Packets, 20, 200, 2000)},
	} {
		t.Run(name, func(t *testing.T) {
			exact, reduced := bothWays(t, c.models, Options{Rates: []Rate{{0.6, Load}, {0.85, Load}}, Buffers: c.buffers, Sources: c.sources, Slope: true})
			var factors []float64
			for i, want := range exact.Points {
				got := reduced.Points[i]
				loss, delay := factorBetween(got.Loss, want.Loss), factorBetween(*got.MeanDelay, *want.MeanDelay)
				if factors = append(factors, loss); want.Loss > 1e-30 && !(loss < max(2, got.reductionUncertainty())) {
					t.Errorf("load %g, %s: loss %.3g, exactly %.3g", want.Load, want.Buffer, got.Loss, want.Loss)
				}
				if !(delay < 1.5) {
					t.Errorf("load %g, %s: delay %.3g, exactly %.3g", want.Load, want.Buffer, *got.MeanDelay, *want.MeanDelay)
				}
				if !(math.Abs(*got.DecaySlope / *want.DecaySlope - 1) < 0.02) {
					t.Errorf("load %g: slope %g, exactly %g", want.Load, *got.DecaySlope, *want.DecaySlope)
				}
			}
			if slices.Sort(factors); factors[len(factors)/2] > 1.3 {
				t.Errorf("error factors %.3g, want a median within 1.3", factors)
			}
		})
	}
}

func TestReducedSumsKeepRiskAndQuantiles(t *testing.T) {
	exact, reduced := bothWays(t, []*model.Model{threeScales()},
		Options{Rates: []Rate{{0.7, Load}}, Buffers: Buffers(Packets, 500), Sources: 6, Horizon: 60, Quantiles: []float64{0.5, 0.99}})
	want, got := exact.Points[0], reduced.Points[0]
	for name, pair := range map[string][2]float64{
		"first overflow": {*got.FirstOverflow, *want.FirstOverflow},
		"chance":         {*got.OverflowWithinHorizon, *want.OverflowWithinHorizon},
		"median delay":   {got.DelayQuantiles[0].Delay, want.DelayQuantiles[0].Delay},
		"99% delay":      {got.DelayQuantiles[1].Delay, want.DelayQuantiles[1].Delay},
	} {
		if !(factorBetween(pair[0], pair[1]) < 2) {
			t.Errorf("%s is %.3g, exactly %.3g", name, pair[0], pair[1])
		}
	}
}

// A million sources are a Poisson stream to a small buffer, and nothing breaks at the extremes.
func TestAMillionSources(t *testing.T) {
	opts := Options{Rates: []Rate{{1e-6, Load}, {0.8, Load}, {1, Load}, {100, Load}}, Buffers: Buffers(Packets, 1, 20, 1e9), Rough: true}
	want, err := Predict(t.Context(), []*model.Model{{Process: model.Poisson{Rate: 1}}}, opts)
	if err != nil {
		t.Fatal(err)
	}
	opts.Sources = maxSources
	got, err := Predict(t.Context(), []*model.Model{threeScales()}, opts)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.ContainsFunc(got.Warnings, func(w Warning) bool { return w.Code == "sources-reduced" }) {
		t.Errorf("warnings %v do not mention the reduction", got.Warnings)
	}
	for i, p := range got.Points {
		if !(*p.LossLow <= p.Loss && p.Loss <= *p.LossHigh && *p.LossHigh <= 1) {
			t.Errorf("load %g, %s: loss %g, from %g to %g", p.Load, p.Buffer, p.Loss, *p.LossLow, *p.LossHigh)
		}
		if overload := 1 - 1/p.Load; *p.LossLow < overload-1e-9 {
			t.Errorf("load %g, %s: the interval starts at %g, below the %g that the overload drops", p.Load, p.Buffer, *p.LossLow, overload)
		}
		if poisson := want.Points[i].Loss; p.Buffer.Value <= 20 && p.Load > 0.1 && !(factorBetween(p.Loss, poisson) < 1.1) {
			t.Errorf("load %g, %s: loss %g, Poisson %g", p.Load, p.Buffer, p.Loss, poisson)
		}
	}
}

func TestLossRisesWithSourcesPastTheExactOnes(t *testing.T) {
	var last float64
	for sources := 16; sources <= 26; sources++ { // 18 are the most that are solved exactly
		r, err := Predict(t.Context(), []*model.Model{threeScales()},
			Options{Rates: []Rate{{9000, PacketsPerSecond}}, Buffers: Buffers(Packets, 200), Sources: sources, Rough: true})
		if err != nil {
			t.Fatal(err)
		}
		if loss := r.Points[0].Loss; loss > last {
			last = loss
		} else {
			t.Errorf("%d sources lose %g, and one fewer %g", sources, loss, last)
		}
	}
}

func TestOnOffSourcesAgreeWithTheirReplay(t *testing.T) {
	calls := &model.Model{Process: model.OnOff{Sources: 100, PeakRate: 50, MeanOn: 0.352, MeanOff: 0.65}}
	opts := Options{Rates: []Rate{{1950, PacketsPerSecond}}, Buffers: Buffers(Packets, 30, 100)}
	trace, err := calls.Generate(t.Context(), 1_000_000, 1)
	if err != nil {
		t.Fatal(err)
	}
	defer trace.Close() //nolint:errcheck // only frees a temporary file
	want, err := Replay(t.Context(), trace, opts)
	if err != nil {
		t.Fatal(err)
	}
	got, err := Predict(t.Context(), []*model.Model{calls}, opts)
	if err != nil {
		t.Fatal(err)
	}
	for i, p := range got.Points {
		if replayed := want.Points[i].Loss; !(factorBetween(p.Loss, replayed) < 1.5) {
			t.Errorf("%s: loss %g, replayed %g", p.Buffer, p.Loss, replayed)
		}
	}
}
