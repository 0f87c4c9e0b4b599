// Package segment turns recorded packets into what the link carries: segments of at most
// the MTU, cells, and overhead. The parts of a packet all have its time.
package segment

import (
	"context"
	"math"

	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/store"
)

// Segmenter hands the parts of packets to a builder.
type Segmenter struct {
	MTU, Cell, Overhead uint32 // bytes, or 0 for none
	Builder             store.Builder

	open store.Chunk
}

// Headers gives the length of packet i's link header, and of all the headers that its segments repeat.
type Headers func(i int) (link, all int)

// Add appends packets. Their headers are nil if they are unknown.
func (s *Segmenter) Add(ctx context.Context, times []int64, sizes []uint32, headers Headers) error {
	if s.MTU|s.Cell|s.Overhead == 0 {
		return s.Builder.Add(times, sizes)
	}
	for i, size := range sizes {
		var link, all int
		if s.Splits(size) && headers != nil {
			link, all = headers(i)
		}
		cut := s.Cut(size, link, all)
		for range cut.N {
			if err := s.emit(ctx, times[i], cut.Full); err != nil {
				return err
			}
		}
		if err := s.emit(ctx, times[i], cut.Last); err != nil {
			return err
		}
	}
	return s.flush(ctx)
}

// Cut is a packet as N full segments, each with so much payload, and a
// last one. Sizes are in bytes.
type Cut struct{ N, Full, Payload, Last uint32 }

// Splits reports whether a packet may be too large for the MTU.
func (s *Segmenter) Splits(size uint32) bool { return s.MTU > 0 && size > s.MTU }

// Cut divides a packet, given the lengths that [Headers] returns.
func (s *Segmenter) Cut(size uint32, link, all int) Cut {
	full := s.MTU + uint32(link)
	if s.MTU == 0 || size <= full+packet.ChecksumLen*min(1, uint32(link)) {
		return Cut{Last: size}
	}
	if uint32(all) >= full {
		all = link
	}
	payload := full - uint32(all)
	n := (size-full-1)/payload + 1
	return Cut{N: n, Full: full, Payload: payload, Last: size - n*payload}
}

// cells returns the number of arrivals that a segment makes, and their size.
func (s *Segmenter) cells(size uint32) (n, each uint32) {
	if s.Cell == 0 {
		return 1, size + s.Overhead
	}
	return max(1, (size+s.Cell-1)/s.Cell), s.Cell + s.Overhead
}

// Counted returns the bytes that a segment adds to the trace.
func (s *Segmenter) Counted(size uint32) uint32 {
	n, each := s.cells(size)
	return uint32(min(uint64(n)*uint64(each), math.MaxUint32))
}

func (s *Segmenter) emit(ctx context.Context, time int64, size uint32) error {
	parts, size := s.cells(size)
	for range parts {
		s.open.Times, s.open.Sizes = append(s.open.Times, time), append(s.open.Sizes, size)
		if len(s.open.Times) == store.ChunkLen {
			if err := s.flush(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Segmenter) flush(ctx context.Context) error {
	if len(s.open.Times) == 0 {
		return nil
	}
	if err := s.Builder.Add(s.open.Times, s.open.Sizes); err != nil {
		return err
	}
	s.open.Times, s.open.Sizes = s.open.Times[:0], s.open.Sizes[:0]
	return ctx.Err()
}
