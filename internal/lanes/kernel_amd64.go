//go:build !purego

package lanes

import "golang.org/x/sys/cpu"

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func productKernel(a, b, c *Matrix, add bool) {
	if !useAVX2 {
		productPortable(a, b, c, add)
		return
	}
	productAVX2(&a.data[0], &b.data[0], &c.data[0], a.rows, a.cols, padded(a.cols), b.cols, padded(b.cols), add)
}

func sojournKernel(a, exit *Matrix) {
	if !useAVX2 {
		sojournPortable(a, exit)
		return
	}
	sojournAVX2(&a.data[0], &exit.data[0], a.rows, padded(a.cols))
}

//go:noescape
func productAVX2(a, b, c *Element, rows, cols, stride, depth, bStride int, add bool)

//go:noescape
func sojournAVX2(a, exit *Element, n, stride int)
