package calibrate

import (
	"context"
	"fmt"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/model"
)

// BoundError says that the data admit no model of a method's kind. Its field Bound
// names the statistic, such as "scv" or "idc"; Value is what the data have; and
// Limit is what that would have to pass.
type BoundError = bound.Error

// Fit calibrates a model to a trace, without the trace's outages.
func Fit(ctx context.Context, trace *ingest.Trace, opts Options) (*model.Model, error) {
	p, err := opts.procedure()
	if err != nil {
		return nil, err
	}
	if p.fit == nil {
		return nil, diag.Usagef("%s reduces a model of kind on-off, and takes no trace", p.name)
	}
	return p.fitProfile(ctx, profile.New(trace.WithoutOutages()), opts)
}

// fitProfile runs the method and records where its model came from.
func (p procedure) fitProfile(ctx context.Context, traffic *profile.Profile, opts Options) (*model.Model, error) {
	s := traffic.Summary()
	switch {
	case s.Arrivals < 2:
		return nil, bound.Above("arrivals", "the number of arrivals", float64(s.Arrivals), 1, "the trace has no gaps; check the file and any filter")
	case s.Duration == 0:
		return nil, bound.Above("duration", "the duration of the trace", 0, 0, "all arrivals have the same time; check --kind and --column")
	}
	m, err := p.fit(ctx, traffic, opts.forMethod())
	if err := p.finish(m, err); err != nil {
		return nil, err
	}
	m.Fit.Trace = model.FittedTrace{Inputs: traffic.Trace().Names(), Arrivals: int64(s.Arrivals), Duration: s.Duration, Rate: traffic.Rate()}
	return m, nil
}

// finish names the method in its error or in its model, which must be valid.
func (p procedure) finish(m *model.Model, err error) error {
	if err == nil {
		err = m.Check()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", p.name, err)
	}
	m.Fit.Method = string(p.name)
	return nil
}
