package calibrate

import (
	"context"
	"iter"
	"slices"

	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/lrd"
)

// DependenceOptions adjusts [MeasureDependence]. The zero value chooses everything
// by rule.
type DependenceOptions struct {
	// Options applies to the leading series alone.
	lrd.Options
	// Window is the time, in seconds, in which packets and bytes are counted. By
	// default it is the mean gap, or more to keep to 2²⁰ windows. It is rounded up to
	// whole ticks of the clock.
	Window float64
}

// Dependence is the long-range dependence of a trace, and its power tails.
type Dependence struct {
	// Result is that of the leading series.
	lrd.Result
	// Series names the leading series: "gaps" or, for a trace that was read from
	// counts and so has no measured gaps, "bytes" if it has sizes and else "counts".
	Series string `json:"series"`
	// Counts and Bytes are the results for the packets and the bytes in each Window.
	// Bytes is nil without sizes, and both are nil if the trace has no duration.
	Window float64     `json:"window_s,omitempty"`
	Counts *lrd.Result `json:"counts"`
	Bytes  *lrd.Result `json:"bytes"`
	// Tails is empty for a trace that was read from counts.
	Tails []TailOf `json:"tails"`
	// Direction is that of the trace, if one was kept.
	Direction ingest.Direction `json:"direction,omitempty"`
}

// TailOf is the tail of one quantity.
type TailOf struct {
	// Quantity is "gaps" (in seconds), "sizes" (in bytes) or "bursts" (in packets). A
	// burst ends at a gap longer than the mean. That rule is crude, so its tail is a
	// cross-check of α and no more; the tail of the gaps describes the silences.
	Quantity string `json:"quantity"`
	lrd.Tail
}

// MeasureDependence analyzes a trace, without its outages, in bounded memory. A
// trace that is constant or too short is no error: its verdict is undecided.
func MeasureDependence(ctx context.Context, trace *ingest.Trace, opts DependenceOptions) (*Dependence, error) {
	return measureDependence(ctx, profile.New(trace.WithoutOutages()), opts)
}

func measureDependence(ctx context.Context, p *profile.Profile, opts DependenceOptions) (*Dependence, error) {
	window, err := countingWindow(p, opts.Window)
	if err != nil {
		return nil, err
	}
	d := &Dependence{Series: "gaps", Window: window, Tails: []TailOf{}, Direction: p.Trace().Direction()}
	if p.Trace().Interval() > 0 && window > 0 {
		d.Series = "counts"
		if p.Trace().HasSizes() {
			d.Series = "bytes"
		}
	}
	tasks, ctx := parallel.WithContext(ctx)
	tasks.SetLimit(2) // each analysis holds about 100 MB
	if d.Series == "gaps" {
		d.startGaps(ctx, tasks, p, opts.Options)
	}
	startWindows := func(name string, values iter.Seq[[]float64], result **lrd.Result) {
		values = profile.Reporting(ctx, "dependence of "+name, int(p.Summary().Duration/window), values)
		var own lrd.Options
		if name == d.Series {
			own = opts.Options
		}
		tasks.Go(func() (err error) {
			if *result, err = lrd.AnalyzeChunks(ctx, values, own); err == nil && name == d.Series {
				d.Result = **result
			}
			return err
		})
	}
	if window > 0 {
		startWindows("counts", p.Counts(window), &d.Counts)
		if p.Trace().HasSizes() {
			startWindows("bytes", p.Bytes(window), &d.Bytes)
		}
	}
	if err := tasks.Wait(); err != nil {
		return nil, err
	}
	d.compare()
	return d, nil
}

// countingWindow returns 0 for a trace without duration.
func countingWindow(p *profile.Profile, asked float64) (float64, error) {
	const usualWindows, mostWindows = 1 << 20, 1 << 31
	duration := p.Summary().Duration
	switch {
	case asked != 0 && !(asked >= duration/mostWindows && asked > 0):
		return 0, diag.Usagef("a window of %s is too short for a trace of %s; give %s or more",
			units.Seconds(asked), units.Seconds(duration), units.Seconds(1.01*duration/mostWindows))
	case duration == 0:
		return 0, nil
	case asked > 0 || p.Trace().Interval() > 0:
		return p.WholeTicks(asked), nil
	}
	return p.WholeTicks(max(1/p.Rate(), duration/usualWindows)), nil
}

func (d *Dependence) startGaps(ctx context.Context, tasks *parallel.Group, p *profile.Profile, opts lrd.Options) {
	d.Tails = append(d.Tails, TailOf{Quantity: "gaps"}, TailOf{Quantity: "bursts"})
	series := []iter.Seq[[]float64]{p.Bursts(1 / p.Rate())}
	if p.Trace().HasSizes() {
		d.Tails = append(d.Tails, TailOf{Quantity: "sizes"})
		series = append(series, p.Sizes())
	}
	tasks.Go(func() error {
		result, err := p.AnalyzeGaps(ctx, opts)
		if err == nil {
			d.Result = *result
			d.Tails[0].Tail = result.Tail
		}
		return err
	})
	for i, values := range series {
		tasks.Go(func() (err error) {
			d.Tails[1+i].Tail, err = lrd.AnalyzeTail(ctx, values, lrd.Options{})
			return err
		})
	}
}

// compare warns where the gaps and the counts reach different verdicts. Both can be
// right: independent silences with a power tail give the counts long memory.
func (d *Dependence) compare() {
	countsDecided := d.Counts != nil && d.Counts.Verdict != lrd.Undecided
	if d.Series != "gaps" || !countsDecided || d.Counts.Verdict == d.Verdict {
		return
	}
	d.Warnings = append(slices.Clip(d.Warnings), diag.Warnf(diag.VerdictsDiffer, "the verdict on the gaps is %s, but on the packets per %s it is %s: %s",
		d.Verdict, units.Seconds(d.Window), d.Counts.Verdict, d.Counts.Reason))
}
