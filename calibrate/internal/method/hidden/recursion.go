package hidden

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// vectorWidth is the length of a row in the vector kernels.
const vectorWidth = 8

// recursions computes the likelihood of a sequence,
//
//	L = Π over runs of start·M(c₁)·M(c₂)···M(cₙ)·1,
//
// and the derivative of log L by each element of each class's matrix M.
type recursions struct {
	states, width int
	// Each of these holds one matrix for each class, with rows of the given width.
	matrices, transposes, gradients []float64
	// alpha holds the forward vectors of a block, and scales the powers of two
	// that keep them in range.
	alpha, scales, beta []float64
}

func newRecursions(s *Sequence, states int) *recursions {
	width := max(states, vectorWidth)
	tables := s.classes() * states * width
	longest := len(s.blocks[0])
	return &recursions{
		states: states, width: width,
		matrices: make([]float64, tables), transposes: make([]float64, tables), gradients: make([]float64, tables),
		alpha: make([]float64, (longest+interleave)*width), scales: make([]float64, longest), beta: make([]float64, interleave*width),
	}
}

func (r *recursions) row(table []float64, class, i int) []float64 {
	return table[(class*r.states+i)*r.width:][:r.states]
}

// run returns log L for the matrix of each class, and leaves the derivatives in
// gradients. The result is not finite if the sequence is impossible.
func (r *recursions) run(s *Sequence, start []float64, matrices, gradients []linalg.Matrix) float64 {
	for class, m := range matrices {
		if class == padding {
			m = linalg.Identity(r.states)
		}
		for i := range r.states {
			copy(r.row(r.matrices, class, i), m.Row(i))
			for j, x := range m.Row(i) {
				r.row(r.transposes, class, j)[i] = x
			}
		}
	}
	clear(r.gradients)
	var logLikelihood float64
	for _, block := range s.blocks {
		checked := r.check(block)
		for run := range interleave {
			copy(r.alpha[run*r.width:], start)
		}
		logLikelihood += float64(r.forward(checked)) * math.Ln2
		for run := range interleave {
			total := floats.Sum(r.alpha[(len(block)+run)*r.width:][:r.states])
			logLikelihood += math.Log(total)
			for i := range r.states {
				r.beta[run*r.width+i] = 1 / total
			}
		}
		r.backward(checked)
	}
	for class, g := range gradients {
		for i := range r.states {
			copy(g.Row(i), r.row(r.gradients, class, i))
		}
	}
	return logLikelihood
}

// checkedBlock is a block that fits the tables. The assembly checks no bounds, so
// its callers take nothing else.
type checkedBlock struct{ classes []uint16 }

// check panics unless the recursions over a block stay within every slice.
func (r *recursions) check(block []uint16) checkedBlock {
	n := len(block)
	shaped := n > 0 && n%interleave == 0
	statesFit := r.states > 0 && r.states <= r.width
	vectorsFit := len(r.scales) >= n && len(r.alpha) >= (n+interleave)*r.width && len(r.beta) >= interleave*r.width
	tables := min(len(r.matrices), len(r.transposes), len(r.gradients))
	tablesFit := shaped && tables >= (int(slices.Max(block))+1)*r.states*r.width
	if !statesFit || !vectorsFit || !tablesFit {
		panic("hidden: a block does not fit the tables")
	}
	return checkedBlock{block}
}

const (
	exponentBias = 1023
	mantissaBits = 52
)

// forwardPortable fills alpha and scales. It returns the sum of the exponents
// that the scaling took out.
func (r *recursions) forwardPortable(block []uint16) (exponents int) {
	for k, class := range block {
		next := r.alpha[(k+interleave)*r.width:][:r.states]
		var total float64
		for j := range next {
			next[j] = dot(r.alpha[k*r.width:], r.row(r.transposes, int(class), j))
			total += next[j]
		}
		exponent := int(math.Float64bits(total)>>mantissaBits) - exponentBias
		scale := math.Float64frombits(uint64(exponentBias-exponent) << mantissaBits)
		for j := range next {
			next[j] *= scale
		}
		r.scales[k] = scale
		exponents += exponent
	}
	return exponents
}

// backwardPortable adds a block's share to the gradients. With the forward
// scales, α·β stays 1, so nothing more needs dividing.
func (r *recursions) backwardPortable(block []uint16) {
	scaled := make([]float64, r.states)
	for k, class := range slices.Backward(block) {
		beta := r.beta[k%interleave*r.width:][:r.states]
		for j, b := range beta {
			scaled[j] = b * r.scales[k]
		}
		for i, a := range r.alpha[k*r.width:][:r.states] {
			row, gradient := r.row(r.matrices, int(class), i), r.row(r.gradients, int(class), i)
			var sum float64
			for j, b := range scaled {
				sum += row[j] * b
				gradient[j] += a * b
			}
			beta[i] = sum
		}
	}
}

// dot is inlined, which gonum's is not; the vectors here are very short.
func dot(long, short []float64) (sum float64) {
	for i, x := range short {
		sum += long[i] * x
	}
	return sum
}

// newMatrices returns one square matrix of zeros for each class.
func newMatrices(classes, states int) []linalg.Matrix {
	all := linalg.New(classes*states, states)
	matrices := make([]linalg.Matrix, classes)
	for class := range matrices {
		matrices[class] = all.Block(class*states, 0, states, states)
	}
	return matrices
}
