package spool

import (
	"cmp"
	"crypto/rand"
	"os"
	"path/filepath"
	"unsafe"

	"golang.org/x/sys/windows"
)

// CreateTemp makes a file that the system deletes with its last handle.
func CreateTemp(dir string) (*os.File, error) {
	name := filepath.Join(cmp.Or(dir, os.TempDir()), "burstfit-spool-"+rand.Text())
	return os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.O_FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}

func mapWindow(file *os.File, offset int64) ([]byte, error) {
	mapping, err := windows.CreateFileMapping(windows.Handle(file.Fd()), nil, windows.PAGE_READONLY, 0, 0, nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = windows.CloseHandle(mapping) }() // the view keeps the mapping alive
	address, err := windows.MapViewOfFile(mapping, windows.FILE_MAP_READ, uint32(offset>>32), uint32(offset), windowSize)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), windowSize), nil
}

func unmapWindow(window []byte) error {
	return windows.UnmapViewOfFile(uintptr(unsafe.Pointer(&window[0])))
}

// Evict does nothing: Windows trims the working set by itself.
func Evict([]byte) {}
