package linalg

import "gonum.org/v1/gonum/floats"

// Factors is the matrix K of [Sojourn] in factored form, for a third of the arithmetic.
// With A the rates into the chain and B those out of it,
//
//	A·K·B = In(A)·Out(B),
//
// and In and Out each cost half a product. It is block LU with the pivots of Grassmann,
// Taksar and Heyman, so again nothing is subtracted.
type Factors struct {
	// Each diagonal block holds its own K, once the blocks before it are censored.
	// Below it are the rates into it, and to its right the chances of the ways out.
	a       Matrix
	balance *Balance
}

// factorBlock is the order of those blocks.
const factorBlock = 24

// Factor takes what Sojourn does, and overwrites it. If the rates are symmetric under
// a balance, which may be nil, that halves the work.
func Factor(a Matrix, exit []float64, balance *Balance) (Factors, error) {
	n := a.Rows
	space := workSpace(factorBlock * n)
	defer release(space)
	for k := 0; k < n; k += factorBlock {
		size := min(factorBlock, n-k)
		end := k + size
		before := a.Block(k, 0, size, k)
		pivot, right, below := a.Block(k, k, size, size), a.Block(k, end, size, n-end), a.Block(end, k, n-end, size)
		a.Block(k, k, size, n-k).AddProduct(before, a.Block(0, k, k, n-k))
		if balance != nil {
			balance.mirror(below, right, k, end)
		} else {
			below.AddProduct(a.Block(end, 0, n-end, k), a.Block(0, k, k, size))
		}
		// The exits of the earlier blocks are chances by now, and those of this one rates.
		leave := make([]float64, size)
		for i := range leave {
			exit[k+i] += floats.Dot(before.Row(i), exit[:k])
			leave[i] = exit[k+i] + floats.Sum(right.Row(i))
		}
		if err := Sojourn(pivot, leave); err != nil {
			return Factors{}, err
		}
		copy(exit[k:], pivot.Right(exit[k:end]))
		rates := Wrap(size, n-end, *space)
		rates.Copy(right)
		right.SetProduct(pivot, rates)
	}
	return Factors{a, balance}, nil
}

// Out replaces b by Out(b).
func (f Factors) Out(b Panels) { f.InAndOut(Matrix{}, b) }

// InAndOut is In and Out. If the factors have a balance, in is not read: its rates are taken
// to mirror those out, which are square, and it then costs little.
func (f Factors) InAndOut(in Matrix, out Panels) {
	if f.balance == nil {
		f.In(in)
	}
	n := f.a.Rows
	forEach(parts(out.cols, out.width), n*n*out.cols/2, func(panel int) {
		space := workSpace(n*out.width + 7)
		defer release(space)
		chances := out.panel(panel)
		rates := Matrix{n, chances.Cols, out.width, aligned(*space)}
		copy(rates.data, chances.data[:n*out.width])
		clear(chances.data[:n*out.width])
		for k := 0; k < n; k += factorBlock {
			size := min(factorBlock, n-k)
			own := rates.Block(k, 0, size, rates.Cols)
			addProduct(&own, new(f.a.Block(k, 0, size, k)), new(chances.Block(0, 0, k, rates.Cols)))
			addProduct(new(chances.Block(k, 0, size, rates.Cols)), new(f.a.Block(k, k, size, size)), &own)
		}
		if f.balance != nil && in.Rows > 0 {
			f.balance.mirror(in.Block(panel*out.width, 0, rates.Cols, n), rates, 0, panel*out.width)
		}
	})
}

// In replaces a by In(a).
func (f Factors) In(a Matrix) {
	if a.Rows == 0 {
		return
	}
	n, chances := f.a.Rows, Pack(f.a)
	defer chances.Release()
	const height = tileRows
	forEach(parts(a.Rows, height), n*n*a.Rows/2, func(strip int) {
		count := min(height, a.Rows-strip*height)
		rows := a.Block(strip*height, 0, count, n)
		for j, end := factorBlock, 0; j < n; j = end {
			// The columns from j to the end of their block, or of their panel.
			panel, block := j/chances.width, j-j%factorBlock
			end = min(block+factorBlock, (panel+1)*chances.width, n)
			addProduct(new(rows.Columns(j, end)), new(rows.Columns(0, block)),
				new(chances.panel(panel).Block(0, j%chances.width, block, end-j)))
		}
	})
}

// Left returns the row vector x·K.
func (f Factors) Left(x []float64) []float64 {
	n := f.a.Rows
	y := FromRows([][]float64{x})
	for k := 0; k < n; k += factorBlock {
		end := min(k+factorBlock, n)
		y.Columns(end, n).AddProduct(y.Columns(k, end), f.a.Block(k, end, end-k, n-end))
	}
	// That is In(x). The time in a block follows from the time in those after it.
	for k := (n - 1) / factorBlock * factorBlock; k >= 0; k -= factorBlock {
		end := min(k+factorBlock, n)
		own := y.Columns(k, end)
		copy(own.Row(0), f.a.Block(k, k, end-k, end-k).Left(own.Row(0)))
		y.Columns(0, k).AddProduct(own, f.a.Block(k, 0, end-k, k))
	}
	return y.Row(0)
}
