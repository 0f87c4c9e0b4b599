package lrd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func tailOf(t *testing.T, x []float64, k int) Tail {
	t.Helper()
	tail, err := AnalyzeTail(t.Context(), slices.Chunk(x, 1000), Options{HillK: k})
	if err != nil {
		t.Fatal(err)
	}
	return tail
}

func TestHillOfDanishFireLosses(t *testing.T) {
	x := published(t, "danish.txt")
	for k, want := range map[int]float64{50: 1.865495, 109: 1.584239, 500: 1.420785} {
		if got := *tailOf(t, x, k).Estimates[0].Alpha; math.Abs(got-want) > 1e-6 {
			t.Errorf("k = %d: α = %.6f, want %.6f", k, got, want)
		}
	}
	if tail := tailOf(t, x, 0); !tail.PowerTail {
		t.Error(tail.Reason)
	}
}

// The second route is the density of each law, value by value, at its true parameters,
// which a fit of two parameters betters by half a χ² with two degrees of freedom.
func TestTailLikelihoods(t *testing.T) {
	rng, normal := seeded(1), distuv.Normal{Mu: -1, Sigma: 2}
	var cut, shifted []float64
	var wantCut, wantShifted float64
	for range 20_000 {
		if y := normal.Quantile(rng.Float64()); y > 0 {
			cut, wantCut = append(cut, y), wantCut+normal.LogProb(y)-math.Log(normal.Survival(0))
		}
		const alpha, theta = 1.5, 0.25
		z := math.Exp(rng.ExpFloat64() / alpha)
		x := 1 + (z-1)/theta
		shifted, wantShifted = append(shifted, math.Log(x)), wantShifted+math.Log(alpha*theta*x*math.Pow(z, -alpha-1))
	}
	for name, gain := range map[string]float64{
		"lognormal":      fitCutNormal(cut).logLikelihood(cut) - wantCut,
		"shifted Pareto": shiftedParetoLikelihood(shifted) - wantShifted,
	} {
		if !(gain >= 0 && gain < 7) {
			t.Errorf("%s: the fit gains %g", name, gain)
		}
	}
}

func TestTailsOfKnownDistributions(t *testing.T) {
	pareto := func(rng *rand.Rand, alpha float64) float64 { return math.Exp(rng.ExpFloat64() / alpha) }
	for _, c := range []struct {
		name  string
		alpha float64 // 0 for no power tail
		draw  func(*rand.Rand) float64
	}{
		{"Pareto", 2.5, func(rng *rand.Rand) float64 { return pareto(rng, 2.5) }},
		{"shifted Pareto", 1.4, func(rng *rand.Rand) float64 { return pareto(rng, 1.4) - 1 }},
		{"whole-numbered Pareto", 1.4, func(rng *rand.Rand) float64 { return math.Round(pareto(rng, 1.4)) }},
		{"Cauchy", 1, func(rng *rand.Rand) float64 { return rng.NormFloat64() / rng.NormFloat64() }},
		{"exponential", 0, (*rand.Rand).ExpFloat64},
		{"normal", 0, (*rand.Rand).NormFloat64},
		{"lognormal", 0, func(rng *rand.Rand) float64 { return math.Exp(rng.NormFloat64()) }},
		{"wide lognormal", 0, func(rng *rand.Rand) float64 { return math.Exp(2 * rng.NormFloat64()) }},
		{"Pareto with a lognormal body", 1.4, func(rng *rand.Rand) float64 { return pareto(rng, 1.4) * math.Exp(rng.NormFloat64()) }},
		{"two exponentials", 0, func(rng *rand.Rand) float64 { return rng.ExpFloat64() * float64(1+999*(rng.IntN(50)/49)) }},
		{"packet sizes", 0, func(rng *rand.Rand) float64 { return min(1500, 40*pareto(rng, 0.5)) }},
	} {
		const runs = 20
		right, x := 0, make([]float64, 50_000)
		for seed := range runs {
			rng := seeded(seed)
			for i := range x {
				x[i] = c.draw(rng)
			}
			tail := tailOf(t, x, 0)
			if tail.PowerTail == (c.alpha > 0) && (c.alpha == 0 || math.Abs(*tail.Estimates[0].Alpha/c.alpha-1) < 0.12) {
				right++
			}
			if got := tail.Estimates[1].Alpha; c.alpha > 2 && got != nil && math.Abs(*got/c.alpha-1) > 0.12 {
				t.Errorf("%s: the mean excess gives α = %.3f", c.name, *got)
			}
		}
		if right < runs*9/10 {
			t.Errorf("%s: right in %d of %d runs", c.name, right, runs)
		}
	}
}
