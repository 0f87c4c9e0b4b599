//go:build !purego

package linalg

import "golang.org/x/sys/cpu"

var (
	useAVX2   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	useAVX512 = useAVX2 && cpu.X86.HasAVX512F
)

// laneMasks[8-n:] starts with n set lanes.
var laneMasks = [16]int64{-1, -1, -1, -1, -1, -1, -1, -1}

// panelShape returns the rows and columns of a panel that suits the kernel.
func panelShape() (depth, width int) {
	if useAVX2 && !useAVX512 {
		return 512, 12
	}
	return 128, 32
}

// kernel adds a·b to c in strips of columns. Both vector routes fuse the same
// operations in the same order, so they agree to the last bit.
func kernel(c, a, b *Matrix) {
	if !useAVX2 {
		kernelPortable(c, a, b)
		return
	}
	for j := 0; j < c.Cols; {
		cj, a0, bj := &c.data[j], &a.data[0], &b.data[j]
		switch left := c.Cols - j; {
		case useAVX512 && left >= 32:
			strip32(cj, a0, bj, a.Rows, a.Cols, c.stride, a.stride, b.stride)
			j += 32
		case useAVX512:
			strip16(cj, a0, bj, a.Rows, a.Cols, c.stride, a.stride, b.stride, 1<<min(left, 16)-1)
			j += 16
		case left >= 12 && left != 16:
			strip12(cj, a0, bj, a.Rows, a.Cols, c.stride, a.stride, b.stride)
			j += 12
		default:
			strip8(cj, a0, bj, a.Rows, a.Cols, c.stride, a.stride, b.stride, &laneMasks[8-min(left, 8)])
			j += 8
		}
	}
}

//go:noescape
func strip8(c, a, b *float64, rows, depth, cStride, aStride, bStride int, mask *int64)

//go:noescape
func strip12(c, a, b *float64, rows, depth, cStride, aStride, bStride int)

//go:noescape
func strip16(c, a, b *float64, rows, depth, cStride, aStride, bStride, mask int)

//go:noescape
func strip32(c, a, b *float64, rows, depth, cStride, aStride, bStride int)

// scaleFlushedKernel does the whole vectors of ScaleFlushed.
func scaleFlushedKernel(x []float64, factor, least float64) (done int) {
	if !useAVX2 || len(x) < 4 {
		return 0
	}
	scaleFlushed4(&x[0], len(x)/4, factor, least)
	return len(x) &^ 3
}

//go:noescape
func scaleFlushed4(x *float64, vectors int, factor, least float64)

// mirrorKernel does the whole squares of Balance.mirror, and returns how far they reach in from.
func mirrorKernel(to, from *Matrix, weights, inverses []float64) (rows, cols int) {
	rows, cols = from.Rows&^3, from.Cols&^3
	if !useAVX2 || rows == 0 {
		return 0, 0
	}
	for j := 0; j < cols; j += 4 {
		mirror4(&to.data[j*to.stride], &from.data[j], &weights[0], &inverses[j], rows/4, to.stride, from.stride)
	}
	return rows, cols
}

//go:noescape
func mirror4(to, from, weights, inverses *float64, squares, toStride, fromStride int)
