package calibrate

import (
	"context"
	"fmt"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/model"
)

// BoundError says that the data admit no model of a method's kind. Its field Bound
// names the statistic, such as "scv" or "idc"; Value is what the data have; and
// Limit is what that would have to pass.
type BoundError = bound.Error

// Fit calibrates a model to a trace, without the trace's outages, and validates
// it against replays of that trace.
func Fit(ctx context.Context, trace *ingest.Trace, opts Options) (*model.Model, error) {
	p, err := opts.procedure()
	if err != nil {
		return nil, err
	}
	if p.name == Transfers {
		found, err := flows.Analyze(ctx, trace)
		if err != nil {
			return nil, err
		}
		return FitTransfers(ctx, trace, found)
	}
	s, err := newStudy(ctx, trace, CompareOptions{[]Method{p.name}, opts})
	if err != nil {
		return nil, err
	}
	if err := s.whole.checkLength(); err != nil && p.name == Auto {
		return nil, err // else a Poisson model would win for want of rivals
	}
	c, err := s.compare(ctx)
	switch {
	case err != nil:
		return nil, err
	case c.Recommended == nil:
		return nil, c.Candidates[0].Err
	case p.name == Auto:
		c.Recommended.Warnings = append(c.Recommended.Warnings, c.Warnings...)
		c.Recommended.Fit.Choice = c.Reason
	}
	return c.Recommended, nil
}

// finish names the method in its error or in its model, which must be valid.
func (p procedure) finish(m *model.Model, err error) (*model.Model, error) {
	if err == nil {
		err = m.Check()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.name, err)
	}
	m.Fit.Method = string(p.name)
	return m, nil
}
