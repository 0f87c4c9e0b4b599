package analysis

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
)

// task fills its own part of the result. What it cannot do becomes a warning.
type task func(context.Context) []diag.Warning

// answer works out the links, the loss curves and the sizing table.
func (a *analysis) answer(ctx context.Context) error {
	e, err := a.chooseExamples(ctx)
	if err != nil {
		return err
	}
	given, examples := a.expand(a.Links, e, false), a.expand(a.exampleLinks(e), e, true)
	links := given
	if len(given) == 0 {
		links = examples
	}
	sweeps := sweepsOf(slices.Concat(given, examples))

	var tasks []task
	site := a.site
	site.Headline.Links, site.Curves = make([]report.Link, len(links)), make([]report.LossCurve, len(sweeps))
	for i, l := range links {
		tasks = append(tasks, func(ctx context.Context) (warnings []diag.Warning) {
			site.Headline.Links[i], warnings = a.link(ctx, l)
			return warnings
		})
	}
	for i, s := range sweeps {
		tasks = append(tasks, func(ctx context.Context) (warnings []diag.Warning) {
			site.Curves[i], warnings = a.curve(ctx, s)
			return warnings
		})
	}
	a.warn(runAll(ctx, append(tasks, a.sizingTasks(e)...))...)
	site.Sizing = slices.DeleteFunc(site.Sizing, func(s report.Sizing) bool { return s.Required.Load == 0 })
	site.Curves = slices.DeleteFunc(site.Curves, func(c report.LossCurve) bool { return c.Replayed == nil && c.Predicted == nil })
	return nil
}

// runAll returns the warnings in the order of the tasks, whatever that of their ends.
func runAll(ctx context.Context, tasks []task) []diag.Warning {
	quiet := progress.With(ctx, func(string, int64, int64) {})
	warnings := make([][]diag.Warning, len(tasks))
	var done atomic.Int64
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, t := range tasks {
		group.Go(func() error {
			if ctx.Err() == nil {
				warnings[i] = t(quiet)
				progress.Report(ctx, "answering for links", done.Add(1), int64(len(tasks)))
			}
			return nil
		})
	}
	_ = group.Wait() // no task has an error
	return slices.Concat(warnings...)
}

// mostCopied bounds the arrivals in a replay of several copies of the trace.
const mostCopied = 20_000_000

// replay returns no points for so many sources that their copies would take long to merge.
func (a *analysis) replay(ctx context.Context, opts queue.Options) (*queue.Result, error) {
	if opts.Sources > 1 && float64(opts.Sources)*float64(a.trace.Len()) > mostCopied {
		return &queue.Result{Warnings: []diag.Warning{diag.Warnf("not-replayed",
			"%d copies of the trace are too many to replay in a run, so the predictions for them stand alone; `burstfit replay --sources` does it", opts.Sources)}}, nil
	}
	return queue.Replay(ctx, a.trace, opts)
}
