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
	Earlier []result.Outcome `json:"earlier,omitempty"`
}

// Result is what a job did.
type Result struct {
	Outcomes []result.Outcome `json:"outcomes"`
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
	Notify func(result.Outcome)
	// onStage lets a test make a stage panic.
	onStage func(stage string)
}

func (m Machine) enter(stage string) {
	if m.onStage != nil {
		m.onStage(stage)
	}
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
	outcomes []result.Outcome
	backlog  Backlog
}

// Run does the job. Whatever fails or panics becomes an outcome; the only error is
// that of the context.
func (j Job) Run(ctx context.Context, m Machine) (Result, error) {
	r := &runner{Job: j, Machine: m, unusable: map[string]bool{}, settings: map[string][]result.Option{}, fresh: map[string]bool{}, passed: map[string][]string{}}
	for _, o := range j.Earlier {
		r.fresh[cmp.Or(o.Label, o.Input)] = o.State == result.Computed || o.NoTraffic && o.Warnings != nil
	}
	r.try(ctx, result.Outcome{}, func() error { return r.run(ctx) })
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
	if r.try(ctx, result.Outcome{}, func() error { return r.update(ctx) }) || ctx.Err() != nil {
		return nil
	}
	// The site's state was not saved, and its last one may say that all is well.
	return saveProblems(r.folder, r.Site.Spec.Name, r.problems()...)
}

// update takes a site whose folder is open through its stages.
func (r *runner) update(ctx context.Context) (err error) {
	r.enter("history")
	if r.ledger, err = r.openLedger(ctx); err != nil {
		return err
	}
	var units []unit
	r.try(ctx, result.Outcome{}, func() (err error) {
		r.enter("planning")
		if units, err = r.plan(ctx); !r.Resumed {
			units = r.firstTurn(units)
		}
		return err
	})
	for _, u := range units {
		if ctx.Err() == nil {
			r.try(ctx, result.Outcome{Label: u.label("")}, func() error { return r.do(ctx, u) })
		}
	}
	// What is finished is published even after an interruption.
	r.try(context.WithoutCancel(ctx), result.Outcome{}, r.publish)
	r.markCurrent()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	r.recallFailures()
	return r.saveState()
}

// try reports whether some work succeeded. Its error or panic becomes the failure of
// what an outcome names, unless the run was interrupted.
func (r *runner) try(ctx context.Context, of result.Outcome, work func() error) bool {
	err := parallel.Guard(work)
	if err != nil && ctx.Err() == nil {
		r.fail(of, err)
	}
	return err == nil
}

// recallFailures carries over the first turn's failures of the site as a whole. The second
// turn may not meet them again: a damaged history, for one, has been rebuilt by then.
func (r *runner) recallFailures() {
	for _, o := range r.Earlier {
		ofSite := o.Label == "" && o.Input == ""
		metAgain := func(again result.Outcome) bool { return again.Reason == o.Reason }
		if o.Failure() && ofSite && !slices.ContainsFunc(r.outcomes, metAgain) {
			r.outcomes = append(r.outcomes, o)
		}
	}
}

func (r *runner) tell(o result.Outcome) {
	o.Site = r.Site.Spec.Name
	if r.config != nil {
		o.Reason = r.conceal(o.Reason)
	}
	r.outcomes = append(r.outcomes, o)
	r.Notify(o)
}

func (r *runner) fail(o result.Outcome, err error) { r.tell(Failing(o, err)) }

// Failing returns an outcome with the state and the reason that an error gives it.
func Failing(o result.Outcome, err error) result.Outcome {
	o.State = result.Failed
	o.Reason = err.Error()
	switch {
	case errors.Is(err, inputs.ErrGrowing):
		o.State = result.Left
	case diag.IsUsage(err):
		o.State = result.Invalid
	}
	return o
}

func (r *runner) leave(o result.Outcome, format string, args ...any) {
	o.State = result.Left
	o.Reason = fmt.Sprintf(format, args...)
	r.tell(o)
}

// markCurrent marks the outcomes of the last day that the run covered, and gives them their concerns.
func (r *runner) markCurrent() {
	var last *record
	for i, o := range slices.Backward(r.outcomes) {
		rec := r.ledger.records[o.Label]
		if rec == nil || o.Dir == "" && !o.NoTraffic {
			continue
		}
		if last = cmp.Or(last, rec); rec.Night.Day == last.Night.Day {
			r.outcomes[i].Current = true
			r.outcomes[i].Concerns = rec.concerns()
		}
	}
}
