//go:build !linux

package spool

// Slab allocates several MiB on the heap.
func Slab(size int) []byte { return make([]byte, size) }
