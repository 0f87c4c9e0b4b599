package slotted

import (
	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Batches is a D-BMAP. In state i a batch of n arrives, and the state becomes j, with
// probability Dₙ(i, j).
type Batches []linalg.Matrix

// States returns the number of states.
func (b Batches) States() int { return b[0].Rows }

// Step returns the transition matrix.
func (b Batches) Step() linalg.Matrix { return linalg.Sum(b...) }

// Stationary returns the share of batches that come in each state.
func (b Batches) Stationary() ([]float64, error) { return linalg.Stationary(b.Step()) }

// Sizes returns the probability of each batch size, a row for each state.
func (b Batches) Sizes() linalg.Matrix {
	p := linalg.New(b.States(), len(b))
	for n, d := range b {
		for i, sum := range d.RowSums() {
			p.Set(i, n, sum)
		}
	}
	return p
}

// Counts returns E[packets; a batch of n], a row for each state. The last column, for n = most,
// has the packets of all larger batches too.
func (b Batches) Counts(most int) linalg.Matrix {
	packets := linalg.New(b.States(), min(len(b), most+1))
	for n, d := range b {
		for i, p := range d.RowSums() {
			packets.AddAt(i, min(n, most), float64(n)*p)
		}
	}
	return packets
}

// Exceeds returns the probability of a batch of more than k, a row for each state.
// It is also the expected number of packets that have k before them in a batch.
func (b Batches) Exceeds() linalg.Matrix {
	p := b.Sizes()
	for _, row := range p.ToRows() {
		var sum float64
		for k := len(row) - 1; k >= 0; k-- {
			row[k], sum = sum, sum+row[k]
		}
	}
	return p
}

// tiny is the probability below which a large batch is left out.
const tiny = 1e-40

// Then returns the batches of one slot and the next, taken together. Those of
// most or more count as most.
func Then(first, second Batches, most int) Batches {
	m, sizes := first[0].Rows, min(len(first)+len(second)-2, most)+1
	beside, sum := linalg.New(m, m*len(second)), linalg.New(m, m*sizes)
	for n, d := range second {
		beside.Columns(n*m, (n+1)*m).Copy(d)
	}
	rest, fitting := linalg.New(m, m), len(second)
	for n, d := range first {
		for ; fitting > sizes-1-n; fitting-- {
			rest.Add(1, second[fitting-1])
		}
		sum.Columns(n*m, (n+fitting)*m).AddProduct(d, beside.Columns(0, fitting*m))
		sum.Columns((sizes-1)*m, sizes*m).AddProduct(d, rest)
	}
	// Rounding would double with each doubling of the slot.
	for i, total := range sum.RowSums() {
		floats.Scale(1/total, sum.Row(i))
	}
	both := make([]linalg.Matrix, sizes)
	for n := range both {
		both[n] = sum.Columns(n*m, (n+1)*m).Clone()
	}
	return Trimmed(both)
}

// Trimmed leaves out the largest batches, as far as they are tiny beside the others.
func Trimmed(batches Batches) Batches {
	var least float64
	for _, d := range batches[1:] {
		least = max(least, tiny*d.MaxAbs())
	}
	for len(batches) > 2 && batches[len(batches)-1].MaxAbs() <= least {
		batches = batches[:len(batches)-1]
	}
	return batches
}

// Capped returns rises with all those of room or more made one.
func Capped(rises Batches, room int) Batches {
	if room >= len(rises)-1 {
		return rises
	}
	return append(rises[:room:room], linalg.Sum(rises[room:]...))
}
