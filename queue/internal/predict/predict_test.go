package predict

import (
	"math"
	"testing"

	"github.com/burstfit/burstfit/queue/internal/link"
)

func TestUnderflowIsExplainedOnlyWhereItShows(t *testing.T) {
	for name, c := range map[string]struct {
		figures link.Figures
		want    int
	}{
		"ordinary":                {link.Figures{Loss: 1e-200, FirstOverflow: new(1.0), OverflowWithinHorizon: new(0.5)}, 0},
		"no loss":                 {link.Figures{}, 1},
		"no chance":               {link.Figures{Loss: 1e-200, FirstOverflow: new(1e200), OverflowWithinHorizon: new(0.0)}, 1},
		"no loss, chance or time": {link.Figures{OverflowWithinHorizon: new(0.0)}, 3},
	} {
		unlimited := &link.Point{Limit: math.Inf(1)}
		unlimited.NeverOverflows()
		r := link.Result{Points: []*link.Point{{Figures: c.figures, Limit: 10}, unlimited}}
		if explainUnderflow(&r); len(r.Warnings) != c.want {
			t.Errorf("%s: got %v, want %d warnings", name, r.Warnings, c.want)
		}
	}
}
