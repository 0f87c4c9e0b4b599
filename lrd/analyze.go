// Package lrd estimates long-range dependence and power tails in a series of
// numbers, with no choice made by eye.
//
// [Analyze] gives one Hurst parameter with its interval, and a verdict that tells
// long-range dependence from short-range burstiness and from level shifts, trends
// and slow cycles. H comes from a weighted regression on the wavelet logscale
// diagram, and the tail index from Hill's estimator. The classical estimators
// stand beside them with their plots.
// Results depend neither on the unit of the values nor on the run, and memory is
// bounded whatever the length of the series.
package lrd

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/internal/units"
)

// Options adjusts an analysis. The zero value chooses everything by rule.
type Options struct {
	// MinScale is the shortest scale, in values, that the regressions and the
	// headline may use: finer structure is known to be an artefact.
	MinScale int
	// HillK fixes the number of largest values that form the tail.
	HillK int
}

func (o Options) check() error {
	if o.MinScale < 0 {
		return diag.Usagef("the shortest scale is %d; give a number of values, or 0 to have it chosen", o.MinScale)
	}
	if o.HillK < 0 || o.HillK == 1 {
		return diag.Usagef("Hill's k is %d; give 2 or more, or 0 to have it chosen", o.HillK)
	}
	return nil
}

// fewestValues is the length that gives the wavelet estimator three octaves.
const fewestValues = 100

// Analyze estimates the dependence and the tail of a series. One that is constant
// or too short is no error: its result is [Undecided], with the reason.
func Analyze(ctx context.Context, values []float64, opts Options) (*Result, error) {
	return AnalyzeChunks(ctx, slices.Chunk(values, maxPoints), opts)
}

// AnalyzeChunks is [Analyze] for a series that comes in pieces. It reads them once
// and keeps none.
func AnalyzeChunks(ctx context.Context, chunks iter.Seq[[]float64], opts Options) (*Result, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	s, top := series{block: 1}, newLargest(opts.HillK)
	n, err := consume(ctx, chunks, s.add, top.add)
	if err != nil {
		return nil, err
	}
	r := &Result{Verdict: Undecided, Values: n, Aggregation: s.block, Cycles: []Cycle{}, Checks: []Check{}, Warnings: []Warning{}}
	var hurst []Estimate
	var tail parallel.Group
	tail.Go(func() (err error) {
		r.Tail, err = top.tail(opts.HillK)
		return err
	})
	switch {
	case n < fewestValues:
		r.notEstimable(fmt.Sprintf("it takes at least %d values, and the series has %d", fewestValues, n))
	case !standardize(s.x):
		r.notEstimable("the series is constant")
	default:
		hurst = r.estimateHurst(s, float64(opts.MinScale)/float64(s.block))
	}
	if err := tail.Wait(); err != nil {
		return nil, err
	}
	r.list(append(hurst, r.Tail.Estimates...))
	return r, ctx.Err()
}

func (r *Result) notEstimable(why string) {
	r.Reason = "not estimable: " + why
	r.warnf(diag.NotEstimable, "H is %s", r.Reason)
}

func (r *Result) warnf(kind diag.Kind, format string, args ...any) {
	r.Warnings = append(r.Warnings, diag.Warnf(kind, format, args...))
}

// estimateHurst fills in the headline and returns every method's estimate.
func (r *Result) estimateHurst(s series, minScale float64) []Estimate {
	estimates := make([]Estimate, len(regressions))
	var (
		whittle Estimate
		e       *evidence
		random  bool
	)
	steps := []func(){
		func() {
			raw := newSpectrum(s.x)
			whittle = noiseModel.fit(raw, raw.highest()).estimate(raw, s.block)
			e, random = gatherEvidence(s.x, raw, minScale)
		},
		func() { r.Shuffled = shuffled(s.x) },
	}
	for i, method := range regressions {
		steps = append(steps, func() { estimates[i] = method.estimate(s, minScale) })
	}
	parallel.Do(steps...)

	if s.block > 1 {
		r.warnf(diag.Aggregated, "H is estimated from the means of blocks of %s values, leaving out the last %d values", units.Count(s.block), s.filled)
	}
	r.addCycles(e.cycles, s.block)
	if !random {
		r.Shuffled = Interval{}
		r.notEstimable("the series is a trend or a cycle with nothing random in it")
		return nil
	}
	r.Hurst = e.hurst.interval()
	r.Verdict, r.Reason = e.verdict(s.block)
	r.Checks = []Check{e.trend, e.slowCycle, e.outliers, e.qu, e.singleScale, e.constancy}
	if e.constancy.Failed {
		r.warnf(diag.HurstVaries, "H differs between the quarters of the series by more than chance, so the estimate is an average")
	}
	if r.Verdict == ShortRange && e.singleScale.Failed && e.fit.levels[0].scale < 8*e.shortRange.time {
		r.warnf(diag.HurstOverstated, "the series is too short to reach far beyond its one time scale, so H is overstated; it tends to 0.5 at longer scales")
	}
	if e.qu.Failed && r.Verdict == LongRange {
		r.warnf(diag.HurstRises, "the spectrum steepens towards its lowest frequencies (Qu's test), so H may be higher at longer scales")
	}
	plot := e.fit.plot("scale", "wavelet energy / variance", e.all.levels, e.fit.levels, s.block)
	wavelet := hurstEstimate(Wavelet, e.hurst, plot)
	if e.noisy {
		wavelet.Note = "fitted beside white noise, which flattens the finest scales"
	}
	return append(estimates, wavelet, whittle, e.local.estimate(e.cleaned, s.block))
}

func (r *Result) addCycles(cycles []Cycle, block int) {
	if len(cycles) == 0 {
		return
	}
	var share float64
	for _, c := range cycles {
		r.Cycles = append(r.Cycles, Cycle{c.Period * float64(block), c.Share})
		share += c.Share
	}
	r.warnf(diag.Periodic, "cycles hold %s of the variance, the strongest with a period of %s values; "+
		"they are taken out for the wavelet and local Whittle estimates, and may mislead the others",
		units.Percent(min(share, 1)), units.Number(r.Cycles[0].Period))
}

// list puts the estimates in their order, and warns of those that are missing or
// out of range.
func (r *Result) list(estimates []Estimate) {
	r.Estimates = estimates
	var ordered []Estimate
	for _, method := range []Method{RescaledRange, VarianceTime, Autocorrelation, Hill, MeanExcess, Wavelet, Whittle, LocalWhittle, DFA} {
		e := r.Estimate(method)
		switch {
		case e.Hurst != nil && !(*e.Hurst > 0 && *e.Hurst < 1):
			e.Note = "outside (0, 1), where H of a stationary series lies"
			r.warnf(diag.HurstOutOfRange, "%s gives H = %.3f, %s", method, *e.Hurst, e.Note)
		case e.Alpha != nil:
		case e.Note == "":
			e.Note = r.Reason
		case method == Hill:
			r.warnf(diag.NoPowerTail, "hill and mean-excess give no estimate: %s", e.Note)
		case method == MeanExcess && r.Estimate(Hill).Alpha == nil: // Hill's warning covers it
		default:
			r.warnf(diag.NoEstimate, "%s gives no estimate: %s", method, e.Note)
		}
		ordered = append(ordered, e)
	}
	r.Estimates = ordered
}
