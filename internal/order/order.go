// Package order finds order statistics.
package order

import (
	"math"
	"slices"
)

// Median returns the middle value or the mean of the middle two, and 0 of no values.
func Median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

// Quantile returns the least of some values that a share of them do not exceed, as gonum's
// stat.Empirical does. It takes what [Select] takes, and reorders them too.
func Quantile(share float64, values []float64) float64 {
	return Select(max(0, int(math.Ceil(share*float64(len(values))))-1), values)
}

// Select returns the value that sorting would put at index k, and moves it there, with none
// larger before it and none smaller after. It takes linear time (Hoare, "Algorithm 65:
// Find", 1961). No value may be NaN.
func Select(k int, values []float64) float64 {
	for low, high := 0, len(values)-1; low < high; {
		a, b, c := values[low], values[low+(high-low)/2], values[high]
		pivot := max(min(a, b), min(max(a, b), c)) // their median
		i, j := low, high
		for i <= j {
			for values[i] < pivot {
				i++
			}
			for values[j] > pivot {
				j--
			}
			if i <= j {
				values[i], values[j] = values[j], values[i]
				i, j = i+1, j-1
			}
		}
		if j < k {
			low = i
		}
		if k < i {
			high = j
		}
	}
	return values[k]
}
