package store

import (
	"errors"
	"slices"
	"sort"
)

// ChunkLen is the most arrivals in a chunk. With their sizes they take 768 KiB.
const ChunkLen = 1 << 16

// Chunk is a run of consecutive arrivals. It must not be changed.
type Chunk struct {
	// Times never decrease. They are in nanoseconds, since 1970 for a capture.
	Times []int64
	// Sizes are in bytes, and nil if the trace has none.
	Sizes []uint32
}

func (c Chunk) slice(i, j int) Chunk {
	c.Times = c.Times[i:j:j]
	if c.Sizes != nil {
		c.Sizes = c.Sizes[i:j:j]
	}
	return c
}

// Piece is up to ChunkLen consecutive arrivals, which are stored or computed on demand.
type Piece struct {
	First, Last int64 // times, after the shift
	Shift       int64 // taken from every time

	times    Run[int64]
	sizes    Run[uint32]
	load     func() Chunk // nil if they are stored
	from, to int          // the part of the chunk that belongs to the piece
}

// Computed returns a piece of the n arrivals that load makes.
func Computed(n int, first, last int64, load func() Chunk) Piece {
	return Piece{First: first, Last: last, load: load, to: n}
}

// Len returns the number of arrivals.
func (p *Piece) Len() int { return p.to - p.from }

// Chunk returns the arrivals.
func (p *Piece) Chunk() Chunk {
	c := Chunk{p.times.Records, p.sizes.Records}
	if p.load != nil {
		c = p.load()
	}
	c = c.slice(p.from, p.to)
	if p.Shift != 0 {
		shifted := make([]int64, len(c.Times))
		for i, t := range c.Times {
			shifted[i] = t - p.Shift
		}
		c.Times = shifted
	}
	return c
}

// part returns the arrivals from i up to j, where i < j.
func (p *Piece) part(i, j int) Piece {
	if j-i == p.Len() {
		return *p
	}
	times := p.Chunk().Times
	q := *p
	q.from, q.to = p.from+i, p.from+j
	q.First, q.Last = times[i], times[j-1]
	return q
}

// Evict keeps a pass over a spooled trace from filling the resident set.
func (p *Piece) Evict() {
	p.times.Evict()
	p.sizes.Evict()
}

// Pieces are arrivals in order of time. No piece is empty.
type Pieces []Piece

// Len returns the number of arrivals.
func (ps Pieces) Len() (n int) {
	for i := range ps {
		n += ps[i].Len()
	}
	return n
}

// Ends returns the times of the first arrival and the last, or zeros if there is none.
func (ps Pieces) Ends() (first, last int64) {
	if len(ps) == 0 {
		return 0, 0
	}
	return ps[0].First, ps[len(ps)-1].Last
}

// Duration is in nanoseconds. It is negative if it overflows: see [ErrSpan].
func (ps Pieces) Duration() int64 {
	first, last := ps.Ends()
	return last - first
}

// ErrSpan is the error of arrivals whose duration does not fit an int64 of nanoseconds.
var ErrSpan = errors.New("the arrivals span more than the limit of 292 years")

// Chunks yields the arrivals of each piece.
func (ps Pieces) Chunks(yield func(Chunk) bool) {
	for i := range ps {
		more := yield(ps[i].Chunk())
		if ps[i].Evict(); !more {
			return
		}
	}
}

// Slice returns the arrivals from i up to j, or as many of them as there are.
func (ps Pieces) Slice(i, j int) (parts Pieces) {
	for k := 0; k < len(ps) && j > 0; k++ {
		p := &ps[k]
		if from, to := max(i, 0), min(j, p.Len()); from < to {
			parts = append(parts, p.part(from, to))
		}
		i, j = i-p.Len(), j-p.Len()
	}
	return parts
}

// Search returns the number of arrivals before a time.
func (ps Pieces) Search(at int64) (n int) {
	k := sort.Search(len(ps), func(k int) bool { return ps[k].Last >= at })
	if k < len(ps) {
		n, _ = slices.BinarySearch(ps[k].Chunk().Times, at)
	}
	return ps[:k].Len() + n
}

// Gap is the silence between two consecutive arrivals.
type Gap struct {
	Index      int // of the arrival that ends it
	Start, End int64
}

// Length is in nanoseconds.
func (g Gap) Length() int64 { return g.End - g.Start }

// Gaps yields every gap in order.
func (ps Pieces) Gaps(yield func(Gap) bool) {
	var g Gap
	for c := range ps.Chunks {
		for _, g.End = range c.Times {
			if g.Index > 0 && !yield(g) {
				return
			}
			g.Index, g.Start = g.Index+1, g.End
		}
	}
}

// Shrink returns the same arrivals with some gaps, given in order, cut to one length.
func (ps Pieces) Shrink(gaps []Gap, length int64) (shrunk Pieces) {
	from, shift := 0, int64(0)
	for _, g := range append(slices.Clip(gaps), Gap{Index: ps.Len()}) {
		for _, p := range ps.Slice(from, g.Index) {
			p.Shift, p.First, p.Last = p.Shift+shift, p.First-shift, p.Last-shift
			shrunk = append(shrunk, p)
		}
		from, shift = g.Index, shift+g.Length()-length
	}
	return shrunk
}
