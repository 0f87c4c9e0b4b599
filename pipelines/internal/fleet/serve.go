package fleet

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/version"
	"github.com/burstfit/burstfit/pipelines/internal/job"
	"github.com/burstfit/burstfit/report"
)

const (
	// A waiting run replaces a dead worker's job within seconds. If that run has died too,
	// River rescues the job once it has run for rescueAfter and is past its own timeout.
	rescueAfter = 10 * time.Minute
	// lookInterval is the time between two looks of a worker that has refused a job.
	lookInterval = time.Second
)

// Serve does jobs, at most limit at a time, until the context ends. After it has
// handed back one that it cannot do, it takes none until the queue has one that it can.
func (q *Queue) Serve(ctx context.Context, limit int, machine job.Machine) error {
	w := &worker{queue: q, machine: machine, serving: ctx, refused: make(chan error, 1)}
	workers := river.NewWorkers()
	river.AddWorker(workers, w)
	for ctx.Err() == nil {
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
		stopped := client.Stopped()
		lack := w.awaitUnfit(ctx)
		_ = client.Stop(ctx) // it lets running jobs end, unless the context has
		<-stopped
		if lack != nil {
			q.log.Warn("taking no jobs", "worker", q.id, "code", diag.WorkerUnfit.String(), "error", "this worker "+lack.Error())
			w.awaitWork(ctx)
		}
	}
	q.log.Info("stopped", "worker", q.id)
	return nil
}

type worker struct {
	river.WorkerDefaults[args]
	queue   *Queue
	machine job.Machine
	serving context.Context
	// refused has the reason for a job that was handed back.
	refused chan error
}

// awaitUnfit returns the reason why the worker can do none of the queue's jobs, or nil when the context ends.
func (w *worker) awaitUnfit(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case lack := <-w.refused:
			if !w.look(ctx) {
				return lack
			}
			sleep(ctx, lookInterval)
		}
	}
}

func (w *worker) awaitWork(ctx context.Context) {
	for sleep(ctx, lookInterval) {
		if w.look(ctx) {
			return
		}
	}
}

// sleep reports whether the context has lasted.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// look reports whether the worker could do any open job, and marks those that it could not.
func (w *worker) look(ctx context.Context) (hasWork bool) {
	open, err := w.queue.openJobs(ctx)
	var ids []int64
	var reasons []string
	for _, j := range open {
		var reason string
		if lack := j.Needs.lack(w.machine.Storage.TempDir); lack != nil {
			reason = reasonText(lack)
		}
		hasWork = hasWork || reason == ""
		if reason != j.Refusal {
			ids = append(ids, j.ID)
			reasons = append(reasons, reason)
		}
	}
	if err == nil && ids != nil {
		_ = w.queue.refuse(ctx, ids, reasons) // on failure, the next look records it
	}
	return hasWork
}

// reasonText is what the database takes, whatever bytes a path has.
func reasonText(lack error) string { return strings.ToValidUTF8(lack.Error(), "\uFFFD") }

func (*worker) Timeout(j *river.Job[args]) time.Duration { return j.Args.Timeout }

// NextRetry is soon, for an error here is this worker's and another may do better.
func (*worker) NextRetry(*river.Job[args]) time.Time { return time.Now().Add(time.Second) }

func (w *worker) Work(ctx context.Context, j *river.Job[args]) error {
	if lack := j.Args.Needs.lack(w.machine.Storage.TempDir); lack != nil {
		return w.handBack(ctx, j, lack)
	}
	var task job.Job
	if err := json.Unmarshal(j.Args.Job, &task); err != nil {
		return err
	}
	w.queue.log.Info("started", "site", task.Site.Spec.Name, "job", j.ID)
	result, err := task.Run(ctx, w.machine)
	switch {
	case err != nil && w.serving.Err() != nil:
		return river.JobSnooze(0) // hands it back without using up an attempt
	case err != nil:
		return err
	}
	// The storage may have gone, or filled up, meanwhile.
	if slices.ContainsFunc(result.Outcomes, report.Outcome.Failure) {
		if lack := j.Args.Needs.lack(w.machine.Storage.TempDir); lack != nil {
			return w.handBack(ctx, j, lack)
		}
	}
	// A year of hourly results would outgrow a job's output.
	for i, o := range result.Outcomes {
		if !o.Current {
			result.Outcomes[i].Findings = ""
		}
		if !o.Current && o.State == report.Unchanged {
			result.Outcomes[i].Warnings = nil
		}
	}
	return river.RecordOutput(ctx, result)
}

// handBack uses up no attempt.
func (w *worker) handBack(ctx context.Context, j *river.Job[args], lack error) error {
	if time.Since(j.CreatedAt) > j.Args.Timeout { // a live run would have cancelled it by now
		return river.JobCancel(lack)
	}
	_ = w.queue.refuse(ctx, []int64{j.ID}, []string{reasonText(lack)}) // on failure, the next look records it
	select {
	case w.refused <- lack:
	default:
	}
	return river.JobSnooze(lookInterval)
}
