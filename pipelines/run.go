package pipelines

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/pipelines/internal/job"
	"github.com/burstfit/burstfit/pipelines/internal/state"
	"github.com/burstfit/burstfit/pipelines/internal/store"
)

// Result is what a run did.
type Result struct {
	// Outcomes come site by site, in the order in which the sites were named.
	Outcomes []Outcome
	// Index is the path of the page that lists all sites, or empty if no site ran.
	Index string
	// Warnings are about no one site. They name a fleet's workers that cannot work.
	Warnings []diag.Warning
}

// Run brings the results of some sites up to date. A path is a site file, a folder
// of site files, a folder of one site's captures, or a trace.
//
// A site or a trace that fails is an Outcome, and the others go on. An error means
// that the run as a whole could not start or finish; there may be a Result too.
func Run(ctx context.Context, paths []string, opts Options) (*Result, error) {
	now := time.Now()
	sites, err := findSites(paths, opts)
	if err != nil {
		return nil, err
	}
	out, err := filepath.Abs(opts.out())
	if err != nil {
		return nil, err
	}
	var jobs []job.Job
	for _, e := range sites {
		if e.err == nil {
			jobs = append(jobs, job.Job{Site: e.Site, Out: out, Dates: opts.Dates, Now: now, Force: opts.Force})
		} else {
			opts.log(e.failure())
		}
	}
	r := run{sites: sites, jobs: jobs, out: out, opts: opts}
	if opts.Queue != "" && len(jobs) > 0 {
		return r.onFleet(ctx)
	}
	return r.with(ctx, thisMachine{opts, opts.logOnce()})
}

// run is the sites of a run, and a job for each that is sound.
type run struct {
	sites []entry
	jobs  []job.Job
	out   string
	opts  Options
}

// crew does jobs, and returns the result of each.
type crew interface {
	Run(ctx context.Context, jobs []job.Job) ([]job.Result, error)
}

// with gives every site a first turn, for its newest day, before any has a second.
func (r run) with(ctx context.Context, c crew) (*Result, error) {
	done, err := c.Run(ctx, r.jobs)
	if err != nil {
		return nil, err
	}
	for _, backlog := range []job.Backlog{job.Missing, job.Outdated} {
		var places []int
		var resumed []job.Job
		for i, first := range done {
			if first.Backlog == backlog {
				places = append(places, i)
				resumed = append(resumed, r.jobs[i].Resume(first))
			}
		}
		if resumed == nil {
			continue
		}
		_, _ = r.gather(ctx, done) // the index shows the fresh reports meanwhile; a fault shows again at the end
		rest, err := c.Run(ctx, resumed)
		if err != nil {
			return nil, err
		}
		for i, place := range places {
			done[place] = rest[i]
		}
	}
	return r.gather(ctx, done)
}

// gather puts the outcomes in order, and writes the index.
func (r run) gather(ctx context.Context, done []job.Result) (*Result, error) {
	// A run that is wrong from the start makes no output folder.
	_, err := os.Stat(r.out)
	hasFolder := err == nil
	result := &Result{}
	var errs []error
	for _, e := range r.sites {
		if e.err == nil {
			result.Outcomes = append(result.Outcomes, done[0].Outcomes...)
			done = done[1:]
			continue
		}
		result.Outcomes = append(result.Outcomes, e.failure())
		if _, err := os.Stat(e.File); hasFolder && err == nil {
			errs = append(errs, job.NoteFailure(ctx, r.out, e.failure()))
		}
	}
	for i, o := range result.Outcomes {
		if below, err := filepath.Rel(r.out, o.Dir); o.Dir != "" && err == nil {
			result.Outcomes[i].Dir = filepath.Join(r.opts.out(), below)
		}
	}
	if hasFolder && (len(errs) > 0 || len(r.jobs) > 0) {
		result.Index = filepath.Join(r.opts.out(), store.IndexFile)
		errs = append(errs, state.WriteIndex(ctx, r.out))
	}
	return result, errors.Join(errs...)
}

// thisMachine is the crew of a run without a queue.
type thisMachine struct {
	opts   Options
	notify func(Outcome)
}

func (m thisMachine) Run(ctx context.Context, jobs []job.Job) ([]job.Result, error) {
	limit, storage, err := m.opts.share(len(jobs))
	if err != nil {
		return nil, err
	}
	machine := job.Machine{Storage: storage, Stdin: m.opts.Stdin, Notify: m.notify}
	done := make([]job.Result, len(jobs))
	var finished atomic.Int64
	var g parallel.Group
	g.SetLimit(limit)
	for i, j := range jobs {
		g.Go(func() (err error) {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			defer finished.Add(1)
			done[i], err = j.Run(progress.With(ctx, func(stage string, part, total int64) {
				if len(jobs) > 1 {
					stage = fmt.Sprintf("%d of %d sites done; %s: %s", finished.Load(), len(jobs), j.Site.Spec.Name, stage)
				}
				progress.Report(ctx, stage, part, total)
			}), machine)
			return err
		})
	}
	return done, g.Wait()
}
