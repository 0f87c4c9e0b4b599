package linalg

import "github.com/burstfit/burstfit/internal/parallel"

// forEach is [parallel.Each] if the work, in multiplications, is worth a goroutine, and else a loop.
func forEach(jobs, work int, do func(job int)) {
	if work >= parallelWork {
		parallel.Each(jobs, do)
		return
	}
	for job := range jobs {
		do(job)
	}
}

// Together does steps that share no result, in parallel if matrices of this order are worth it.
// That keeps all processors busy where a step cannot be divided itself.
func Together(order int, steps ...func()) {
	forEach(len(steps), order*order*order, func(k int) { steps[k]() })
}

// parts returns how many parts of at most that size make up n.
func parts(n, size int) int { return (n + size - 1) / size }

// evenPart returns the size of the fewest equal parts of at most that size that make up n.
func evenPart(n, most int) int { return max(1, parts(n, max(1, parts(n, most)))) }

// stripRows is few enough that the transposition of a strip stays in the cache.
const stripRows = 32

// EachStrip hands out the rows of a matrix, some at a time, for work on each element.
// Those of a large one go to all processors.
func (a Matrix) EachStrip(do func(from, to int)) {
	forEach(parts(a.Rows, stripRows), elementWork*a.Rows*a.Cols, func(strip int) {
		do(strip*stripRows, min((strip+1)*stripRows, a.Rows))
	})
}
