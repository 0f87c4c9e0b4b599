package store

import (
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/progress"
)

// Builder gathers arrivals in any order, and sorts them.
type Builder struct {
	Store    *Store
	HasSizes bool // is set before the first Add

	N         int    // arrivals so far
	Spans     []Span // one for each file whose times were noted
	Reordered tally.Count

	pieces    Pieces
	open      Chunk // the arrivals that are in no piece yet
	previous  int64
	unsorted  bool
	continues bool // previous is from the same file
}

// Span is the time that a file covers.
type Span struct {
	First, Last     int64
	FirstAt, LastAt tally.Place
	Arrivals        int
}

var reordered = tally.Fault{Kind: diag.Reordered, Noun: "arrival", What: "out of order", Outcome: "sorted by time"}

// StartFile says that the next times need not follow the last.
func (b *Builder) StartFile() { b.continues = false }

// Note takes times that are about to be added. It extends their file's span, and counts
// those that are earlier than the one before them.
func (b *Builder) Note(times []int64, place func(i int) tally.Place) {
	if len(times) == 0 {
		return
	}
	if !b.continues {
		b.unsorted = b.unsorted || b.N > 0 && times[0] < b.previous
		b.previous, b.continues = times[0], true
		b.Spans = append(b.Spans, Span{First: math.MaxInt64, Last: math.MinInt64})
	}
	previous, before := b.previous, b.Reordered.N
	for i, t := range times {
		if t < previous {
			if b.Reordered.N++; b.Reordered.N == 1 {
				b.Reordered.Fault, b.Reordered.First, b.unsorted = reordered, place(i).String(), true
			}
		}
		previous = t
	}
	b.previous = previous
	first, last := 0, len(times)-1
	if b.Reordered.N > before {
		first, last = slices.Index(times, slices.Min(times)), slices.Index(times, slices.Max(times))
	}
	s := &b.Spans[len(b.Spans)-1]
	if times[first] <= s.First {
		s.First, s.FirstAt = times[first], place(first)
	}
	if times[last] >= s.Last {
		s.Last, s.LastAt = times[last], place(last)
	}
	s.Arrivals += len(times)
}

// Add appends a copy of arrivals that rise or were noted. Without HasSizes it ignores the sizes.
func (b *Builder) Add(times []int64, sizes []uint32) error {
	b.N += len(times)
	for len(times) > 0 {
		if b.open.Times == nil && len(b.pieces) > 0 { // a short trace grows by append
			b.open = b.Store.newChunk(b.HasSizes)
		}
		n := min(len(times), ChunkLen-len(b.open.Times))
		b.open.Times, times = append(b.open.Times, times[:n]...), times[n:]
		if b.HasSizes {
			b.open.Sizes, sizes = append(b.open.Sizes, sizes[:n]...), sizes[n:]
		}
		if len(b.open.Times) == ChunkLen {
			if err := b.seal(); err != nil {
				return err
			}
		}
	}
	return nil
}

// seal turns the open arrivals into a piece, which takes over their memory if the budget allows.
func (b *Builder) seal() (err error) {
	c, n := b.open, len(b.open.Times)
	if n == 0 {
		return nil
	}
	if b.unsorted {
		sortChunk(c)
	}
	p := Piece{First: c.Times[0], Last: c.Times[n-1], to: n}
	if b.Store.reserve(8*n + 4*len(c.Sizes)) {
		p.times.Records, p.sizes.Records, b.open = c.Times, c.Sizes, Chunk{}
	} else {
		if p.times, err = spooled(b.Store, c.Times); err == nil && b.HasSizes {
			p.sizes, err = spooled(b.Store, c.Sizes)
		}
		b.open = Chunk{c.Times[:0], c.Sizes[:0]}
	}
	b.pieces = append(b.pieces, p)
	return err
}

// Finish sorts the arrivals, and keeps the order of ties. It copies only the pieces that overlap another.
func (b *Builder) Finish(ctx context.Context) (Pieces, error) {
	if err := b.seal(); err != nil {
		return nil, err
	}
	cursors := make([]*Cursor, len(b.pieces))
	for i := range cursors {
		cursors[i] = &Cursor{Run: i, Next: b.pieces[i].First}
	}
	out, rests := Builder{Store: b.Store, HasSizes: b.HasSizes}, make([]Chunk, len(b.pieces))
	for c, limit := range Interleave(cursors) {
		p, rest := &b.pieces[c.Run], &rests[c.Run]
		if rest.Times == nil {
			progress.Report(ctx, "sorting", int64(len(out.pieces)), int64(len(b.pieces)))
			if c.Done = p.Last <= limit; c.Done {
				if err := out.seal(); err != nil {
					return nil, err
				}
				out.pieces = append(out.pieces, *p)
				continue
			}
			*rest = p.Chunk()
		}
		n, sealed := 1, len(out.pieces)
		for n < len(rest.Times) && rest.Times[n] <= limit {
			n++
		}
		if err := out.Add(rest.Times[:n], rest.Sizes); err != nil {
			return nil, err
		}
		if len(out.pieces) > sealed && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if c.Done = n == len(rest.Times); c.Done {
			p.times.Drop(b.Store)
			p.sizes.Drop(b.Store)
			*p, *rest = Piece{}, Chunk{}
		} else {
			*rest = rest.slice(n, len(rest.Times))
			c.Next = rest.Times[0]
		}
	}
	err := out.seal()
	return out.pieces, err
}
