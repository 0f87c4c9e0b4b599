package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/calibrate/internal/validation"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/model"
)

// study holds what the methods and their validation share.
type study struct {
	jobs             []job
	whole, firstHalf sample
	validator        *validation.Validator
	trace            *ingest.Trace // with its outages
}

// sample is a trace to fit to.
type sample struct {
	*profile.Profile
	holdout bool
}

func newStudy(ctx context.Context, trace *ingest.Trace, opts CompareOptions) (*study, error) {
	jobs, err := opts.jobs()
	if err != nil {
		return nil, err
	}
	s := &study{jobs: jobs, trace: trace, whole: sample{Profile: profile.New(trace.WithoutOutages())}}
	if err := s.whole.check(); err != nil {
		return nil, err
	}
	if s.validator, err = validation.New(ctx, s.whole.Trace(), s.whole.SizeClasses()); err != nil {
		return nil, err
	}
	s.firstHalf = sample{Profile: profile.New(s.validator.FirstHalf), holdout: true}
	return s, nil
}

func (s sample) check() error {
	switch n := s.Trace().Len(); {
	case n < 2:
		return bound.Above("arrivals", "the number of arrivals", float64(n), 1, "the trace has no gaps; check the file and any filter")
	case s.Trace().Duration() == 0:
		return bound.Above("duration", "the duration of the trace", 0, 0,
			fmt.Sprintf("all arrivals have the same time; check %s and %s", option.Kind, option.Column))
	}
	return nil
}

// checkLength refuses a trace that shows no more than its rate.
func (s sample) checkLength() error {
	const fewestGaps = 100
	if n := s.Trace().Len(); n <= fewestGaps {
		return bound.Above("arrivals", "the number of arrivals", float64(n), fewestGaps,
			"the trace is too short to show more than its rate; capture for longer, or use poisson")
	}
	return nil
}

// fit runs a method, and records where its model came from.
func (s sample) fit(ctx context.Context, j job) (*model.Model, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	if err := s.checkLength(); err != nil && j.name != Poisson {
		return j.finish(nil, err)
	}
	opts := j.opts.forMethod()
	opts.Holdout = s.holdout
	m, err := j.finish(j.fit(ctx, s.Profile, opts))
	if err != nil {
		return nil, err
	}
	if m.Sizes == nil {
		m.Sizes = s.SizeClasses()
	}
	m.Fit.Trace = fittedTrace(s.Trace(), s.Trace().Duration().Seconds(), s.Rate())
	return m, nil
}

func fittedTrace(t *ingest.Trace, duration, rate float64) model.FittedTrace {
	return model.FittedTrace{
		Inputs: t.Names(), Arrivals: int64(t.Len()), Duration: duration, Rate: rate,
		Direction: string(t.Direction()), Assumed: t.Assumed(),
	}
}

// entry is a candidate with what the recommendation needs.
type entry struct {
	Candidate
	holdout     *model.Model
	holdoutErr  error
	withinNoise float64
	score       float64 // the lower the better
}

// compare fits every method to the trace and to its first half, validates them, and
// recommends one.
func (s *study) compare(ctx context.Context) (*Comparison, error) {
	entries := make([]entry, len(s.jobs))
	var fits []func()
	// The slowest methods are listed last, and should start first.
	for i, j := range slices.Backward(s.jobs) {
		e := &entries[i]
		e.Method = j.name
		fits = append(fits, func() { e.Model, e.Err = s.whole.fit(ctx, j) })
		fits = append(fits, func() { e.holdout, e.holdoutErr = s.firstHalf.fit(ctx, j) })
	}
	parallel.Do(fits...)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	c := new(Comparison)
	ceiling := flows.FindSaturation(s.trace)
	var validating parallel.Group
	validating.SetLimit(2) // each uses all processors most of the time
	for i := range entries {
		if e := &entries[i]; e.Err == nil {
			recordSenders(&e.Model.Fit.Trace, s.trace, ceiling)
			validating.Go(func() error {
				s.validate(ctx, e)
				return ctx.Err()
			})
		}
		c.Candidates = append(c.Candidates, entries[i].Candidate)
	}
	if err := validating.Wait(); err != nil {
		return nil, err
	}
	c.Recommended, c.Reason, c.Warnings = recommend(entries)
	return c, ctx.Err()
}

// validate leaves a model that cannot be solved without validation, and says so.
func (s *study) validate(ctx context.Context, e *entry) {
	m := e.Model
	warn := func(kind diag.Kind, format string, args ...any) {
		m.Warnings = append(m.Warnings, diag.Warnf(kind, format, args...))
	}
	outcome, err := s.validator.Validate(ctx, m, e.holdout)
	if err != nil {
		warn(diag.NotValidated, "the %s model could not be checked against the trace: %v", e.Method, err)
		return
	}
	m.Fit.Validation = &outcome.Validation
	e.withinNoise = outcome.WithinNoise
	switch weakest, _ := outcome.Weakest(); weakest.Grade() {
	case model.Untested:
		warn(diag.NotValidated, "the trace loses too few packets to check the %s model; capture for longer", e.Method)
	case model.Fair, model.Poor:
		warn(diag.InaccurateModel, "the %s model misses the trace's own loss by %s", e.Method, describeError(m.Fit.Validation))
	}
	if e.holdoutErr != nil && outcome.Grade != model.Untested {
		warn(diag.NoHoldout, "the %s model is not checked on unseen traffic, because the first half of the trace gives none: %v",
			e.Method, cmp.Or(errors.Unwrap(e.holdoutErr), e.holdoutErr))
	}
}
