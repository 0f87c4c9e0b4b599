// Package multiscale fits a Markovian arrival process to what a trace does in a
// queue: its loss over loads and buffers, in packets and in bytes, together with
// its mean rate and its IDC curve.
//
// The traffic moves between a few regimes. Each has a rate, a stay, a spread of
// gaps and a leaning towards large or small packets. A greedy search adds or
// reshapes one regime at a time, and Levenberg–Marquardt fits the numbers to a
// cheap surrogate queue, which space mapping aligns with the exact one.
package multiscale

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/burstfit/burstfit/calibrate/internal/method"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/model"
)

// MaxStates is the most states that a model gets.
const MaxStates = 32

// mostRounds bounds the moves of a search. A holdout model takes half as many: the later
// ones are the dearest, and fit details that other traffic does not share.
const mostRounds = 16

// Fit is a [method.Fit], and the only one that gives its model sizes.
func Fit(ctx context.Context, p *profile.Profile, opts method.Options) (*model.Model, error) {
	rounds := mostRounds
	if opts.Holdout {
		rounds /= 2
	}
	t, err := newTarget(ctx, p, opts.LightestLoad)
	if err != nil {
		return nil, err
	}
	best, stopReason, err := newProblem(t).search(ctx, cmp.Or(opts.States, MaxStates), rounds)
	if err != nil {
		return nil, err
	}
	fitted := t.realise(best.mixture, p.Rate())
	fitted.Fit = &model.Fit{Diagnostics: model.Diagnostics{
		FreeParameters: t.freeParameters(best.mixture),
		Converged:      new(stopReason != stopRounds),
		StopReason:     stopReason,
		Figures:        t.figures(best.mixture, p.Rate()),
	}}
	return fitted, nil
}

// freeParameters counts the mean rate, and leaves out a common factor of the
// rates and of the weights, and a common tilt.
func (t *target) freeParameters(m mixture) int {
	n := 1
	for _, u := range t.unknowns(m) {
		if u.regime > 0 || u.parameter == stay || u.parameter == scv {
			n++
		}
	}
	return n
}

func (t *target) figures(m mixture, meanRate float64) []model.Figure {
	figures := []model.Figure{
		{Name: "regimes", Label: "regimes", Value: float64(len(m))},
		{Name: "fitted_points", Label: "loads and buffers fitted to", Value: float64(t.lossPoints)},
		{Name: "lightest_load", Label: "lightest load fitted to", Value: t.loads[0]},
	}
	p := m.process(t.tiltable)
	for i, r := range m {
		add := func(name, label string, value float64, unit string) {
			figures = append(figures, model.Figure{
				Name: fmt.Sprintf("regime_%d_%s", i+1, name), Label: fmt.Sprintf("regime %d: %s", i+1, label),
				Value: value, Unit: unit, Regime: i + 1, Quantity: label,
			})
		}
		add("rate", "rate", p.rates[i]*meanRate, "pps")
		add("scv", "SCV of gaps", p.scvs[i], "")
		if len(m) > 1 {
			add("stay", "mean stay", math.Exp(r.x[stay])/meanRate, "s")
			add("share", "share of time", p.shares[i], "")
		}
		if p.sizes != nil {
			size, _ := moments(t.classes.Bytes, p.sizes[i])
			add("size", "mean packet", size, "B")
		}
	}
	return figures
}
