package stream

import (
	"testing"

	"github.com/burstfit/burstfit/internal/linalg"
)

// In a cycle of four, two idle phases expect the same in 1, 2, 4, … slots.
func TestReduceKeepsThePhasesOfACycle(t *testing.T) {
	for period := 2; period <= 16; period++ {
		none, one := linalg.New(period, period), linalg.New(period, period)
		for phase := range period - 1 {
			none.Set(phase, phase+1, 1)
		}
		one.Set(period-1, 0, 1)
		s, err := single([]linalg.Matrix{none, one}, 1, Limits{Batch: 256}).Reduce(t.Context(), period)
		if err != nil || s.States() != period {
			t.Errorf("a cycle of %d keeps %d states, with error %v", period, s.States(), err)
		}
	}
}
