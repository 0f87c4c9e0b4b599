package model

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/internal/linalg"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !scalar.EqualWithinRel(got, want, tolerance) {
		t.Errorf("%s = %.10g, want %.10g within %g", what, got, want, tolerance)
	}
}

func matricesOf(t *testing.T, m *Model) MAP {
	t.Helper()
	p, err := m.MAP()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func randomMAP(rng *rand.Rand, states int) MAP {
	d0, d1 := linalg.New(states, states), linalg.New(states, states)
	for i := range states {
		speed := math.Exp(2 * rng.NormFloat64())
		for j := range states {
			d0.Set(i, j, speed*rng.Float64()/10)
			d1.Set(i, j, speed*math.Pow(rng.Float64(), 4))
		}
	}
	return newMAP(d0, d1)
}

func sample(t *testing.T, m *Model, seed uint64, n int) (gaps, sizes []float64) {
	t.Helper()
	arrivals, err := m.Sample(seed)
	if err != nil {
		t.Fatal(err)
	}
	for a := range arrivals {
		gaps, sizes = append(gaps, a.Gap), append(sizes, a.Size)
		if len(gaps) == n {
			break
		}
	}
	return gaps, sizes
}

// The closed forms are Shah-Heydari's eq. 2.13 and, corrected, 3.31.
func TestTwoStateClosedForms(t *testing.T) {
	const l1, l2, r1, r2 = 2000.0, 500.0, 20.0, 5.0
	p := matricesOf(t, &Model{Process: MMPP{[][]float64{{-r1, r1}, {r2, -r2}}, []float64{l1, l2}}})
	near(t, "rate", p.MeanRate(), 800, 1e-14)
	near(t, "mean gap", p.GapMoment(1), 1.0/800, 1e-14)
	spread := 2 * r1 * r2 * (l1 - l2) * (l1 - l2) / ((r1 + r2) * (r1 + r2))
	near(t, "SCV", p.SCV(), 1+spread/(l1*l2+l1*r2+l2*r1), 1e-13)
	excess := spread / (l1*r2 + l2*r1)
	for _, time := range []float64{1e-6, 0.04, 1e3, math.Inf(1)} {
		near(t, "IDC", p.IDC(time), 1+excess*(1+math.Expm1(-(r1+r2)*time)/((r1+r2)*time)), 1e-11)
	}
	r := p.Autocorrelation(3)
	near(t, "decay of the autocorrelation", r[3]/r[2], l1*l2/(l1*l2+l1*r2+l2*r1), 1e-12)
}

// The limits of the indices of dispersion for counts and for intervals are equal.
func TestCountsAndGapsAgree(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		p := randomMAP(rng, 2+rng.IntN(4))
		sum := -1.0
		for _, r := range p.Autocorrelation(5000) {
			sum += 2 * r
		}
		near(t, "IDC(∞)", p.IDC(math.Inf(1)), p.SCV()*sum, 1e-7)
	}
}

func TestSamplesHaveTheModelsStatistics(t *testing.T) {
	burst := NBurst{Sources: 2, PeakRate: 100, MeanOn: 0.1, MeanOff: 0.4, BackgroundRate: 5, Alpha: 2.5, Phases: 3}
	waiting := burst
	waiting.Starts, waiting.Waiting = PoissonStarts, 2
	for _, process := range []Process{
		Poisson{50}, Minisources{3, 300, 20, 9, 4}, burst, waiting, randomMAP(rand.New(rand.NewPCG(2, 2)), 4),
	} {
		m := &Model{Process: process}
		p := matricesOf(t, m)
		gaps, _ := sample(t, m, 1, 500_000)
		mean, variance := stat.MeanVariance(gaps, nil)
		near(t, process.Kind()+" rate of the matrices", p.MeanRate(), process.MeanRate(), 1e-12)
		near(t, process.Kind()+" sampled rate", 1/mean, process.MeanRate(), 0.02)
		near(t, process.Kind()+" sampled SCV", variance/(mean*mean), p.SCV(), 0.05)
		if got, want := stat.Correlation(gaps[1:], gaps[:len(gaps)-1], nil), p.Autocorrelation(1)[1]; math.Abs(got-want) > 0.01 {
			t.Errorf("%s: sampled lag-1 correlation %g, want %g", process.Kind(), got, want)
		}
	}
}

func TestManyBurstsAreSampledWithoutMatrices(t *testing.T) {
	one := NBurst{Sources: 1, PeakRate: 100, MeanOn: 0.1, MeanOff: 0.4, Alpha: 4, Phases: 8}
	many := one
	many.Sources = 30
	gaps, _ := sample(t, &Model{Process: many}, 1, 1_000_000)
	var counts []float64
	var now float64
	for _, gap := range gaps {
		for now += gap; len(counts) <= int(now/0.2); {
			counts = append(counts, 0)
		}
		counts[len(counts)-1]++
	}
	mean, variance := stat.MeanVariance(counts[:len(counts)-1], nil)
	near(t, "rate", mean/0.2, 30*20, 0.02)
	// Identical independent sources have the IDC of one.
	near(t, "IDC", variance/mean, one.matrices().IDC(0.2), 0.07)
}

// Schwefel's two-source example, §7.
func TestNBurstOfTheThesis(t *testing.T) {
	peak := 16280 / (1 - 0.884)
	p := NBurst{Sources: 2, PeakRate: peak, MeanOn: 9.1 / peak, MeanOff: 9.1 / peak * 0.884 / (1 - 0.884), Alpha: 1.4, Phases: 20}
	near(t, "rate", p.MeanRate(), 2*16280, 1e-12)
	near(t, "maximum burst size", p.MaxBurstSize(), 40578, 2e-5)
	if p.Phases = 30; len(p.matrices().D0) != 496 {
		t.Errorf("%d states, want 496", len(p.matrices().D0))
	}
}
