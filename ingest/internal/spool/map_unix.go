//go:build unix

package spool

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// CreateTemp makes a file and unlinks it, so that not even a crash leaves it behind.
func CreateTemp(dir string) (*os.File, error) {
	file, err := os.CreateTemp(dir, "burstfit-spool-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func mapWindow(file *os.File, offset int64) ([]byte, error) {
	return unix.Mmap(int(file.Fd()), offset, windowSize, unix.PROT_READ, unix.MAP_SHARED)
}

func unmapWindow(window []byte) error { return unix.Munmap(window) }

// Evict takes a block that Put returned out of the resident set. The block stays
// valid: the next reader faults it in again.
func Evict(block []byte) {
	_ = unix.Madvise(block, unix.MADV_DONTNEED) // only advice
}
