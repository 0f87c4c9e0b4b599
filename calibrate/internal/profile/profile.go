// Package profile computes the statistics of a trace that several calibration
// methods need, each once and only when it is asked for.
//
// Times are in seconds. A Profile is safe for concurrent use, and what it returns
// is shared, so callers must not change it.
package profile

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"math"
	"sync"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/memo"
	"github.com/burstfit/burstfit/internal/order"
	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/model"
)

// Profile is a trace with its statistics.
type Profile struct {
	Summary func() ingest.Summary
	// IDC returns the dispersion of the counts in windows that double, from about a
	// quarter of the mean gap, or one tick, for as long as eight of them fit.
	IDC func() []Dispersion
	// SizeClasses returns the distribution of packet sizes, or nil if the trace has no bytes.
	SizeClasses func() *model.Sizes
	// GapAutocorrelation goes, by lag, up to a tenth of the trace or 4096 lags. It is
	// nil if all gaps are equal.
	GapAutocorrelation func() []float64

	trace    *ingest.Trace
	analyses memo.Table[lrd.Options, *lrd.Result]
}

// New returns the profile of a trace without reading it.
func New(trace *ingest.Trace) *Profile {
	p := &Profile{trace: trace, Summary: sync.OnceValue(trace.Summary)}
	p.IDC = sync.OnceValue(p.dispersions)
	p.SizeClasses = sync.OnceValue(func() *model.Sizes { return sizeClasses(trace) })
	p.GapAutocorrelation = sync.OnceValue(p.gapAutocorrelation)
	return p
}

// Trace returns the trace.
func (p *Profile) Trace() *ingest.Trace { return p.trace }

// Rate returns the inverse of the mean gap, or 0 if the trace has no duration.
func (p *Profile) Rate() float64 {
	return *cmp.Or(p.Summary().Rate, new(0.0))
}

// Tick returns the step of the clock if arrivals are tied, and otherwise 0.
func (p *Profile) Tick() float64 {
	if s := p.Summary(); s.Ties > 0 && s.Resolution != nil {
		return *s.Resolution
	}
	return 0
}

// AnalyzeGaps returns the dependence of the gaps. On a coarse clock it leaves out
// the scales within four ticks, where the gaps were not measured.
func (p *Profile) AnalyzeGaps(ctx context.Context, opts lrd.Options) (*lrd.Result, error) {
	s := p.Summary()
	perTick := max(float64(s.Arrivals)/float64(max(1, s.Arrivals-s.Ties)), p.Rate()*p.trace.Interval().Seconds())
	if perTick > 1.25 && opts.MinScale == 0 {
		opts.MinScale = int(math.Ceil(4 * perTick))
	}
	return p.analyses.Get(opts, func() (*lrd.Result, error) {
		return lrd.AnalyzeChunks(ctx, Reporting(ctx, "dependence of gaps", s.Arrivals-1, p.unroundedGaps()), opts)
	})
}

// unroundedGaps yields the gaps, or their mean in place of each if they vary only by rounding.
// A fine clock gives a constant gap a standard deviation of at most half a tick.
func (p *Profile) unroundedGaps() iter.Seq[[]float64] {
	s := p.Summary()
	if s.SCV == nil {
		return p.Gaps()
	}
	if tick := *s.Resolution / *s.MeanGap; tick > 0.05 || math.Sqrt(*s.SCV) > 0.51*tick {
		return p.Gaps()
	}
	return chunked(func(out *chunker) {
		for i := 1; i < s.Arrivals && !out.stopped; i++ {
			out.put(*s.MeanGap)
		}
	})
}

// Alpha returns the median of the three estimates of α = 3 − 2H that Schwefel (2000)
// takes from the gaps (§4.4). It may lie outside (1, 2).
func (p *Profile) Alpha(ctx context.Context) (float64, error) {
	result, err := p.AnalyzeGaps(ctx, lrd.Options{})
	if err != nil {
		return 0, err
	}
	var alphas []float64
	for _, method := range []lrd.Method{lrd.Autocorrelation, lrd.RescaledRange, lrd.VarianceTime} {
		if alpha := result.Estimate(method).Alpha; alpha != nil {
			alphas = append(alphas, *alpha)
		}
	}
	if len(alphas) == 0 {
		return 0, errors.New("the tail exponent of the gaps is " + result.Reason)
	}
	return order.Median(alphas), nil
}
