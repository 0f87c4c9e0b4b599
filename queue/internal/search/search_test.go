package search

import (
	"math"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/testenv"
)

func TestLastFindsTheCrossing(t *testing.T) {
	shapes := []func(float64) float64{
		func(x float64) float64 { return x },
		math.Cbrt,
		math.Expm1,
		func(x float64) float64 { return math.Copysign(math.Inf(1), x) },
	}
	testenv.Property(t, func(t *rapid.T) {
		const lowest, highest = -1e12, 1e6
		want, shape := rapid.Int64Range(lowest-1, highest).Draw(t, "answer"), shapes[rapid.IntRange(0, 3).Draw(t, "shape")]
		probes := 0
		b, err := Last(func(i int64) (float64, error) {
			if probes++; i < lowest || i > highest {
				t.Fatalf("probed %d", i)
			}
			return shape(float64(i-want) - 0.3), nil
		}, lowest, highest, rapid.Int64Range(lowest, highest).Draw(t, "guess"), 1, rapid.Float64Range(0, 10).Draw(t, "slope"))
		if err != nil || b.Met != want || probes > 200 {
			t.Errorf("got %+v, %v after %d probes, want %d", b, err, probes, want)
		}
	})
}

func TestDecimalsHaveFourDigits(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		i := rapid.Int64Range(-15*perDecade, 15*perDecade).Draw(t, "number")
		x := Decimal(i)
		written, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 4, 64), 64)
		if next := Decimal(i + 1); written != x || Number(x) != i || !(next > x && next < 1.00101*x) {
			t.Errorf("number %d is %v, which has number %d and is followed by %v", i, x, Number(x), next)
		}
	})
}

func TestLastHurriesOverAPlateau(t *testing.T) {
	var probes int
	b, err := Last(func(int64) (float64, error) {
		probes++
		return 6, nil
	}, -4000, 0, 0, 1, 0)
	if err != nil || b.Met >= -4000 || probes > 7 {
		t.Errorf("%+v after %d probes, %v", b, probes, err)
	}
}
