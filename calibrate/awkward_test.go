package calibrate_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/model"
)

// literature returns the methods that match statistics or a likelihood.
func literature() []calibrate.Method {
	return slices.DeleteFunc(calibrate.Methods(), func(m calibrate.Method) bool { return m == calibrate.Auto || m == calibrate.Multiscale })
}

// awkwardGaps give the kth gap in nanoseconds.
var awkwardGaps = map[string]func(k int, rng *rand.Rand) float64{
	"all tied":    func(int, *rand.Rand) float64 { return 0 },
	"constant":    func(int, *rand.Rand) float64 { return 1e6 },
	"nanoseconds": func(_ int, rng *rand.Rand) float64 { return rng.ExpFloat64() },
	"jittered":    func(_ int, rng *rand.Rand) float64 { return 1e6 + 1e3*rng.NormFloat64() },
	"alternating": func(k int, _ *rand.Rand) float64 { return []float64{1e3, 1e7}[k%2] },
	"trains":      func(k int, _ *rand.Rand) float64 { return []float64{4e7, 1200}[min(k%50, 1)] },
	"batches":     func(k int, _ *rand.Rand) float64 { return []float64{4e7, 0}[min(k%7, 1)] },
	"two instants": func(k int, _ *rand.Rand) float64 {
		return []float64{0, 1e9, 0}[min(k, 2)]
	},
	"random batches": func(_ int, rng *rand.Rand) float64 { return float64(rng.IntN(5)/4) * 1e8 * rng.ExpFloat64() },
	"pareto":         func(_ int, rng *rand.Rand) float64 { return min(1e3*math.Exp(2*rng.ExpFloat64()), 1e14) },
	"twelve decades": func(_ int, rng *rand.Rand) float64 { return math.Pow(10, 12*rng.Float64()) },
	"one silence": func(k int, rng *rand.Rand) float64 {
		return rng.ExpFloat64() * []float64{1e13, 1e4}[min(max(k-60, 60-k), 1)]
	},
	"level shift": func(k int, rng *rand.Rand) float64 { return rng.ExpFloat64() * []float64{1e4, 1e6}[min(k/90, 1)] },
	"trend":       func(k int, rng *rand.Rand) float64 { return rng.ExpFloat64() * 1e3 * float64(1+k) },
	"regular states": func(k int, _ *rand.Rand) float64 {
		return []float64{1e5, 3e5}[k/40%2]
	},
}

func awkwardTrace(tb testing.TB, name string, arrivals int, tick int64, seed uint64) *ingest.Trace {
	tb.Helper()
	rng := rand.New(rand.NewPCG(seed, uint64(arrivals)))
	times := make([]int64, arrivals)
	var now int64
	for k := range times {
		times[k] = now / tick * tick
		now += int64(awkwardGaps[name](k, rng))
	}
	trace, err := ingest.FromArrivals(times, nil)
	if err != nil {
		tb.Fatal(err)
	}
	return trace
}

// soundness returns what is wrong with the result of a fit, which must be a model
// with the trace's rate that survives its file, or else a broken bound.
func soundness(m *model.Model, err error) error {
	if err != nil {
		if e, ok := errors.AsType[*calibrate.BoundError](err); ok && !math.IsNaN(e.Value+e.Limit) && !math.IsInf(e.Value+e.Limit, 0) {
			return nil
		}
		return err
	}
	text, err := json.Marshal(m)
	if err == nil {
		err = json.Unmarshal(text, new(model.Model))
	}
	switch {
	case err != nil:
		return err
	case strings.Contains(string(text), "NaN") || strings.Contains(string(text), "Inf"):
		return fmt.Errorf("a number in a warning is not finite: %v", m.Warnings)
	case !scalar.EqualWithinRel(m.Process.MeanRate(), m.Fit.Trace.Rate, 1e-6):
		return fmt.Errorf("the mean rate is %v, and the trace's %v", m.Process.MeanRate(), m.Fit.Trace.Rate)
	}
	for _, c := range m.Fit.Diagnostics.Curves {
		n := len(c.X.Values)
		if n == 0 || len(c.Y.Values) != n || (c.Model != nil && len(c.Model) != n) ||
			(c.X.Log && slices.Min(c.X.Values) <= 0) || (c.Y.Log && slices.Min(slices.Concat(c.Y.Values, c.Model)) <= 0) {
			return fmt.Errorf("a curve cannot be plotted: %+v", c)
		}
	}
	return nil
}

func TestAwkwardTracesGiveAModelOrABound(t *testing.T) {
	for name := range awkwardGaps {
		for _, size := range []struct {
			arrivals int
			tick     int64
		}{{0, 1}, {1, 1}, {2, 1}, {102, 1}, {1500, 1}, {1500, 1e7}} {
			trace := awkwardTrace(t, name, size.arrivals, size.tick, 1)
			for _, method := range literature() {
				if err := soundness(calibrate.FitUnvalidated(t.Context(), trace, calibrate.Options{Method: method})); err != nil {
					t.Errorf("%s, %+v, %s: %v", name, size, method, err)
				}
			}
		}
	}
}
