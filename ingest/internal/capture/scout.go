package capture

import (
	"sync"

	"github.com/burstfit/burstfit/ingest/internal/source"
)

// Walking and surveying are half the work of reading a pcap file, and need nothing from
// earlier packets but the place where a record starts. So the goroutine that reads a block
// guesses that place, and does both while the block is in its cache. A wrong guess
// only costs time: the batches are used if the walk arrives exactly at their start.

// scouted is the plain records of a block, as surveyed batches.
type scouted struct {
	file    *pcapFile
	batches []*Batch // and beyond its length, spare ones
	// left is the bytes from their start to the end of the block, and length their own.
	left, length int
}

var spareScouted = sync.Pool{New: func() any { return new(scouted) }}

// Release implements [source.Digest].
func (s *scouted) Release() { spareScouted.Put(s) }

func (s *scouted) nextBatch() *Batch {
	n := len(s.batches)
	if n == cap(s.batches) {
		s.batches = append(s.batches, nil)
	}
	if s.batches = s.batches[:n+1]; s.batches[n] == nil {
		s.batches[n] = new(Batch)
	}
	return s.batches[n]
}

// scout may run beside the walk, so it reads only what the file's header set.
func (f *pcapFile) scout(block []byte) source.Digest {
	block = block[f.guessRecord(block):]
	s := spareScouted.Get().(*scouted)
	*s = scouted{file: f, batches: s.batches[:0], left: len(block)}
	for {
		b := s.nextBatch()
		b.Interface, b.N = &f.in, 0
		if s.length += f.plain(f, b, block[s.length:]); b.N == 0 {
			s.batches = s.batches[:len(s.batches)-1]
			return s
		}
		b.prepare()
	}
}

const (
	// So many records in a row, within so many seconds, are hardly a chance.
	convincingRecords, convincingSeconds = 3, 3600
	// farthestGuess is a jumbo frame. Blocks of longer ones hold few, and need no help.
	farthestGuess = 10_000
)

// guessRecord returns where the first record of a block seems to start, or else its end.
func (f *pcapFile) guessRecord(block []byte) int {
	for at := range min(len(block), farthestGuess) {
		if f.startsRecords(block[at:]) {
			return at
		}
	}
	return len(block)
}

func (f *pcapFile) startsRecords(data []byte) bool {
	first := data
	for range convincingRecords {
		if len(data) < f.recordLen {
			return false
		}
		captured, length := f.u32(data[8:]), f.u32(data[12:])
		if length-1 >= MaxRecord || captured > length || int(captured) > len(data)-f.recordLen ||
			int64(f.u32(data[4:]))*f.tick > 1e9 || f.u32(data)-f.u32(first)+convincingSeconds > 2*convincingSeconds {
			return false
		}
		data = data[f.recordLen+int(captured):]
	}
	return true
}

// takeScouted hands on the batches that start where the walk stands, if there are any.
func (f *pcapFile) takeScouted(w *walker) error {
	s, ok := w.Digest().(*scouted)
	if !ok || s.file != f || s.left != len(w.Peek(0)) || s.length == 0 {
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
