package linalg

import (
	"errors"
	"math"
)

// ErrSingular says that a chain has states that it can never leave or reach.
var ErrSingular = errors.New("the chain's equations are singular")

// directOrder is the order up to which elimination beats splitting into blocks.
const directOrder = 24

// Sojourn replaces a by the fundamental matrix of a transient chain: element
// (i, j) becomes the expected time in state j, or the number of visits to it,
// from state i until the chain exits.
//
// Off the diagonal a holds the rates, or probabilities, between states; exit
// holds those of leaving, and is overwritten. The diagonal of a is not read:
// each pivot is the sum of the ways out of its state, so nothing is subtracted
// and tiny elements keep their relative precision (Grassmann, Taksar and
// Heyman, "Regenerative analysis and steady state distributions for Markov
// chains", 1985).
func Sojourn(a Matrix, exit []float64) error {
	n := a.Rows
	if n <= directOrder {
		return sojournDirect(a, exit)
	}
	// The blocks need n²/2 numbers, their own blocks a quarter of that, and so on.
	space := workSpace(n * n)
	defer release(space)
	return sojournBlocks(a, exit, *space)
}

func sojournBlocks(a Matrix, exit, space []float64) error {
	n := a.Rows
	if n <= directOrder {
		return sojournDirect(a, exit)
	}
	h := n / 2
	a11, a12 := a.Block(0, 0, h, h), a.Block(0, h, h, n-h)
	a21, a22 := a.Block(h, 0, n-h, h), a.Block(h, h, n-h, n-h)

	// The first half alone, for which the second is one more way out.
	leave := a12.RowSums()
	addScaled(leave, 1, exit[:h])
	if err := sojournBlocks(a11, leave, space); err != nil {
		return err
	}
	// The chain watched only in its second half.
	size := h * (n - h)
	toSecond, inFirst := Wrap(h, n-h, space), Wrap(n-h, h, space[size:])
	toSecond.SetProduct(a11, a12)
	inFirst.SetProduct(a21, a11)
	a22.AddProduct(a21, toSecond)
	addScaled(exit[h:], 1, inFirst.Right(exit[:h]))
	if err := sojournBlocks(a22, exit[h:], space[2*size:]); err != nil {
		return err
	}
	a12.SetProduct(toSecond, a22)
	a21.SetProduct(a22, inFirst)
	a11.AddProduct(a12, inFirst)
	return nil
}

// sojournDirect is Gauss–Jordan elimination in place.
func sojournDirect(a Matrix, exit []float64) error {
	n, stride, data := a.Rows, a.stride, a.data
	var buffer [directOrder]float64
	via := buffer[:n]
	for k := range n {
		row := data[k*stride:][:n]
		pivot := exit[k]
		for _, x := range row[k+1:] {
			pivot += x
		}
		scale := 1 / pivot
		if !(math.Abs(scale) <= math.MaxFloat64) {
			return ErrSingular
		}
		// Row k is added to the others as it is, and to itself not at all.
		leave := exit[k]
		for i := range via {
			via[i] = data[i*stride+k] * scale
			data[i*stride+k] = 0
			exit[i] += via[i] * leave
		}
		via[k] = 0
		row[k] = 1
		exit[k] = leave * scale
		addProduct(&a, &Matrix{n, 1, 1, via}, &Matrix{1, n, stride, row})
		for j := range row {
			row[j] *= scale
		}
	}
	return nil
}

// Stationary returns the stationary distribution of a generator or a stochastic
// matrix, whose diagonal is not read, by the same elimination as Sojourn. The
// chain may have transient states, but only one closed class.
func Stationary(p Matrix) ([]float64, error) {
	n := p.Rows
	space := workSpace(n * n)
	defer release(space)
	a := Wrap(n, n, *space)
	a.Copy(p)
	pi := make([]float64, n)
	first := 0
	for k := n - 1; k > 0; k-- {
		row := a.Row(k)[:k]
		var out float64
		for _, x := range row {
			out += x
		}
		if math.Abs(out) < 1e-290 {
			// State k never reaches an earlier one, so those are transient.
			first = k
			break
		}
		for i := range k {
			a.data[i*n+k] /= out
		}
		a.censorLast(k)
	}
	pi[first] = 1
	for k := first + 1; k < n; k++ {
		for i := first; i < k; i++ {
			pi[k] += pi[i] * a.data[i*n+k]
		}
		// Normalising as we go keeps a long birth–death chain from overflowing.
		scale := 1 / (1 + pi[k])
		if math.IsNaN(scale) || scale == 0 || math.IsInf(scale, 0) {
			return nil, ErrSingular
		}
		for i := first; i <= k; i++ {
			pi[i] *= scale
		}
	}
	return pi, nil
}

// From blockedOrder upwards, Stationary censors its states a block at a time.
const blockedOrder = 6 * factorBlock

// censorLast adds the ways through state k to the states before it. Those among the states
// before its block wait for the block's last, and then take one product.
func (a Matrix) censorLast(k int) {
	n, first := a.Rows, 0
	if k >= blockedOrder {
		first = k - k%factorBlock
	}
	addProduct(&Matrix{k - first, k, n, a.data[first*n:]}, &Matrix{k - first, 1, n, a.data[first*n+k:]},
		&Matrix{1, k, n, a.data[k*n:]})
	switch size := min(factorBlock, n-k); {
	case k == first:
		a.Block(0, 0, k, k).AddProduct(a.Block(0, k, k, size), a.Block(k, 0, size, k))
	case first > 0:
		a.Block(0, first, first, k-first).AddProduct(a.Block(0, k, first, 1), a.Block(k, first, 1, k-first))
	}
}

// Decays reports whether exp(a·t) tends to zero, for a matrix with no negative
// element off its diagonal. That is so exactly if −a has positive pivots.
func Decays(a Matrix) bool {
	a = a.Clone()
	for k := range a.Rows {
		pivot := -a.At(k, k)
		if !(pivot > 0) {
			return false
		}
		for i := k + 1; i < a.Rows; i++ {
			if via := a.At(i, k); via != 0 {
				addScaled(a.Row(i)[k+1:], via/pivot, a.Row(k)[k+1:])
			}
		}
	}
	return true
}
