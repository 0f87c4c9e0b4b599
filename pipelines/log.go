package pipelines

import (
	"log/slog"
	"slices"
	"sync"

	"github.com/burstfit/burstfit/internal/diag"
)

// log gives an outcome one record, and one for each major warning of a new result.
func (o Options) log(out Outcome) {
	logOutcome(o.logger(), out, func(string) bool { return true })
}

// logOnce returns a log that drops repeats, since a site's second turn tells of its first's outcomes again.
func (o Options) logOnce() func(Outcome) {
	type saying struct{ site, label, input, text string }
	var said sync.Map
	return func(out Outcome) {
		logOutcome(o.logger(), out, func(text string) bool {
			_, again := said.LoadOrStore(saying{out.Site, out.Label, out.Input, text}, true)
			return !again
		})
	}
}

func logOutcome(log *slog.Logger, out Outcome, isNews func(text string) bool) {
	log = log.With("site", out.Site)
	for _, a := range []slog.Attr{slog.String("label", out.Label), slog.String("input", out.Input)} {
		if a.Value.String() != "" {
			log = log.With(a)
		}
	}
	var warnings []diag.Warning
	if out.State == Computed || out.NoTraffic {
		warnings = slices.Concat(diag.Major(out.Warnings), out.Drift)
	}
	for _, w := range warnings {
		if isNews(w.Message) {
			log.Warn(w.Message, "code", w.Code)
		}
	}
	switch {
	case !isNews(string(out.State) + out.Reason):
	case out.State == Computed, out.State == Unchanged:
		log.Info(string(out.State), "state", out.State, "dir", out.Dir, "misses_target", out.MissesTarget, "target_status", out.TargetStatus)
	case out.NoTraffic:
		log.Info(out.Reason, "state", out.State)
	case out.State == Left:
		log.Warn(out.Reason, "state", out.State)
	default:
		log.Error(out.Reason, "state", out.State)
	}
}
