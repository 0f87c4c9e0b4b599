package threshold

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
)

func TestAModelReturnsFromItsExactStatistics(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		want := model.NBurst{
			Sources: 1, PeakRate: 132_000, MeanOn: rapid.Float64Range(4e-5, 1e-3).Draw(t, "on"), MeanOff: rapid.Float64Range(5e-4, 5e-3).Draw(t, "off"),
			BackgroundRate: rapid.Float64Range(10, 1000).Draw(t, "background"), Alpha: 1.4, Phases: rapid.IntRange(1, 15).Draw(t, "phases"),
		}
		p, err := (&model.Model{Process: want}).MAP()
		if err != nil {
			t.Fatal(err)
		}
		sojourn := linalg.FromRows(p.D0)
		if err := linalg.Sojourn(sojourn, linalg.FromRows(p.D1).RowSums()); err != nil {
			t.Fatal(err)
		}
		e := Estimates{p.GapMoment(1), want.PeakRate + want.BackgroundRate + 1/want.MeanOn, floats.Sum(sojourn.Row(0))}
		got := e.MatchLag1(p.Autocorrelation(1)[1], want.Alpha, want.Phases)
		for _, pair := range [][2]float64{{got.PeakRate, want.PeakRate}, {got.MeanOn, want.MeanOn}, {got.MeanOff, want.MeanOff}, {got.BackgroundRate, want.BackgroundRate}} {
			if !scalar.EqualWithinRel(pair[0], pair[1], 1e-5) {
				t.Fatalf("got %+v, want %+v", got, want)
			}
		}
	})
}

// quantiles returns the gaps at evenly spaced quantiles.
func quantiles(inverseTail func(float64) float64) Gaps {
	gaps := make([]float64, 100_000)
	for i := range gaps {
		gaps[i] = inverseTail((float64(i) + 0.5) / float64(len(gaps)))
	}
	return NewGaps(gaps, 0)
}

func TestOnlyExponentialGapsHavePlateaus(t *testing.T) {
	g := quantiles(func(u float64) float64 { return -math.Log(u) / 50 })
	for want, estimate := range map[float64]func(float64) (Point, bool){50: g.Below, 0.02: g.Above} {
		stretch, found := Plateau(g.Curve(estimate, 1e-3, 0.1))
		if !found || !scalar.EqualWithinRel(Centre(stretch).Value, want, 0.005) {
			t.Errorf("got %v, %v; want a plateau at %v", stretch, found, want)
		}
	}
	g = quantiles(func(u float64) float64 { return math.Pow(u, -0.4) })
	if stretch, found := Plateau(g.Curve(g.Above, 1, 100)); found {
		t.Errorf("Pareto gaps have the plateau %v", stretch)
	}
}
