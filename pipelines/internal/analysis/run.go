// Package analysis takes one trace through the stages of a run, and writes the
// folder of its results.
package analysis

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report/result"
)

// analysis is a run under way.
type analysis struct {
	Settings
	captured *ingest.Trace
	trace    *ingest.Trace // without outages
	summary  ingest.Summary
	site     *result.Site
	planner  *capacity.Planner
	remarks
}

// Run analyses a trace. A method or a link that fails is reported in the result;
// an error means that there is no model at all.
func Run(ctx context.Context, trace *ingest.Trace, s Settings) (*result.Site, error) {
	a := &analysis{Settings: s, captured: trace, trace: trace.WithoutOutages()}
	a.summary = a.trace.Summary()
	a.Horizon = cmp.Or(s.Horizon, defaultHorizon)
	if err := a.checkTrace(); err != nil {
		return nil, err
	}
	a.site = &result.Site{Trace: trace.Summary(), Health: trace.Warnings()}
	a.warn(trace.Warnings()...)
	for _, stage := range []func(context.Context) error{a.gatherEvidence, a.answer} {
		if err := cmp.Or(stage(ctx), ctx.Err()); err != nil {
			return nil, err
		}
	}
	if err := a.findBursts(ctx, trace); err != nil {
		return nil, err
	}
	a.settleWarnings()
	return a.site, nil
}

// fewestArrivals is what the shortest useful check of a model against a replay takes.
const fewestArrivals = 100

// constantSCV is the most that rounding leaves of the SCV of equal gaps.
const constantSCV = 1e-9

// NothingToFitError says why a sound trace has no traffic to model.
type NothingToFitError string

func (e NothingToFitError) Error() string { return string(e) }

func (a *analysis) checkTrace() error {
	switch n := a.trace.Len(); {
	case n == 0:
		return NothingToFitError("the trace is empty; check the file, and any filter or time range")
	case n < fewestArrivals:
		return NothingToFitError(fmt.Sprintf("the trace is too short: a run needs %d or more arrivals, and it has %d; capture for longer, or check any filter or time range",
			fewestArrivals, n))
	case a.summary.Duration == 0:
		return fmt.Errorf("all arrivals have the same time, so the trace has no rate; check %s",
			option.Name{Go: "the keys trace.kind, trace.column and trace.unit", Flag: "--kind, --column and --unit"})
	case *a.summary.SCV < constantSCV && !sizesVary(a.trace):
		return NothingToFitError(fmt.Sprintf("the trace is constant, one arrival every %s, so there are no bursts to model: any link of %s or more carries it without loss; if that is a surprise, check %s",
			units.Seconds(*a.summary.MeanGap), units.PacketRate(*a.summary.Rate), option.Name{Go: "the keys trace.kind and trace.column", Flag: "--kind and --column"}))
	}
	return nil
}

func sizesVary(t *ingest.Trace) bool {
	if !t.HasSizes() {
		return false
	}
	mean := *t.Summary().MeanSize
	for chunk := range t.Chunks() {
		if slices.ContainsFunc(chunk.Sizes, func(size uint32) bool { return float64(size) != mean }) {
			return true
		}
	}
	return false
}

// calibrate describes the trace, and fits and compares its models.
func (a *analysis) calibrate(ctx context.Context) error {
	opts := calibrate.CompareOptions{Methods: a.Methods, Options: a.Options}
	opts.Options.LightestLoad = cmp.Or(a.Options.LightestLoad, a.lightestLoad())
	c, err := calibrate.Compare(ctx, a.trace, opts)
	if err != nil {
		return err
	}
	if c.Recommended == nil {
		var reasons []string
		for _, candidate := range c.Candidates {
			reasons = append(reasons, candidate.Err.Error())
		}
		return fmt.Errorf("no method gives a model of this trace: %s", strings.Join(reasons, ". "))
	}
	site := a.site
	site.Description = c.Description
	site.Recommended = c.Recommended
	site.Reason = c.Reason
	site.Headline = a.headline()
	site.Burstiness, site.Dispersion = capacity.JudgeBurstiness(c.Description.IDC)
	a.doubtModel(slices.Concat(c.Warnings, c.Recommended.Caveats())...)
	a.note(c.Description.Dependence.Warnings...)
	for _, candidate := range c.Candidates {
		site.Models = append(site.Models, result.Candidate{Candidate: candidate, IDC: idcOf(candidate.Model, c.Description.IDC)})
		if candidate.Err == nil {
			continue
		}
		if w := diag.Warnf(diag.MethodFailed, "%v", candidate.Err); slices.Contains(a.Methods, candidate.Method) {
			a.warn(w) // it was asked for by name
		} else {
			a.note(w)
		}
	}
	return nil
}

func (a *analysis) headline() result.Headline {
	s := a.summary
	fit := a.site.Recommended.Fit
	dependence := a.site.Description.Dependence
	h := result.Headline{
		Arrivals: s.Arrivals, Duration: s.Duration, Rate: *s.Rate, SCV: s.SCV, Hurst: dependence.Hurst, Verdict: dependence.Verdict,
		Method: fit.Method, Grade: model.Untested, Horizon: a.Horizon.Seconds(),
		Direction: s.Direction, TwoDirections: s.TwoDirections,
	}
	if a.meanSize() > 0 {
		h.BitRate = new(8 * *s.ByteRate)
	}
	if v := fit.Validation; v != nil {
		h.Grade = v.Grade
		h.Error, _ = v.Weakest()
	}
	return h
}

// mostDrawnStates bounds the models whose IDC and loss curves are worked out
// although they are not recommended. The work grows as the cube.
const mostDrawnStates = 100

func idcOf(m *model.Model, trace []calibrate.Dispersion) (curve []float64) {
	if m == nil || m.States() > mostDrawnStates {
		return nil
	}
	matrices, err := m.MAP()
	if err != nil {
		return nil
	}
	for _, d := range trace {
		curve = append(curve, matrices.IDC(d.Window))
	}
	return curve
}
