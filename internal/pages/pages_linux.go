package pages

import "golang.org/x/sys/unix"

func populate(memory []byte) bool { return unix.Madvise(memory, unix.MADV_POPULATE_WRITE) == nil }
