package linalg

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"
)

func random(rng *rand.Rand, rows, cols int) Matrix {
	a := New(rows, cols)
	for i := range a.data {
		a.data[i] = rng.Float64()
	}
	return a
}

func dense(a Matrix) *mat.Dense { return mat.NewDense(a.Rows, a.Cols, a.Clone().data) }

func TestProduct(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	shapes := [][3]int{{1, 1, 1}, {70, 131, 67}, {301, 140, 233}, {9, 530, 300}}
	for range 200 {
		shapes = append(shapes, [3]int{1 + rng.IntN(12), 1 + rng.IntN(12), 1 + rng.IntN(70)})
	}
	for _, s := range shapes {
		rows, depth, cols := s[0], s[1], s[2]
		a := random(rng, rows+1, depth+2).Block(1, 1, rows, depth)
		b := random(rng, depth, cols+3).Columns(2, cols+2)
		// The frame around the target must come through untouched.
		frame := random(rng, rows+5, cols+9)
		want := dense(frame)
		var product mat.Dense
		product.Mul(dense(a), dense(b))
		inner := want.Slice(1, rows+1, 1, cols+1).(*mat.Dense)
		inner.Add(inner, &product)

		frame.Block(1, 1, rows, cols).AddProduct(a, b)
		if !mat.EqualApprox(dense(frame), want, 1e-13) {
			t.Fatalf("shape %v differs from gonum", s)
		}
	}
}

func TestSojournInvertsTheGenerator(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 2, 7, 25, 101} {
		a, exit := random(rng, n, n), random(rng, 1, n).Row(0)
		minus := a.Scaled(-1)
		for i, sum := range a.RowSums() {
			minus.AddAt(i, i, sum+exit[i])
		}
		var want mat.Dense
		if err := want.Inverse(dense(minus)); err != nil {
			t.Fatal(err)
		}
		if err := Sojourn(a, exit); err != nil || !mat.EqualApprox(dense(a), &want, 1e-12) {
			t.Errorf("order %d differs from gonum (error %v)", n, err)
		}
		if !Decays(minus.Scaled(-1)) || Decays(Sum(minus.Scaled(-1), Identity(n))) {
			t.Errorf("order %d: Decays is wrong", n)
		}
	}
}

// A birth–death chain has closed forms far beyond the reach of pivoted LU.
func TestTinyProbabilitiesKeepTheirDigits(t *testing.T) {
	const n, up = 60, 1e-4
	q := New(n, n)
	for i := range n - 1 {
		q.Set(i, i+1, up)
		q.Set(i+1, i, 1)
	}
	pi, err := Stationary(q)
	if want := (1 - up) * math.Pow(up, n-1); err != nil || !scalar.EqualWithinRel(pi[n-1], want, 1e-12) {
		t.Errorf("last probability %g (error %v), want %g", pi[n-1], err, want)
	}
	exit := make([]float64, n)
	exit[n-1] = 1
	if err := Sojourn(q, exit); err != nil {
		t.Fatal(err)
	}
	// The top state is left at rate 1, and times are in proportion to pi below it.
	if got, want := q.At(n-1, 0), math.Pow(up, 1-n); !scalar.EqualWithinRel(got, want, 1e-12) {
		t.Errorf("time in the lowest state %g, want %g", got, want)
	}
}

func TestStationaryWithTransientStates(t *testing.T) {
	pi, err := Stationary(FromRows([][]float64{{0, 1, 0}, {0, 0, 1}, {0, 3, 0}}))
	if err != nil || pi[0] != 0 || math.Abs(pi[1]-0.75) > 1e-15 {
		t.Errorf("got %v, %v; want [0 0.75 0.25]", pi, err)
	}
}

func TestIntegralsOfTwoStates(t *testing.T) {
	q := FromRows([][]float64{{-3, 3}, {1, -1}})
	for _, time := range []float64{1e-3, 1, 1e12} {
		got := NewIntegrals(q, []float64{0.25, 0.75}, []float64{1, 0}, time).Second[0]
		want := 0.75 * (4*time + math.Expm1(-4*time)) / 16
		if !scalar.EqualWithinRel(got, want, 1e-11) {
			t.Errorf("t = %g: got %g, want %g", time, got, want)
		}
	}
}

func BenchmarkMul(b *testing.B) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, n := range []int{8, 32, 496} {
		x, y, z := random(rng, n, n), random(rng, n, n), New(n, n)
		b.Run(fmt.Sprint("linalg/", n), func(b *testing.B) {
			for b.Loop() {
				z.SetProduct(x, y)
			}
		})
		dx, dy, dz := dense(x), dense(y), dense(z)
		b.Run(fmt.Sprint("gonum/", n), func(b *testing.B) {
			for b.Loop() {
				dz.Mul(dx, dy)
			}
		})
	}
}

func TestExpSeriesAgreesWithGonum(t *testing.T) {
	a := random(rand.New(rand.NewPCG(7, 8)), 5, 5).Scaled(0.05)
	var want mat.Dense
	want.Exp(dense(a))
	if got := ExpSeries(a, 13, nil); !mat.EqualApprox(dense(got), &want, 1e-14) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestWrongShapesNeverReachTheKernel(t *testing.T) {
	grown := New(2, 2)
	grown.Rows = 3
	for name, call := range map[string]func(){
		"a long vector":    func() { New(2, 2).Left(make([]float64, 3)) },
		"a short vector":   func() { New(2, 2).Left(make([]float64, 1)) },
		"unlike factors":   func() { Product(New(2, 3), New(2, 2)) },
		"a small target":   func() { New(1, 2).AddProduct(New(2, 2), New(2, 2)) },
		"rows beyond data": func() { grown.Left(make([]float64, 3)) },
		"an oblong chain":  func() { _ = Sojourn(New(2, 3), []float64{1, 1}) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if got := recover(); got != "linalg: shapes do not match" {
					t.Errorf("recovered %v, want the shape check", got)
				}
			}()
			call()
		})
	}
}

func TestScaleFlushed(t *testing.T) {
	values := []float64{1, -1e-9, 1e-9, -3, 1e-3, math.Inf(1), 5e-324, 0, 7, -1e-3, 1e-4}
	want := []float64{2, 0, 0, -6, 2e-3, math.Inf(1), 0, 0, 14, -2e-3, 0}
	for n := range len(values) + 1 {
		x := slices.Clone(values)
		if ScaleFlushed(x[:n], 2, 1e-3); !slices.Equal(x, slices.Concat(want[:n], values[n:])) {
			t.Errorf("the first %d become %v", n, x)
		}
	}
	x := slices.Repeat([]float64{math.NaN()}, 5)
	if ScaleFlushed(x, 2, 1e-3); !math.IsNaN(x[0]) || !math.IsNaN(x[4]) {
		t.Errorf("NaN becomes %v, and would go unseen", x)
	}
}
