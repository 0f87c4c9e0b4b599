package linalg

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// forEach runs jobs that share no result, on all processors if the work is worth it.
func forEach(jobs, work int, do func(job int)) {
	var next atomic.Int64
	run := func() {
		for job := int(next.Add(1)) - 1; job < jobs; job = int(next.Add(1)) - 1 {
			do(job)
		}
	}
	var wg sync.WaitGroup
	for helpers := 1; work >= parallelWork && helpers < min(jobs, runtime.GOMAXPROCS(0)); helpers++ {
		wg.Go(run)
	}
	run()
	wg.Wait()
}

// Together does steps that share no result, at once if their matrices are of an order that
// makes it worth it. Then no processor waits while one step has work for a single one.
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
	forEach(parts(a.Rows, stripRows), elementWork*a.Rows*a.Cols, func(strip int) { do(strip*stripRows, min((strip+1)*stripRows, a.Rows)) })
}
