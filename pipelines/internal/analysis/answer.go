package analysis

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/result"
)

// task fills its own part of the result. What it cannot do becomes a note.
type task func(context.Context) []diag.Warning

// answer works out the links, the loss curves and the sizing table.
func (a *analysis) answer(ctx context.Context) error {
	e, err := a.chooseExamples(ctx)
	if err != nil {
		return err
	}
	given := a.expand(ctx, a.Links, e, false)
	examples := a.expand(ctx, a.exampleLinks(e), e, true)
	links := given
	if len(given) == 0 {
		links = examples
	}
	a.markHypothetical(ctx, links)
	sweeps := sweepsOf(slices.Concat(given, examples))

	var tasks []task
	site := a.site
	site.Headline.Links = make([]result.Link, len(links))
	verdicts := make([][]*capacity.Verdict, len(links))
	site.Curves = make([]result.LossCurve, len(sweeps))
	for i, l := range links {
		tasks = append(tasks, func(ctx context.Context) []diag.Warning {
			site.Headline.Links[i], verdicts[i] = a.assess(ctx, l)
			return nil
		})
	}
	for i, s := range sweeps {
		tasks = append(tasks, func(ctx context.Context) (warnings []diag.Warning) {
			site.Curves[i], warnings = a.curve(ctx, s)
			return warnings
		})
	}
	a.note(runAll(ctx, append(tasks, a.sizingTasks(e)...))...)
	a.note(runAll(ctx, a.elasticTasks(sweeps))...)
	for i, l := range site.Headline.Links {
		a.heed(l, verdicts[i])
	}
	site.Sizing = slices.DeleteFunc(site.Sizing, func(s result.Sizing) bool { return s.Required.Load == 0 })
	site.Curves = slices.DeleteFunc(site.Curves, func(c result.LossCurve) bool { return c.Replayed == nil && c.Predicted == nil })
	a.warnOfCongestion()
	return nil
}

// runAll returns the warnings in the order of the tasks, whatever that of their ends.
func runAll(ctx context.Context, tasks []task) []diag.Warning {
	quiet := progress.Quiet(ctx)
	warnings := make([][]diag.Warning, len(tasks))
	var done atomic.Int64
	parallel.Each(len(tasks), func(i int) {
		if ctx.Err() == nil {
			warnings[i] = tasks[i](quiet)
			progress.Report(ctx, "answering for links", done.Add(1), int64(len(tasks)))
		}
	})
	return slices.Concat(warnings...)
}

// assess answers for one link, today and after growth.
func (a *analysis) assess(ctx context.Context, l link) (answer result.Link, verdicts []*capacity.Verdict) {
	answer = result.Link{
		Name: l.Name, NamedIn: l.namedIn, Example: l.example, Sources: l.Sources,
		FromCapture: l.fromCapture, BufferAssumed: l.bufferAssumed, OneOf: l.oneOf,
	}
	answer.Target, answer.TargetAssumed = l.Bounds()
	if l.Queue == queue.Policer && l.Burst == 0 {
		answer.Error = fmt.Sprintf("the capture shows no policer of %s, so it cannot tell the burst; give that with %s", l.Rate,
			option.Name{Go: "the key burst", Flag: "--burst or the key burst"})
		return answer, nil
	}
	outlook := func(growth float64) *result.Outlook {
		l.Growth = growth
		verdict, err := a.planner.Assess(ctx, l.Options)
		if err != nil {
			answer.Error = err.Error()
			return nil
		}
		verdicts = append(verdicts, verdict)
		return result.NewOutlook(verdict)
	}
	answer.Today = outlook(0)
	if answer.Today != nil && a.Growth != 0 && a.Growth != 1 {
		answer.Growth = a.Growth
		answer.Grown = outlook(a.Growth)
	}
	return answer, verdicts
}

// The sizing table has these multiples of the examples' buffer, or of 100 packets
// if that is more, and these losses.
var (
	sizingBuffers = []float64{0.1, 1, 10}
	sizingLosses  = []float64{capacity.AssumedLoss, 1e-6}
)

// sizingTasks fill site.Sizing. A cell that has no answer keeps a load of 0.
func (a *analysis) sizingTasks(e examples) (tasks []task) {
	a.site.Sizing = make([]result.Sizing, len(sizingBuffers)*len(sizingLosses))
	for i := range a.site.Sizing {
		packets := math.Round(max(e.packets, 100) * sizingBuffers[i/len(sizingLosses)])
		loss := sizingLosses[i%len(sizingLosses)]
		cell := capacity.Options{Buffer: buffer(packets, a.meanSize()), Target: queue.Target{Loss: loss}}
		// A rough rate does for this table, but one of its cells may also be an example link's answer.
		cell.Rough = len(a.Links) > 0 || packets != e.packets || loss != capacity.AssumedLoss
		tasks = append(tasks, func(ctx context.Context) []diag.Warning {
			required, err := a.planner.LeastRate(ctx, cell)
			if errors.As(err, new(capacity.UndecidedError)) { // the report says so below the table
				return nil
			}
			if err != nil {
				return []diag.Warning{diag.Warnf(diag.NotSized, "the table of rates for other buffers has gaps: %v", err)}
			}
			a.site.Sizing[i] = result.Sizing{Loss: loss, Required: *required}
			return nil
		})
	}
	return tasks
}
