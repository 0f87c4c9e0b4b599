package lrd

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/testenv"
)

func analyze(tb testing.TB, x []float64) *Result {
	tb.Helper()
	r, err := Analyze(tb.Context(), x, Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

func warned(r *Result, code string) bool {
	return slices.ContainsFunc(r.Warnings, func(w Warning) bool { return w.Code == code })
}

// BenchmarkAccuracy has the same scenarios over many more seeds.
func TestScenarios(t *testing.T) {
	testenv.Long(t)
	const runs = 10
	for _, s := range scenarios(1 << 16) {
		var got tally
		for seed := range runs {
			got.add(s, analyze(t, s.draw(seeded(seed))))
		}
		if got.verdicts[s.verdict] < runs*8/10 || s.verdict != LongRange && got.verdicts[LongRange] > runs/10 {
			t.Errorf("%s: verdicts %v", s.name, got.verdicts)
		}
		if strings.HasPrefix(s.name, "noise") && (got.headline.rmse() > 0.015 || got.headline.coverage() < 0.8) {
			t.Errorf("%s: RMSE %.4f, coverage %.2f", s.name, got.headline.rmse(), got.headline.coverage())
		}
	}
}

func TestIntervalCoversHOfPowerTailedBursts(t *testing.T) {
	testenv.Long(t)
	var got tally
	for _, s := range burstScenarios(1 << 16) {
		for seed := range 20 {
			got.add(s, analyze(t, s.draw(seeded(seed))))
		}
	}
	if got.headline.coverage() < 0.9 {
		t.Errorf("coverage %.2f", got.headline.coverage())
	}
}

func TestIntervalOfPlainNoiseStaysNarrow(t *testing.T) {
	for seed := range 10 {
		if h := analyze(t, noise(0.8, 1<<16)(seeded(seed))).Hurst; *h.High-*h.Low > 0.03 {
			t.Errorf("seed %d: %.3f to %.3f", seed, *h.Low, *h.High)
		}
	}
}

func TestEveryMethodFindsH(t *testing.T) {
	// A prime length, which is padded, and one that is aggregated.
	for _, n := range []int{200_003, maxPoints + 1} {
		r := analyze(t, noise(0.75, n)(seeded(1)))
		for _, e := range r.Estimates {
			if e.Method == Hill || e.Method == MeanExcess {
				continue
			}
			if math.Abs(*e.Hurst-0.75) > 0.06 || *e.Alpha != 3-2**e.Hurst || !(*e.Low < *e.Hurst && *e.Hurst < *e.High) {
				t.Errorf("n = %d, %s: H = %.3f (%.3f to %.3f)", n, e.Method, *e.Hurst, *e.Low, *e.High)
			}
			middle := len(e.Plot.X) / 2
			if ratio := e.Plot.Fitted[middle] / e.Plot.Y[middle]; ratio < 0.7 || ratio > 1.4 {
				t.Errorf("n = %d, %s: the fitted curve is %.2f times the points", n, e.Method, ratio)
			}
		}
		if math.Abs(*r.Shuffled.Value-0.5) > 0.015 || warned(r, "aggregated") != (n > maxPoints) {
			t.Errorf("n = %d: shuffled H = %.3f, warnings %v", n, *r.Shuffled.Value, r.Warnings)
		}
	}
}

func TestCyclesAreFoundAndTakenOut(t *testing.T) {
	x := noise(0.8, 50_000)(seeded(1))
	for i := range x {
		if i%12 == 0 { // like the key frames of a video
			x[i] += 10
		}
		x[i] += 3 * math.Sin(2*math.Pi*float64(i)/345.6)
	}
	r := analyze(t, x)
	if len(r.Cycles) != 7 || math.Abs(r.Cycles[0].Period-345.6) > 0.1 || !warned(r, "periodic") {
		t.Errorf("cycles %v, warnings %v", r.Cycles, r.Warnings)
	}
	if r.Verdict != LongRange || math.Abs(*r.Hurst.Value-0.8) > 0.015 {
		t.Errorf("%s with H = %.3f", r.Verdict, *r.Hurst.Value)
	}
}

func TestRandomWalkIsFlaggedNotClamped(t *testing.T) {
	x := noise(0.5, 20_000)(seeded(1))
	r := analyze(t, floats.CumSum(x, x))
	if r.Verdict != NonStationary || math.Abs(*r.Hurst.Value-1.5) > 0.1 || !warned(r, "hurst-out-of-range") {
		t.Errorf("%s with H = %.3f, warnings %v", r.Verdict, *r.Hurst.Value, r.Warnings)
	}
}

func TestChangeOfHIsNoticed(t *testing.T) {
	r := analyze(t, slices.Concat(noise(0.55, 1<<15)(seeded(1)), noise(0.85, 1<<15)(seeded(2))))
	if !warned(r, "hurst-varies") {
		t.Errorf("checks %v", r.Checks)
	}
}

func TestUnitAndChunksDoNotMatter(t *testing.T) {
	x := noise(0.8, 10_000)(seeded(1))
	for i := range x {
		x[i] = math.Pow(math.Erfc(x[i]/math.Sqrt2), -0.4) // Pareto, so that every method answers
	}
	want := analyze(t, x)
	if got, err := AnalyzeChunks(t.Context(), slices.Chunk(x, 77), Options{}); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("the result differs in chunks; error %v", err)
	}
	for _, unit := range []float64{1e-300, 1e-3, 1e300} {
		got := analyze(t, floats.ScaleTo(make([]float64, len(x)), unit, x))
		for i, e := range got.Estimates {
			if math.Abs(*e.Alpha-*want.Estimates[i].Alpha) > 1e-5 || got.Verdict != want.Verdict {
				t.Errorf("unit %g, %s: α = %g, want %g", unit, e.Method, *e.Alpha, *want.Estimates[i].Alpha)
			}
		}
	}
}

func TestNotEstimable(t *testing.T) {
	wave := make([]float64, 5000)
	sinusoid(100, 200)(seeded(1), wave)
	for name, x := range map[string][]float64{
		"empty":       nil,
		"short":       noise(0.7, fewestValues-1)(seeded(1)),
		"zeros":       make([]float64, 1000),
		"constant":    slices.Repeat([]float64{0.1}, 1000),
		"line":        floats.Span(make([]float64, 1000), 1, 2),
		"alternating": slices.Repeat([]float64{1, 2}, 500),
		"pattern":     slices.Repeat([]float64{1, 2, 7}, 1000),
		"sinusoid":    wave,
	} {
		r := analyze(t, x)
		if r.Verdict != Undecided || r.Hurst.Value != nil || !warned(r, "not-estimable") || len(r.Estimates) != 9 {
			t.Errorf("%s: %s, %s", name, r.Verdict, r.Reason)
		}
	}
}

func TestErrors(t *testing.T) {
	if _, err := Analyze(t.Context(), []float64{1, math.NaN()}, Options{}); err == nil || !strings.Contains(err.Error(), "value 2") {
		t.Errorf("NaN: %v", err)
	}
	for _, opts := range []Options{{HillK: 3}, {HillK: math.MaxInt}, {HillK: -1}, {MinScale: -1}} {
		if _, err := Analyze(t.Context(), []float64{1, 2, 3}, opts); !diag.IsUsage(err) {
			t.Errorf("%+v: %v", opts, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Analyze(ctx, []float64{1}, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

// awkwardSeries draws short series with ties, runs, cycles, spikes and wild scales.
func awkwardSeries(t *rapid.T) []float64 {
	value := rapid.OneOf(rapid.Float64(), rapid.Float64Range(0, 10), rapid.SampledFrom([]float64{0, 0, 1}))
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	var x []float64
	for range rapid.IntRange(1, 4).Draw(t, "pieces") {
		piece := slices.Repeat(rapid.SliceOfN(value, 1, 12).Draw(t, "pattern"), rapid.SampledFrom([]int{1, 17, 64, 300}).Draw(t, "repeats"))
		jitter := rapid.SampledFrom([]float64{0, 0, 1e-9, 1}).Draw(t, "jitter")
		for _, v := range piece {
			x = append(x, v+jitter*rng.NormFloat64())
		}
	}
	return x
}

func TestAnySeriesHasAWellFormedResult(t *testing.T) {
	testenv.Property(t, func(rt *rapid.T) {
		opts := Options{MinScale: rapid.SampledFrom([]int{0, 0, 8, 1e6}).Draw(rt, "scale"), HillK: rapid.SampledFrom([]int{0, 0, 2, 30}).Draw(rt, "k")}
		r, err := Analyze(t.Context(), awkwardSeries(rt), opts)
		if diag.IsUsage(err) {
			return
		}
		if _, marshalErr := json.Marshal(r); err != nil || marshalErr != nil {
			rt.Fatal(err, marshalErr)
		}
		for _, e := range r.Estimates {
			if e.Alpha == nil && e.Note == "" {
				rt.Fatalf("%s is missing without a reason", e.Method)
			}
			if p := e.Plot; p != nil && (!slices.IsSorted(p.X) || len(p.X) != len(p.Y) || !(floats.Min(slices.Concat(p.X, p.Y, p.Fitted)) > 0)) {
				rt.Fatalf("%s has the plot %+v", e.Method, p)
			}
		}
	})
}

func published(t *testing.T, name string) []float64 {
	t.Helper()
	x, _, err := ingest.ReadSeries(t.Context(), []string{testenv.Trace(t, "traces/"+name)}, ingest.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// The values are those of WhittleEst in R's longmemo.
func TestWhittleOfBeransData(t *testing.T) {
	for name, want := range map[string]measured{"NileMin.txt": {0.837, 0.026}, "ethernetTraffic.txt": {0.691, 0.010}} {
		e := analyze(t, published(t, name)).Estimate(Whittle)
		if se := (*e.High - *e.Hurst) / z95; math.Abs(*e.Hurst-want.value) > 0.005 || math.Abs(se-want.margin) > 0.001 {
			t.Errorf("%s: H = %.4f with standard error %.4f, want %v", name, *e.Hurst, se, want)
		}
	}
}

// The values are those of Schwefel's §4.4.
func TestBellcoreGaps(t *testing.T) {
	r := analyze(t, published(t, "bc-paug89.iat.txt.gz"))
	if r.Verdict != LongRange || *r.Hurst.Value < 0.75 || *r.Hurst.Value > 0.9 {
		t.Errorf("%s with H = %.3f", r.Verdict, *r.Hurst.Value)
	}
	for method, want := range map[Method]float64{Autocorrelation: 1.46, RescaledRange: 1.31, VarianceTime: 1.42} {
		if got := *r.Estimate(method).Alpha; math.Abs(got-want) > 0.15 {
			t.Errorf("%s: α = %.3f, want %g", method, got, want)
		}
	}
}
