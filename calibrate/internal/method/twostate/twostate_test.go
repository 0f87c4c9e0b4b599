package twostate

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
)

func drawSource(t *rapid.T) (model.Minisources, model.MAP) {
	decades := func(name string, low, high float64) float64 {
		return math.Pow(10, rapid.Float64Range(low, high).Draw(t, name))
	}
	p := model.Minisources{Sources: 1, Rate2: decades("slow", 1, 3), Switch1: decades("r1", -1, 2), Switch2: decades("r2", -1, 2)}
	p.Rate1 = p.Rate2 * (1 + decades("faster", -1, 2))
	matrices, err := (&model.Model{Process: p}).MAP()
	if err != nil {
		t.Fatal(err)
	}
	return p, matrices
}

func checkSame(t *rapid.T, got, want model.Minisources) {
	for _, pair := range [][2]float64{{got.Rate1, want.Rate1}, {got.Rate2, want.Rate2}, {got.Switch1, want.Switch1}, {got.Switch2, want.Switch2}} {
		if !scalar.EqualWithinRel(pair[0], pair[1], 1e-4) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	}
}

func TestGusellaReturnsAModelFromItsStatistics(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		want, p := drawSource(t)
		limit, window := p.IDC(math.Inf(1)), 1/want.Switch1
		shape := WithLimit(p.MeanRate(), limit, RiseTime((p.IDC(window)-1)/(limit-1))/window)
		skew, err := shape.SkewFromSCV(p.SCV())
		if err != nil {
			t.Fatal(err)
		}
		checkSame(t, shape.Source(skew), want)
	})
}

func TestKangSungReturnsAModelFromItsStatistics(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		want, p := drawSource(t)
		gaps, err := MatchGapMoments(p.GapMoment(1), p.GapMoment(2), p.GapMoment(3), 0)
		if err != nil {
			t.Fatal(err)
		}
		r := p.Autocorrelation(2)
		checkSame(t, gaps.Source(r[2]/r[1]), want)
	})
}

func TestSourcesHaveTheirShape(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		shape, n := WithLimit(1000, rapid.Float64Range(1.1, 1e4).Draw(t, "limit"), 3), rapid.IntRange(1, 9).Draw(t, "n")
		sources := shape.Sources(n, shape.MostFastShare(n)*rapid.Float64Range(0.01, 1).Draw(t, "share"))
		p, err := (&model.Model{Process: sources}).MAP()
		if err != nil || !scalar.EqualWithinRel(p.MeanRate(), shape.Rate, 1e-9) || !scalar.EqualWithinRel(p.IDC(0.4), shape.IDC(0.4), 1e-8) {
			t.Fatalf("%+v does not have the shape %+v: %v", sources, shape, err)
		}
	})
}

func TestGapMomentsNameTheirBound(t *testing.T) {
	for want, m := range map[string][3]float64{"scv": {1, 1.5, 6}, "gap-third-moment": {1, 4, 20}} {
		_, err := MatchGapMoments(m[0], m[1], m[2], 0)
		if e, ok := errors.AsType[*bound.Error](err); !ok || e.Bound != want {
			t.Errorf("got %v, want the bound %s", err, want)
		}
	}
}

func TestKeyWithNegativeCorrelationKeepsMeanAndVariance(t *testing.T) {
	shape, exact := Key{Slot: 2, Mean: 0.8, Variance: 1.56, Spectrum: 0.99}.Shape()
	if exact || shape.Rate != 0.4 || !scalar.EqualWithinRel(shape.IDC(2), 1.95, 1e-9) || shape.Limit() > 1.97 {
		t.Errorf("got %+v, %v", shape, exact)
	}
}
