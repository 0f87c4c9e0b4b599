package spool

import "golang.org/x/sys/unix"

// Slab allocates several MiB on the heap, in huge pages if the system has them,
// and has another core fault them in ahead of the caller.
func Slab(size int) []byte {
	slab := make([]byte, size)
	_ = unix.Madvise(slab, unix.MADV_HUGEPAGE) // both calls are only advice
	go func() { _ = unix.Madvise(slab, unix.MADV_POPULATE_WRITE) }()
	return slab
}
