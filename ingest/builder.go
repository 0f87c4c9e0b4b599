package ingest

import (
	"context"
	"errors"
	"fmt"

	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/ingest/internal/tally"
)

// Builder makes a trace from arrivals, spooling it as it grows. The zero value
// is ready for use.
type Builder struct {
	// Storage may be set before the first Append.
	Storage Storage

	arrivals store.Builder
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
	a := &b.arrivals
	switch {
	case sizes != nil && len(sizes) != len(times):
		return fmt.Errorf("%d times but %d sizes: give one size for each time, or nil", len(times), len(sizes))
	case len(times) == 0:
		return nil
	case a.N == 0:
		a.Store, a.HasSizes = b.Storage.store(), sizes != nil
	case a.HasSizes != (sizes != nil):
		return errors.New("some arrivals have sizes and some have none: give sizes for all or for none")
	}
	a.Note(times, func(i int) tally.Place { return tally.Place{Unit: "arrival", Number: int64(a.N + i + 1)} })
	return a.Add(times, sizes)
}

// Finish sorts the arrivals and returns them as a trace, which the caller must
// close. It leaves the builder empty. Every silence in such a trace is part of
// the traffic: only [Read] looks for outages.
func (b *Builder) Finish(ctx context.Context) (*Trace, error) {
	arrivals, err := b.arrivals.Finish(ctx)
	if err == nil && arrivals.Duration() < 0 {
		err = store.ErrSpan
	}
	if err != nil {
		return nil, errors.Join(err, b.Close())
	}
	t := newTrace(arrivals, &origin{hasSizes: b.arrivals.HasSizes, reordered: b.arrivals.Reordered})
	t.store, b.arrivals = b.arrivals.Store, store.Builder{}
	return t, nil
}

// Close discards the arrivals that no trace has taken over, so it may be
// deferred.
func (b *Builder) Close() error {
	err := b.arrivals.Store.Close()
	b.arrivals = store.Builder{}
	return err
}
