package analysis

import (
	"cmp"
	"context"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/internal/units"
)

// gatherEvidence fits the models that links are judged on, and meanwhile studies the senders,
// which mostly keeps one processor busy.
func (a *analysis) gatherEvidence(ctx context.Context) error {
	quiet, cancel := context.WithCancel(progress.Quiet(ctx))
	defer cancel()
	var transfersErr error
	var studying parallel.Group
	studying.Go(func() (err error) {
		a.planner, err = capacity.NewPlanner(quiet, capacity.Evidence{Trace: a.captured, Senders: a.Senders, Control: a.Control})
		if err != nil {
			return err
		}
		if c := a.planner.Capture(); c != nil && c.SelfCheck != nil { // else a warning says why
			a.site.Transfers, transfersErr = calibrate.FitTransfers(quiet, a.captured, &c.Analysis)
		}
		return nil
	})
	// A panic must not close the trace while the other goroutine reads it.
	err := parallel.Guard(func() error { return a.calibrate(ctx) })
	if err != nil {
		cancel()
	}
	if err := cmp.Or(err, studying.Wait()); err != nil {
		return err
	}
	if transfersErr != nil {
		a.note(diag.Warnf(diag.MethodFailed, "%v", transfersErr))
	}
	a.planner = a.planner.WithModel(a.site.Recommended)
	a.recordSenders()
	return nil
}

func (a *analysis) recordSenders() {
	site := a.site
	a.warn(a.planner.Warnings()...)
	if site.Saturation = a.planner.Saturation(); site.Saturation != nil {
		site.Headline.SaturatedRate = &site.Saturation.Rate
	}
	site.Capture = a.planner.Capture()
	if site.Connections = a.planner.Connections(); site.Connections == nil {
		return
	}
	site.Headline.Congested = site.Connections.Congested()
	if loss := site.Connections.Loss; loss.Packets > 0 {
		site.Headline.ObservedLoss = new(loss.Share())
	}
}

func (a *analysis) markHypothetical(ctx context.Context, links []link) {
	var given []*capacity.Options
	for i := range links {
		if !links[i].example {
			given = append(given, &links[i].Options)
		}
	}
	a.planner.MarkHypothetical(ctx, given)
}

func (a *analysis) warnOfCongestion() {
	if a.site.Headline.Unclaimed() {
		b := a.site.Connections.Bottleneck
		a.warn(diag.Warnf(diag.Congested,
			"the capture shows a %s at %s that drops packets, and no link with a target has that rate; if it is yours, give its rate and a target",
			b.Kind, units.BitRate(b.Rate)))
	}
}
