package model

import (
	"errors"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/internal/linalg"
)

func TestReducedSumsMatchKroneckerSums(t *testing.T) {
	for _, process := range []Process{
		Poisson{3}, Minisources{2, 30, 2, 1, 4}, randomMAP(rand.New(rand.NewPCG(3, 3)), 4),
		NBurst{Sources: 1, PeakRate: 50, MeanOn: 0.2, MeanOff: 1, BackgroundRate: 1, Alpha: 1.4, Phases: 4},
		NBurst{Sources: 1, PeakRate: 50, MeanOn: 0.2, MeanOff: 1, Phases: 1, Starts: PoissonStarts, Waiting: 2},
	} {
		m := &Model{Process: process}
		sum, err := Sum(Part{m, 2}, Part{&Model{Process: process}, 1})
		if err != nil {
			t.Fatal(err)
		}
		one := matricesOf(t, m)
		d0, d1 := linalg.FromRows(one.D0), linalg.FromRows(one.D1)
		want := newMAP(linalg.KroneckerSum(d0, linalg.KroneckerSum(d0, d0)), linalg.KroneckerSum(d1, linalg.KroneckerSum(d1, d1)))
		got := matricesOf(t, sum)
		if len(got.D0) > 1 && len(got.D0) >= len(want.D0) {
			t.Errorf("%s: %d states are no reduction", process.Kind(), len(got.D0))
		}
		near(t, "rate", got.MeanRate(), want.MeanRate(), 1e-12)
		near(t, "third moment", got.GapMoment(3), want.GapMoment(3), 1e-11)
		near(t, "lag-5 correlation", 1+got.Autocorrelation(5)[5], 1+want.Autocorrelation(5)[5], 1e-11)
		near(t, "IDC", got.IDC(1), one.IDC(1), 1e-11)
	}
}

func TestSumWeighsSizesByRate(t *testing.T) {
	data := &Model{Process: Minisources{1, 300, 100, 5, 5}, Sizes: &Sizes{[]float64{500, 1500}, [][]float64{{0, 1}, {1, 0}}}}
	acks := &Model{Process: Poisson{100}, Sizes: &Sizes{[]float64{40}, [][]float64{{1}}}}
	sum, err := Sum(Part{data, 2}, Part{acks, 1})
	if err != nil {
		t.Fatal(err)
	}
	want := (2*(150*1500+50*500) + 100*40) / 500.0
	near(t, "mean size", sum.MeanSize(), want, 1e-12)
	_, sizes := sample(t, sum, 1, 300_000)
	near(t, "sampled mean size", stat.Mean(sizes, nil), want, 0.01)
}

func TestSumTooLarge(t *testing.T) {
	_, err := Sum(Part{&Model{Process: randomMAP(rand.New(rand.NewPCG(4, 4)), 10)}, 10})
	if size, ok := errors.AsType[*SizeError](err); !ok || size.States != 92378 {
		t.Errorf("got %v, want a SizeError with C(19, 10) states", err)
	}
}

func TestFasterKeepsTheShape(t *testing.T) {
	for _, process := range []Process{
		Poisson{3}, Minisources{2, 30, 2, 1, 4}, randomMAP(rand.New(rand.NewPCG(5, 5)), 3),
		NBurst{Sources: 1, PeakRate: 50, MeanOn: 0.2, MeanOff: 1, BackgroundRate: 1, Alpha: 1.4, Phases: 4},
	} {
		m := &Model{Process: process}
		faster, err := m.Faster(2.5)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "rate", faster.Process.MeanRate(), 2.5*process.MeanRate(), 1e-12)
		near(t, "IDC", matricesOf(t, faster).IDC(1), matricesOf(t, m).IDC(2.5), 1e-11)
	}
}
