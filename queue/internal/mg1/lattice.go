package mg1

import (
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/linalg"
)

// Lattice counts bytes in levels. A size between two lattice points goes to
// either at random, so that its mean is kept.
type Lattice struct {
	Step float64 // bytes in a level
	// Rounding is what the rounding adds to the mean square of the sizes, as a share.
	Rounding float64
}

// sharp is a rounding that changes the slope of a loss curve by less than 0.1%.
const sharp = 0.001

// NewLattice returns the coarsest sharp lattice on which the largest size takes
// from fewest to most levels or, failing that, the least rounded. The shares are
// those of each size among all packets.
func NewLattice(sizes, shares []float64, fewest, most int) Lattice {
	largest := slices.Max(sizes)
	// Steps that divide the largest size, or the one that matters most, are exact for it.
	weightiest := 0
	for k := range sizes {
		if shares[k]*sizes[k] > shares[weightiest]*sizes[weightiest] {
			weightiest = k
		}
	}
	best := Lattice{Rounding: math.Inf(1)}
	for n := min(fewest, most); n <= most && best.Rounding > sharp; n++ {
		steps := []float64{largest / float64(n)}
		if parts := math.Floor(sizes[weightiest] / steps[0]); parts >= 1 && largest/sizes[weightiest]*parts > float64(n-1) {
			steps = append(steps, sizes[weightiest]/parts)
		}
		for _, step := range steps {
			if b := addedSquare(sizes, shares, step); b < best.Rounding {
				best = Lattice{step, b}
			}
		}
	}
	return best
}

func addedSquare(sizes, shares []float64, step float64) float64 {
	var added, square float64
	for k, size := range sizes {
		_, part := Split(size / step)
		added += shares[k] * part * (1 - part) * step * step
		square += shares[k] * size * size
	}
	return added / square
}

// Split returns the whole levels in x and the part of one that is left, taking
// x to be whole if only rounding keeps it from that.
func Split(x float64) (whole int, part float64) {
	if near := math.Round(x); math.Abs(x-near) <= 1e-9*max(1, min(x, 1e6)) {
		return int(near), 0
	}
	return int(x), x - math.Floor(x)
}

// Between returns a figure of a buffer that need not be a whole number of levels,
// by weighing those of the two next to it.
func Between[T any](
	ctx context.Context, levels float64, at func(context.Context, int) (T, error), weigh func(low, high T, part float64) T,
) (T, error) {
	whole, part := Split(levels)
	low, err := at(ctx, whole)
	if err != nil || part == 0 {
		return low, err
	}
	high, err := at(ctx, whole+1)
	return weigh(low, high, part), err
}

// Jumps returns the jumps of sizes whose probabilities depend on the state.
func (l Lattice) Jumps(sizes []float64, states int, inState func(int) []float64) linalg.Matrix {
	longest, part := Split(slices.Max(sizes) / l.Step)
	if part > 0 {
		longest++
	}
	jumps := linalg.New(states, longest+1)
	for i := range states {
		for k, p := range inState(i) {
			whole, part := Split(sizes[k] / l.Step)
			jumps.AddAt(i, whole, p*(1-part))
			if part > 0 {
				jumps.AddAt(i, whole+1, p*part)
			}
		}
	}
	return jumps
}
