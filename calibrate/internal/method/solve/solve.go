// Package solve finds roots and minima of functions of one variable, for which
// gonum has no bracketing methods.
package solve

import "math"

// Root returns the point between low and high at which a rising function passes
// zero, or the nearer end if it does not.
func Root(f func(float64) float64, low, high float64) float64 {
	for range 52 {
		if middle := (low + high) / 2; f(middle) < 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}

// Minimum returns the point between low and high at which f is least. It scans
// so many steps, which must be fine enough to find the deepest valley, and then
// narrows that one by golden sections. NaN counts as high.
func Minimum(f func(float64) float64, low, high float64, steps int) float64 {
	best, least := low, math.Inf(1)
	try := func(x float64) bool {
		y := f(x)
		if y < least {
			best, least = x, y
			return true
		}
		return false
	}
	width := (high - low) / float64(steps)
	for k := range steps + 1 {
		try(low + float64(k)*width)
	}
	low, high = max(low, best-width), min(high, best+width)
	for high-low > 1e-6*width {
		old, far, near := best, &high, &low
		if best-low > high-best {
			far, near = &low, &high
		}
		if x := old + (2-math.Phi)*(*far-old); try(x) {
			*near = old
		} else if *far = x; x == old {
			break
		}
	}
	return best
}
