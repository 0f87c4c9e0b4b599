package profile

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
)

func classesOf(t rapid.TB, sizes []uint32) *model.Sizes {
	trace, err := ingest.FromArrivals(make([]int64, len(sizes)), sizes)
	if err != nil {
		t.Fatal(err)
	}
	return sizeClasses(trace)
}

func TestClassesKeepTheMean(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		sizes := append(rapid.SliceOf(rapid.Uint32()).Draw(t, "sizes"), 1500)
		m := model.Model{Process: model.Poisson{Rate: 1}, Sizes: classesOf(t, sizes)}
		if err := m.Check(); err != nil {
			t.Fatal(err)
		}
		var mean float64
		for _, size := range sizes {
			mean += float64(size) / float64(len(sizes))
		}
		if !scalar.EqualWithinRel(m.MeanSize(), mean, 1e-12) || len(m.Sizes.Bytes) > maxClasses {
			t.Errorf("%d classes of mean %g, want %g", len(m.Sizes.Bytes), m.MeanSize(), mean)
		}
	})
}

func TestFewSizesAreKeptExactly(t *testing.T) {
	got := classesOf(t, []uint32{1500, 64, 64, 576})
	if !slices.Equal(got.Bytes, []float64{64, 576, 1500}) || !floats.Equal(got.Probabilities[0], []float64{0.5, 0.25, 0.25}) {
		t.Errorf("got %v", got)
	}
	if got := classesOf(t, []uint32{0, 0}); got != nil {
		t.Errorf("packets of no bytes give %v", got)
	}
}
