package spool

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// newSlab allocates whole huge pages on the heap, if the system has them.
func newSlab() []byte {
	slab := make([]byte, SlabLen+hugePage)
	slab = slab[-uintptr(unsafe.Pointer(&slab[0]))%hugePage:][:SlabLen]
	_ = unix.Madvise(slab, unix.MADV_HUGEPAGE) // only advice
	return slab
}
