package ingest

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/burstfit/burstfit/internal/progress"
)

// keptSilences is how many of the longest gaps a scan remembers.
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
		for from := 0; from < len(t.pieces) && err == nil; from += 256 {
			parts := make([]gapStats, min(256, len(t.pieces)-from))
			var group errgroup.Group
			group.SetLimit(runtime.GOMAXPROCS(0))
			for k := range parts {
				first := index
				group.Go(func() error {
					parts[k] = t.scanPiece(from+k, first, mean)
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
// given index.
func (t *Trace) scanPiece(k, index int, mean float64) gapStats {
	defer t.pieces[k].evict()
	c := t.pieces[k].chunk()
	s := gapStats{shortest: -1}
	for _, size := range c.Sizes {
		s.bytes += int64(size)
	}
	times, before := c.Times, c.Times[0]
	if k > 0 {
		before = t.pieces[k-1].last
	} else {
		times, index = times[1:], 1
	}
	if s.gaps = len(times); s.gaps > 0 {
		s.addMoments(times, before, mean)
		s.addExtremes(times, before, index)
	}
	return s
}

func (s *gapStats) addMoments(times []int64, before int64, mean float64) {
	s.head = float64(times[0]-before) - mean
	var squares, products, previous float64
	shortest := uint64(math.MaxUint64)
	for _, t := range times {
		gap := t - before
		d := float64(gap) - mean
		squares += float64(d * d) // the conversion forbids a fused operation
		products += float64(d * previous)
		shortest = min(shortest, uint64(gap-1))
		before, previous = t, d
	}
	s.squares, s.products, s.tail, s.shortest = squares, products, previous, int64(shortest)
}

func (s *gapStats) addExtremes(times []int64, before int64, index int) {
	var floor int64
	var divisor multiples
	ties := 0
	for i, t := range times {
		gap := t - before
		if gap == 0 {
			if ties++; ties == 1 {
				s.firstTie = index + i
			}
			continue
		}
		if !divisor.has(gap) {
			divisor = multiplesOf(gcd(divisor.of, gap))
		}
		if gap > floor {
			if s.longest = append(s.longest, silence{index + i, before, t}); len(s.longest) == 2*keptSilences {
				s.trimLongest()
				floor = s.longest[keptSilences-1].length()
			}
		}
		before = t
	}
	s.ties, s.divisor = ties, divisor.of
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
// "Division by Invariant Integers using Multiplication", section 9). The zero
// value has no multiples.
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
