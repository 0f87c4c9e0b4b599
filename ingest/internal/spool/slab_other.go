//go:build !linux

package spool

func newSlab() []byte { return make([]byte, SlabLen) }
