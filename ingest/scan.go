package ingest

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/internal/progress"
)

// keptSilences is how many of the longest gaps a scan remembers: enough for the
// ten that may be outages, and fifty more for their tail index.
const keptSilences = 64

// gapStats is what one pass over a trace learns.
type gapStats struct {
	squares, products float64 // Σ dᵢ² and Σ dᵢdᵢ₊₁, where d is a gap less the mean
	head, tail        float64 // the first and the last d
	gaps              int
	ties, firstTie    int
	divisor           int64 // the greatest common one of the gaps
	shortest          int64 // of the positive gaps, less 1; -1 if there is none
	longest           []silence
	bytes             int64
}

func (t *Trace) stats() gapStats {
	_ = t.scan(context.Background()) // fails only when it is cancelled
	return t.scanned
}

// scan fills t.scanned. Pieces are scanned in parallel and joined in order, so
// the sums do not depend on the number of threads.
func (t *Trace) scan(ctx context.Context) (err error) {
	t.scanOnce.Do(func() {
		mean := float64(t.Duration()) / float64(max(1, t.n-1))
		t.scanned = gapStats{shortest: -1}
		index := 0
		var floor atomic.Int64
		for from := 0; from < len(t.pieces) && err == nil; from += 256 { // a round, between reports of progress
			parts := make([]gapStats, min(256, len(t.pieces)-from))
			var group parallel.Group
			group.SetLimit(runtime.GOMAXPROCS(0))
			for k := range parts {
				first := index
				group.Go(func() error {
					parts[k] = t.scanPiece(from+k, first, mean, &floor)
					return ctx.Err()
				})
				index += t.pieces[from+k].len()
			}
			err = group.Wait()
			for _, part := range parts {
				t.scanned.join(part)
			}
			progress.Report(ctx, "checking", int64(index), int64(t.n))
		}
	})
	return err
}

// scanPiece covers the gaps that end in piece k, whose first arrival has the
// given index. The pieces share a floor: no gap up to it is among the longest.
func (t *Trace) scanPiece(k, index int, mean float64, floor *atomic.Int64) gapStats {
	defer t.pieces[k].evict()
	c := t.pieces[k].chunk()
	s := gapStats{shortest: -1, bytes: packet.TotalSize(c.Sizes)}
	times, before := c.Times, c.Times[0]
	if k > 0 {
		before = t.pieces[k-1].last
	} else {
		times, index = times[1:], 1
	}
	if s.gaps = len(times); s.gaps > 0 {
		s.addGaps(times, before, index, mean, floor.Load())
	}
	if len(s.longest) >= keptSilences {
		s.trimLongest()
		// Whichever piece wins a race here, the floor is a valid one.
		floor.Store(max(floor.Load(), s.longest[keptSilences-1].length()-1))
	}
	return s
}

func (s *gapStats) addGaps(times []int64, before int64, index int, mean float64, floor int64) {
	s.head = float64(times[0]-before) - mean
	var divisor multiples
	for i := 0; i < len(times); i++ {
		if i > 0 {
			before = times[i-1]
		}
		n, gap := s.addRun(times[i:], before, mean, divisor, floor)
		i += n - 1
		if gap == 0 {
			if s.ties++; s.ties == 1 {
				s.firstTie = index + i
			}
			continue
		}
		s.shortest = int64(min(uint64(s.shortest), uint64(gap-1)))
		if !divisor.has(gap) {
			divisor = multiplesOf(gcd(divisor.of, gap))
		}
		if gap > floor {
			s.longest = append(s.longest, silence{index + i, times[i] - gap, times[i]})
			if len(s.longest) == 2*keptSilences {
				s.trimLongest()
				floor = s.longest[keptSilences-1].length()
			}
		}
	}
	s.divisor = divisor.of
}

// addRun adds gaps to the sums, up to and with the first that is a tie, a new
// extreme or no multiple. It returns their number and the last of them.
func (s *gapStats) addRun(times []int64, before int64, mean float64, divisor multiples, floor int64) (n int, gap int64) {
	squares, products, previous, shortest := s.squares, s.products, s.tail, s.shortest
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
	s.squares, s.products, s.tail = squares, products, previous
	return n, gap
}

func (s *gapStats) trimLongest() {
	slices.SortFunc(s.longest, func(a, b silence) int {
		return cmp.Or(cmp.Compare(b.length(), a.length()), a.index-b.index)
	})
	s.longest = s.longest[:min(len(s.longest), keptSilences)]
}

// join adds the gaps that follow.
func (s *gapStats) join(next gapStats) {
	s.bytes += next.bytes
	if next.gaps == 0 {
		return
	}
	if s.ties == 0 {
		s.firstTie = next.firstTie
	}
	s.gaps += next.gaps
	s.ties += next.ties
	s.squares += next.squares
	s.products += next.products + float64(s.tail*next.head)
	s.tail = next.tail
	s.divisor = gcd(s.divisor, next.divisor)
	s.shortest = int64(min(uint64(s.shortest), uint64(next.shortest)))
	s.longest = append(s.longest, next.longest...)
	s.trimLongest()
}

// resolution estimates the clock's tick. Gaps from a tick of 2⁻¹⁰ s, rounded to
// microseconds, have no common divisor, but many ties give such a clock away.
func (s *gapStats) resolution() int64 {
	if s.ties > s.gaps/10 {
		return s.shortest + 1
	}
	return s.divisor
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
