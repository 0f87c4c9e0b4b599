package lrd

import "math"

// minimize returns where f is least on [low, high], to within tolerance.
// It looks at a grid of the given number of steps and then narrows
// the best cell by parabolas, or by golden sections where they do not help.
func minimize(f func(float64) float64, low, high float64, steps int, tolerance float64) float64 {
	type sample struct{ x, y float64 }
	grid, best := make([]sample, steps+1), 0
	for i := range grid {
		at := low + (high-low)*float64(i)/float64(steps)
		if grid[i] = (sample{at, f(at)}); grid[i].y < grid[best].y {
			best = i
		}
	}
	left, mid, right := grid[max(best-1, 0)], grid[best], grid[min(best+1, steps)]
	for round := 0; right.x-left.x > 2*tolerance; round++ {
		a, b := mid.x-left.x, right.x-mid.x
		p, q := left.y-mid.y, right.y-mid.y
		wider := b
		if a > b {
			wider = -a
		}
		step := (p*b*b - q*a*a) / (2 * (p*b + q*a))
		switch {
		case round%4 == 3 || !(step > -a && step < b):
			step = 0.382 * wider
		case math.Abs(step) < tolerance/2:
			step = math.Copysign(tolerance/2, wider)
		}
		next := sample{mid.x + step, f(mid.x + step)}
		if next.y < mid.y {
			mid, next = next, mid
		}
		if next.x < mid.x {
			left = next
		} else {
			right = next
		}
	}
	return mid.x
}
