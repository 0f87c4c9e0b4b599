package linalg

import (
	"math"
	"slices"
)

// Balance holds weights w under which the rates of a reversible chain are symmetric:
// wᵢ·aᵢⱼ = wⱼ·aⱼᵢ. The mirror image of a matrix a has wⱼ·aⱼᵢ/wᵢ in row i and column j,
// so half of a symmetric result need not be computed.
type Balance struct{ weights, inverses []float64 }

const (
	// balanceTolerance allows for the rounding of a chain's rates, and no more.
	balanceTolerance = 1e-13
	// widestBalance keeps the mirror image of an element that underflows negligible.
	widestBalance = 1e200
)

// NewBalance returns the weights under which all the matrices are symmetric, or nil if
// there are none. Their diagonals are not read.
func NewBalance(rates ...Matrix) *Balance {
	n := rates[0].Rows
	w := make([]float64, n)
	w[0] = 1
	// The first way into each state sets its weight, and every other must agree.
	reached := append(make([]int, 0, n), 0)
	for k := 0; k < len(reached); k++ {
		i := reached[k]
		for _, a := range rates {
			for j, rate := range a.Row(i) {
				if rate == 0 || j == i {
					continue
				}
				weight := w[i] * (rate / a.At(j, i))
				if w[j] == 0 {
					w[j], reached = weight, append(reached, j)
				}
				if !(weight > 0 && math.Abs(weight/w[j]-1) <= balanceTolerance) {
					return nil
				}
			}
		}
	}
	if !(slices.Max(w) <= widestBalance*slices.Min(w)) {
		return nil
	}
	b := &Balance{w, make([]float64, n)}
	for i := range w {
		b.inverses[i] = 1 / w[i]
	}
	return b
}

// mirror sets a block to the mirror image of another, whose first element is (i, j).
func (b *Balance) mirror(to, from Matrix, i, j int) {
	if !to.is(from.Cols, from.Rows) || !from.stored() {
		panic("linalg: shapes do not match")
	}
	weights, inverses := b.weights[i:][:from.Rows], b.inverses[j:][:from.Cols]
	rows, cols := mirrorKernel(&to, &from, weights, inverses)
	for col, inverse := range inverses {
		first := 0
		if col < cols {
			first = rows
		}
		for k := first; k < len(weights); k++ {
			to.data[col*to.stride+k] = from.data[k*from.stride+col] * (weights[k] * inverse)
		}
	}
}

// Mirror sets one square matrix to the mirror image of another.
func (b *Balance) Mirror(to, from Matrix) {
	from.EachStrip(func(first, end int) {
		b.mirror(to.Columns(first, end), from.Block(first, 0, end-first, from.Cols), first, 0)
	})
}

// AddSymmetric is [Matrix.AddPacked] for a result that is symmetric under the balance, if there
// is one. It works out the elements on and above the diagonal, and mirrors them.
func (b *Balance) AddSymmetric(a, left Matrix, right Panels) {
	a.addTiles(left, right, b != nil)
	if b == nil {
		return
	}
	a.EachStrip(func(from, to int) {
		for i := from; i < to; i++ {
			b.mirror(a.Block(i+1, i, to-i-1, 1), a.Block(i, i+1, 1, to-i-1), i, i+1)
		}
		b.mirror(a.Block(to, from, a.Rows-to, to-from), a.Block(from, to, to-from, a.Cols-to), from, to)
	})
}
