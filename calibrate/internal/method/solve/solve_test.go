package solve

import (
	"math"
	"testing"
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
		if got := Minimum(f, -5, 5, 7); math.Abs(got-want) > 1e-5 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
