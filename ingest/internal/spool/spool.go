// Package spool moves blocks of memory to a temporary file and maps them back.
package spool

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/burstfit/burstfit/internal/option"
)

// A file is mapped in windows, since a process may hold only so many mappings.
const (
	windowSize = 64 << 20
	alignment  = 64 << 10 // a multiple of every page size
)

// File is a temporary file that vanishes when it is closed or the process ends.
type File struct {
	file    *os.File
	dir     string
	windows [][]byte
	used    int // bytes of the last window
}

// Create makes a spool file in dir, or in the system's temporary folder.
func Create(dir string) (*File, error) {
	dir = cmp.Or(dir, os.TempDir())
	file, err := CreateTemp(dir)
	if err != nil {
		return nil, failed(dir, err)
	}
	return &File{file: file, dir: dir, used: windowSize}, nil
}

// Put stores a block of at most 64 MiB and returns a read-only copy of it, which
// is valid until Close. It writes with a system call and not through the
// mapping, so that a full disk is an error and not a fault.
func (f *File) Put(block []byte) ([]byte, error) {
	if f.used+len(block) > windowSize {
		offset := int64(len(f.windows)) * windowSize
		if err := f.file.Truncate(offset + windowSize); err != nil {
			return nil, failed(f.dir, err)
		}
		window, err := mapWindow(f.file, offset)
		if err != nil {
			return nil, failed(f.dir, err)
		}
		f.windows = append(f.windows, window)
		f.used = 0
	}
	last := len(f.windows) - 1
	if _, err := f.file.WriteAt(block, int64(last)*windowSize+int64(f.used)); err != nil {
		return nil, failed(f.dir, err)
	}
	end := f.used + len(block)
	stored := f.windows[last][f.used:end:end]
	f.used = (end + alignment - 1) / alignment * alignment
	return stored, nil
}

// Close unmaps and removes the file.
func (f *File) Close() error {
	var errs []error
	for _, window := range f.windows {
		errs = append(errs, unmapWindow(window))
	}
	f.windows = nil
	return errors.Join(append(errs, f.file.Close())...)
}

func failed(dir string, err error) error {
	return fmt.Errorf("cannot spool the trace to %s: %w; choose another folder with %s, or raise %s",
		dir, err, option.TempDir, option.Memory)
}
