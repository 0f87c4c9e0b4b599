package stream

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// The high packets of a sum have the law that they have alone, in any slot.
func TestHighPacketsKeepTheirLaw(t *testing.T) {
	limits := Limits{Batch: 256, States: 64}
	independent := func(id int, high bool, law ...float64) Stream {
		var batches []linalg.Matrix
		for _, p := range law {
			batches = append(batches, linalg.FromRows([][]float64{{p}}))
		}
		s := single(batches, 1, limits).Marked([]Route{{To: id, High: high, Share: 1}})
		s.Aligned = true
		return s
	}
	smooth, pairs, low := independent(0, true, 0.2, 0.8), independent(1, true, 0.9, 0, 0.1), independent(2, false, 0.5, 0.2, 0, 0.3)
	for _, slot := range []float64{0.4, 1, 2.5, 7} {
		merged := func(streams ...Stream) Stream {
			s, err := Merge(t.Context(), streams, slot, limits)
			if err == nil {
				s, err = s.Reduce(t.Context(), 1)
			}
			if err != nil {
				t.Fatal(err)
			}
			return s
		}
		all := merged(smooth, low, pairs)
		got, want := make([]float64, len(all.Batches)), make([]float64, len(all.Batches))
		for n, laws := range all.HighLaws() {
			floats.AddScaled(got[:n+1], all.Batches[n].At(0, 0), laws.Row(0))
		}
		copy(want, merged(smooth, pairs).Sizes().Row(0))
		if !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("in slots of %g the high packets have the law %v, want %v", slot, got, want)
		}
	}
}
