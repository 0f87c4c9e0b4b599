// Package job does one site's share of a run. Each day is compared with those
// before it, so a site is the unit of parallel work. A job may be killed at any
// moment, or run twice at once, and does no harm.
package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/site"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/result"
)

// Job is a site and what to do for it. It travels to a fleet's workers as JSON.
type Job struct {
	Site site.Site `json:"site"`
	// Out is the absolute path of the output folder.
	Out string `json:"out"`
	// Dates is a day or a range as the user wrote it, and Now the start of the run.
	Dates string    `json:"dates,omitempty"`
	Now   time.Time `json:"now"`
	Force bool      `json:"force,omitempty"`
	// Resumed marks the site's second turn, which does its backlog. Earlier has the
	// outcomes of the first.
	Resumed bool             `json:"resumed,omitempty"`
	Earlier []report.Outcome `json:"earlier,omitempty"`
}

// Result is what a job did.
type Result struct {
	Outcomes []report.Outcome `json:"outcomes"`
	Backlog  Backlog          `json:"backlog,omitempty"`
}

// Resume returns the job that does the backlog of a result. Its outcomes stand for both.
func (j Job) Resume(first Result) Job {
	j.Resumed = true
	j.Earlier = first.Outcomes
	return j
}

// Machine holds what a job takes from where it runs. None of it affects results.
type Machine struct {
	Storage ingest.Storage
	Stdin   io.Reader
	// Notify hears of each outcome as soon as it is known.
	Notify func(report.Outcome)
}

// runner is a job under way.
type runner struct {
	Job
	Machine
	config   *site.Config
	dates    inputs.Dates
	folder   *store.Folder
	ledger   *ledger
	unusable map[string]bool // inputs, by name
	// settings are by class.
	settings map[string][]result.Option
	// fresh has the labels of the first turn's new results, and the empty inputs that it found.
	fresh map[string]bool
	// passed lists, by class, the units that need work and have not had it.
	passed map[string][]string
	// redoFrom is the first day whose outdated results are redone.
	redoFrom string
	outcomes []report.Outcome
	backlog  Backlog
}

// Run does the job. Whatever fails becomes an outcome; the only error is that of
// the context.
func (j Job) Run(ctx context.Context, m Machine) (Result, error) {
	r := &runner{Job: j, Machine: m, unusable: map[string]bool{}, settings: map[string][]result.Option{}, fresh: map[string]bool{}, passed: map[string][]string{}}
	for _, o := range j.Earlier {
		r.fresh[cmp.Or(o.Label, o.Input)] = o.State == report.Computed || o.NoTraffic && o.Warnings != nil
	}
	if err := r.run(ctx); ctx.Err() == nil && err != nil {
		r.fail(report.Outcome{}, err)
	}
	r.markCurrent()
	return Result{r.outcomes, r.backlog}, ctx.Err()
}

func (r *runner) run(ctx context.Context) (err error) {
	if r.config, err = r.Site.Config(); err != nil {
		return err
	}
	if r.dates, err = inputs.ParseDates(r.Dates, r.Now.In(r.config.Zone)); err != nil {
		return err
	}
	r.config.Trace.Storage = r.Storage
	for _, class := range r.config.Classes {
		r.settings[class.Name] = r.Site.Settings(class)
	}
	if r.folder, err = store.Open(ctx, filepath.Join(r.Out, store.FolderName(r.Site.Spec.Name))); err != nil {
		return err
	}
	defer r.folder.Close()
	if r.ledger, err = r.openLedger(ctx); err != nil {
		return err
	}
	units, err := r.plan(ctx)
	if err != nil && ctx.Err() == nil {
		r.fail(report.Outcome{}, err)
	}
	if !r.Resumed {
		units = r.firstTurn(units)
	}
	for _, u := range units {
		if err := parallel.Guard(func() error { return r.do(ctx, u) }); ctx.Err() != nil {
			break
		} else if err != nil {
			r.fail(report.Outcome{Label: u.label("")}, err)
		}
	}
	// What is finished is published even after an interruption.
	if err := r.publish(); err != nil {
		r.fail(report.Outcome{}, err)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	r.recallFailures()
	return r.saveStanding()
}

// recallFailures keeps those of the site's first turn that its second cannot meet
// again, such as a damaged history.
func (r *runner) recallFailures() {
	for _, o := range r.Earlier {
		if o.Failure() && o.Label == "" && o.Input == "" && !slices.ContainsFunc(r.outcomes, func(again report.Outcome) bool { return again.Reason == o.Reason }) {
			r.outcomes = append(r.outcomes, o)
		}
	}
}

func (r *runner) tell(o report.Outcome) {
	o.Site = r.Site.Spec.Name
	if r.config != nil {
		o.Reason = r.conceal(o.Reason)
	}
	r.outcomes = append(r.outcomes, o)
	r.Notify(o)
}

func (r *runner) fail(o report.Outcome, err error) {
	o.State = report.Failed
	o.Reason = err.Error()
	switch {
	case errors.Is(err, inputs.ErrGrowing):
		o.State = report.Left
	case diag.IsUsage(err):
		o.State = report.Invalid
	}
	r.tell(o)
}

func (r *runner) leave(o report.Outcome, format string, args ...any) {
	o.State = report.Left
	o.Reason = fmt.Sprintf(format, args...)
	r.tell(o)
}

func (r *runner) markCurrent() {
	var last *record
	for i, o := range slices.Backward(r.outcomes) {
		if o.Dir == "" && !o.NoTraffic {
			continue
		}
		if rec := r.ledger.records[o.Label]; rec != nil {
			last = cmp.Or(last, rec)
			r.outcomes[i].Current = rec.Night.Day == last.Night.Day
		}
	}
}
