//go:build !amd64 || purego

package linalg

func kernel(c, a, b *Matrix) { kernelPortable(c, a, b) }
