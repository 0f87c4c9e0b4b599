package method

import (
	"context"
	"slices"

	"github.com/burstfit/burstfit/calibrate/internal/method/hidden"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/model"
)

// EM fits an MMPP to the gaps by maximum likelihood, with the order by BIC.
func EM(ctx context.Context, p *profile.Profile, opts Options) (*model.Model, error) {
	var e evidence
	gaps, err := e.sampleDistinctGaps(ctx, p)
	if err != nil {
		return nil, err
	}
	estimate, err := hidden.FitMMPP(ctx, hidden.NewSequence(gaps), opts.States, opts.Iterations)
	if err != nil {
		return nil, err
	}
	states := len(estimate.MMPP.Rates)
	e.iterationFigures(estimate.Passes, estimate.Stop)
	e.figure("log_likelihood", "log-likelihood for each gap, in units of the mean gap", estimate.LogLikelihood/float64(len(gaps)), "")
	if opts.States == 0 {
		e.plotBIC(estimate.BIC, states)
		if states == hidden.SearchedStates {
			e.warnf(diag.OrderLimit, "the BIC was still falling at %d states, so the trace is no small MMPP; %s allows more", states, StatesOption)
		}
	}
	return e.mmppModel(p, estimate.MMPP)
}

func (e *evidence) plotBIC(criteria []float64, chosen int) {
	curve := model.Curve{
		Name: "bic", Label: "Bayesian information criterion of each order",
		X: model.Axis{Label: "states"}, Y: model.Axis{Label: "BIC above the least"},
		Used: &[2]float64{float64(chosen), float64(chosen)},
	}
	for i, bic := range criteria {
		addPoint(&curve, float64(i+1), bic-slices.Min(criteria))
	}
	e.plot(curve)
}
