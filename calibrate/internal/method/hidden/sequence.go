// Package hidden fits hidden Markov chains to gaps by maximum likelihood: EM with
// the forward–backward recursions and SQUAREM acceleration, or Viterbi training.
//
// Gaps are rounded to a grid with eight points to each doubling. A model then
// needs one matrix for each grid point, not one for each gap, and a pass over
// the gaps only multiplies small vectors by tabled matrices.
package hidden

import (
	"math"
	"slices"
)

const (
	// RunLength is the most gaps that the recursions follow without a fresh start.
	RunLength = 1 << 14
	// interleave is the number of runs that share a block, so that the processor
	// works on one while it waits for the result of another.
	interleave = 4
	// finest is the first grid point, in mean gaps. Shorter gaps count as this long.
	finest = 1.0 / (1 << 24)
	// padding is the class of the places in a block that hold no gap.
	padding = 0
)

// Sequence is a sample of gaps, each reduced to its class on the grid.
type Sequence struct {
	blocks  [][]uint16 // gap k of run r is at k·interleave + r
	gaps    int
	meanGap float64
	counts  []float64 // of gaps in each class
	sums    []float64 // of their lengths before rounding, in seconds
}

// NewSequence classifies gaps that are consecutive within each [RunLength] of
// them. Their mean must be positive.
func NewSequence(gaps []float64) *Sequence {
	s := &Sequence{gaps: len(gaps)}
	for _, gap := range gaps {
		s.meanGap += gap / float64(len(gaps))
	}
	classes := classOf(slices.Max(gaps)/s.meanGap) + 1
	s.counts, s.sums = make([]float64, classes), make([]float64, classes)
	for part := range slices.Chunk(gaps, interleave*RunLength) {
		length := (len(part) + interleave - 1) / interleave
		block := make([]uint16, length*interleave)
		for k, gap := range part {
			class := classOf(gap / s.meanGap)
			block[k%length*interleave+k/length] = uint16(class)
			s.counts[class]++
			s.sums[class] += gap
		}
		s.blocks = append(s.blocks, block)
	}
	return s
}

func (s *Sequence) classes() int { return len(s.counts) }

// thinned returns every kth block, on the same grid.
func (s *Sequence) thinned(k int) *Sequence {
	thin := &Sequence{meanGap: s.meanGap, counts: make([]float64, s.classes())}
	for b := 0; b < len(s.blocks); b += k {
		thin.blocks = append(thin.blocks, s.blocks[b])
		for _, class := range s.blocks[b] {
			if class != padding {
				thin.counts[class]++
				thin.gaps++
			}
		}
	}
	return thin
}

// sample returns one block, made of pieces from all over a sequence of two or more blocks.
func (s *Sequence) sample() *Sequence {
	const pieces = 8
	const length = interleave * RunLength / pieces
	full := s.gaps / (interleave * RunLength) // the blocks without padding
	var block []uint16
	for k := range pieces {
		at := (2*k + 1) * full / 2 // in pieces from the start
		block = append(block, s.blocks[at/pieces][at%pieces*length:][:length]...)
	}
	return (&Sequence{blocks: [][]uint16{block}, meanGap: s.meanGap, counts: s.counts}).thinned(1)
}

// windowMeans calls visit with the mean, in mean gaps, of each window of so many
// consecutive gaps, and with the place in its block of the window's first gap.
func (s *Sequence) windowMeans(window int, visit func(block, place int, mean float64)) {
	points := make([]float64, s.classes())
	for class := range points {
		points[class] = pointOf(class)
	}
	for b, block := range s.blocks {
		for run := range interleave {
			for first := run; first < len(block); first += window * interleave {
				var sum, n float64
				for k := first; k < min(len(block), first+window*interleave) && block[k] != padding; k += interleave {
					sum += points[block[k]]
					n++
				}
				if n > 0 {
					visit(b, first, sum/n)
				}
			}
		}
	}
}

// classOf returns the grid point nearest to a gap that is given in mean gaps.
// The grid is that of floating-point numbers with three bits after the point.
func classOf(gap float64) int {
	x := gap / finest
	if x < 8 {
		return max(1, int(x+0.5))
	}
	// Round the mantissa to three bits. With the exponent they count the points, and 8 is 2³.
	return int((math.Float64bits(x)+1<<48)>>49) - 8*(1023+2)
}

// pointOf returns the gap, in mean gaps, that a class stands for.
func pointOf(class int) float64 {
	if class < 8 {
		return float64(class) * finest
	}
	return math.Ldexp(float64(8+class%8)*finest, class/8-1)
}

// stepTo returns the class whose point is the distance to a class from the one below.
func stepTo(class int) int { return classOf(pointOf(class) - pointOf(class-1)) }
