package model

import (
	"fmt"
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// scaleRows multiplies each row of a by its factor, and returns a.
func scaleRows(a linalg.Matrix, factor func(row int) float64) linalg.Matrix {
	for i := range a.Rows {
		floats.Scale(factor(i), a.Row(i))
	}
	return a
}

func checkRowSums(name string, rows [][]float64) error {
	for i, row := range rows {
		if sum := floats.Sum(row); !(math.Abs(sum-1) <= rowSumTolerance) {
			return fmt.Errorf("%s adds up to %.10g in row %d; the probabilities of a row must add up to 1", name, sum, i+1)
		}
	}
	return nil
}

// chainAutocorrelation returns the correlation of a number X that is drawn at
// each step of the chain P, from its second moment and M = E[X; i→j]:
//
//	E[X₀Xₖ] = πMPᵏ⁻¹M1.
func chainAutocorrelation(step, weighted linalg.Matrix, second float64, maxLag int) []float64 {
	x := weighted.Left(stationary(step))
	return autocorrelation(x, step, weighted.RowSums(), floats.Sum(x), second, maxLag)
}

// cumulative holds the running sums of weights, to draw from long lists.
type cumulative []float64

func (c cumulative) draw(rng *rand.Rand) int {
	return sort.SearchFloat64s(c, (1-rng.Float64())*c[len(c)-1])
}

func cumulativeRows(rows [][]float64) []cumulative {
	sums := make([]cumulative, len(rows))
	for i, row := range rows {
		sums[i] = floats.CumSum(make([]float64, len(row)), row)
	}
	return sums
}
