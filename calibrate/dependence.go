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
	m := dependenceMeter{p: p, opts: opts.Options, Dependence: Dependence{Series: "gaps", Window: window, Tails: []TailOf{}}}
	m.Direction = p.Trace().Direction()
	if p.Trace().Interval() > 0 && window > 0 {
		m.Series = "counts"
		if p.Trace().HasSizes() {
			m.Series = "bytes"
		}
	}
	m.tasks, ctx = parallel.WithContext(ctx)
	m.tasks.SetLimit(2) // each analysis holds about 100 MB
	if m.Series == "gaps" {
		m.startGaps(ctx)
	}
	if window > 0 {
		m.startWindows(ctx, "counts", p.Counts(window), &m.Counts)
		if p.Trace().HasSizes() {
			m.startWindows(ctx, "bytes", p.Bytes(window), &m.Bytes)
		}
	}
	if err := m.tasks.Wait(); err != nil {
		return nil, err
	}
	m.compare()
	return &m.Dependence, nil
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

// dependenceMeter fills in a result from concurrent tasks.
type dependenceMeter struct {
	Dependence
	p     *profile.Profile
	opts  lrd.Options
	tasks *parallel.Group
}

func (m *dependenceMeter) startGaps(ctx context.Context) {
	m.Tails = append(m.Tails, TailOf{Quantity: "gaps"}, TailOf{Quantity: "bursts"})
	series := []iter.Seq[[]float64]{m.p.Bursts(1 / m.p.Rate())}
	if m.p.Trace().HasSizes() {
		m.Tails = append(m.Tails, TailOf{Quantity: "sizes"})
		series = append(series, m.p.Sizes())
	}
	m.tasks.Go(func() error {
		result, err := m.p.AnalyzeGaps(ctx, m.opts)
		if err == nil {
			m.Result = *result
			m.Tails[0].Tail = result.Tail
		}
		return err
	})
	for i, values := range series {
		m.tasks.Go(func() (err error) {
			m.Tails[1+i].Tail, err = lrd.AnalyzeTail(ctx, values, lrd.Options{})
			return err
		})
	}
}

func (m *dependenceMeter) startWindows(ctx context.Context, name string, values iter.Seq[[]float64], result **lrd.Result) {
	var opts lrd.Options
	if name == m.Series {
		opts = m.opts
	}
	m.tasks.Go(func() (err error) {
		windows := int(m.p.Summary().Duration / m.Window)
		*result, err = lrd.AnalyzeChunks(ctx, profile.Reporting(ctx, "dependence of "+name, windows, values), opts)
		if err == nil && name == m.Series {
			m.Result = **result
		}
		return err
	})
}

// compare warns where the gaps and the counts reach different verdicts. Both can be
// right: independent silences with a power tail give the counts long memory.
func (m *dependenceMeter) compare() {
	countsDecided := m.Counts != nil && m.Counts.Verdict != lrd.Undecided
	if m.Series != "gaps" || !countsDecided || m.Counts.Verdict == m.Verdict {
		return
	}
	m.Warnings = append(slices.Clip(m.Warnings), diag.Warnf(diag.VerdictsDiffer, "the verdict on the gaps is %s, but on the packets per %s it is %s: %s",
		m.Verdict, units.Seconds(m.Window), m.Counts.Verdict, m.Counts.Reason))
}
