package slotted

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/queue/internal/slotted/banded"
)

// FinitePackets solves the queue with room for so many packets, the one in
// service included. The residual service time is part of the state, which makes exact
// what Grünenfelder and Robert's (1995) eq. A5 approximates.
func (q Queue) FinitePackets(ctx context.Context, buffer float64) (Figures, error) {
	places := int(buffer)
	if places == 0 {
		return Figures{Loss: 1, WorkLoss: 1}, nil
	}
	q = q.mergeSlots()
	tier := int(tierOf(buffer))
	l, phases := q.serviceLattice(func(phases int) float64 {
		work, _ := banded.Chain{Levels: tier, Phases: phases, Down: q.departures(tier), Up: len(q.Batches) - 1}.Cost()
		return work
	})
	rises := Capped(q.Batches, places)
	work, bytes := banded.Chain{Levels: places + 1, Phases: phases, Down: q.departures(places), Up: len(rises) - 1}.Cost()
	if err := CheckSize(places+1, phases, work, bytes); err != nil {
		return Figures{}, err
	}
	w := walk{rises, q.newServer(l, places)}
	p, err := w.chain(places, func(level int) []linalg.Matrix {
		if room := places - level; room < len(rises)-1 {
			return Capped(rises, room)
		}
		return nil
	}).Stationary(ctx)
	if err != nil {
		return Figures{}, err
	}

	var lost, accepted, delay float64
	sizes := q.Sizes()
	for level := range p.Rows {
		residuals := sizes.Left(w.byState(p.Row(level)).Right(w.residual))
		for n, chance := range sizes.Left(w.byState(p.Row(level)).RowSums()) {
			in := float64(min(n, places-level))
			lost += chance * (float64(n) - in)
			accepted += chance * in
			delay += in * (residuals[n] + chance*(float64(level)+(in-1)/2))
		}
	}
	return Figures{lost / (lost + accepted), lost / (lost + accepted), delay / accepted, l.rounding()}, nil
}

// serviceLattice chooses a lattice by the cost of so many phases in a level, and
// returns their number too.
func (q Queue) serviceLattice(cost func(phases int) float64) (lattice, int) {
	m := q.States()
	if q.Service.Values == nil {
		return lattice{}, m * q.Stages
	}
	l := q.lattice(func(steps int) float64 { return cost(m * steps) })
	if !l.exact {
		return l, m * (l.steps(q.Service) + 1)
	}
	return l, m * l.steps(q.Service)
}

// UnlimitedPackets solves the queue without a limit. It overflows a buffer when a packet
// finds that many present.
func (q Queue) UnlimitedPackets(ctx context.Context, buffers []float64) (Unlimited, error) {
	if len(q.Service.Values) == 1 || (len(buffers) == 0 && q.Service.Values != nil) {
		// The work tells the number of equal packets, and has fewer phases.
		return q.UnlimitedWork(ctx, buffers)
	}
	q = q.mergeSlots()
	stationary, batch, err := q.stable()
	if err != nil {
		return Unlimited{}, err
	}
	last := int(largest(buffers))
	w, h, err := unlimited(ctx, stationary, last, func(limit int) (walk, error) {
		shape := func(phases int) banded.Chain {
			return banded.Chain{Phases: phases, Down: q.departures(limit), Up: len(q.Batches) - 1}
		}
		l, phases := q.serviceLattice(func(phases int) float64 { return ladderWork(shape(phases)) })
		if err := checkLadder(shape(phases), last); err != nil {
			return walk{}, err
		}
		return walk{q.Batches, q.newServer(l, limit)}, nil
	})
	if err != nil {
		return Unlimited{}, err
	}
	exceeds := q.Exceeds().Transposed().ToRows()
	u := Unlimited{Overflow: make([]float64, len(buffers))}
	for at, n := range buffers {
		for k, packets := range exceeds {
			u.Overflow[at] += floats.Dot(packets, w.byState(h.tails.Row(max(0, int(n)-k))).RowSums()) / batch
		}
	}
	// The packet in service counts by what is left of it.
	work := w.byState(h.mean).RowSums()
	floats.Sub(work, w.byState(h.tails.Row(1)).RowSums())
	floats.Add(work, w.byState(h.tails.Row(1)).Right(w.residual))
	u.MeanDelay = q.meanDelay(work, stationary, batch)
	return u, nil
}
