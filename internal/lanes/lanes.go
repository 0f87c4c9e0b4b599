// Package lanes does the linear algebra of [Count] small Markov chains at once, one in
// each lane of a vector register. At the orders of a few to a few tens, the rows of
// one matrix are too short to keep a processor busy.
package lanes

import (
	"unsafe"

	"gonum.org/v1/gonum/floats"
)

// Count is the number of lanes.
const Count = 4

// Element is one number for each lane.
type Element [Count]float64

// tile is the side of the squares that a product is worked out in. Rows are padded
// to whole tiles, so that the assembly of Sojourn needs no code for edges.
const tile = 3

func padded(n int) int { return (n + tile - 1) / tile * tile }

// Matrix is a matrix in each lane. Copies share their elements.
type Matrix struct {
	rows, cols int
	data       []Element
}

// New returns matrices of zeros, with one or more rows and columns.
func New(rows, cols int) Matrix {
	return Matrix{rows, cols, make([]Element, rows*padded(cols))}
}

// Row returns row i, which shares its elements with a.
func (a *Matrix) Row(i int) []Element { return a.data[i*padded(a.cols):][:a.cols] }

// FirstRow returns a view of the first row.
func (a *Matrix) FirstRow() Matrix { return Matrix{1, a.cols, a.data} }

// Copy sets a to b, which has its shape.
func (a *Matrix) Copy(b *Matrix) { copy(a.data, b.data) }

// SetSum sets a to b + c, which have its shape.
func (a *Matrix) SetSum(b, c *Matrix) {
	flat := func(m *Matrix) []float64 { return unsafe.Slice(&m.data[0][0], Count*len(m.data)) }
	floats.AddTo(flat(a), flat(b), flat(c))
}

// SetProduct sets a to b·c. It must share no elements with b or c.
func (a *Matrix) SetProduct(b, c *Matrix) { a.product(b, c, false) }

// AddProduct adds b·c to a, which must share no elements with b or c.
func (a *Matrix) AddProduct(b, c *Matrix) { a.product(b, c, true) }

// is reports whether a has this shape, and is not empty.
func (a *Matrix) is(rows, cols int) bool { return a.rows == rows && a.cols == cols && rows*cols > 0 }

// product and Sojourn are the only ways to the assembly, which checks no bounds.
func (a *Matrix) product(b, c *Matrix, add bool) {
	if !a.is(b.rows, c.cols) || !c.is(b.cols, a.cols) {
		panic("lanes: shapes do not match")
	}
	productKernel(a, b, c, add)
}

// Sojourn is linalg.Sojourn in each lane, with the ways out as a column. A singular
// chain leaves numbers in its lane that are not finite.
func Sojourn(a, exit *Matrix) {
	if !a.is(a.rows, a.rows) || !exit.is(a.rows, 1) {
		panic("lanes: shapes do not match")
	}
	sojournKernel(a, exit)
}

func productPortable(a, b, c *Matrix, add bool) {
	for i := range a.rows {
		row := a.Row(i)
		if !add {
			clear(row)
		}
		for k, factor := range b.Row(i) {
			addScaled(row, factor, c.Row(k))
		}
	}
}

func sojournPortable(a, exit *Matrix) {
	for k := range a.rows {
		row, leave := a.Row(k), exit.Row(k)
		for lane := range Count {
			pivot := leave[0][lane]
			for _, x := range row[k+1:] {
				pivot += x[lane]
			}
			scale := 1 / pivot
			row[k][lane] = 1
			leave[0][lane] *= scale
			for j := range row {
				row[j][lane] *= scale
			}
		}
		for i := range a.rows {
			if other := a.Row(i); i != k {
				via := other[k]
				other[k] = Element{}
				addScaled(other, via, row)
				addScaled(exit.Row(i), via, leave)
			}
		}
	}
}

func addScaled(y []Element, factor Element, x []Element) {
	x = x[:len(y)]
	for j := range y {
		y[j][0] += factor[0] * x[j][0]
		y[j][1] += factor[1] * x[j][1]
		y[j][2] += factor[2] * x[j][2]
		y[j][3] += factor[3] * x[j][3]
	}
}
