package capture

import (
	"slices"
	"sync"

	"github.com/burstfit/burstfit/ingest/internal/source"
)

// scout walks and surveys a block on the goroutine that read it, while it is in the cache.
// That is half the work of reading, and needs nothing from earlier packets but the place where
// a record starts, which it guesses. A wrong guess only costs time: the batches are used if
// the walk arrives exactly at their start.
type scout struct {
	in *Interface
	// plain is the format's fast path. It runs beside the walk, so it may read only what the
	// description of the file and the interface set.
	plain func(b *Batch, data []byte) (length int)
}

// scouted is the plain records of a block, as surveyed batches.
type scouted struct {
	by      *scout
	batches []*Batch // the first of the stock
	stock   []*Batch // is kept from block to block
	// left is the bytes from their start to the end of the block, and length their own.
	left, length int
}

var spareScouted = sync.Pool{New: func() any { return new(scouted) }}

// Release implements [source.Digest].
func (s *scouted) Release() { spareScouted.Put(s) }

// spare returns the first batch of the stock that is not in use, emptied.
func (s *scouted) spare() *Batch {
	if len(s.batches) == len(s.stock) {
		s.stock = append(s.stock, new(Batch))
	}
	b := s.stock[len(s.batches)]
	b.Interface, b.N = s.by.in, 0
	return b
}

func (c *scout) digest(block []byte) source.Digest {
	s := spareScouted.Get().(*scouted)
	*s = scouted{by: c, stock: s.stock}
	block = block[c.guessStart(s.spare(), block):]
	s.left = len(block)
	for {
		b := s.spare()
		if s.length += c.plain(b, block[s.length:]); b.N == 0 {
			return s
		}
		b.prepare()
		s.batches = s.stock[:len(s.batches)+1]
	}
}

const (
	// So many records in a row, within so many nanoseconds, are hardly a chance.
	convincingRecords, convincingSpan = 3, 3600e9
	// farthestGuess is the length of a jumbo frame. A block of longer records holds few, and is quick to walk.
	farthestGuess = 10_000
)

// guessStart returns where the first record of a block seems to start, or else its end. It
// overwrites the batch.
func (c *scout) guessStart(b *Batch, block []byte) int {
	const first = BatchLen - convincingRecords // so that no more are walked
	for at := range min(len(block), farthestGuess) {
		b.N = first
		if c.plain(b, block[at:]); b.N < BatchLen {
			continue
		}
		if times := b.Times[first:]; slices.Max(times)-slices.Min(times) <= convincingSpan {
			return at
		}
	}
	return len(block)
}

// scoutFor has the blocks that are yet to be read scouted, in place of any earlier scout.
func (w *walker) scoutFor(in *Interface, plain func(*Batch, []byte) int) {
	if !in.wraps() {
		w.scout = &scout{in, plain}
		w.DigestBy(w.scout.digest)
	}
}

// stopScouting also discards what has been scouted already.
func (w *walker) stopScouting() {
	w.scout = nil
	w.DigestBy(nil)
}

// takeScouted hands on the batches that start where the walk stands, if there are any.
func (w *walker) takeScouted() error {
	s, ok := w.Digest().(*scouted)
	if startsHere := ok && s.by == w.scout && s.left == len(w.Peek(0)); !startsHere || s.length == 0 {
		return nil
	}
	if err := w.flush(); err != nil {
		return err
	}
	for _, b := range s.batches {
		b.First = w.batch.First
		w.batch.First = b.First.Plus(b.N)
		if err := w.sink(b); err != nil {
			return err
		}
	}
	w.Skip(int64(s.length))
	return nil
}
