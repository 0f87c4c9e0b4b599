// Package pages lessens the cost of fresh memory, whose page faults can take as long as the
// work that is done in it.
package pages

import "unsafe"

// Populate faults some memory in with one call, and reports whether the kernel can.
//
// Huge pages would be quicker still on bare metal. But a virtual machine may hand its
// free ones back to the host, and they then cost five times as much as small ones.
func Populate[T byte | float64](memory []T) bool {
	return len(memory) > 0 && populate(unsafe.Slice((*byte)(unsafe.Pointer(&memory[0])), len(memory)*int(unsafe.Sizeof(memory[0]))))
}
