package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// ErrNoArrivals is wrapped by the error of Read when the files are sound but
// empty, or the filter or the window leaves nothing of them.
var ErrNoArrivals = errors.New("no arrivals")

// headLen is enough to tell any format.
const headLen = 128 << 10

// reader gathers the files of one trace.
type reader struct {
	opts      Options
	origin    origin
	faults    tally.Faults
	builder   Builder
	segmenter segmenter
	packets   packetSelector
	recorder  *headerRecorder // nil unless headers are kept
	gaps      gapClock
	intervals intervalReader
	kind      Kind    // of the files so far
	spans     []span  // one for each file with arrivals
	marked    []int64 // the starts of outages that a file lists

	hasBareHeader bool // some file has no rows below its header
}

// span is the time that a file covers.
type span struct {
	first, last     int64
	firstAt, lastAt tally.Place
	arrivals        int
}

// Read reads captures, text files and tables into one trace, which the caller
// must close. Paths are expanded as by [Files], and "-" is standard input. Files
// of times are merged by time; files of gaps or counts follow one another.
//
// Whatever Read leaves out or mends is counted in [Trace.Summary] and
// [Trace.Warnings]. It is an error if no arrival remains.
func Read(ctx context.Context, paths []string, opts Options) (*Trace, error) {
	if opts.Kind == Series {
		return nil, diag.Usagef("a series has no time axis, so only lrd reads it; for amounts per interval pass %s with %s", option.Kind.Is("counts"), option.Interval)
	}
	r := newReader(opts)
	t, err := r.read(ctx, paths)
	if r.crossingERSPAN() == "" || !canReadAgain(paths) {
		return t, err
	}
	if err == nil {
		_ = t.Close() // only frees a temporary file
	}
	return r.withOuterPackets().read(ctx, paths)
}

func newReader(opts Options) *reader {
	r := &reader{opts: opts, builder: Builder{Storage: opts.Storage}}
	r.packets.captures = capture.Reader{KeepsERSPAN: opts.ERSPAN == OuterPackets, Described: r.noteInterface}
	r.segmenter = newSegmenter(opts, &r.builder)
	r.packets.directions = newDirectionSelector(opts)
	if opts.Headers || opts.HeadersUpTo > 0 {
		r.builder.store = &store{Storage: opts.Storage}
		r.recorder = &headerRecorder{headerLog: headerLog{store: r.builder.store}, segmenter: &r.segmenter, dedup: opts.Dedup}
		if opts.Addresses {
			r.recorder.addresses = new(addressLog)
		}
	}
	return r
}

func (r *reader) read(ctx context.Context, paths []string) (*Trace, error) {
	err := r.eachFile(ctx, paths, func(f *source.File, in *Input) error {
		r.spans = append(r.spans, span{first: math.MaxInt64, last: math.MinInt64})
		r.builder.continues = false
		if format := capture.Detect(f.Peek(headLen)); format != nil {
			return r.readCapture(ctx, f, format, in)
		}
		if r.opts.Direction != "" {
			return diag.Usagef("%s is not a capture, so it has no directions; leave %s out, or read the capture that it came from", f.Name, option.Direction)
		}
		r.recorder = nil
		return r.readRows(ctx, f, in)
	})
	if err == nil && r.recorder != nil {
		err = r.recorder.seal()
	}
	if err != nil {
		return nil, errors.Join(err, r.builder.Close())
	}
	t, err := r.assemble(ctx)
	if err != nil {
		return nil, err
	}
	cleaned, err := r.clean(ctx, t)
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	cleaned.store = t.store
	return cleaned, nil
}

// eachFile opens the files in turn and records them as inputs.
func (r *reader) eachFile(ctx context.Context, paths []string, read func(*source.File, *Input) error) error {
	if err := r.opts.Check(); err != nil {
		return err
	}
	files, err := Files(paths)
	if err != nil {
		return err
	}
	if files, err = r.withoutNonCaptures(ctx, paths, files); err != nil {
		return err
	}
	for _, path := range files {
		f, err := source.Open(ctx, path, cmp.Or(r.opts.Stdin, io.Reader(os.Stdin)))
		if err != nil {
			return err
		}
		in := Input{Name: f.Name, Format: "empty", Assumed: []string{}}
		switch {
		case len(f.Peek(1)) > 0:
			err = read(f, &in)
		case f.Cut():
			r.faults.Add(tally.Truncated, 1, tally.Place{File: f.Name, Unit: "record", Number: 1})
		case len(files) == 1:
			err = fmt.Errorf("%s is empty: %w", f.Name, ErrNoArrivals)
		default:
			r.warnf(diag.EmptyFile, "%s is empty", f.Name)
		}
		f.Close()
		if err != nil {
			return cmp.Or(ctx.Err(), err)
		}
		if f.Compression != "" {
			in.Format += " (" + f.Compression + ")"
		}
		r.origin.inputs = append(r.origin.inputs, in)
	}
	return nil
}

// withoutNonCaptures leaves out the logs and checksums in a folder of captures.
func (r *reader) withoutNonCaptures(ctx context.Context, paths, files []string) ([]string, error) {
	folders := map[string]bool{}
	for _, path := range paths {
		folders[filepath.Clean(path)] = true
	}
	others, hasCaptures := map[string]bool{}, map[string]bool{}
	for _, path := range files {
		if !folders[filepath.Dir(path)] || slices.Contains(paths, path) {
			continue
		}
		f, err := source.Open(ctx, path, nil)
		if err != nil {
			return nil, err
		}
		head := f.Peek(headLen)
		if name, _ := source.Foreign(head); capture.Detect(head) != nil {
			hasCaptures[filepath.Dir(path)] = true
		} else {
			others[path] = len(head) > 0 && !strings.HasSuffix(name, "capture")
		}
		f.Close()
	}
	var skipped []string
	files = slices.DeleteFunc(files, func(path string) bool {
		skip := others[path] && hasCaptures[filepath.Dir(path)]
		if skip {
			skipped = append(skipped, path)
		}
		return skip
	})
	if len(skipped) > 0 {
		r.warnf(diag.SkippedFiles, "left out %s that the folder holds beside its captures, first %s", tally.Plural(len(skipped), "file"), skipped[0])
	}
	return files, nil
}

func (r *reader) warnf(kind diag.Kind, format string, args ...any) {
	r.origin.warnings = append(r.origin.warnings, diag.Warnf(kind, format, args...))
}

// begin checks that a file can join the ones before it.
func (r *reader) begin(name string, kind Kind, hasSizes bool) error {
	switch {
	case r.kind != "" && r.kind != kind:
		return diag.Usagef("%s holds %s, but the files before it hold %s; read them apart, or pass %s", name, kind, r.kind, option.Kind)
	case r.kind != "" && r.segmenter.hasSizes != hasSizes:
		return diag.Usagef("%s and the files before it do not all have sizes; pass %s", name, option.SizeColumn.Is("none"))
	case !hasSizes && r.opts.resizes():
		return diag.Usagef("%s, %s and %s need sizes, and %s has none; name their column with %s",
			option.MTU, option.CellSize, option.Overhead, name, option.SizeColumn)
	}
	r.kind, r.segmenter.hasSizes = kind, hasSizes
	return nil
}

// extendSpan adds times, which are about to be stored, to the current file's
// span, and checks their order.
func (r *reader) extendSpan(times []int64, place func(i int) tally.Place) {
	if len(times) == 0 {
		return
	}
	before := r.builder.reordered.N
	r.builder.checkOrder(times, func(i int) string { return place(i).String() })
	first, last := 0, len(times)-1
	if r.builder.reordered.N > before {
		first, last = slices.Index(times, slices.Min(times)), slices.Index(times, slices.Max(times))
	}
	s := &r.spans[len(r.spans)-1]
	if times[first] <= s.first {
		s.first, s.firstAt = times[first], place(first)
	}
	if times[last] >= s.last {
		s.last, s.lastAt = times[last], place(last)
	}
	s.arrivals += len(times)
}

func (r *reader) assemble(ctx context.Context) (*Trace, error) {
	r.origin.kind = r.kind
	if r.kind == Counts {
		return r.assembleCounts()
	}
	return r.builder.finish(ctx, &r.origin)
}

// clean drops stray timestamps, selects the window and finds the outages.
func (r *reader) clean(ctx context.Context, t *Trace) (*Trace, error) {
	r.spans = slices.DeleteFunc(r.spans, func(s span) bool { return s.arrivals == 0 })
	r.warnOfCopies()
	if r.kind == Times {
		t = r.withoutStrays(t)
	}
	if t.n == 0 {
		return nil, r.nothingRead()
	}
	r.settlePackets(t)
	r.origin.faults = r.faults.Counts
	if t.Duration() < 0 {
		return nil, fmt.Errorf("%s: %w", r.subject(), errSpan)
	}
	from, to, _ := r.opts.window() // it has been validated
	selected := t.Between(from.at(t.Start()), to.at(t.Start()))
	if selected.n == 0 {
		return nil, fmt.Errorf("%s has %w between %s and %s: it starts at %s and lasts %s",
			r.subject(), ErrNoArrivals, option.From, option.To, formatTime(t.Start()), units.Seconds(t.Duration().Seconds()))
	}
	err := selected.scan(ctx)
	if err == nil {
		selected.outages, err = r.findOutages(selected)
	}
	return selected, err
}

func (r *reader) warnOfCopies() {
	seen := map[span]string{}
	for _, s := range r.spans {
		name := s.firstAt.File
		s.firstAt, s.lastAt = tally.Place{}, tally.Place{}
		if earlier, ok := seen[s]; ok {
			r.warnf(diag.SameFileTwice, "%s and %s seem to hold the same arrivals, which now count twice; leave one out", earlier, name)
			return
		}
		seen[s] = name
	}
}

func (r *reader) subject() string {
	if n := len(r.origin.inputs); n > 1 {
		return fmt.Sprintf("%s (with %s)", r.origin.inputs[0].Name, tally.Plural(n-1, "more file"))
	}
	return r.origin.inputs[0].Name
}

func (r *reader) nothingRead() error {
	if s := &r.packets.directions; s.leftOut().N > 0 && s.directed() == 0 {
		return diag.Usagef("%s has no packet that goes in or out: it has %s", r.subject(), s.leftOut().Message())
	}
	reasons := r.packets.reasons(r.opts)
	if r.kind == Counts {
		reasons = append(reasons, "every count is 0")
	}
	if r.hasBareHeader {
		reasons = append(reasons, "there is a header, and no rows of numbers")
	}
	damaged := false
	for _, c := range r.faults.Counts {
		reasons = append(reasons, c.Message())
		damaged = damaged || c.Kind != diag.MetadataRecords
	}
	if len(reasons) == 0 {
		reasons = append(reasons, "it holds no packets")
	}
	if damaged && r.packets.reasons(r.opts) == nil || r.packets.lacksInterface() {
		return fmt.Errorf("%s yields no timed packets: %s", r.subject(), strings.Join(reasons, "; "))
	}
	return fmt.Errorf("%s has %w: %s", r.subject(), ErrNoArrivals, strings.Join(reasons, "; "))
}
