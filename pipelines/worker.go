package pipelines

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/pipelines/internal/fleet"
	"github.com/burstfit/burstfit/pipelines/internal/job"
)

const defaultTimeout = 12 * time.Hour

// Work does the jobs that runs submit to opts.Queue until the context ends, and
// then hands back those that are unfinished. It must see the inputs and the output
// folder at the same paths as those runs. Of the options it heeds Queue, Jobs,
// Memory, TempDir and Logger.
func Work(ctx context.Context, opts Options) error {
	limit, storage, err := opts.share(math.MaxInt)
	if err != nil {
		return err
	}
	q, err := fleet.Connect(ctx, opts.Queue, opts.logger())
	if err != nil {
		return err
	}
	defer q.Close()
	return q.Serve(ctx, limit, job.Machine{Storage: storage, Notify: opts.log})
}

// runOnFleet returns the outcomes of each job.
func runOnFleet(ctx context.Context, jobs []job.Job, opts Options) ([][]Outcome, error) {
	if _, _, err := opts.share(1); err != nil || len(jobs) == 0 {
		return nil, err
	}
	for _, j := range jobs {
		if j.Site.Bare && job.IsStream(j.Site.Spec.Inputs[0], j.Site.Dir) {
			return nil, diag.Usagef("a worker cannot read this run's standard input or pipe; save the trace to shared storage")
		}
	}
	q, err := fleet.Connect(ctx, opts.Queue, opts.logger())
	if err != nil {
		return nil, err
	}
	defer q.Close()
	// By this folder a worker knows that it has the shared storage.
	if err := os.MkdirAll(jobs[0].Out, 0o777); err != nil {
		return nil, fmt.Errorf("cannot create the output folder: %w", err)
	}
	return q.Run(ctx, jobs, cmp.Or(opts.Timeout, defaultTimeout), opts.log)
}
