package fgn

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
)

// The variance of the sum of n values is n²ᴴ.
func TestCovariancesAddUpToSelfSimilarity(t *testing.T) {
	const n = 5000
	for _, h := range []float64{0.3, 0.5, 0.7, 0.99} {
		variance := n * Covariance(h, 0)
		for k := 1.0; k < n; k++ {
			variance += 2 * (n - k) * Covariance(h, k)
		}
		if want := math.Pow(n, 2*h); !scalar.EqualWithinRel(variance, want, 1e-9) {
			t.Errorf("H = %g: got %g, want %g", h, variance, want)
		}
	}
}

func TestSpectrumAgreesWithItsSeries(t *testing.T) {
	for _, h := range []float64{0.2, 0.5, 0.9} {
		for _, lambda := range []float64{1e-4, 0.5, math.Pi} {
			const terms = 20_000
			sum := 2 * math.Pow(2*math.Pi*(terms+0.5), -2*h) / (4 * math.Pi * h) // the rest, as an integral
			for j := -terms; j <= terms; j++ {
				sum += math.Pow(math.Abs(lambda+2*math.Pi*float64(j)), -2*h-1)
			}
			if got, want := Spectrum(h, lambda), sum*math.Pow(math.Sin(lambda/2), 2); !scalar.EqualWithinRel(got, want, 1e-5) {
				t.Errorf("H = %g, λ = %g: got %g, want %g", h, lambda, got, want)
			}
		}
	}
}

func TestSamplesHaveTheCovariance(t *testing.T) {
	const draws = 40_000
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 2, 13, 16} {
		for _, h := range []float64{0.2, 0.9} {
			g, products := NewGenerator(h, n), make([]float64, n)
			for range draws {
				x := g.Sample(rng)
				for k := range x {
					products[k] += x[0] * x[k] / draws
				}
			}
			for k, got := range products {
				// Four standard errors.
				if want := Covariance(h, float64(k)); math.Abs(got-want) > 4*math.Sqrt(2.0/draws) {
					t.Errorf("n = %d, H = %g, lag %d: got %g, want %g", n, h, k, got, want)
				}
			}
		}
	}
}
