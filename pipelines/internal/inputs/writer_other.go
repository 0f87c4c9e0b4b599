//go:build !linux

package inputs

// openForWriting cannot be told on this system.
func openForWriting(string) bool { return false }
