package calibrate_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/model"
)

func dependenceOf(t *testing.T, trace *ingest.Trace, err error) *calibrate.Dependence {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	defer trace.Close() //nolint:errcheck // only frees a temporary file
	d, err := calibrate.MeasureDependence(t.Context(), trace, calibrate.DependenceOptions{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(d); err != nil {
		t.Fatal(err)
	}
	return d
}

// dependenceOnClock takes n gaps and stamps the arrivals with a clock of that tick.
func dependenceOnClock(t *testing.T, n int, tick int64, gap func() float64) *calibrate.Dependence {
	t.Helper()
	times, now := make([]int64, n+1), 0.0
	for i := range times {
		times[i] = int64(now*1e9) / tick * tick
		now += gap()
	}
	var b ingest.Builder
	if err := b.Append(times, nil); err != nil {
		t.Fatal(err)
	}
	trace, err := b.Finish(t.Context())
	return dependenceOf(t, trace, err)
}

func TestDependenceOfModels(t *testing.T) {
	for _, c := range []struct {
		process model.Process
		verdict lrd.Verdict
		hurst   float64
	}{
		{model.Poisson{Rate: 1000}, lrd.ShortRange, 0.5},
		{model.MMPP{Generator: [][]float64{{-20, 20}, {5, -5}}, Rates: []float64{2000, 500}}, lrd.ShortRange, 0.5},
		{model.FGN{Hurst: 0.8, Rate: 1000, Deviation: 200, Slot: 0.01}, lrd.LongRange, 0.8},
	} {
		trace, err := (&model.Model{Process: c.process}).Generate(t.Context(), 300_000, 1)
		d := dependenceOf(t, trace, err)
		for name, r := range map[string]*lrd.Result{"gaps": &d.Result, "counts": d.Counts} {
			if margin := *r.Hurst.High - *r.Hurst.Value; r.Verdict != c.verdict || math.Abs(*r.Hurst.Value-c.hurst) > 1.5*margin {
				t.Errorf("%s, %s: %s with H = %.3f ± %.3f", c.process.Kind(), name, r.Verdict, *r.Hurst.Value, margin)
			}
		}
	}
}

func TestACoarseClockAddsNoDependence(t *testing.T) {
	for _, tick := range []int64{1e5, 1e6, 1e7, 1e8} {
		rng := rand.New(rand.NewPCG(1, 1))
		d := dependenceOnClock(t, 200_000, tick, func() float64 { return rng.ExpFloat64() / 1000 })
		if d.Verdict != lrd.ShortRange || d.Counts.Verdict != lrd.ShortRange || math.Abs(*d.Counts.Hurst.Value-0.5) > 0.06 {
			t.Errorf("tick %d ns: gaps %s (%s), counts %s with H = %.3f", tick, d.Verdict, d.Reason, d.Counts.Verdict, *d.Counts.Hurst.Value)
		}
	}
}

func TestHeavySilencesShowInTheCountsAndTheTail(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	d := dependenceOnClock(t, 200_000, 1, func() float64 { return 1e-3 * math.Exp(rng.ExpFloat64()/1.4) })
	differ := slices.ContainsFunc(d.Warnings, func(w lrd.Warning) bool { return w.Code == "verdicts-differ" })
	if d.Verdict == lrd.LongRange || d.Counts.Verdict != lrd.LongRange || !differ {
		t.Errorf("gaps %s, counts %s (%s), warnings %v", d.Verdict, d.Counts.Verdict, d.Counts.Reason, d.Warnings)
	}
	if tail := d.Tails[0]; tail.Quantity != "gaps" || !tail.PowerTail || math.Abs(*tail.Estimates[0].Alpha-1.4) > 0.05 {
		t.Errorf("tail of %s: %s", tail.Quantity, tail.Reason)
	}
}

func TestDependenceOfTracesWithNothingRandom(t *testing.T) {
	for _, c := range []struct {
		n   int
		gap float64
	}{{0, 1}, {5, 1}, {1000, 0}, {1000, 0.25}, {5000, 1.0 / 3}, {5000, math.Pi / 1000}} {
		if d := dependenceOnClock(t, c.n, 1, func() float64 { return c.gap }); d.Verdict != lrd.Undecided || d.Hurst.Value != nil {
			t.Errorf("%d gaps of %g s: %s, %s", c.n, c.gap, d.Verdict, d.Reason)
		}
	}
}

// Bulk transfers, a market's opening and half a second of a backbone show no long
// memory, whatever the classical estimators make of them.
func TestDependenceOfCaptures(t *testing.T) {
	for name, longRange := range map[string]bool{
		"captures/tcptrace-zwnd.dmp.gz":     false,
		"captures/tcptrace-dsack.dmp.gz":    false,
		"captures/iex-deep.pcap.gz":         false,
		"captures/wand-isp-fragtest.erf.gz": false,
		"captures/wand-atm-large_legacy.gz": true,
		"traces/bc-paug89-first100k.TL":     true,
	} {
		trace, err := ingest.Read(t.Context(), []string{testenv.Trace(t, name)}, ingest.Options{})
		d := dependenceOf(t, trace, err)
		if (d.Verdict == lrd.LongRange) != longRange || d.Bytes == nil || len(d.Tails) != 3 {
			t.Errorf("%s: %s, %s", name, d.Verdict, d.Reason)
		}
	}
}

// BenchmarkMeasureDependence shows that time is linear and memory bounded.
func BenchmarkMeasureDependence(b *testing.B) {
	traffic := &model.Model{
		Process: model.PMPP{Rate1: 2e5, Rate2: 5e4, Stay1: 1e-4, Stay2: 1e-4, Alpha: 1.4},
		Sizes:   &model.Sizes{Bytes: []float64{64, 1500}, Probabilities: [][]float64{{0.5, 0.5}}},
	}
	for _, gaps := range []int{1e6, 1e7, 1e8} {
		b.Run(strconv.Itoa(gaps), func(b *testing.B) {
			trace, err := traffic.Generate(b.Context(), gaps, 1)
			if err != nil {
				b.Fatal(err)
			}
			defer trace.Close() //nolint:errcheck // only frees a temporary file
			b.ReportAllocs()
			for b.Loop() {
				if _, err := calibrate.MeasureDependence(b.Context(), trace, calibrate.DependenceOptions{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
