package store

import (
	"cmp"
	"container/heap"
	"iter"
	"math"
	"slices"
)

// sortChunk sorts by time and keeps the order of ties. Captures are out of order
// by a few places at most, which insertion mends in linear time.
func sortChunk(c Chunk) {
	times, sizes := c.Times, c.Sizes
	moves := 16 * len(times) // log₂ ChunkLen for each: the cost of a full sort
	for i := 1; i < len(times); i++ {
		t, j := times[i], i
		for ; j > 0 && times[j-1] > t; j-- {
			times[j] = times[j-1]
		}
		if j == i {
			continue
		}
		times[j] = t
		if sizes != nil {
			size := sizes[i]
			copy(sizes[j+1:i+1], sizes[j:i])
			sizes[j] = size
		}
		if moves -= i - j; moves < 0 {
			sortShuffled(c)
			return
		}
	}
}

func sortShuffled(c Chunk) {
	if c.Sizes == nil {
		slices.Sort(c.Times)
		return
	}
	type arrival struct {
		time        int64
		place, size uint32
	}
	arrivals := make([]arrival, len(c.Times))
	for i, t := range c.Times {
		arrivals[i] = arrival{t, uint32(i), c.Sizes[i]}
	}
	slices.SortFunc(arrivals, func(a, b arrival) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.place, b.place))
	})
	for i, a := range arrivals {
		c.Times[i], c.Sizes[i] = a.time, a.size
	}
}

// Cursor is the place in a sorted run that a merge has reached.
type Cursor struct {
	Run  int   // its number, which breaks ties
	Next int64 // the time of its next record
	Done bool
}

// Interleave merges sorted runs. It yields the earliest cursor, and the latest time whose
// records come before those of every other. The caller takes them, and sets Next or Done.
func Interleave(runs []*Cursor) iter.Seq2[*Cursor, int64] {
	return func(yield func(*Cursor, int64) bool) {
		h := cursors(runs)
		for heap.Init(&h); len(h) > 0 && yield(h[0], h.limit()); {
			if h[0].Done {
				heap.Pop(&h)
			} else {
				heap.Fix(&h, 0)
			}
		}
	}
}

// cursors is a heap with the earliest cursor first.
type cursors []*Cursor

func (h cursors) Len() int      { return len(h) }
func (h cursors) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *cursors) Push(c any)   { *h = append(*h, c.(*Cursor)) }
func (h *cursors) Pop() any     { *h = (*h)[:len(*h)-1]; return nil }

func (h cursors) Less(i, j int) bool {
	return h[i].Next < h[j].Next || h[i].Next == h[j].Next && h[i].Run < h[j].Run
}

func (h cursors) limit() int64 {
	limit := int64(math.MaxInt64)
	for _, other := range h[1:min(3, len(h))] { // the second earliest is a child of the first
		if other.Run < h[0].Run {
			limit = min(limit, other.Next-1)
		} else {
			limit = min(limit, other.Next)
		}
	}
	return limit
}
