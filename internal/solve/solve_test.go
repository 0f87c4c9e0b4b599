package solve

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/testenv"
)

func TestRoot(t *testing.T) {
	for offset, want := range map[float64]float64{2: math.Sqrt2, -1: 0, 100: 3} {
		if got := Root(func(x float64) float64 { return x*x - offset }, 0, 3); math.Abs(got-want) > 1e-12 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestMinimum(t *testing.T) {
	for want, f := range map[float64]func(float64) float64{
		math.Pi: func(x float64) float64 { return min(math.Abs(x-math.Pi), 1+math.Abs(x+4)) },
		-5:      math.Exp,
		1:       func(x float64) float64 { return x - math.Log(x) }, // NaN below 0
	} {
		for _, got := range []float64{GoldenMinimum(f, -5, 5, 7), Minimum(f, -5, 5, 7, 1e-6)} {
			if math.Abs(got-want) > 1e-5 {
				t.Errorf("got %v, want %v", got, want)
			}
		}
	}
}

func TestMinimumOfAPower(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		centre, power := rapid.Float64Range(-2, 3).Draw(t, "centre"), rapid.Float64Range(1, 4).Draw(t, "power")
		got := Minimum(func(x float64) float64 { return math.Pow(math.Abs(x-centre), power) }, -1, 2, 4, 1e-6)
		if want := max(-1, min(centre, 2)); math.Abs(got-want) > 2e-6 {
			t.Fatalf("got %g, want %g", got, want)
		}
	})
}

func TestBisectionsEncloseThePoint(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		point := math.Exp(rapid.Float64Range(-8, 8).Draw(t, "log"))
		below := func(x float64) bool { return x <= point }
		want := max(0.25, min(point, 64.25))
		if low, high := Bisect(below, 0.25, 64.25, 16); low > want || high < want || high-low != 1.0/1024 {
			t.Errorf("Bisect gives [%v, %v] for %v", low, high, want)
		}
		if low := BisectLog(below, 0.25, 64.25, 1e-9); low > want || low*(1+1e-9) < want {
			t.Errorf("BisectLog gives %v for %v", low, want)
		}
	})
}
