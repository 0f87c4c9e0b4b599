// Package store keeps a trace's arrivals in order of time: on the heap while a budget
// lasts, and in a temporary file beyond it.
package store

import (
	"cmp"
	"slices"
	"unsafe"

	"github.com/burstfit/burstfit/ingest/internal/spool"
)

const defaultMemory = 256 << 20

// Store is the memory of one trace.
type Store struct {
	Memory  int64 // the budget of the heap in bytes, or 0 for the default
	TempDir string

	onHeap int64
	file   *spool.File
	blocks *spool.Prefaulter
}

// newChunk returns an empty chunk of full capacity. All chunks of a store have
// sizes, or none has.
func (s *Store) newChunk(hasSizes bool) Chunk {
	size := 8 * ChunkLen
	if hasSizes {
		size += 4 * ChunkLen
	}
	if s.blocks == nil {
		s.blocks = spool.NewPrefaulter(size)
	}
	var block []byte
	if s.onHeap >= spool.SlabLen/8 { // a short trace would waste most of a slab
		block = s.blocks.Next(s.budget() - s.onHeap)
	}
	if block == nil {
		block = make([]byte, size)
	}
	c := Chunk{Times: cast[int64](block)[:0:ChunkLen]}
	if hasSizes {
		c.Sizes = cast[uint32](block[8*ChunkLen:])[:0:ChunkLen]
	}
	return c
}

func (s *Store) budget() int64 { return cmp.Or(s.Memory, defaultMemory) }

// reserve takes so many bytes from the budget, if it has them.
func (s *Store) reserve(bytes int) bool {
	if s.onHeap+int64(bytes) > s.budget() {
		return false
	}
	s.onHeap += int64(bytes)
	return true
}

// Close frees the temporary file, if there is one. The store may be nil.
func (s *Store) Close() error {
	if s == nil || s.file == nil {
		return nil
	}
	file := s.file
	s.file = nil
	return file.Close()
}

// cast views the memory of some values, which hold no pointer, as values of another type.
func cast[To, From any](values []From) []To {
	n := uintptr(len(values)) * unsafe.Sizeof(values[0]) / unsafe.Sizeof(*new(To))
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(values))), n)
}

// spooled returns a copy of some values that is mapped from the temporary file.
func spooled[T any](s *Store, values []T) (_ Run[T], err error) {
	if s.file == nil {
		if s.file, err = spool.Create(s.TempDir); err != nil {
			return Run[T]{}, err
		}
	}
	block, err := s.file.Put(cast[byte](values))
	return Run[T]{cast[T](block), true}, err
}

// Run is records in a store. They must hold no pointer.
type Run[T any] struct {
	Records []T
	spooled bool
}

// Keep copies records to the heap while the budget lasts, and otherwise to the file.
func Keep[T any](s *Store, records []T) (Run[T], error) {
	if s.reserve(len(cast[byte](records))) {
		return Run[T]{Records: slices.Clone(records)}, nil
	}
	return spooled(s, records)
}

// Evict keeps a pass over spooled records from filling the resident set.
func (r Run[T]) Evict() {
	if r.spooled && len(r.Records) > 0 {
		spool.Evict(cast[byte](r.Records))
	}
}

// Drop returns the memory of a run that is no longer needed.
func (r Run[T]) Drop(s *Store) {
	if r.Evict(); !r.spooled {
		s.onHeap -= int64(len(cast[byte](r.Records)))
	}
}
