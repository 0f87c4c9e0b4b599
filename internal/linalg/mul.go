package linalg

const (
	// A tile of a product is one job. Its rows of the left factor stay in the
	// second-level cache while they pass over each panel of the right one.
	tileRows = 64
	tileCols = 288 // whole panels of any width

	// Products with fewer multiplications than these are not worth packing, and
	// not worth a second goroutine.
	packedWork   = 1 << 18
	parallelWork = 1 << 22
	// elementWork is the multiplications of a product that take as long as moving an element.
	elementWork = 32
)

// Product returns a new matrix, a·b.
func Product(a, b Matrix) Matrix {
	c := New(a.Rows, b.Cols)
	c.AddProduct(a, b)
	return c
}

// SetProduct sets a to b·c. It must share no elements with b or c.
func (a Matrix) SetProduct(b, c Matrix) {
	a.Zero()
	a.AddProduct(b, c)
}

// AddProduct adds b·c to a, which must share no elements with b or c. Each
// element sums its terms in one order, so threads do not change the result.
func (a Matrix) AddProduct(b, c Matrix) {
	checkProduct(&a, &b, &c)
	// A few rows do not read the other factor often enough to repay its packing.
	if work := b.Rows * b.Cols * c.Cols; work < packedWork || work < parallelWork && b.Rows <= factorBlock {
		addProduct(&a, &b, &c)
		return
	}
	panels := Pack(c)
	defer panels.Release()
	a.AddPacked(b, panels)
}

// AddPacked is AddProduct for a factor that is packed already.
func (a Matrix) AddPacked(b Matrix, c Panels) { a.addTiles(b, c, false) }

// addTiles with upper set leaves elements below the diagonal that have no meaning.
func (a Matrix) addTiles(b Matrix, c Panels, upper bool) {
	if a.Rows != b.Rows || b.Cols != c.rows || a.Cols != c.cols {
		panic("linalg: shapes do not match")
	}
	deepest, width := panelShape()
	height, depth := 4*parts(evenPart(a.Rows, tileRows), 4), evenPart(b.Cols, deepest)
	across := parts(a.Cols, tileCols)
	forEach(parts(a.Rows, height)*across, a.Rows*max(a.Cols, width)*b.Cols, func(tile int) {
		top, left := tile/across*height, tile%across*tileCols
		for k := 0; k < b.Cols; k += depth {
			for j := left; j < min(left+tileCols, a.Cols); j += width {
				panel := c.panel(j / width)
				panel = panel.Block(k, 0, min(depth, b.Cols-k), panel.Cols)
				rows := min(height, a.Rows-top)
				if upper {
					rows = max(0, min(rows, j+panel.Cols-top))
				}
				target, strip := a.Block(top, j, rows, panel.Cols), b.Block(top, k, rows, panel.Rows)
				addProduct(&target, &strip, &panel)
			}
		}
	})
}

// addProduct adds a·b to c. It is the only way to the assembly, which checks no bounds.
func addProduct(c, a, b *Matrix) {
	checkProduct(c, a, b)
	if c.Rows > 0 && c.Cols > 0 && a.Cols > 0 {
		kernel(c, a, b)
	}
}

func checkProduct(c, a, b *Matrix) {
	if !c.is(a.Rows, b.Cols) || !b.is(a.Cols, c.Cols) || !a.stored() {
		panic("linalg: shapes do not match")
	}
}

// is reports whether a has this shape, and is stored.
func (a *Matrix) is(rows, cols int) bool { return a.Rows == rows && a.Cols == cols && a.stored() }

// stored reports whether every element lies within the data. Callers can change Rows and Cols.
func (a *Matrix) stored() bool {
	inRange := uint(a.Rows) <= uint(len(a.data)) && uint(a.Cols) <= uint(a.stride)
	empty := a.Rows == 0 || a.Cols == 0
	return empty || inRange && (a.Rows-1)*a.stride+a.Cols <= len(a.data)
}

// kernelPortable adds a·b to c on any processor.
func kernelPortable(c, a, b *Matrix) {
	for i := range a.Rows {
		ci, ai := c.Row(i), a.Row(i)
		k := 0
		for ; k+4 <= len(ai); k += 4 {
			a0, a1, a2, a3 := ai[k], ai[k+1], ai[k+2], ai[k+3]
			b0, b1, b2, b3 := b.Row(k)[:len(ci)], b.Row(k + 1)[:len(ci)], b.Row(k + 2)[:len(ci)], b.Row(k + 3)[:len(ci)]
			for j := range ci {
				ci[j] = ci[j] + a0*b0[j] + a1*b1[j] + a2*b2[j] + a3*b3[j]
			}
		}
		for ; k < len(ai); k++ {
			addScaled(ci, ai[k], b.Row(k))
		}
	}
}
