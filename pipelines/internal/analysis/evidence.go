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
	"github.com/burstfit/burstfit/model"
)

// gatherEvidence fits the models that links are judged on, and meanwhile studies the senders,
// which mostly keeps one processor busy.
func (a *analysis) gatherEvidence(ctx context.Context) error {
	var found senders
	var studying parallel.Group
	quiet, cancel := context.WithCancel(progress.Quiet(ctx))
	defer cancel()
	studying.Go(func() error {
		return parallel.Guard(func() (err error) {
			found, err = a.studySenders(quiet)
			return err
		})
	})
	err := parallel.Guard(func() error { return a.calibrate(ctx) }) // the trace must stay open until both end
	if err != nil {
		cancel()
	}
	if err := cmp.Or(err, studying.Wait()); err != nil {
		return err
	}
	a.recordSenders(found)
	return nil
}

// senders is what a trace shows of them, without any model for fixed ones.
type senders struct {
	planner      *capacity.Planner
	transfers    *model.Model
	transfersErr error
}

func (a *analysis) studySenders(ctx context.Context) (s senders, err error) {
	if s.planner, err = capacity.NewPlanner(ctx, capacity.Evidence{Trace: a.captured, Senders: a.Senders, Control: a.Control}); err != nil {
		return s, err
	}
	if capture := s.planner.Capture(); capture != nil && capture.SelfCheck != nil { // else a warning says why
		s.transfers, s.transfersErr = calibrate.FitTransfers(ctx, a.captured, &capture.Analysis)
	}
	return s, nil
}

func (a *analysis) recordSenders(s senders) {
	site := a.site
	a.planner = s.planner.WithModel(site.Recommended)
	site.Transfers = s.transfers
	if s.transfersErr != nil {
		a.note(diag.Warnf(diag.MethodFailed, "%v", s.transfersErr))
	}
	a.warn(a.planner.Warnings()...)
	if site.Saturation = a.planner.Saturation(); site.Saturation != nil {
		site.Headline.SaturatedRate = &site.Saturation.Rate
	}
	if site.Capture = a.planner.Capture(); site.Capture == nil {
		return
	}
	site.Headline.Congested = site.Capture.Congested()
	if loss := site.Capture.Loss; loss.Packets > 0 {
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
		a.warn(diag.Warnf(diag.Congested, "the capture shows a queue at %s that drops packets, and no link with a target has that rate; if it is yours, give its rate, its buffer and a target",
			units.BitRate(a.site.Capture.Bottleneck.Rate)))
	}
}
