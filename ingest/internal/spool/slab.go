package spool

import (
	"github.com/burstfit/burstfit/internal/pages"
	"github.com/burstfit/burstfit/internal/parallel"
)

// SlabLen is how much memory a [Prefaulter] allocates at a time.
const SlabLen = 12 << 20

const (
	smallPage   = 4 << 10
	blocksAhead = 6
)

// Prefaulter hands out blocks of the heap whose pages another core has faulted in,
// since the faults cost as much as parsing. It needs no closing.
type Prefaulter struct {
	size    int
	ready   chan []byte
	failed  chan *parallel.Panic
	ordered int // blocks that are ready, or will be
}

// NewPrefaulter returns a source of blocks of a size well below SlabLen.
func NewPrefaulter(size int) *Prefaulter {
	most := SlabLen/size + blocksAhead
	return &Prefaulter{size: size, ready: make(chan []byte, most), failed: make(chan *parallel.Panic, most)}
}

// Next returns a block, or nil if none is left. It allocates only if the caller
// has room for a slab beyond the blocks that it has yet to take.
func (s *Prefaulter) Next(room int64) []byte {
	if s.ordered <= blocksAhead && room >= int64(s.ordered*s.size+SlabLen) {
		s.ordered += SlabLen / s.size
		go func() {
			if p := parallel.Catch(s.prepare); p != nil {
				s.failed <- p
			}
		}()
	}
	if s.ordered == 0 {
		return nil
	}
	s.ordered--
	select {
	case block := <-s.ready:
		return block
	case p := <-s.failed:
		panic(p)
	}
}

func (s *Prefaulter) prepare() {
	for slab := make([]byte, SlabLen); len(slab) >= s.size; slab = slab[s.size:] {
		block := slab[:s.size:s.size]
		if !pages.Populate(block) {
			for i := 0; i < len(block); i += smallPage {
				block[i] = 0
			}
		}
		s.ready <- block
	}
}
