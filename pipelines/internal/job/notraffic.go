package job

import (
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/pipelines/internal/analysis"
	"github.com/burstfit/burstfit/pipelines/internal/window"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/result"
)

// noTrafficFile gives the reason in the folder of a day without traffic, which has no report.
const noTrafficFile = "no-traffic.txt"

func noTraffic(reason string) diag.Warning {
	return diag.Warnf(diag.NoTraffic, "no traffic to fit: %s", reason)
}

// lacksTraffic reports whether an error says that a day's inputs are sound, and hold
// nothing to fit. In one trace that was asked for by name, that is a failure.
func (r *runner) lacksTraffic(err error) bool {
	return !r.Site.Bare && (errors.Is(err, ingest.ErrNoArrivals) || errors.As(err, new(analysis.NothingToFitError)))
}

// recordNoTraffic stores a result without figures, so that the day is not tried again.
func (r *runner) recordNoTraffic(u unit, c window.Cut, rec record, cause error) error {
	warning := noTraffic(r.conceal(cause.Error()))
	rec.Night = r.night(u, c)
	rec.Night.Figures = []result.Figure{{Name: result.NoTrafficFigure, Value: 1}}
	rec.Warnings = []diag.Warning{warning}
	rec.Awaits = nil
	rec.TargetStatus = capacity.NoTarget
	if slices.ContainsFunc(u.class.Analysis.Links, func(l analysis.Link) bool { return l.Target != queue.Target{} }) {
		rec.TargetStatus = capacity.Unknown
	}
	return r.commit(&rec, func(dir string) error {
		return os.WriteFile(filepath.Join(dir, noTrafficFile), []byte(concealAny(warning.Message)+"\n"), 0o666)
	})
}

// noTrafficOutcome has the warning only when the day is first recorded.
func noTrafficOutcome(rec *record, isNew bool) result.Outcome {
	o := result.Outcome{Label: rec.Night.Label, State: result.Left, NoTraffic: true, Reason: rec.Warnings[0].Message, TargetStatus: rec.TargetStatus}
	if isNew {
		o.Warnings = rec.Warnings
	}
	return o
}

// gap returns a class's last day, if none of its windows had traffic to fit.
func (l *ledger) gap(class string) (gap result.Gap, found bool) {
	for _, n := range slices.Backward(l.nights) {
		switch {
		case n.Class != class:
		case found && (n.Day != gap.Day || n.Day == ""):
			return gap, true
		case !n.NoTraffic():
			return gap, false
		default:
			gap = result.Gap{Class: class, Day: n.Day, Reason: "no traffic to fit"}
			if rec := l.records[n.Label]; rec != nil {
				gap.Reason = concealAny(rec.Warnings[0].Message)
			}
			found = true
		}
	}
	return gap, found
}
