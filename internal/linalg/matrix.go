// Package linalg is the dense linear algebra of Markov chains: products, and
// inverses and stationary vectors that subtract nothing.
//
// It exists beside gonum's mat for two measured reasons. Its product is several
// times as fast at every size (see BenchmarkMul), and pivoted LU loses the
// small probabilities that GTH elimination keeps.
package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/pages"
)

// Matrix is a row-major view of numbers. Copies share their elements.
type Matrix struct {
	Rows, Cols int
	stride     int
	data       []float64
}

// populated is the size from which the memory of a matrix is mostly fresh.
const populated = 1 << 17

// New returns a matrix of zeros.
func New(rows, cols int) Matrix {
	data := make([]float64, rows*cols)
	if len(data) >= populated {
		pages.Populate(data)
	}
	return Matrix{rows, cols, cols, data}
}

// Wrap returns a view of the data, which hold the rows one after another.
func Wrap(rows, cols int, data []float64) Matrix { return Matrix{rows, cols, cols, data[:rows*cols]} }

// Identity returns the identity matrix of order n.
func Identity(n int) Matrix {
	a := New(n, n)
	a.AddDiagonal(1)
	return a
}

// FromRows copies rows, which must be of one length, into a matrix.
func FromRows(rows [][]float64) Matrix {
	if len(rows) == 0 {
		return Matrix{}
	}
	a := New(len(rows), len(rows[0]))
	for i, row := range rows {
		copy(a.Row(i), row)
	}
	return a
}

// ToRows returns the rows of a, which share its elements.
func (a Matrix) ToRows() [][]float64 {
	rows := make([][]float64, a.Rows)
	for i := range rows {
		rows[i] = a.Row(i)
	}
	return rows
}

// Row returns row i, which shares its elements with a.
func (a Matrix) Row(i int) []float64 {
	if a.Cols == 0 {
		return nil
	}
	return a.data[i*a.stride : i*a.stride+a.Cols : i*a.stride+a.Cols]
}

// At returns the element in row i and column j.
func (a Matrix) At(i, j int) float64 { return a.data[i*a.stride+j] }

// Set sets the element in row i and column j.
func (a Matrix) Set(i, j int, x float64) { a.data[i*a.stride+j] = x }

// AddAt adds x to the element in row i and column j.
func (a Matrix) AddAt(i, j int, x float64) { a.data[i*a.stride+j] += x }

// Block returns the view of the given shape whose first element is (i, j).
func (a Matrix) Block(i, j, rows, cols int) Matrix {
	if i|j|rows|cols < 0 || i+rows > a.Rows || j+cols > a.Cols { // the OR is negative if any of them is
		panic("linalg: block out of range")
	}
	if rows == 0 || cols == 0 {
		return Matrix{Rows: rows, Cols: cols}
	}
	return Matrix{rows, cols, a.stride, a.data[i*a.stride+j:]}
}

// Columns returns the view of the columns from one up to, not including, another.
func (a Matrix) Columns(from, to int) Matrix { return a.Block(0, from, a.Rows, to-from) }

// Clone returns a copy that shares nothing with a.
func (a Matrix) Clone() Matrix {
	b := New(a.Rows, a.Cols)
	b.Copy(a)
	return b
}

// Copy sets a to b.
func (a Matrix) Copy(b Matrix) {
	if a.stride == a.Cols && b.stride == a.Cols {
		copy(a.data[:a.Rows*a.Cols], b.data)
		return
	}
	// Row, even inlined, copies its receiver, which costs more than a short row.
	for i := 0; i < a.Rows && a.Cols > 0; i++ {
		copy(a.data[i*a.stride:][:a.Cols], b.data[i*b.stride:][:a.Cols])
	}
}

// Zero sets every element of a to zero.
func (a Matrix) Zero() {
	if a.stride == a.Cols {
		clear(a.data[:a.Rows*a.Cols])
		return
	}
	for i := 0; i < a.Rows && a.Cols > 0; i++ {
		clear(a.data[i*a.stride:][:a.Cols])
	}
}

// Add adds factor times b to a.
func (a Matrix) Add(factor float64, b Matrix) {
	for i := range a.Rows {
		addScaled(a.Row(i), factor, b.Row(i))
	}
}

// AddDiagonal adds x to each diagonal element.
func (a Matrix) AddDiagonal(x float64) {
	for i := range a.Rows {
		a.AddAt(i, i, x)
	}
}

// Scaled returns a new matrix, factor times a.
func (a Matrix) Scaled(factor float64) Matrix {
	b := New(a.Rows, a.Cols)
	b.Add(factor, a)
	return b
}

// Transposed returns a new matrix, aᵀ.
func (a Matrix) Transposed() Matrix {
	b := New(a.Cols, a.Rows)
	for i := range a.Rows {
		for j, x := range a.Row(i) {
			b.Set(j, i, x)
		}
	}
	return b
}

// Sum returns a new matrix, the sum of one or more.
func Sum(terms ...Matrix) Matrix {
	sum := terms[0].Clone()
	for _, term := range terms[1:] {
		sum.Add(1, term)
	}
	return sum
}

// RowSums returns a·1.
func (a Matrix) RowSums() []float64 {
	sums := make([]float64, a.Rows)
	for i := 0; i < a.Rows && a.Cols > 0; i++ {
		var sum float64
		for _, x := range a.data[i*a.stride:][:a.Cols] {
			sum += x
		}
		sums[i] = sum
	}
	return sums
}

// ColumnSums returns 1·a.
func (a Matrix) ColumnSums() []float64 { return a.Left(slices.Repeat([]float64{1}, a.Rows)) }

// NormaliseRows makes each row sum to 1. Elements below least become 0, so that
// products stay clear of subnormal numbers, which are slow.
func (a Matrix) NormaliseRows(least float64) {
	for i := range a.Rows {
		row := a.Row(i)
		scale := 1 / floats.Sum(row)
		for j := range row {
			if row[j] *= scale; row[j] < least {
				row[j] = 0
			}
		}
	}
}

// Flush sets the elements whose magnitude is below least to 0.
func (a Matrix) Flush(least float64) {
	a.EachStrip(func(from, to int) {
		for i := from; i < to; i++ {
			ScaleFlushed(a.Row(i), 1, least)
		}
	})
}

// ScaleFlushed multiplies x by a factor, but sets the elements whose magnitude is below least to 0.
func ScaleFlushed(x []float64, factor, least float64) {
	x = x[scaleFlushedKernel(x, factor, least):]
	for j := range x {
		if math.Abs(x[j]) < least {
			x[j] = 0
		}
		x[j] *= factor
	}
}

// MaxAbs returns the largest magnitude of an element, or NaN if there is one.
func (a Matrix) MaxAbs() float64 {
	var largest float64
	for i := range a.Rows {
		for _, x := range a.Row(i) {
			largest = max(largest, math.Abs(x))
		}
	}
	return largest
}

// Left returns the row vector x·a.
func (a Matrix) Left(x []float64) []float64 {
	y := make([]float64, a.Cols)
	addProduct(&Matrix{1, a.Cols, a.Cols, y}, &Matrix{1, len(x), len(x), x}, &a)
	return y
}

// Right returns the column vector a·x.
func (a Matrix) Right(x []float64) []float64 {
	y := make([]float64, a.Rows)
	for i := range y {
		for j, aij := range a.Row(i) {
			y[i] += aij * x[j]
		}
	}
	return y
}

// AddKronecker adds the Kronecker product b ⊗ c to a.
func (a Matrix) AddKronecker(b, c Matrix) {
	for i := range b.Rows {
		for j, bij := range b.Row(i) {
			if bij != 0 {
				a.Block(i*c.Rows, j*c.Cols, c.Rows, c.Cols).Add(bij, c)
			}
		}
	}
}

// KroneckerSum returns a ⊗ I + I ⊗ b, the generator of two independent chains.
func KroneckerSum(a, b Matrix) Matrix {
	sum := New(a.Rows*b.Rows, a.Rows*b.Rows)
	sum.AddKronecker(a, Identity(b.Rows))
	sum.AddKronecker(Identity(a.Rows), b)
	return sum
}

func addScaled(y []float64, factor float64, x []float64) {
	x = x[:len(y)]
	for i := range y {
		y[i] += factor * x[i]
	}
}
