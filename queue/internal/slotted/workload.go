package slotted

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/queue/internal/slotted/banded"
)

// workload is the walk whose level is the unfinished work, in units of a lattice.
type workload struct {
	walk
	lattice
	times []float64 // the probability of each service time
}

func (q Queue) newWorkload(l lattice, limit int) workload {
	w := workload{lattice: l, times: l.round(q.Service, math.MaxInt32)}
	w.server = server{fresh: []float64{1}}
	for _, gap := range q.Gaps {
		w.drains = append(w.drains, countDrain(l.round(gap, limit), 1, limit))
	}
	work := []float64{1}
	for _, d := range q.Batches {
		w.rises = addRises(w.rises, d, work)
		work = convolve(work, w.times)
	}
	return w
}

// addRises adds a batch that brings each amount of work with the given probability.
func addRises(rises []linalg.Matrix, batch linalg.Matrix, work []float64) []linalg.Matrix {
	size := batch.MaxAbs()
	for units, p := range work {
		if p*size > tiny*tiny && (units < len(rises) || p*size > tiny) {
			for len(rises) <= units {
				rises = append(rises, linalg.New(batch.Rows, batch.Cols))
			}
			rises[units].Add(p, batch)
		}
	}
	return rises
}

// workloadShape estimates the chain that covers so many mean service times.
func (q Queue) workloadShape(steps int, span float64) banded.Chain {
	perService := float64(steps) / floats.Max(q.Service.Values)
	levels := int(min(span*perService, 1e15)) + 2
	down := int(min(Longest(q.Gaps...)*perService+2, float64(levels)))
	return banded.Chain{Levels: levels, Phases: q.States(), Down: down, Up: steps * (len(q.Batches) - 1)}
}

// workloadLaw follows the unlimited workload up to span, in mean
// service times.
func (q Queue) workloadLaw(ctx context.Context, l lattice, stationary []float64, span float64) (workload, levelLaw, error) {
	var w workload
	last := int(min(span/l.unit, 1e15)) + 2
	_, h, err := unlimited(ctx, stationary, last, func(limit int) (walk, error) {
		if err := checkLadder(q.workloadShape(l.steps(q.Service), float64(limit)*l.unit), last); err != nil {
			return walk{}, err
		}
		w = q.newWorkload(l, limit)
		return w.walk, nil
	})
	return w, h, err
}

// unlimitedLattice returns a lattice on which the ladder can be afforded, and so many passes
// over a tail of span mean service times.
func (q Queue) unlimitedLattice(span, passes float64) lattice {
	return q.lattice(func(steps int) float64 {
		return ladderWork(q.workloadShape(steps, 1000)) + passes*q.passWork(steps, span)
	})
}

// passWork is the cost of one pass over a tail. Its products are thin and slow, so each counts 4 times.
func (q Queue) passWork(steps int, span float64) float64 {
	c, terms := q.workloadShape(steps, span), 0
	for _, gap := range q.Gaps {
		terms += 2 * len(gap.Values)
	}
	return 4 * float64(c.Levels) * float64(c.Up*c.Phases*c.Phases+terms)
}

// ahead returns, for each state, the expected number of packets in a batch that
// have each amount of work before them in that batch.
func (q Queue) ahead(times []float64) [][]float64 {
	exceeds := q.Exceeds()
	ahead := make([][]float64, exceeds.Rows)
	work := []float64{1}
	for k := range exceeds.Cols - 1 {
		for i := range ahead {
			ahead[i] = append(ahead[i], make([]float64, len(work)-len(ahead[i]))...)
			floats.AddScaled(ahead[i], exceeds.At(i, k), work)
		}
		work = convolve(work, times)
	}
	return ahead
}
