package calibrate

import (
	"cmp"
	"context"
	"slices"

	"github.com/burstfit/burstfit/calibrate/internal/method"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/model"
)

// Warning is something that the reader of a result should know.
type Warning = diag.Warning

// CompareOptions say which methods to compare.
type CompareOptions struct {
	// Methods may include [Auto], which stands for [DefaultMethods], as does none.
	Methods []Method
	// Options go to each method that has a use for them. Their Method is not read.
	Options Options
}

// DefaultMethods returns the methods that [Auto] chooses among.
func DefaultMethods() []Method {
	return []Method{Poisson, OneBurst, MMPPMoments, MMPPPDF, EM, Multiscale}
}

// Comparison holds several models of one trace.
type Comparison struct {
	Candidates []Candidate // in the order of the methods
	// Recommended is the model of one candidate, or nil if every method failed.
	// Reason says in a sentence why it was chosen.
	Recommended *model.Model
	Reason      string
	Description *Description
	Warnings    []Warning
}

// Candidate is what one method made of a trace: a validated model, or an error.
type Candidate struct {
	Method Method
	Model  *model.Model
	Err    error
}

// Compare fits and validates a model by each method, and recommends the one that
// predicts the trace's loss best or, in a tie, the one with the fewest parameters.
// A method that fails does not stop the others.
func Compare(ctx context.Context, trace *ingest.Trace, opts CompareOptions) (*Comparison, error) {
	s, err := newStudy(ctx, trace, opts)
	if err != nil {
		return nil, err
	}
	var description *Description
	var describing parallel.Group
	describing.Go(func() (err error) {
		description, err = describe(ctx, s.whole.Profile)
		return err
	})
	c, err := s.compare(ctx)
	if err := cmp.Or(err, describing.Wait()); err != nil {
		return nil, err
	}
	c.Description = description
	return c, nil
}

// Check reports a mistake in the options, without reading any data.
func (o CompareOptions) Check() error {
	_, err := o.jobs()
	return err
}

// job is a method with the options that it heeds.
type job struct {
	procedure
	opts Options
}

func (o CompareOptions) jobs() ([]job, error) {
	var names []Method
	for _, name := range o.Methods {
		if name == Auto {
			names = append(names, DefaultMethods()...)
		} else {
			names = append(names, name)
		}
	}
	if names == nil {
		names = DefaultMethods()
	}
	var jobs []job
	unused := o.Options
	for i, name := range names {
		if slices.Index(names, name) < i {
			continue
		}
		p, err := lookUp(name)
		if err != nil {
			return nil, err
		}
		heeded, _ := o.Options.divide(p)
		if err := cmp.Or(p.takesTrace(), heeded.Check()); err != nil {
			return nil, err
		}
		jobs = append(jobs, job{p, heeded})
		_, unused = unused.divide(p)
	}
	// Any method refuses what none has a use for.
	return jobs, unused.Check()
}

// divide returns the options that a method heeds, and the rest.
func (o Options) divide(p procedure) (heeded, rest Options) {
	o.Method = p.name
	heeded, rest = Options{Method: p.name, LightestLoad: o.LightestLoad}, o
	if p.states[1] > 0 {
		heeded.States, rest.States = o.States, 0
	}
	if p.takes == method.FrameOption {
		heeded.Frame, rest.Frame = o.Frame, 0
	}
	if p.takes == method.IterationsOption {
		heeded.Iterations, rest.Iterations = o.Iterations, 0
	}
	if p.name == OneBurst {
		heeded.OneBurst, rest.OneBurst = o.OneBurst, OneBurstOptions{}
	}
	return heeded, rest
}
