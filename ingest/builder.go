package ingest

import (
	"context"
	"errors"
	"fmt"

	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
)

// Builder makes a trace from arrivals, spooling it as it grows. The zero value
// is ready for use.
type Builder struct {
	// Storage may be set before the first Append.
	Storage Storage

	store     *store
	pieces    []piece
	open      Chunk // the arrivals that are in no piece yet
	n         int
	hasSizes  bool
	previous  int64
	reordered tally.Count
	unsorted  bool
	continues bool // previous is from the same file
}

// FromArrivals makes a trace from a copy of times, in nanoseconds, and of sizes,
// which may be nil.
func FromArrivals(times []int64, sizes []uint32) (*Trace, error) {
	var b Builder
	if err := b.Append(times, sizes); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return b.Finish(context.Background())
}

// Append adds a copy of some arrivals, with times in nanoseconds and in any
// order. Sizes is nil in every call, or as long as times in every call.
func (b *Builder) Append(times []int64, sizes []uint32) error {
	if sizes != nil && len(sizes) != len(times) {
		return fmt.Errorf("%d times but %d sizes: give one size for each time, or nil", len(times), len(sizes))
	}
	if len(times) == 0 {
		return nil
	}
	if b.n > 0 && b.hasSizes != (sizes != nil) {
		return errors.New("some arrivals have sizes and some have none: give sizes for all or for none")
	}
	b.checkOrder(times, func(i int) string { return "arrival " + units.Count(b.n+i+1) })
	return b.add(Chunk{times, sizes})
}

// checkOrder counts the times that are earlier than the one before them.
func (b *Builder) checkOrder(times []int64, place func(i int) string) {
	if len(times) == 0 {
		return
	}
	previous := b.previous
	if !b.continues {
		b.unsorted = b.unsorted || b.n > 0 && times[0] < previous
		previous = times[0]
	}
	for i, t := range times {
		if t < previous {
			if b.reordered.N++; b.reordered.N == 1 {
				b.reordered.Fault = reordered
				b.reordered.First = place(i)
				b.unsorted = true
			}
		}
		previous = t
	}
	b.previous, b.continues = previous, true
}

var reordered = tally.Fault{Kind: diag.Reordered, Noun: "arrival", What: "out of order", Outcome: "sorted by time"}

// add appends arrivals that have been checked.
func (b *Builder) add(c Chunk) error {
	b.hasSizes = c.Sizes != nil
	b.n += len(c.Times)
	for len(c.Times) > 0 {
		if b.open.Times == nil && len(b.pieces) > 0 { // a short trace grows by append
			b.open = b.store.newChunk(b.hasSizes)
		}
		n := min(len(c.Times), chunkLen-len(b.open.Times))
		b.open.Times = append(b.open.Times, c.Times[:n]...)
		if b.hasSizes {
			b.open.Sizes = append(b.open.Sizes, c.Sizes[:n]...)
		}
		c = c.slice(n, len(c.Times))
		if len(b.open.Times) == chunkLen {
			if err := b.seal(); err != nil {
				return err
			}
		}
	}
	return nil
}

// seal turns the open arrivals into a piece.
func (b *Builder) seal() error {
	if len(b.open.Times) == 0 {
		return nil
	}
	if b.store == nil {
		b.store = &store{Storage: b.Storage}
	}
	if b.unsorted {
		sortChunk(b.open)
	}
	p, taken, err := b.store.keep(b.open)
	if err != nil {
		return err
	}
	b.pieces = append(b.pieces, p)
	if taken {
		b.open = Chunk{}
	} else {
		b.open.Times, b.open.Sizes = b.open.Times[:0], b.open.Sizes[:0]
	}
	return nil
}

// Finish sorts the arrivals and returns them as a trace, which the caller must
// close. It leaves the builder empty. Every silence in such a trace is part of
// the traffic: only [Read] looks for outages.
func (b *Builder) Finish(ctx context.Context) (*Trace, error) {
	t, err := b.finish(ctx, &origin{})
	if err == nil && t.Duration() < 0 {
		return nil, errors.Join(errSpan, t.Close())
	}
	return t, err
}

var errSpan = errors.New("the arrivals span more than the limit of 292 years")

func (b *Builder) finish(ctx context.Context, o *origin) (*Trace, error) {
	err := b.seal()
	if err == nil {
		b.pieces, err = merge(ctx, b.store, b.pieces)
	}
	if err != nil {
		return nil, errors.Join(err, b.Close())
	}
	o.reordered = b.reordered
	t := newTrace(b.pieces, b.hasSizes, o)
	t.store = b.store
	*b = Builder{Storage: b.Storage}
	return t, nil
}

// Close discards the arrivals that no trace has taken over, so it may be
// deferred.
func (b *Builder) Close() error {
	err := b.store.close()
	*b = Builder{Storage: b.Storage}
	return err
}
