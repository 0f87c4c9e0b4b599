package network

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/burstfit/burstfit/model"
)

// bursty is the paper's source with load ρ, swing c and persistence α.
func bursty(p [3]float64) Source {
	load, swing, stay := p[0], p[1], p[2]
	return Source{Copies: 1, Model: &model.Model{Process: model.DBMAP{
		Slot: 1, Transitions: [][]float64{{stay, 1 - stay}, {1 - stay, stay}}, PoissonMeans: []float64{(1 + swing) * load, (1 - swing) * load},
	}}}
}

// tandem is the paper's Figure 1. Flows 1 and 2 are those of the second queue.
func tandem(input, interfering [3]float64) Network {
	return Network{
		Nodes:   []Node{{"first", 1, 100}, {"second", 1, 100}},
		Sources: []Source{bursty(input), bursty(interfering)},
		Flows:   []Flow{{0, 0, true, NoParent, 1}, {0, 1, true, 0, 1}, {1, 1, true, NoParent, 1}},
	}
}

// tandems has the cases of Table 1, then those of Table 2.
var tandems = [][2][3]float64{
	{{0.8, 0.3, 0.9}, {0.1, 0.1, 0.9}}, {{0.8, 0.7, 0.9}, {0.1, 0.1, 0.9}}, {{0.9, 0.7, 0.9}, {0.05, 0.1, 0.9}},
	{{0.65, 0.9, 0.9}, {0.3, 0.5, 0.9}}, {{0.75, 0.9, 0.7}, {0.24, 0.9, 0.9}}, {{0.9, 0.3, 0.9}, {0.1, 0.1, 0.9}},
	{{0.85, 0.9, 0.9}, {0.2, 0.5, 0.9}}, {{0.9, 0.9, 0.9}, {0.2, 0.1, 0.9}}, {{0.9, 0.9, 0.9}, {0.3, 0.1, 0.9}},
	{{0.8, 0.9, 0.9}, {0.2, 0.1, 0.9}}, {{0.75, 0.9, 0.9}, {0.2, 0.1, 0.9}}, {{0.7, 0.9, 0.9}, {0.2, 0.1, 0.9}},
	{{0.675, 0.9, 0.9}, {0.2, 0.1, 0.9}}, {{0.65, 0.9, 0.9}, {0.2, 0.1, 0.9}}, {{0.75, 0.1, 0.9}, {0.2, 0.1, 0.9}},
	{{0.7, 0.47, 0.9}, {0.2, 0.1, 0.9}},
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !scalar.EqualWithinRel(got, want, tolerance) {
		t.Errorf("%s is %.8g, want %.8g within %g", name, got, want, tolerance)
	}
}

func sum(tallies ...Tally) (all Tally) {
	for _, t := range tallies {
		all.Add(1, t)
	}
	return all
}

func delay(t Tally) float64 { return t.Delay / t.Sent }

// BenchmarkTandems reports the errors at the second queue against a long simulation.
func BenchmarkTandems(b *testing.B) {
	for row, c := range tandems {
		b.Run(fmt.Sprint(row+1), func(b *testing.B) {
			n := tandem(c[0], c[1])
			simulated := sum(must(n.Simulate(b.Context(), 3e7, 1))[1:]...)
			var solved Tally
			for b.Loop() {
				solved = sum(must(n.Solve(b.Context(), false)).Tallies[1:]...)
			}
			paper := sum(must(n.Solve(b.Context(), true)).Tallies[1:]...)
			b.ReportMetric(delay(simulated), "delay")
			b.ReportMetric(100*(delay(solved)/delay(simulated)-1), "delay-%")
			b.ReportMetric(100*(delay(paper)/delay(simulated)-1), "two-state-delay-%")
			if simulated.Loss() > 1e-4 {
				b.ReportMetric(math.Log10(simulated.Loss()), "log10-loss")
				b.ReportMetric(100*(solved.Loss()/simulated.Loss()-1), "loss-%")
				b.ReportMetric(100*(paper.Loss()/simulated.Loss()-1), "two-state-loss-%")
			}
		})
	}
}
