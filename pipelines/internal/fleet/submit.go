package fleet

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivertype"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/internal/version"
	"github.com/burstfit/burstfit/pipelines/internal/job"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/report"
)

const (
	pollInterval = 250 * time.Millisecond
	// grace lets a worker reconnect before it is taken for dead.
	grace = 2 * time.Second
	// patience is how long a run waits in silence without a worker, and for a fit
	// one if all are unfit.
	patience = 30 * time.Second
)

// Session is one run's use of the fleet.
type Session struct {
	*Queue
	client   *river.Client[pgx.Tx]
	token    string
	start    time.Time
	timeout  time.Duration
	patience time.Duration
	notify   func(report.Outcome)

	// named has the unfit workers that have been warned of.
	named    map[string]bool
	warnings []diag.Warning
}

// Begin starts a run that writes to the folder out, and may take that long. It must be ended.
func (q *Queue) Begin(out string, timeout time.Duration, notify func(report.Outcome)) (*Session, error) {
	client, err := river.NewClient(riverpgxv5.New(q.pool), &river.Config{Logger: q.riverLog()})
	if err != nil {
		return nil, err
	}
	s := &Session{Queue: q, client: client, start: time.Now(), timeout: timeout, patience: patience, notify: notify, named: map[string]bool{}}
	if s.token, err = store.PutToken(out, s.start.Add(timeout)); err != nil {
		return nil, err
	}
	return s, nil
}

// End clears up.
func (s *Session) End() { _ = os.Remove(s.token) } // or a later run does

// Warnings name the workers that could not work.
func (s *Session) Warnings() []diag.Warning { return s.warnings }

// submission follows one job through the queue.
type submission struct {
	index, submissions int
	witnesses          []string
	// orphaned is when the job's worker was first missed, and shunned when all
	// workers were first seen to refuse it.
	orphaned, shunned time.Time
	// refusals counts those that have been looked into.
	refusals int
}

// batch is some jobs that a run waits for.
type batch struct {
	*Session
	jobs []job.Job

	open map[int64]*submission
	done []job.Result
	// workers has those that are connected. One of an earlier build has a reason, and refuses every job.
	workers refusals
}

// Run submits jobs, and returns the result of each when all have ended or the
// timeout has passed. Jobs that are still open on return are cancelled.
func (s *Session) Run(ctx context.Context, jobs []job.Job) ([]job.Result, error) {
	b := &batch{Session: s, jobs: jobs, open: map[int64]*submission{}, done: make([]job.Result, len(jobs))}
	defer b.cancelOpen(context.WithoutCancel(ctx))
	for i := range jobs {
		if err := b.submit(ctx, i, 1); err != nil {
			return nil, s.failed(ctx, "submit to", err)
		}
	}
	return b.done, b.wait(ctx)
}

func (b *batch) submit(ctx context.Context, index, submissions int) error {
	j := b.jobs[index]
	text, err := json.Marshal(j)
	if err != nil {
		return err
	}
	n := needs{Version: version.String(), Token: b.token, Folder: filepath.Join(j.Out, store.FolderName(j.Site.Spec.Name)), Witnesses: witnesses(j)}
	inserted, err := b.client.Insert(ctx, args{text, n, b.timeout}, &river.InsertOpts{Queue: queueName, MaxAttempts: attempts})
	if err == nil {
		b.open[inserted.Job.ID] = &submission{index: index, submissions: submissions, witnesses: n.Witnesses}
	}
	return err
}

// witnesses leaves out the names that JSON would change.
func witnesses(j job.Job) []string {
	return slices.DeleteFunc(j.Witnesses(), func(path string) bool { return !utf8.ValidString(path) })
}

// wait outlasts a restart of the database.
func (b *batch) wait(ctx context.Context) error {
	attended := time.Now()
	var hinted, unreachable bool
	for len(b.open) > 0 {
		progress.Report(ctx, "waiting for the workers", int64(len(b.jobs)-len(b.open)), int64(len(b.jobs)))
		if !sleep(ctx, pollInterval) {
			return ctx.Err()
		}
		err := b.poll(ctx)
		if err != nil && !unreachable && ctx.Err() == nil {
			b.log.Warn(b.failed(ctx, "poll", err).Error() + "; trying again")
		}
		unreachable = err != nil
		if len(b.workers) > 0 || unreachable {
			attended = time.Now()
		} else if !hinted && time.Since(attended) > b.patience {
			hinted = true
			b.log.Warn(fmt.Sprintf("no worker is connected; is %s running with the same %s?",
				option.Name{Go: "pipelines.Work", Flag: "burstfit worker"}, QueueOption))
		}
		if time.Since(b.start) > b.timeout {
			for _, id := range slices.Sorted(maps.Keys(b.open)) {
				b.giveUp(ctx, b.open[id], fmt.Sprintf("no worker finished the site within %s; start more workers, or raise %s",
					units.Seconds(b.timeout.Seconds()), option.Name{Go: "pipelines.Options.Timeout", Flag: "--timeout"}))
			}
			break
		}
	}
	return nil
}

func (b *batch) poll(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	rows, _ := b.pool.Query(ctx, `
		SELECT wanted.id, coalesce(j.state::text, 'deleted'), coalesce(j.attempted_by[cardinality(j.attempted_by)], ''), coalesce(j.metadata->'refusals', '{}')
		FROM unnest($1::bigint[]) AS wanted (id) LEFT JOIN river_job j USING (id) ORDER BY 1`, slices.Collect(maps.Keys(b.open)))
	states, err := pgx.CollectRows(rows, pgx.RowToStructByPos[jobState])
	if err == nil {
		err = b.findWorkers(ctx)
	}
	for _, s := range states {
		if err == nil {
			err = b.follow(ctx, s)
		}
	}
	if err != nil {
		for _, t := range b.open {
			// The workers have lost the database too.
			t.orphaned = time.Time{}
			t.shunned = time.Time{}
		}
	}
	return err
}

type jobState struct {
	ID       int64
	State    rivertype.JobState
	Worker   string
	Refusals refusals
}

func (s jobState) ended() bool {
	return s.State == rivertype.JobStateCompleted || s.State == rivertype.JobStateDiscarded || s.State == rivertype.JobStateCancelled
}

func (b *batch) follow(ctx context.Context, s jobState) error {
	t := b.open[s.ID]
	if gone, err := b.heedRefusals(ctx, s); gone || err != nil {
		return err
	}
	_, alive := b.workers[s.Worker]
	switch {
	case s.ended():
		return b.collect(ctx, s.ID)
	case s.State == "deleted":
		return b.replace(ctx, s.ID)
	case s.State != rivertype.JobStateRunning || alive:
		t.orphaned = time.Time{}
	case t.orphaned.IsZero():
		t.orphaned = time.Now()
	case time.Since(t.orphaned) > grace:
		return b.replace(ctx, s.ID)
	}
	return nil
}

func (b *batch) collect(ctx context.Context, id int64) error {
	row, err := b.client.JobGet(ctx, id)
	if err != nil {
		return err
	}
	t := b.open[id]
	delete(b.open, id)
	switch {
	case row.State == rivertype.JobStateCancelled:
		b.giveUp(ctx, t, "its job was cancelled in the queue")
	case row.State == rivertype.JobStateDiscarded && len(row.Errors) > 0:
		b.giveUp(ctx, t, b.secret.conceal(row.Errors[len(row.Errors)-1].Error))
	case json.Unmarshal(row.Output(), &b.done[t.index]) != nil:
		b.giveUp(ctx, t, "its job ended without saying what it did")
	default:
		for _, o := range b.done[t.index].Outcomes {
			b.notify(o)
		}
	}
	return nil
}

// replace submits a lost job anew. Should its worker live after all, the site's
// lock has the new job wait, and then find the work done.
func (b *batch) replace(ctx context.Context, id int64) error {
	t := b.open[id]
	if t.submissions >= attempts {
		b.giveUp(ctx, t, fmt.Sprintf("%d workers in turn died over the site; look in their logs, and lower their %s if they ran out of it",
			attempts, option.Name{Go: "pipelines.Options.Memory", Flag: "--memory"}))
	} else if err := b.submit(ctx, t.index, t.submissions+1); err != nil {
		return err
	} else {
		b.log.Warn("its worker has gone; the job is submitted again", "site", b.jobs[t.index].Site.Spec.Name)
	}
	b.withdraw(ctx, id)
	return nil
}

func (b *batch) withdraw(ctx context.Context, id int64) {
	delete(b.open, id)
	_, _ = b.client.JobCancel(ctx, id) // if it runs after all, it does no harm
}

func (b *batch) giveUp(ctx context.Context, t *submission, reason string) {
	j := b.jobs[t.index]
	o := report.Outcome{Site: j.Site.Spec.Name, State: report.Failed, Reason: reason}
	b.done[t.index] = job.Result{Outcomes: append(slices.Clip(j.Earlier), o)}
	b.notify(o)
	// A stuck worker may hold the site's lock. The index then lacks this failure.
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_ = job.NoteFailure(ctx, j.Out, o)
}

func (b *batch) cancelOpen(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	for id := range b.open {
		b.withdraw(ctx, id)
	}
}
