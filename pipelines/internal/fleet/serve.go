package fleet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"github.com/burstfit/burstfit/internal/version"
	"github.com/burstfit/burstfit/pipelines/internal/job"
	"github.com/burstfit/burstfit/report"
)

// A waiting run replaces a dead worker's job within seconds. River's own rescue
// only clears up when that run has gone too: it takes a job that has run for
// rescueAfter and is past its own timeout, which is always set.
const rescueAfter = 10 * time.Minute

// Serve does jobs, at most limit at a time, until the context ends.
func (q *Queue) Serve(ctx context.Context, limit int, machine job.Machine) error {
	workers := river.NewWorkers()
	river.AddWorker(workers, &worker{queue: q, machine: machine, serving: ctx})
	client, err := river.NewClient(riverpgxv5.New(q.pool), &river.Config{
		ID: q.id, Logger: q.riverLog(), Workers: workers,
		Queues:     map[string]river.QueueConfig{queueName: {MaxWorkers: limit}},
		JobTimeout: rescueAfter / 2, RescueStuckJobsAfter: rescueAfter,
	})
	if err == nil {
		err = client.Start(ctx)
	}
	if err != nil {
		return q.failed(ctx, "serve", err)
	}
	q.log.Info("waiting for jobs", "worker", q.id, "jobs", limit, "version", version.String())
	<-client.Stopped()
	q.log.Info("stopped", "worker", q.id)
	return nil
}

type worker struct {
	river.WorkerDefaults[args]
	queue   *Queue
	machine job.Machine
	serving context.Context
}

func (*worker) Timeout(j *river.Job[args]) time.Duration { return j.Args.Timeout }

// NextRetry is soon, for an error here is this worker's and another may do better.
func (*worker) NextRetry(*river.Job[args]) time.Time { return time.Now().Add(time.Second) }

func (w *worker) Work(ctx context.Context, j *river.Job[args]) error {
	if j.Args.Version != version.String() {
		return fmt.Errorf("worker %q is version %s and the run is %s; install the same build on every machine", w.queue.id, version.String(), j.Args.Version)
	}
	for _, dir := range []string{j.Args.Job.Out, j.Args.Job.Site.Dir} {
		if _, err := os.Stat(dir); err != nil {
			return fmt.Errorf("worker %q cannot see %s: %w; mount the shared storage at the same path on every machine", w.queue.id, dir, errors.Unwrap(err))
		}
	}
	w.queue.log.Info("started", "site", j.Args.Job.Site.Spec.Name, "job", j.ID)
	outcomes, err := j.Args.Job.Run(ctx, w.machine)
	switch {
	case err != nil && w.serving.Err() != nil:
		return river.JobSnooze(0) // hands it back without using up an attempt
	case err != nil:
		return err
	}
	// A year of hourly results would outgrow a job's output.
	for i, o := range outcomes {
		if !o.Current {
			outcomes[i].Findings = ""
		}
		if !o.Current && o.State == report.Unchanged {
			outcomes[i].Warnings = nil
		}
	}
	return river.RecordOutput(ctx, outcomes)
}
