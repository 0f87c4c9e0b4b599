package mg1

import (
	"cmp"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstfit/burstfit/internal/linalg"
)

// The comments' formulas for G and R, by plain iteration, give what both solvers find.
func TestNeutsMatrices(t *testing.T) {
	const buffer = 13
	moves := linalg.FromRows([][]float64{{0, 0.3}, {0.1, 0}})
	arrivals := arrivalsAt(t, 0.7, moves, linalg.FromRows([][]float64{{3, 0.2}, {0, 0.5}}), UnitJumps(2))
	a0, a2, b0 := linalg.Identity(2), arrivals.D1, arrivals.D0
	a1 := linalg.Sum(b0, a0.Scaled(-1))
	minusInverse := func(a linalg.Matrix) linalg.Matrix {
		var inverse mat.Dense
		if err := inverse.Inverse(mat.NewDense(2, 2, slices.Concat(a.ToRows()...))); err != nil {
			t.Fatal(err)
		}
		return linalg.FromRows([][]float64{inverse.RawRowView(0), inverse.RawRowView(1)}).Scaled(-1)
	}
	g := linalg.New(2, 2)
	for range 5000 {
		g = linalg.Product(minusInverse(a1), linalg.Sum(a0, linalg.Product(a2, linalg.Product(g, g))))
	}
	a2G := linalg.Product(a2, g)
	r := linalg.Product(a2, minusInverse(linalg.Sum(a1, a2G)))
	pi, err := linalg.Stationary(linalg.Sum(b0, a2G))
	if err != nil {
		t.Fatal(err)
	}
	fromHereUp := minusInverse(linalg.Sum(r, a0.Scaled(-1))).Right(a2.RowSums()) // (I − R)⁻¹A₂·1
	all := floats.Dot(pi, fromHereUp)
	for range buffer {
		pi = r.Left(pi)
	}

	s := NewSolver(Chain{arrivals, Erlang(1)})
	overflow, err := s.Overflow(t.Context(), buffer)
	if err := cmp.Or(err, s.converge(t.Context())); err != nil {
		t.Fatal(err)
	}
	near(t, "overflow", overflow, floats.Dot(pi, fromHereUp)/all, 1e-10)
	for i := range 2 {
		for j := range 2 {
			near(t, "G by logarithmic reduction", s.unlimited.g().At(i, j), g.At(i, j), 1e-10)
			near(t, "A₂G by cyclic reduction", s.qbd.unlimited.g().At(i, j), a2G.At(i, j), 1e-10)
		}
	}
}
