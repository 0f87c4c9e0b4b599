package ingest

import (
	"cmp"
	"context"
	"iter"
	"sync"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/burstfit/burstfit/ingest/internal/export"
	"github.com/burstfit/burstfit/ingest/internal/gaps"
	"github.com/burstfit/burstfit/ingest/internal/selector"
	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/ingest/internal/tally"
)

// Chunk is a run of consecutive arrivals: a view of the trace's Arrow columns.
// It must not be changed, and it is valid until the trace is closed. Its fields are
//
//	Times []int64   // never decrease; in nanoseconds, since 1970 for a capture
//	Sizes []uint32  // in bytes, and nil if the trace has none
type Chunk = store.Chunk

// Trace is a sequence of arrivals in order of time. It never changes, and any
// number of goroutines may read it at once.
type Trace struct {
	arrivals store.Pieces
	n        int
	outages  []store.Gap
	origin   *origin
	store    *store.Store // nil in a view
	stats    func() *gaps.Stats
}

// origin is what reading found out. Views share it.
type origin struct {
	selector.Findings
	inputs    []Input
	kind      Kind
	hasSizes  bool
	interval  time.Duration
	direction Direction
	reordered tally.Count
	faults    tally.Faults
}

func newTrace(arrivals store.Pieces, o *origin) *Trace {
	return &Trace{arrivals: arrivals, n: arrivals.Len(), origin: o, stats: sync.OnceValue(func() *gaps.Stats {
		stats, _ := gaps.Scan(context.Background(), arrivals) // fails only when it is cancelled
		return stats
	})}
}

// Len returns the number of arrivals.
func (t *Trace) Len() int { return t.n }

// HasSizes reports whether the arrivals have sizes.
func (t *Trace) HasSizes() bool { return t.origin.hasSizes }

// Start returns the time of the first arrival, or 0 if there is none.
func (t *Trace) Start() int64 {
	first, _ := t.arrivals.Ends()
	return first
}

// End returns the time of the last arrival, or 0 if there is none.
func (t *Trace) End() int64 { return t.Start() + t.arrivals.Duration() }

// Duration returns the time from the first arrival to the last.
func (t *Trace) Duration() time.Duration { return time.Duration(t.arrivals.Duration()) }

// Kind returns what the trace was read from: Gaps, Counts, or else Times.
func (t *Trace) Kind() Kind { return cmp.Or(t.origin.kind, Times) }

// Interval returns the interval of a trace that was read from counts, and 0 for
// any other. Such a trace says nothing about shorter time scales.
func (t *Trace) Interval() time.Duration { return t.origin.interval }

// Direction returns the direction that was kept in reading, if any.
func (t *Trace) Direction() Direction { return t.origin.direction }

// Names returns the files that the trace was read from.
func (t *Trace) Names() []string {
	names := make([]string, len(t.origin.inputs))
	for i, in := range t.origin.inputs {
		names[i] = in.Name
	}
	return names
}

// Chunks yields all arrivals in order, from 1 to 65,536 at a time.
func (t *Trace) Chunks() iter.Seq[Chunk] { return t.arrivals.Chunks }

// Schema returns the schema of Records: time_ns (int64) and, if the trace has
// sizes, size_bytes (uint32).
func (t *Trace) Schema() *arrow.Schema { return t.export().Schema() }

// Records yields the chunks as Arrow records, without copying them. To keep a
// record beyond its turn, retain it; it is then valid until the trace is closed.
func (t *Trace) Records() iter.Seq[arrow.Record] { return t.export().Records(t.Chunks()) }

// Write stores a trace in the format that the path's extension names:
//
//	.parquet            columns time_ns and size_bytes
//	.arrow, .feather    the same as an Arrow file
//	.arrows             the same as an Arrow stream
//	.csv                columns time_s and size_bytes
//	.pcap               made-up UDP headers; 1,500 bytes if there are no sizes
//	.txt, .gaps, .iat,
//	.dat or none        gaps in seconds, without the sizes and the first time
//
// A further .gz or .zst compresses the file. Every format keeps nanoseconds. The
// file appears whole or not at all. The path "-" is gaps on standard output.
func Write(ctx context.Context, path string, t *Trace) error { return t.export().Write(ctx, path) }

func (t *Trace) export() *export.Trace {
	return &export.Trace{Arrivals: t.arrivals, HasSizes: t.HasSizes(), Interval: t.Interval(), Outages: t.outages}
}

// Close frees the temporary file of a large trace. Neither the trace nor its
// views and chunks may be used afterwards. Closing a view does nothing.
func (t *Trace) Close() error { return t.store.Close() }

// Slice returns a view of the arrivals from i up to j. Like a slice expression,
// it panics unless 0 ≤ i ≤ j ≤ Len.
func (t *Trace) Slice(i, j int) *Trace {
	if i < 0 || j < i || j > t.n {
		panic("ingest: slice bounds out of range")
	}
	view := newTrace(t.arrivals.Slice(i, j), t.origin)
	for _, o := range t.outages {
		if i < o.Index && o.Index < j {
			o.Index -= i
			view.outages = append(view.outages, o)
		}
	}
	return view
}

// Between returns a view of the arrivals at times in [from, to), on the clock of
// Start and End.
func (t *Trace) Between(from, to int64) *Trace {
	return t.Slice(t.arrivals.Search(from), t.arrivals.Search(max(from, to)))
}

// WithoutOutages returns a view in which each outage has shrunk to one mean gap,
// so that it is not taken for an off period. It has the same arrivals; those
// after an outage come earlier.
func (t *Trace) WithoutOutages() *Trace {
	if len(t.outages) == 0 {
		return &Trace{arrivals: t.arrivals, n: t.n, origin: t.origin, stats: t.stats}
	}
	meanGap := (t.arrivals.Duration() - gaps.Total(t.outages)) / int64(max(1, t.n-1-len(t.outages)))
	meanGap -= meanGap % max(1, t.stats().Divisor) // stay on the clock's ticks
	return newTrace(t.arrivals.Shrink(t.outages, meanGap), t.origin)
}
