package method

import (
	"context"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/method/hidden"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/model"
)

// MeierHellstern fits a two-state MMPP by its likeliest sequence of states, unless
// the trace passes for Poisson traffic (Shah-Heydari, §3.4.2.2).
func MeierHellstern(ctx context.Context, p *profile.Profile, opts Options) (*model.Model, error) {
	var e evidence
	curve := measureIDC(p)
	if _, found := curve.departure(p); !found && len(curve) > 1 {
		e.warnf(diag.PoissonTraffic, "a test of the counts on every time scale cannot tell the trace from Poisson traffic, so the model is Poisson")
		return e.model(model.Poisson{Rate: p.Rate()}, 1), nil
	}
	if err := curve.checkBursty(p); err != nil {
		return nil, err
	}
	gaps, err := e.sampleDistinctGaps(ctx, p)
	if err != nil {
		return nil, err
	}
	estimate, found, err := hidden.FitByPath(ctx, hidden.NewSequence(gaps), opts.Iterations)
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, bound.Above("states", "the number of lasting states in the likeliest sequence", 1, 1,
			"the states are too alike or too brief to be told apart gap by gap; try em")
	}
	e.iterationFigures(estimate.Passes, estimate.Stop)
	return e.mmppModel(p, estimate.MMPP)
}
