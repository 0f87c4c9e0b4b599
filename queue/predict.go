package queue

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/model"
)

// Predict returns the long-run figures of links fed by the sum of the models.
//
// With equal service times they are exact, tiny losses included. Sizes are
// rounded to a lattice. A warning states any coarser approximation. A large sum
// is reduced, and a warning states the error. If a single source has too many
// states the error is a [*model.SizeError], except that asymptotic formulas take
// over for N-Burst traffic, wherever a reduced sum does not clearly lose more.
func Predict(ctx context.Context, models []*model.Model, opts Options) (*Result, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	source := nBurstOf(models, opts)
	if err := source.suits(opts); err != nil {
		return nil, err
	}
	opts.source = source
	var result *Result
	var err error
	if !opts.Asymptotic {
		result, err = predictExactly(ctx, models, opts)
	}
	tooLarge, _ := errors.AsType[*model.SizeError](err)
	switch {
	case opts.Asymptotic || (tooLarge != nil && source.hasPowerTail() && opts.Elastic == nil):
		result, err = source.predictAsymptotically(ctx, models, tooLarge, opts)
	case tooLarge != nil:
		err = fmt.Errorf("%w, or replay a trace instead: generate makes one from any model, and replay --sources adds up copies", err)
	}
	if err != nil {
		return nil, err
	}
	source.addBlowUp(result, opts)
	result.explainGaps()
	qualify(result, models)
	qualifyReductions(result)
	return result, nil
}

func predictExactly(ctx context.Context, models []*model.Model, opts Options) (*Result, error) {
	if slices.ContainsFunc(models, isSlotted) {
		t, err := newSlottedTraffic(models, opts)
		if err != nil {
			return nil, err
		}
		if opts.Horizon > 0 || opts.Slope || len(opts.Quantiles) > 0 {
			t.warnings = append(t.warnings, diag.Warnf("slotted-missing", "a slotted model gives no risk, delay quantiles or decay slope; generate a trace from it and replay that"))
		}
		return predict(ctx, opts, t.offer, t.warnings, t.solve)
	}
	return predictMarkovian(ctx, models, opts)
}

// predict lays out the links and has solve fill the points of each server.
func predict(ctx context.Context, opts Options, o offer, known []Warning,
	solve func(context.Context, server, Options) ([]Warning, error),
) (*Result, error) {
	result, servers, err := layOut(o, opts)
	if err != nil {
		return nil, err
	}
	result.warn(known...)
	warnings := make([][]Warning, len(servers))
	err = forEach(ctx, "predicting", len(servers), func(ctx context.Context, i int) (err error) {
		warnings[i], err = solve(ctx, servers[i], opts)
		return err
	})
	if err != nil {
		return nil, err
	}
	result.warn(slices.Concat(warnings...)...)
	if slices.ContainsFunc(result.Points, func(p Point) bool { return p.Loss == 0 && !p.Buffer.unlimited() }) {
		result.warn(diag.Warnf("underflow", "a loss shown as 0 is below 1e-300"))
	}
	return result, nil
}

// forEach runs n independent jobs on all processors.
func forEach(ctx context.Context, stage string, n int, job func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var done atomic.Int64
	for i := range n {
		group.Go(func() error {
			defer func() { progress.Report(ctx, stage, done.Add(1), int64(n)) }()
			return job(ctx, i)
		})
	}
	return group.Wait()
}
