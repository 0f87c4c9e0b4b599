package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/gaps"
	"github.com/burstfit/burstfit/ingest/internal/rows"
	"github.com/burstfit/burstfit/ingest/internal/segment"
	"github.com/burstfit/burstfit/ingest/internal/selector"
	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// ErrNoArrivals is wrapped by the error of Read when the files are sound but
// empty, or the filter or the window leaves nothing of them.
var ErrNoArrivals = errors.New("no arrivals")

// reader gathers the files of one trace.
type reader struct {
	*origin
	opts      Options
	out       segment.Segmenter
	packets   *selector.Selector
	arrivals  rows.Arrivals
	intervals rows.Intervals
	marked    []int64        // the starts of outages that a file lists
	remarks   []table.Remark // those given so far

	hasBareHeader bool // some file has no rows below its header
}

// Read reads captures, text files and tables into one trace, which the caller
// must close. Paths are expanded as by [Files], and "-" is standard input. Files
// of times are merged by time; files of gaps or counts follow one another.
//
// Whatever Read leaves out or mends is counted in [Trace.Summary] and
// [Trace.Warnings]. It is an error if no arrival remains.
func Read(ctx context.Context, paths []string, opts Options) (*Trace, error) {
	if opts.Kind == Series {
		return nil, diag.Usagef("a series has no time axis, so only lrd reads it; for amounts per interval pass %s with %s",
			option.Kind.Is("counts"), option.Interval)
	}
	r := newReader(opts)
	t, err := r.read(ctx, paths)
	if !r.packets.ERSPANCrosses() || !canReadAgain(paths) {
		return t, err
	}
	if err == nil {
		_ = t.Close() // only frees a temporary file
	}
	opts.ERSPAN = OuterPackets
	again := newReader(opts)
	r.packets.WarnOfWholeERSPAN(&again.faults)
	return again.read(ctx, paths)
}

func newReader(o Options) *reader {
	r := &reader{origin: &origin{direction: o.Direction}, opts: o}
	r.out = segment.Segmenter{MTU: uint32(o.MTU), Cell: uint32(o.CellSize), Overhead: uint32(o.Overhead)}
	r.out.Builder.Store = o.Storage.store()
	r.packets = selector.New(o.selection(), &r.out, &r.faults)
	r.arrivals.Out, r.arrivals.Faults = &r.out, &r.faults
	r.intervals.Sizes, r.intervals.Faults = &r.out, &r.faults
	return r
}

func (r *reader) read(ctx context.Context, paths []string) (t *Trace, err error) {
	defer func() {
		if t == nil { // after a panic too
			_ = r.out.Builder.Store.Close() // only frees a temporary file
		}
	}()
	if err := r.eachFile(ctx, paths, r.readArrivals); err != nil {
		return nil, err
	}
	arrivals, err := r.assemble(ctx)
	if err != nil {
		return nil, err
	}
	if len(arrivals) == 0 {
		return nil, r.nothingRead()
	}
	if r.Findings, err = r.packets.Settle(r.subject(), arrivals); err != nil {
		return nil, err
	}
	return r.window(ctx, arrivals)
}

func (r *reader) readArrivals(ctx context.Context, f *source.File, in *Input) (err error) {
	r.out.Builder.StartFile()
	format, o := capture.Detect(f.Head()), r.opts
	namesColumn := o.Column != "" || o.SizeColumn != "" && o.SizeColumn != table.None
	switch {
	case format == nil:
		return r.readRows(ctx, f, in)
	case namesColumn || cmp.Or(o.Kind, Times) != Times:
		return diag.Usagef("%s is a %s capture, to which %s, %s and %s do not apply",
			f.Name, format.Name, option.Kind, option.Column, option.SizeColumn)
	case o.Unit != "":
		in.Assumed = append(in.Assumed, option.Unit.String()+" does not apply to a capture")
	}
	if err := r.begin(f.Name, Times, o.SizeColumn != table.None); err != nil {
		return err
	}
	in.Records, err = r.packets.Read(ctx, f, format)
	links, assumed := r.packets.Describe()
	in.Format, in.Assumed = strings.Join(slices.Insert(links, 0, format.Name), ", "), append(in.Assumed, assumed...)
	return err
}

// begin checks that a file can join the ones before it.
func (r *reader) begin(name string, kind Kind, hasSizes bool) error {
	switch {
	case r.kind != "" && r.kind != kind:
		return diag.Usagef("%s holds %s, but the files before it hold %s; read them apart, or pass %s",
			name, kind, r.kind, option.Kind)
	case r.kind != "" && r.hasSizes != hasSizes:
		return diag.Usagef("%s and the files before it do not all have sizes; pass %s", name, option.SizeColumn.Is("none"))
	case !hasSizes && r.opts.resizes():
		return diag.Usagef("%s, %s and %s need sizes, and %s has none; name their column with %s",
			option.MTU, option.CellSize, option.Overhead, name, option.SizeColumn)
	}
	r.kind, r.hasSizes, r.out.Builder.HasSizes = kind, hasSizes, hasSizes
	return nil
}

// assemble puts the arrivals of all files in order, and drops stray timestamps.
func (r *reader) assemble(ctx context.Context) (store.Pieces, error) {
	if r.kind == Counts {
		arrivals, interval, holes, err := r.intervals.Finish()
		if r.interval = interval; len(holes) <= gaps.MaxOutages {
			r.marked = append(r.marked, holes...)
		} else {
			r.faults.Warnf(diag.LongSilences, "%s lacks intervals in %s places, too many for outages, "+
				"so they are taken as empty", r.subject(), units.Count(len(holes)))
		}
		return arrivals, err
	}
	arrivals, err := r.out.Builder.Finish(ctx)
	r.reordered = r.out.Builder.Reordered
	r.warnOfCopies()
	if err == nil && r.kind == Times {
		arrivals = gaps.WithoutStrays(arrivals, r.out.Builder.Spans, &r.faults)
	}
	return arrivals, err
}

// window makes the trace of the arrivals between From and To, and finds its outages.
func (r *reader) window(ctx context.Context, all store.Pieces) (*Trace, error) {
	first, last := all.Ends()
	if last-first < 0 {
		return nil, fmt.Errorf("%s: %w, from %s to %s; mend the wrong times, or check %s",
			r.subject(), store.ErrSpan, tally.Time(first), tally.Time(last), option.Unit)
	}
	from, to, _ := r.opts.window() // it has been checked
	t := newTrace(all.Slice(from.index(all), to.index(all)), r.origin)
	if t.n == 0 {
		return nil, fmt.Errorf("%s has %w between %s and %s: it starts at %s and lasts %s",
			r.subject(), ErrNoArrivals, option.From, option.To, tally.Time(first), tally.Duration(last-first))
	}
	stats, err := gaps.Scan(ctx, t.arrivals)
	switch {
	case err != nil:
		return nil, err
	case r.opts.Outage == 0:
		t.outages = stats.Outages(r.out.Builder.Spans, r.marked, int64(r.interval), &r.faults)
	case r.opts.Outage > 0:
		if t.outages, err = stats.AtLeast(r.opts.Outage); err != nil {
			return nil, err
		}
	}
	if r.kind != Counts { // a monitoring system may well keep counts for so long
		gaps.WarnOfSpread(r.subject(), t.arrivals, t.outages, &r.faults)
	}
	t.store, t.stats = r.out.Builder.Store, func() *gaps.Stats { return stats }
	return t, nil
}

func (r *reader) warnOfCopies() {
	seen := map[store.Span]string{}
	for _, s := range r.out.Builder.Spans {
		name := s.FirstAt.File
		s.FirstAt, s.LastAt = tally.Place{}, tally.Place{}
		if earlier, ok := seen[s]; ok {
			r.faults.Warnf(diag.SameFileTwice, "%s and %s seem to hold the same arrivals, which now count twice; "+
				"leave one out", earlier, name)
			return
		}
		seen[s] = name
	}
}

func (r *reader) subject() string {
	if n := len(r.inputs); n > 1 {
		return fmt.Sprintf("%s (with %s)", r.inputs[0].Name, tally.Plural(n-1, "more file"))
	}
	return r.inputs[0].Name
}

func (r *reader) nothingRead() error {
	reasons, err := r.packets.Reasons(r.subject())
	if err != nil {
		return err
	}
	byOption, damaged := len(reasons) > 0, false
	if r.kind == Counts {
		reasons = append(reasons, "every count is 0")
	}
	if r.hasBareHeader {
		reasons = append(reasons, "there is a header, and no rows of numbers")
	}
	for _, c := range r.faults.Counts {
		reasons = append(reasons, c.Message())
		damaged = damaged || c.Kind != diag.MetadataRecords
	}
	if len(reasons) == 0 {
		reasons = append(reasons, "it holds no packets")
	}
	if damaged && !byOption || r.packets.LacksInterface() {
		return fmt.Errorf("%s yields no timed packets: %s", r.subject(), strings.Join(reasons, "; "))
	}
	return fmt.Errorf("%s has %w: %s", r.subject(), ErrNoArrivals, strings.Join(reasons, "; "))
}
