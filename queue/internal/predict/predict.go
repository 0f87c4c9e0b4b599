// Package predict chooses the method that solves a sum of models at a link, puts
// the traffic in that method's terms, and says how far its figures hold.
//
//	rate matrices, few states    package mg1, and risk for a horizon
//	rate matrices, many sources  package reduce, then mg1
//	N-Burst, too many states     package blowup
//	slotted models               package slotted
package predict

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/risk"
)

// Options are those of queue.Options, checked.
type Options struct {
	link.Request
	Slope, Asymptotic, Rough bool
	Elastic                  *Elastic
	Overflow                 bool // whether that figure is wanted
	GuessRisk                bool // take the time to the first overflow to be exponential

	source *NBurst // the traffic, if it is N-Burst
}

// Solve fills the points of a grid.
func Solve(ctx context.Context, models []*model.Model, grid link.Grid, opts Options) (*link.Result, error) {
	source := NBurstOf(models, opts.Request)
	if err := source.suits(opts); err != nil {
		return nil, err
	}
	opts.source = source
	parts, _, err := Parts(models, opts.Request)
	if err != nil {
		return nil, err
	}
	grid = bucketsAsBuffers(grid, Largest(parts))
	quantiles := opts.Quantiles
	if opts.Queue == link.Policer {
		opts.Quantiles = nil
	}
	var result *link.Result
	if !opts.Asymptotic {
		result, err = predictExactly(ctx, models, grid, opts)
	}
	tooLarge, _ := errors.AsType[*model.SizeError](err)
	formulasApply := source.HasPowerTail() && opts.Elastic == nil
	switch {
	case opts.Asymptotic, tooLarge != nil && formulasApply:
		result, err = source.predictAsymptotically(ctx, models, grid, tooLarge, opts)
	case tooLarge != nil:
		err = fmt.Errorf("%w, or replay a trace instead: %s makes one from any model, and %s adds up copies", err,
			option.Name{Go: "model.Model.Generate", Flag: "generate"},
			option.Name{Go: "queue.Replay with Options.Sources", Flag: "replay --sources"})
	}
	if err != nil {
		return nil, err
	}
	explainUnderflow(result)
	result.ExplainGaps()
	Qualify(result, models)
	qualifyReductions(result)
	restoreBuckets(result, quantiles)
	return result, nil
}

func predictExactly(ctx context.Context, models []*model.Model, grid link.Grid, opts Options) (*link.Result, error) {
	if slices.ContainsFunc(models, IsSlotted) {
		t, err := NewSlotted(models, opts.Request)
		if err != nil {
			return nil, err
		}
		if opts.Horizon > 0 || opts.Slope || len(opts.Quantiles) > 0 {
			t.warnings = append(t.warnings, diag.Warnf(diag.SlottedMissing,
				"a slotted model gives no risk, delay quantiles or decay slope; generate a trace from it and replay that"))
		}
		return solveGrid(ctx, grid, opts, t.Offer, t.warnings, t.solve)
	}
	return predictMarkovian(ctx, models, grid, opts)
}

// solveGrid lays out the links and has solve fill the points of each server.
func solveGrid(ctx context.Context, grid link.Grid, opts Options, o link.Offer, known []diag.Warning,
	solve func(context.Context, link.Server, Options) ([]diag.Warning, error),
) (*link.Result, error) {
	result, servers, err := grid(o)
	if err != nil {
		return nil, err
	}
	result.Warn(known...)
	one := func(ctx context.Context, s link.Server) ([]diag.Warning, error) { return solve(ctx, s, opts) }
	return result, result.Solve(ctx, "predicting", servers, one)
}

// explainUnderflow gives the reason for each figure that is too small or too large to show.
func explainUnderflow(r *link.Result) {
	var lossIsZero bool
	for _, p := range r.Points {
		if p.Unlimited() {
			continue
		}
		lossIsZero = lossIsZero || p.Loss == 0 && !p.Asymptotic
		chance := p.OverflowWithinHorizon
		if chance != nil && p.FirstOverflow == nil {
			r.Warn(diag.Warnf(diag.Underflow, "a time to the first overflow that is not shown is too long for any number"))
		}
		if chance != nil && *chance == 0 {
			r.Warn(diag.Warnf(diag.Underflow,
				"a chance of overflow shown as 0 is below %s, and has no loss given an overflow", units.Percent(risk.Negligible)))
		}
	}
	if lossIsZero {
		r.Warn(diag.Warnf(diag.Underflow, "a loss shown as 0 is below %s", units.Percent(link.LeastShare)))
	}
}

// Parts gives each model its number of sources and, if it lacks sizes, the
// packet size of the options.
func Parts(models []*model.Model, opts link.Request) (parts []model.Part, warnings []diag.Warning, err error) {
	if len(models) == 0 {
		return nil, nil, diag.Usagef("there is no model to predict from")
	}
	sized := 0
	for i, m := range models {
		if err := m.Check(); err != nil {
			return nil, nil, fmt.Errorf("model %d: %w", i+1, err)
		}
		if m.Sizes != nil {
			sized++
		} else if opts.PacketSize > 0 {
			sizes := &model.Sizes{Bytes: []float64{opts.PacketSize}, Probabilities: [][]float64{{1}}}
			m = &model.Model{Process: m.Process, Sizes: sizes}
		}
		parts = append(parts, model.Part{Model: m, Sources: opts.Sources})
	}
	switch {
	case opts.PacketSize > 0 && sized == len(models):
		return nil, nil, link.HasSizes()
	case opts.PacketSize == 0 && sized > 0 && sized < len(models):
		warnings = append(warnings, diag.Warnf(diag.SizesMissing,
			"only some models have packet sizes, so their sum has none; give %s for the others", link.PacketSizeOption))
	}
	return parts, warnings, nil
}
