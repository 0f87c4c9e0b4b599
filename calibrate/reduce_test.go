package calibrate_test

import (
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/model"
)

// voice is Table 3.4 of Shah-Heydari, "MMPP modeling of ATM multimedia traffic".
var voice = model.OnOff{Sources: 100, PeakRate: 166.67, MeanOn: 1 / 2.8409, MeanOff: 1 / 1.5385}

func reduced(tb testing.TB, p model.Process, opts calibrate.Options) *model.Model {
	tb.Helper()
	m, err := calibrate.Reduce(tb.Context(), &model.Model{Process: p}, opts)
	if err != nil {
		tb.Fatal(err)
	}
	checkNear(tb, "mean rate", []float64{m.Process.MeanRate()}, []float64{p.MeanRate()}, 1e-9)
	return m
}

// The rows are those of Table 3.5, but for the first, which is recomputed from the
// source's exact moments.
func TestVoiceSourcesReduceAsPublished(t *testing.T) {
	for _, c := range []struct {
		opts calibrate.Options
		want []float64
	}{
		{calibrate.Options{Method: calibrate.MMPPMoments, Frame: 500 * time.Millisecond}, []float64{6652.9, 5099.6, 2.2051, 2.0886}},
		{calibrate.Options{Method: calibrate.SigmaMatching, Split: 36}, []float64{6651.7, 5359.6, 20.9298, 13.0209}},
		{calibrate.Options{Method: calibrate.IDCMatching, Split: 36}, []float64{6651.7, 5359.6, 1.7333, 1.0783}},
	} {
		checkNear(t, c.opts.Method, twoStateRates(reduced(t, voice, c.opts).Process), c.want, 1e-4)
	}
	if split := figure(t, reduced(t, voice, calibrate.Options{Method: calibrate.IDCMatching}), "split"); split != 35 {
		t.Errorf("the split is %v, want 35", split)
	}
}

func TestAsymptoticMatchingTakesTheSlowestDecay(t *testing.T) {
	// With one or two of two sources on, −Q is [[α+β, −β], [−2α, 2α]].
	const alpha, beta = 4.0, 1.0
	sum, product := 3*alpha+beta, 2*alpha*alpha
	m := reduced(t, model.OnOff{Sources: 2, PeakRate: 100, MeanOn: 1 / alpha, MeanOff: 1 / beta}, calibrate.Options{Method: calibrate.AsymptoticMatching})
	checkNear(t, "r₁", twoStateRates(m.Process)[2:], []float64{(sum - math.Sqrt(sum*sum-4*product)) / 2}, 1e-10)
}

func TestOnOffReductionsAtTheirLimits(t *testing.T) {
	for _, method := range calibrate.Reductions() {
		for _, p := range []model.OnOff{
			{Sources: 1, PeakRate: 1e4, MeanOn: 0.01, MeanOff: 1}, {Sources: 100_000, PeakRate: 50, MeanOn: 1, MeanOff: 1},
			{Sources: 10, PeakRate: 1e9, MeanOn: 100, MeanOff: 300}, {Sources: 3, PeakRate: 1e6, MeanOn: 1e-5, MeanOff: 1e3},
		} {
			t.Run(fmt.Sprint(method, p), func(t *testing.T) { reduced(t, p, calibrate.Options{Method: method}) })
		}
	}
	smooth := &model.Model{Process: model.OnOff{Sources: 5, PeakRate: 100, MeanOn: 10, MeanOff: 0.01}}
	for _, method := range []calibrate.Method{calibrate.MMPPMoments, calibrate.IDCMatching, calibrate.KeyParameters} {
		_, err := calibrate.Reduce(t.Context(), smooth, calibrate.Options{Method: method})
		if e, ok := errors.AsType[*calibrate.BoundError](err); !ok || e.Bound != "idc" {
			t.Errorf("%s: got %v", method, err)
		}
	}
	if _, err := calibrate.Reduce(t.Context(), &model.Model{Process: voice}, calibrate.Options{Method: calibrate.SigmaMatching, Split: 100}); !diag.IsUsage(err) {
		t.Errorf("a split above all sources: %v", err)
	}
}

// Tables 1 to 3 of Grünenfelder and Robert, "Decisive arrival law parameters and a
// general finite capacity queueing problem".
func TestSlottedModelsReduceAsPublished(t *testing.T) {
	cycle := [][]float64{{0.1, 0.8, 0.1}, {0.2, 0.1, 0.7}, {0.8, 0.1, 0.1}}
	rates := func(m *model.Model) []float64 {
		p := m.Process.(model.DBMAP)
		return []float64{p.Transitions[0][1], p.Transitions[1][0], p.PoissonMeans[0], p.PoissonMeans[1]}
	}
	m := reduced(t, model.DBMAP{Slot: 1, Transitions: cycle, PoissonMeans: []float64{0.1, 2, 0.25}}, calibrate.Options{})
	checkNear(t, "table 1", append(rates(m), figure(t, m, "spectrum"), figure(t, m, "model_spectrum")), []float64{1, 0.6048, 1.9209, 0.1224, 0.98735, 0.98735}, 5e-4)

	m = reduced(t, model.DBMAP{Slot: 1, Transitions: cycle, PoissonMeans: []float64{0.0001, 0.85, 0.025}}, calibrate.Options{})
	checkNear(t, "table 2", rates(m), []float64{1, 0.568, 0.833, 0}, 0.01)
	if !warns(m, "no-exact-match") {
		t.Error("table 2 has no exact match, but there is no warning")
	}

	rare := model.DBMAP{Slot: 1, Transitions: [][]float64{{0.05, 0.95, 0}, {1e-4, 0.99989, 1e-5}, {0, 0.95, 0.05}}, PoissonMeans: []float64{50, 0.5, 5}}
	m = reduced(t, rare, calibrate.Options{})
	got := m.Process.(model.DBMAP)
	checkNear(t, "table 3", []float64{got.CountMoment(2), got.CountMoment(3), figure(t, m, "model_spectrum")},
		[]float64{rare.CountMoment(2), rare.CountMoment(3), figure(t, m, "spectrum")}, 1e-9)
}

func TestKeyParametersReturnATwoStateModelUnchanged(t *testing.T) {
	for _, frame := range []time.Duration{0, time.Microsecond, time.Second} {
		m := reduced(t, twoStates, calibrate.Options{Frame: frame})
		checkNear(t, frame, twoStateRates(m.Process), twoStateRates(twoStates), 1e-5)
		if len(m.Warnings) > 0 {
			t.Errorf("got %v", m.Warnings)
		}
	}
}

func TestKeyParametersOfALargeModel(t *testing.T) {
	large := tx3
	large.Sources, large.Phases = 3, 4
	whole, err := (&model.Model{Process: large}).MAP()
	if err != nil {
		t.Fatal(err)
	}
	m := reduced(t, large, calibrate.Options{})
	checkNear(t, "from one source and from all", twoStateRates(m.Process), twoStateRates(reduced(t, whole, calibrate.Options{}).Process), 1e-7)
	small, err := m.MAP()
	if err != nil {
		t.Fatal(err)
	}
	slot := figure(t, m, "frame")
	checkNear(t, "IDC", []float64{small.IDC(slot), small.IDC(math.Inf(1))}, []float64{whole.IDC(slot), whole.IDC(math.Inf(1))}, 1e-7)

	large.Sources, large.Phases = 1000, 30 // far more states than could be built
	reduced(t, large, calibrate.Options{})
}

func TestReduceKeepsTheMeanSize(t *testing.T) {
	large := &model.Model{Process: twoStates, Sizes: &model.Sizes{Bytes: []float64{64, 1500}, Probabilities: [][]float64{{0, 1}, {0.9, 0.1}}}}
	m, err := calibrate.Reduce(t.Context(), large, calibrate.Options{})
	if err != nil {
		t.Fatal(err)
	}
	checkNear(t, "mean size", []float64{m.MeanSize()}, []float64{large.MeanSize()}, 1e-12)
}
