//go:build !amd64 || purego

package linalg

func kernel(c, a, b *Matrix) { kernelPortable(c, a, b) }

func panelShape() (depth, width int) { return 128, 32 }

func scaleFlushedKernel([]float64, float64, float64) (done int) { return 0 }

func mirrorKernel(_, _ *Matrix, _, _ []float64) (rows, cols int) { return 0, 0 }
