// Package gaps describes the times between a trace's arrivals. It tells which of the longest
// are outages, and which set a stray timestamp apart.
package gaps

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/internal/progress"
)

// keptLongest is how many of the longest gaps a scan remembers: enough for the mostIsolated
// that may be outages, and longTail more for their tail index.
const keptLongest = 64

// Stats is what one pass over a trace learns. Times are in nanoseconds.
type Stats struct {
	Squares, Products float64 // Σ dᵢ² and Σ dᵢdᵢ₊₁, where d is a gap less the mean
	Gaps              int
	Ties, FirstTie    int
	Divisor           int64       // the greatest common one of the gaps
	Longest           []store.Gap // longest first
	Bytes             int64

	arrivals   store.Pieces
	head, tail float64 // the first and the last d
	shortest   int64   // of the positive gaps, less 1; -1 if there is none
}

// Scan fails only if it is cancelled. Pieces are scanned in parallel and joined in order,
// so the sums do not depend on the number of threads.
func Scan(ctx context.Context, arrivals store.Pieces) (*Stats, error) {
	const round = 256 // pieces between reports of progress
	all, n, index := &Stats{arrivals: arrivals, shortest: -1}, arrivals.Len(), 0
	mean := float64(arrivals.Duration()) / float64(max(1, n-1))
	var floor atomic.Int64
	for from := 0; from < len(arrivals) && ctx.Err() == nil; from += round {
		parts := make([]Stats, min(round, len(arrivals)-from))
		firsts := make([]int, len(parts))
		for k := range parts {
			firsts[k], index = index, index+arrivals[from+k].Len()
		}
		parallel.Each(len(parts), func(k int) { parts[k] = scanPiece(arrivals, from+k, firsts[k], mean, &floor) })
		for _, part := range parts {
			all.join(part)
		}
		progress.Report(ctx, "checking", int64(index), int64(n))
	}
	return all, ctx.Err()
}

// scanPiece covers the gaps that end in piece k, whose first arrival has the
// given index. The pieces share a floor: a gap no longer than it cannot be among the longest.
func scanPiece(arrivals store.Pieces, k, index int, mean float64, floor *atomic.Int64) Stats {
	defer arrivals[k].Evict()
	c := arrivals[k].Chunk()
	s := Stats{shortest: -1, Bytes: packet.TotalSize(c.Sizes)}
	times, before := c.Times, c.Times[0]
	if k > 0 {
		before = arrivals[k-1].Last
	} else {
		times, index = times[1:], 1
	}
	if s.Gaps = len(times); s.Gaps > 0 {
		s.addGaps(times, before, index, mean, floor.Load())
	}
	if len(s.Longest) >= keptLongest {
		s.trimLongest()
		// Whichever piece wins a race here, the floor is a valid one.
		floor.Store(max(floor.Load(), s.Longest[keptLongest-1].Length()-1))
	}
	return s
}

func (s *Stats) addGaps(times []int64, before int64, index int, mean float64, floor int64) {
	s.head = float64(times[0]-before) - mean
	var divisor multiples
	for i := 0; i < len(times); i++ {
		if i > 0 {
			before = times[i-1]
		}
		n, gap := s.addRun(times[i:], before, mean, divisor, floor)
		i += n - 1
		if gap == 0 {
			if s.Ties++; s.Ties == 1 {
				s.FirstTie = index + i
			}
			continue
		}
		s.shortest = int64(min(uint64(s.shortest), uint64(gap-1)))
		if !divisor.has(gap) {
			divisor = multiplesOf(gcd(divisor.of, gap))
		}
		if gap > floor {
			s.Longest = append(s.Longest, store.Gap{Index: index + i, Start: times[i] - gap, End: times[i]})
			if len(s.Longest) == 2*keptLongest {
				s.trimLongest()
				floor = s.Longest[keptLongest-1].Length()
			}
		}
	}
	s.Divisor = divisor.of
}

// addRun is the fast path. It adds gaps to the sums, and stops after the first that is a tie,
// a new extreme or no multiple of the divisor. It returns their number and the last of them.
func (s *Stats) addRun(times []int64, before int64, mean float64, divisor multiples, floor int64) (n int, gap int64) {
	squares, products, previous, shortest := s.Squares, s.Products, s.tail, s.shortest
	for n < len(times) {
		gap, before = times[n]-before, times[n]
		n++
		d := float64(gap) - mean
		squares += float64(d * d) // the conversion forbids a fused operation
		products += float64(d * previous)
		previous = d
		if gap <= shortest || gap > floor || !divisor.has(gap) {
			break
		}
	}
	s.Squares, s.Products, s.tail = squares, products, previous
	return n, gap
}

func (s *Stats) trimLongest() {
	slices.SortFunc(s.Longest, func(a, b store.Gap) int {
		return cmp.Or(cmp.Compare(b.Length(), a.Length()), a.Index-b.Index)
	})
	s.Longest = s.Longest[:min(len(s.Longest), keptLongest)]
}

// join adds the gaps that follow.
func (s *Stats) join(next Stats) {
	s.Bytes += next.Bytes
	if next.Gaps == 0 {
		return
	}
	if s.Ties == 0 {
		s.FirstTie = next.FirstTie
	}
	s.Gaps += next.Gaps
	s.Ties += next.Ties
	s.Squares += next.Squares
	s.Products += next.Products + float64(s.tail*next.head)
	s.tail = next.tail
	s.Divisor = gcd(s.Divisor, next.Divisor)
	s.shortest = int64(min(uint64(s.shortest), uint64(next.shortest)))
	s.Longest = append(s.Longest, next.Longest...)
	s.trimLongest()
}

// Resolution estimates the clock's tick. Gaps from a tick of 2⁻¹⁰ s, rounded to
// microseconds, have no common divisor, but many ties give such a clock away.
func (s *Stats) Resolution() int64 {
	const tiesOfCoarseClock = 10 // one gap in so many; a fine clock has next to none
	if s.Ties > s.Gaps/tiesOfCoarseClock {
		return s.shortest + 1
	}
	return s.Divisor
}

// multiples tests divisibility without a division (Granlund and Montgomery,
// "Division by Invariant Integers using Multiplication", 1994, section 9). The
// zero value has no multiples.
type multiples struct {
	of             int64
	inverse, limit uint64
	twos           int
}

func multiplesOf(d int64) multiples {
	m := multiples{of: d, limit: math.MaxUint64 / uint64(d), twos: bits.TrailingZeros64(uint64(d))}
	odd := uint64(d) >> m.twos
	m.inverse = odd
	for range 5 { // Newton's step doubles the correct bits, from 3
		m.inverse *= 2 - odd*m.inverse
	}
	return m
}

// has takes a positive n.
func (m multiples) has(n int64) bool {
	return bits.RotateLeft64(uint64(n)*m.inverse, -m.twos)-1 < m.limit
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
