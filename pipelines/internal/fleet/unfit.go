package fleet

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river/rivertype"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
)

// findWorkers goes by their connections. River has no heartbeat, but a live worker
// always listens or polls.
func (b *batch) findWorkers(ctx context.Context) error {
	rows, _ := b.pool.Query(ctx, `SELECT DISTINCT application_name FROM pg_stat_activity
		WHERE datname = current_database() AND application_name LIKE 'burstfit%' ORDER BY 1`)
	ids, err := pgx.CollectRows(rows, pgx.RowTo[string])
	b.workers = refusals{}
	for _, id := range ids {
		if Worker.has(id) {
			b.workers[id] = ""
		} else if earlierBuild.has(id) {
			b.workers[id] = "is of an earlier version than the run; install the same build on every machine"
			b.name(id, b.workers[id])
		}
	}
	return err
}

func describe(worker, reason string) string { return fmt.Sprintf("worker %q %s", worker, reason) }

// name warns once of each worker.
func (s *Session) name(worker, reason string) {
	if s.named[worker] {
		return
	}
	s.named[worker] = true
	w := diag.Warnf(diag.WorkerUnfit, "%s", s.secret.conceal(describe(worker, reason)))
	s.warnings = append(s.warnings, w)
	s.log.Warn(w.Message, "code", w.Code, "worker", worker)
}

// heedRefusals names the workers that cannot do a job, and reports whether it has
// withdrawn the job.
func (b *batch) heedRefusals(ctx context.Context, s jobState) (withdrawn bool, err error) {
	t := b.open[s.ID]
	maps.DeleteFunc(s.Refusals, func(_, reason string) bool { return reason == "" })
	if len(s.Refusals) > t.refusals {
		// An input that has gone since is no worker's fault.
		if slices.ContainsFunc(t.witnesses, func(path string) bool { return inputs.CanOpen(path) != nil }) {
			if s.ended() {
				return false, nil
			}
			if err := b.submit(ctx, t.index, t.submissions); err != nil {
				return false, err
			}
			b.withdraw(ctx, s.ID)
			return true, nil
		}
		for _, worker := range slices.Sorted(maps.Keys(s.Refusals)) {
			b.name(worker, s.Refusals[worker])
		}
	}
	t.refusals = len(s.Refusals)
	switch reasons := b.allRefuse(s); {
	case reasons == nil:
		t.shunned = time.Time{}
	case t.shunned.IsZero():
		t.shunned = time.Now()
	case time.Since(t.shunned) > b.patience && s.State != rivertype.JobStateRunning:
		b.giveUp(ctx, t, b.secret.conceal("no worker can do the site: "+strings.Join(reasons, ". ")))
		b.withdraw(ctx, s.ID)
		return true, nil
	}
	return false, nil
}

// mostReasons keeps a site's failure short in a large fleet.
const mostReasons = 3

// allRefuse returns the first reasons if there are workers, and none can do the job.
func (b *batch) allRefuse(s jobState) (reasons []string) {
	if s.ended() {
		return nil
	}
	for worker, always := range b.workers {
		reason := cmp.Or(always, s.Refusals[worker])
		if reason == "" {
			return nil
		}
		reasons = append(reasons, describe(worker, reason))
	}
	slices.Sort(reasons)
	return reasons[:min(len(reasons), mostReasons)]
}
