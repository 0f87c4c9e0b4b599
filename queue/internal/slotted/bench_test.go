package slotted

import (
	"fmt"
	"math"
	"testing"
)

// fitted returns arrivals like those of a fit to a long-range dependent trace.
func fitted(load float64) map[string]Arrivals {
	var short, long Law
	for k := range 40 {
		x := 0.02 * math.Pow(1.3, float64(k))
		short.Values, long.Values = append(short.Values, x), append(long.Values, x)
		short.Probabilities, long.Probabilities = append(short.Probabilities, x*math.Exp(-x/0.3)), append(long.Probabilities, x*math.Pow(1+x, -3))
	}
	all := map[string]Arrivals{
		"counts": counts([][]float64{{0.997, 0.003}, {0.001, 0.999}}, []float64{2.3, 0.4}, 1),
		"gaps":   gaps([][]float64{{0.997, 0.003}, {0.003, 0.997}}, normalised(short), normalised(long)),
	}
	for _, a := range all {
		setLoad(a, load)
	}
	return all
}

func normalised(law Law) Law {
	var sum float64
	for _, p := range law.Probabilities {
		sum += p
	}
	for k := range law.Probabilities {
		law.Probabilities[k] /= sum
	}
	return law
}

func BenchmarkFitted(b *testing.B) {
	for _, load := range []float64{0.35, 0.8, 0.98} {
		for name, a := range fitted(load) {
			q, sized := queueOf(a, Constant(1)), queueOf(a, Law{[]float64{0.11, 2.335}, []float64{0.6, 0.4}})
			for task, solve := range map[string]func() float64{
				"loss100":       func() float64 { return must(q.FinitePackets(b.Context(), 100)).Loss },
				"loss1000":      func() float64 { return must(q.FinitePackets(b.Context(), 1000)).Loss },
				"overflow":      func() float64 { return must(q.UnlimitedPackets(b.Context(), []float64{1000})).Overflow[0] },
				"waiting":       func() float64 { return must(q.Waiting(b.Context())).Error },
				"bytes":         func() float64 { return must(sized.FiniteWork(b.Context(), 500)).Loss },
				"bytesOverflow": func() float64 { return must(sized.UnlimitedWork(b.Context(), []float64{500})).Overflow[0] },
			} {
				b.Run(fmt.Sprint(name, "/", load, "/", task), func(b *testing.B) {
					for b.Loop() {
						b.ReportMetric(math.Log10(solve()), "log10")
					}
				})
			}
		}
	}
}
