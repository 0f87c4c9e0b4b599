package order

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/testenv"
)

func TestQuantileIsThatOfTheSortedValues(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		value := rapid.OneOf(rapid.Float64Range(-1e9, 1e9), rapid.SampledFrom([]float64{0, 1, 2}))
		values := rapid.SliceOfN(value, 1, 300).Draw(t, "values")
		share := rapid.Float64Range(0, 1).Draw(t, "share")
		sorted := slices.Sorted(slices.Values(values))
		if got, want := Quantile(share, values), stat.Quantile(share, stat.Empirical, sorted, nil); got != want {
			t.Errorf("the quantile is %g, want %g", got, want)
		}
		if slices.Sort(values); !slices.Equal(values, sorted) {
			t.Error("values were lost")
		}
	})
}
