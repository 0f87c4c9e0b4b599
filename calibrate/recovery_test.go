package calibrate_test

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"testing"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// These benchmarks measure how well each method returns a known model. Run them
// with -benchtime 9x: each iteration takes another seed.

// measureRecovery reports the median over seeds of each error, in per cent.
func measureRecovery(b *testing.B, p model.Process, gaps int, method calibrate.Method, errorsOf func(*model.Model) map[string]float64) {
	all := map[string][]float64{}
	for seed := uint64(1); b.Loop(); seed++ {
		b.StopTimer()
		trace := generated(b, p, gaps, seed)
		b.StartTimer()
		m := fitted(b, trace, calibrate.Options{Method: method})
		b.StopTimer()
		for name, x := range errorsOf(m) {
			all[name] = append(all[name], 100*math.Abs(x))
		}
		_ = trace.Close()
		b.StartTimer()
	}
	for name, errs := range all {
		slices.Sort(errs)
		b.ReportMetric(errs[len(errs)/2], "%"+name)
	}
}

func BenchmarkRecoveryOneBurst(b *testing.B) {
	measureRecovery(b, tx3, 1_000_000, calibrate.OneBurst, func(m *model.Model) map[string]float64 {
		p := m.Process.(model.NBurst)
		return map[string]float64{"peak": p.PeakRate/tx3.PeakRate - 1, "on": p.MeanOn/tx3.MeanOn - 1, "off": p.MeanOff/tx3.MeanOff - 1, "alpha": p.Alpha/tx3.Alpha - 1}
	})
}

// The cases are those of Shah-Heydari's Table 3.6, then the first two of Table 4.2.
func BenchmarkRecoveryMinisources(b *testing.B) {
	for _, c := range [][5]float64{
		{1, 6651.7, 5359.6, 1.7333, 1.0783}, {1, 4233.4, 2239.9, 3.1522, 1.9425}, {1, 4574.6, 2785.8, 2.4041, 0.3271}, {1, 3271.6, 2728.4, 0.6514, 0.6514},
		{2, 2000, 1000, 2, 1.5}, {4, 3000, 500, 2, 1.5},
	} {
		want := model.Minisources{Sources: int(c[0]), Rate1: c[1], Rate2: c[2], Switch1: c[3], Switch2: c[4]}
		method := calibrate.MMPPMoments
		if want.Sources > 1 {
			method = calibrate.MMPPPDF
		}
		b.Run(fmt.Sprint(method, "/", want.Rate1), func(b *testing.B) {
			measureRecovery(b, want, int(2000*want.MeanRate()), method, func(m *model.Model) map[string]float64 {
				p := m.Process.(model.Minisources)
				return map[string]float64{
					"sources": float64(p.Sources)/c[0] - 1, "rate1": p.Rate1/c[1] - 1, "rate2": p.Rate2/c[2] - 1, "switch1": p.Switch1/c[3] - 1, "switch2": p.Switch2/c[4] - 1,
				}
			})
		})
	}
}

var knownMMPPs = map[string]model.MMPP{
	"two":        {Generator: [][]float64{{-20, 20}, {5, -5}}, Rates: []float64{2000, 500}},
	"two-slow":   {Generator: [][]float64{{-1, 1}, {0.5, -0.5}}, Rates: []float64{4000, 1000}},
	"three":      {Generator: [][]float64{{-400, 300, 100}, {20, -70, 50}, {2, 10, -12}}, Rates: []float64{20000, 3000, 200}},
	"three-slow": {Generator: [][]float64{{-3, 2, 1}, {0.5, -1.2, 0.7}, {0.1, 0.4, -0.5}}, Rates: []float64{9000, 4000, 1000}},
}

// bufferFor returns the least buffer that loses at most 10⁻⁹ on a link.
func bufferFor(tb testing.TB, p model.Process, linkRate float64) float64 {
	tb.Helper()
	return float64(1 + sort.Search(1_000_000, func(k int) bool {
		result, err := queue.Predict(tb.Context(), []*model.Model{{Process: p}},
			queue.Options{Rates: queue.Loads(p.MeanRate() / linkRate), Buffers: queue.Buffers(queue.Packets, float64(k+1)), Rough: true})
		if err != nil {
			tb.Fatal(err)
		}
		return result.Points[0].Loss <= 1e-9
	}))
}

func emErrors(tb testing.TB, want model.MMPP, m *model.Model) map[string]float64 {
	link := want.MeanRate() / 0.7
	return map[string]float64{"states": m.States()/float64(len(want.Rates)) - 1, "buffer": bufferFor(tb, m.Process, link)/bufferFor(tb, want, link) - 1}
}

func BenchmarkRecoveryEM(b *testing.B) {
	for name, want := range knownMMPPs {
		b.Run(name, func(b *testing.B) {
			measureRecovery(b, want, 1_000_000, calibrate.EM, func(m *model.Model) map[string]float64 { return emErrors(b, want, m) })
		})
	}
}

func TestEMFindsStaysOfThousandsOfPackets(t *testing.T) {
	want := knownMMPPs["three-slow"]
	m := fitted(t, generated(t, want, 1_000_000, 1), calibrate.Options{Method: calibrate.EM})
	if errs := emErrors(t, want, m); errs["states"] != 0 || math.Abs(errs["buffer"]) > 0.25 || !*m.Fit.Diagnostics.Converged {
		t.Errorf("got %+v with the errors %v", m.Process, errs)
	}
}
