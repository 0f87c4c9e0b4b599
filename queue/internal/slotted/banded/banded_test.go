package banded

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstfit/burstfit/internal/linalg"
)

// randomWalk drifts down: each level of a rise makes a move ten times rarer.
func randomWalk(rng *rand.Rand, phases, down, up int) Walk {
	w := Walk{Down: down, Up: up, A: linalg.New(phases, (down+up+1)*phases), Drop: make([]float64, phases)}
	for _, row := range w.A.ToRows() {
		weight := 1.0
		for j := range row {
			if j%phases == 0 && j/phases > down {
				weight /= 10
			}
			row[j] = weight * (0.5 + rng.Float64())
		}
	}
	w.A.NormaliseRows(0)
	return w
}

// bounded stops the walk at both ends, and ends it with that chance in each step.
// It returns the chain, and I − P for gonum.
func bounded(w Walk, levels int, exit float64) (Chain, *mat.Dense) {
	phases := w.A.Rows
	moves := func(from int, block func(to int) linalg.Matrix) {
		for k := range w.Down + w.Up + 1 {
			block(min(max(from+k-w.Down, 0), levels-1)).Add(1-exit, w.A.Columns(k*phases, (k+1)*phases))
		}
	}
	p := linalg.New(levels*phases, levels*phases)
	for from := range levels {
		moves(from, func(to int) linalg.Matrix { return p.Block(from*phases, to*phases, phases, phases) })
	}
	p.AddDiagonal(-1)
	return Chain{levels, phases, w.Down, w.Up, func(r Row) {
		moves(r.Level, r.To)
		floats.AddConst(exit, r.Exit)
	}}, mat.NewDense(p.Rows, p.Cols, flat(p.Scaled(-1)))
}

func flat(a linalg.Matrix) []float64 { return slices.Concat(a.ToRows()...) }

// solveLU returns the x for which x·a = b.
func solveLU(t *testing.T, a *mat.Dense, b []float64) []float64 {
	t.Helper()
	var x mat.VecDense
	if err := x.SolveVec(a.T(), mat.NewVecDense(len(b), b)); err != nil {
		t.Fatal(err)
	}
	return x.RawVector().Data
}

// stationaryLU puts Σπ = 1 in place of the first balance equation.
func stationaryLU(t *testing.T, a *mat.Dense) []float64 {
	t.Helper()
	n, _ := a.Dims()
	a.SetCol(0, slices.Repeat([]float64{1}, n))
	return solveLU(t, a, append([]float64{1}, make([]float64, n-1)...))
}

// Both orders of elimination are taken, since either way may be the longer.
var shapes = []struct{ phases, down, up int }{{1, 1, 1}, {2, 1, 4}, {3, 4, 1}, {2, 3, 3}}

func TestEliminationAgreesWithLU(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, s := range shapes {
		for _, levels := range []int{1, 2, 9} {
			w := randomWalk(rng, s.phases, s.down, s.up)
			c, a := bounded(w, levels, 0)
			got, err := c.Stationary(t.Context())
			if want := stationaryLU(t, a); err != nil || !floats.EqualApprox(flat(got), want, 1e-12) {
				t.Errorf("%+v, %d levels: stationary law %v (error %v), want %v", s, levels, flat(got), err, want)
			}
			c, a = bounded(w, levels, 0.01)
			starts := linalg.New(levels, s.phases)
			starts.Set(levels/2, 0, 1)
			got, err = c.Visits(t.Context(), starts)
			if want := solveLU(t, a, flat(starts)); err != nil || !floats.EqualApprox(flat(got), want, 1e-11) {
				t.Errorf("%+v, %d levels: visits %v (error %v), want %v", s, levels, flat(got), err, want)
			}
		}
	}
}

func TestLadderAgreesWithALongChain(t *testing.T) {
	const levels, last = 60, 5
	rng := rand.New(rand.NewPCG(3, 4))
	for _, s := range shapes {
		w := randomWalk(rng, s.phases, s.down, s.up)
		_, a := bounded(w, levels, 0)
		pi := linalg.FromRows(slices.Collect(slices.Chunk(stationaryLU(t, a), s.phases)))
		ladder, err := w.Ladder(t.Context(), 0)
		if err != nil {
			t.Fatal(err)
		}
		all := ladder.Total.Left(pi.Row(0))
		tails, mean := ladder.Tails(all, last), make([]float64, s.phases)
		for n := range levels {
			floats.AddScaled(mean, float64(n), pi.Row(n))
			if want := pi.Block(n, 0, levels-n, s.phases).ColumnSums(); n <= last && !floats.EqualApprox(tails.Row(n), want, 1e-10) {
				t.Errorf("%+v: the tail from level %d is %v, want %v", s, n, tails.Row(n), want)
			}
		}
		if got := ladder.Mean(all); !floats.EqualApprox(got, mean, 1e-10) {
			t.Errorf("%+v: the mean is %v, want %v", s, got, mean)
		}
	}
}
