package linalg

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// hugePage is the number of elements in a huge page.
const hugePage = 2 << 20 / 8

// preferHugePages spares a large matrix most of its page faults, which otherwise
// take a fifth of a solution's time.
func preferHugePages(data []float64) {
	if len(data) >= hugePage {
		// It is only advice, so a refusal does no harm.
		_ = unix.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&data[0])), 8*len(data)), unix.MADV_HUGEPAGE)
	}
}
