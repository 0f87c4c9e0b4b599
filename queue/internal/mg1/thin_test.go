package mg1

import (
	"errors"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/testenv"
)

func TestThinningKeepsTheFigures(t *testing.T) {
	t.Run("rough", func(t *testing.T) { testThinning(t, Rough, 5e-3) })
	t.Run("fine", func(t *testing.T) { testThinning(t, Fine, 3e-4) })
}

func testThinning(t *testing.T, by Thinning, tolerance float64) {
	var thinned int
	testenv.Property(t, func(t *rapid.T) {
		a := randomArrivals(t, rapid.IntRange(7, 20).Draw(t, "longest jump"), 3)
		whole := NewSolver(Chain{a, FitService(Constant(), a, 1e-6, 2)})
		levels := rapid.IntRange(1, 3000).Draw(t, "levels")
		want := finite(t, whole, levels)
		thin := whole.Thinned(by)
		got := finite(t, thin, levels)
		if want.Loss > 1e-100 {
			near(t, "logarithm of the loss", 1-math.Log(got.Loss), 1-math.Log(want.Loss), tolerance)
		}
		near(t, "delay", got.Delay, want.Delay, tolerance)
		if by == Fine && a.Load < 0.99 {
			exact, err := whole.Overflow(t.Context(), levels)
			overflow, thinErr := thin.Overflow(t.Context(), levels)
			if err := errors.Join(err, thinErr); err != nil {
				t.Fatal(err)
			}
			if exact > 1e-100 {
				near(t, "logarithm of the overflow", 1-math.Log(overflow), 1-math.Log(exact), tolerance)
			}
		}
		if n := len(thin.powers); n > 0 && thin.powers[n-1].landings != nil {
			thinned++
		}
	})
	if thinned == 0 {
		t.Error("no chain was thinned")
	}
}
