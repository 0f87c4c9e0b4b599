//go:build !linux

package pages

func populate([]byte) bool { return false }
