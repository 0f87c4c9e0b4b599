package linalg

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
)

// worstError is the largest relative difference of an element.
func worstError(got, want Matrix) (worst float64) {
	for i := range want.Rows {
		for j, x := range want.Row(i) {
			worst = max(worst, math.Abs(got.At(i, j)/x-1))
		}
	}
	return worst
}

// reversible returns rates that are symmetric under the weights.
func reversible(rng *rand.Rand, weights []float64) Matrix {
	a := New(len(weights), len(weights))
	for i := range weights {
		for j := range i + 1 {
			flow := (0.1 + rng.Float64()) * min(weights[i], weights[j])
			a.Set(i, j, flow/weights[i])
			a.Set(j, i, flow/weights[j])
		}
	}
	return a
}

// spread returns weights over 100 orders of magnitude.
func spread(rng *rand.Rand, n int) []float64 {
	weights := make([]float64, n)
	for i := range weights {
		weights[i] = math.Pow(10, -100*rng.Float64())
	}
	return weights
}

func TestFactorsAgreeWithSojourn(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	for _, n := range []int{1, 24, 25, 77, 170} {
		weights := spread(rng, n)
		rates, ways, exit := reversible(rng, weights), reversible(rng, weights), random(rng, 1, n).Row(0)
		times := rates.Clone()
		if err := Sojourn(times, slices.Clone(exit)); err != nil {
			t.Fatal(err)
		}
		want := Product(ways, Product(times, ways))
		balance := NewBalance(rates, ways)
		general, err1 := Factor(rates.Clone(), slices.Clone(exit), nil)
		symmetric, err2 := Factor(rates.Clone(), slices.Clone(exit), balance)
		if balance == nil || err1 != nil || err2 != nil {
			t.Fatal(balance, err1, err2)
		}
		in, whole, half, image := New(n, n), New(n, n), New(n, n), New(n, n)
		in.Copy(ways)
		general.In(in)
		out := Pack(ways)
		general.Out(out)
		whole.AddPacked(in, out)
		out = Pack(ways)
		symmetric.InAndOut(in, out)
		balance.AddSymmetric(half, in, out)
		balance.Mirror(image, Product(rates, ways))
		for name, worst := range map[string]float64{
			"the product":  worstError(whole, want),
			"its half":     worstError(half, want),
			"a vector":     worstError(FromRows([][]float64{general.Left(exit)}), FromRows([][]float64{times.Left(exit)})),
			"mirror image": worstError(image, Product(ways, rates)),
		} {
			if !(worst < 1e-13) {
				t.Errorf("order %d: %s is off by %g", n, name, worst)
			}
		}
	}
}

func TestBalanceNeedsReversibility(t *testing.T) {
	for name, rates := range map[string][][]float64{
		"a drift round a cycle": {{0, 1, 1}, {1, 0, 1}, {1 + 1e-11, 1, 0}},
		"a one-way move":        {{0, 1, 0}, {1, 0, 1}, {1, 1, 0}},
		"a transient state":     {{0, 1}, {0, 0}},
		"a state apart":         {{0, 0}, {0, 0}},
		"too wide a range":      {{0, 1e-150, 0}, {1, 0, 1e-150}, {0, 1, 0}},
	} {
		if NewBalance(FromRows(rates)) != nil {
			t.Errorf("%s has a balance", name)
		}
	}
}

func TestStationaryInBlocks(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 12))
	for _, n := range []int{blockedOrder, blockedOrder + 1, 230} {
		weights := spread(rng, n)
		rates := reversible(rng, weights)
		// An even flow round a cycle leaves the weights stationary, but not reversible.
		for i := range n {
			rates.AddAt(i, (i+1)%n, slices.Min(weights)/weights[i])
		}
		pi, err := Stationary(rates)
		want := FromRows([][]float64{weights})
		want.NormaliseRows(0)
		if err != nil || !(worstError(FromRows([][]float64{pi}), want) < 1e-13) {
			t.Errorf("order %d: %v, off by %g", n, err, worstError(FromRows([][]float64{pi}), want))
		}
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	const n = 370
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var results [2]Matrix
	for i, threads := range []int{1, 3} {
		runtime.GOMAXPROCS(threads)
		rng := rand.New(rand.NewPCG(13, 14))
		f, err := Factor(random(rng, n, n), random(rng, 1, n).Row(0), nil)
		if err != nil {
			t.Fatal(err)
		}
		in, out := random(rng, n, n), Pack(random(rng, n, n))
		Together(n, func() { f.In(in) }, func() { f.Out(out) })
		results[i] = New(n, n)
		results[i].AddPacked(in, out)
	}
	if !slices.Equal(results[0].data, results[1].data) {
		t.Error("the results differ")
	}
}
