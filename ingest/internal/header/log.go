package header

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/burstfit/burstfit/ingest/internal/store"
)

const (
	runLen   = 1 << 14 // records; so many headers take 1 MiB
	batchLen = 1 << 10
	// evidenceMargin is longer than a round trip, so that the request for the
	// first arrival and the acknowledgement of the last are kept.
	evidenceMargin = int64(time.Second)
)

// Log keeps headers in sorted runs, within the budget of a trace's store.
type Log struct {
	First, Last int64 // the times of the whole trace's ends

	store     *store.Store
	runs      []run
	open      []Header
	addresses *addressLog // nil unless they were asked for
}

type run struct {
	store.Run[Header]
	first, last int64
}

// next returns a blank header at the end of the log, which keepNext then adds. It is filled
// in place, because to copy a struct whose narrow fields were just written stalls the processor.
func (l *Log) next() *Header {
	n := len(l.open)
	l.open = append(l.open, Header{})[:n]
	return &l.open[:n+1][n]
}

func (l *Log) keepNext() error {
	if l.open = l.open[:len(l.open)+1]; len(l.open) < runLen {
		return nil
	}
	return l.Seal()
}

func (l *Log) add(h *Header) error {
	*l.next() = *h
	return l.keepNext()
}

// Seal turns the open headers into a run. It must follow the last of them.
func (l *Log) Seal() error {
	n := len(l.open)
	if n == 0 {
		return nil
	}
	sortByTime(l.open)
	kept, err := store.Keep(l.store, l.open)
	l.runs = append(l.runs, run{kept, l.open[0].Time, l.open[n-1].Time})
	l.open = l.open[:0]
	return err
}

func sortByTime(headers []Header) {
	for i := 1; i < len(headers); i++ {
		if headers[i].Time < headers[i-1].Time {
			slices.SortStableFunc(headers, func(a, b Header) int { return cmp.Compare(a.Time, b.Time) })
			return
		}
	}
}

// Len returns the number of headers, until the last are sealed.
func (l *Log) Len() int { return len(l.runs)*runLen + len(l.open) }

// Drop returns the headers' memory to the store.
func (l *Log) Drop() {
	for _, r := range l.runs {
		r.Drop(l.store)
	}
}

// During yields the headers from the time of some arrivals, on their clock. The log may be nil.
func (l *Log) During(arrivals store.Pieces) iter.Seq[[]Header] {
	return func(yield func([]Header) bool) {
		batch := make([]Header, 0, batchLen)
		for _, s := range l.spans(arrivals) {
			for sorted := range l.between(s.from, s.to) {
				for i := range sorted {
					batch = append(batch, sorted[i])
					batch[len(batch)-1].Time -= s.shift
					if len(batch) < batchLen {
						continue
					}
					if !yield(batch) {
						return
					}
					batch = batch[:0]
				}
			}
		}
		if len(batch) > 0 {
			yield(batch)
		}
	}
}

// span is the times from one to another on the capture's clock, both included, and what a
// view subtracts from them.
type span struct{ from, to, shift int64 }

func (l *Log) spans(arrivals store.Pieces) (spans []span) {
	if l == nil || len(arrivals) == 0 {
		return nil
	}
	for i, p := range arrivals {
		if i == 0 || p.Shift != arrivals[i-1].Shift {
			spans = append(spans, span{from: p.First + p.Shift, shift: p.Shift})
		}
		spans[len(spans)-1].to = p.Last + p.Shift
	}
	if s := &spans[0]; s.from == l.First {
		s.from = max(s.from, math.MinInt64+evidenceMargin) - evidenceMargin
	}
	if s := &spans[len(spans)-1]; s.to == l.Last {
		s.to = min(s.to, math.MaxInt64-evidenceMargin) + evidenceMargin
	}
	return spans
}

// between merges the runs' headers at times in [from, to], and keeps the order of ties.
func (l *Log) between(from, to int64) iter.Seq[[]Header] {
	return func(yield func([]Header) bool) {
		var cursors []*store.Cursor
		rests := make([][]Header, len(l.runs))
		for i := range l.runs {
			if rest, next := l.runs[i].between(from, to); len(rest) > 0 {
				rests[i] = rest
				cursors = append(cursors, &store.Cursor{Run: i, Next: next})
			}
		}
		for c, limit := range store.Interleave(cursors) {
			rest, n := rests[c.Run], 1
			for n < len(rest) && rest[n].Time <= limit {
				n++
			}
			if !yield(rest[:n]) {
				return
			}
			if c.Done = n == len(rest); c.Done {
				l.runs[c.Run].Evict()
			} else {
				rests[c.Run], c.Next = rest[n:], rest[n].Time
			}
		}
	}
}

// between returns the headers at times in [from, to] and the first of those
// times. It touches a spooled run only if a bound falls within it.
func (r *run) between(from, to int64) (headers []Header, first int64) {
	switch {
	case r.last < from || r.first > to:
		return nil, 0
	case from <= r.first && r.last <= to:
		return r.Records, r.first
	}
	i := sort.Search(len(r.Records), func(i int) bool { return r.Records[i].Time >= from })
	j := sort.Search(len(r.Records), func(i int) bool { return r.Records[i].Time > to })
	return r.Records[i:j], r.Records[i].Time
}
