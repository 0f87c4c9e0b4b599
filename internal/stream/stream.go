// Package stream tells the inputs that can be read only once.
package stream

import "os"

// Is reports whether a path is "-", or anything else but a regular file.
func Is(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err != nil || !info.Mode().IsRegular()
}
