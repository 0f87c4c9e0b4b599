package queue

import (
	"context"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/replay"
)

// Replay sends a trace through the links, each starting empty, and returns what
// happened. Outages are cut out first. Several sources are copies of the trace,
// shifted in a circle by equal steps. Random service times have a fixed seed.
// [FQCoDel] tells flows apart if the trace was read with [ingest.Options.Headers].
//
// Every packet keeps its time, whatever the link does. A warning says so if most of
// the traffic would back off, or if a link has already shaped the trace.
func Replay(ctx context.Context, t *ingest.Trace, opts Options) (*Result, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	result, err := replayTrace(ctx, t, opts)
	if err != nil {
		return nil, err
	}
	result.Warnings = append(doubts(t, result.Points), result.Warnings...)
	return result, nil
}

// PlanReplay is [Plan] by searching with [Replay]. It knows no loss rarer than one packet
// of the trace, so for a lower target it finds the link that loses none.
func PlanReplay(ctx context.Context, t *ingest.Trace, opts PlanOptions) (*Answer, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	p := newPlanner(opts, func(ctx context.Context, o Options) (*Result, error) { return replayTrace(ctx, t, o) })
	var err error
	if p.one, err = replay.Offer(t, opts.request()); err != nil {
		return nil, err
	}
	p.mostSources = replay.MostMerged / float64(t.Len())
	a, err := p.plan(ctx)
	if err == nil && a.Point != nil {
		a.Warnings = append(doubts(t, []Point{*a.Point}), a.Warnings...)
	}
	return a, err
}

func replayTrace(ctx context.Context, t *ingest.Trace, opts Options) (*Result, error) {
	if opts.Slope || opts.Elastic != nil || opts.Asymptotic {
		return nil, diag.Usagef("a trace has no decay slope, N-Burst throttling or asymptotic formulas; fit a model and use predict")
	}
	replayed, err := replay.Run(ctx, t, opts.layOut, opts.request())
	if err != nil {
		return nil, err
	}
	result := newResult(replayed, opts)
	result.Replayed = true
	result.Direction = t.Direction()
	return result, nil
}
