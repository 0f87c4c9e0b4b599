package slotted

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// FiniteWork solves the queue that drops a packet unless its service time fits
// whole beside the unfinished work, as a buffer of bytes does. The buffer is in
// mean service times, and Service must have values.
func (q Queue) FiniteWork(ctx context.Context, buffer float64) (Figures, error) {
	if places, more := (lattice{unit: 1}).split(buffer); more == 0 && len(q.Service.Values) == 1 {
		return q.FinitePackets(ctx, places)
	}
	q = q.mergeSlots()
	l := q.lattice(func(steps int) float64 {
		shape := q.workloadShape(steps, tierOf(buffer))
		work, _ := shape.Cost()
		// Near the top each level has batches of its own.
		perLevel := shape.Up * len(q.Batches) * (len(q.Service.Values) + shape.Phases*shape.Phases)
		return work + 10*float64(min(shape.Levels, shape.Up))*float64(perLevel)
	})
	steps := l.steps(q.Service)
	shape := q.workloadShape(steps, buffer)
	work, bytes := shape.Cost()
	if err := CheckSize(shape.Levels, shape.Phases, work, bytes); err != nil {
		return Figures{}, err
	}
	whole, more := l.split(buffer)
	b := workBuffer{Queue: q, lattice: l, room: whole + more, top: int(whole) + 1, exceeds: q.Exceeds()}
	w := q.newWorkload(l, b.top+1)
	offers, far := make([][]outcome, b.top+1), len(w.rises)+steps+2
	if b.top > far {
		_, offers[0] = b.batchAt(0)
	}
	p, err := w.chain(b.top, func(level int) (rises []linalg.Matrix) {
		if b.top-level > far {
			return nil
		}
		rises, offers[level] = b.batchAt(level)
		return rises[:min(len(rises), len(w.rises))]
	}).Stationary(ctx)
	if err != nil {
		return Figures{}, err
	}

	var all outcome
	for level, offer := range offers {
		if offer == nil {
			offer = offers[0]
		}
		for i, f := range offer {
			f.delay += f.accepted * float64(level)
			all.add(p.At(level, i), f)
		}
	}
	offered := all.lost + all.accepted
	delay := all.delay * l.unit / max(all.accepted, math.SmallestNonzeroFloat64)
	return Figures{all.lost / offered, all.lostWork / offered, delay, l.rounding()}, nil
}

type workBuffer struct {
	Queue
	lattice
	room    float64 // in units
	top     int
	exceeds linalg.Matrix
}

// outcome counts what becomes of packets. Their delay, in units, leaves out the work
// that was there before their batch.
type outcome struct {
	lost, lostWork, accepted, delay float64
}

func (f *outcome) add(weight float64, g outcome) {
	*f = outcome{
		f.lost + weight*g.lost, f.lostWork + weight*g.lostWork, f.accepted + weight*g.accepted, f.delay + weight*g.delay,
	}
}

// fits returns the chance that a service time fits beside so many units. A level
// that is the result of rounding stands for half a unit to either side.
func (b workBuffer) fits(level int, units float64) float64 {
	spare := b.room - float64(level) - units
	if level > 0 && !b.exact {
		return min(max(spare+0.5, 0), 1)
	}
	if spare >= -1e-9*b.room {
		return 1
	}
	return 0
}

// batchAt offers the packets of a batch one by one, and returns their outcome in each state.
func (b workBuffer) batchAt(level int) ([]linalg.Matrix, []outcome) {
	m := b.States()
	outcomes := make([]outcome, m)
	rises, work := []linalg.Matrix{linalg.New(m, m)}, []float64{1}
	for n, d := range b.Batches {
		rises = addRises(rises, d, work)
		if n == len(b.Batches)-1 {
			break
		}
		var one outcome
		work, one = b.offerOne(level, work)
		for i := range outcomes {
			outcomes[i].add(b.exceeds.At(i, n), one)
		}
	}
	return rises, outcomes
}

// offerOne adds a packet to the distribution of the work that a batch has brought.
func (b workBuffer) offerOne(level int, work []float64) (next []float64, f outcome) {
	free := b.top - level
	next = make([]float64, min(free+1, len(work)+int(floats.Max(b.Service.Values)/b.unit)+2))
	for k, time := range b.Service.Values {
		whole, more := b.split(time)
		for x, p := range work {
			p *= b.Service.Probabilities[k]
			fits := b.fits(level+x, whole+more)
			in, out := p*fits, p*(1-fits)
			f.add(1, outcome{out, out * time, in, in * (float64(x) + whole + more)})
			next[x] += out
			next[min(x+int(whole), free)] += in * (1 - more)
			next[min(x+int(whole)+1, free)] += in * more
		}
	}
	return trimZeros(next), f
}

// UnlimitedWork solves the queue without a limit. It overflows a buffer of
// [Queue.FiniteWork] when a packet would not fit into that.
func (q Queue) UnlimitedWork(ctx context.Context, buffers []float64) (Unlimited, error) {
	q = q.mergeSlots()
	stationary, batch, err := q.stable()
	if err != nil {
		return Unlimited{}, err
	}
	w, h, err := q.workloadLaw(ctx, q.unlimitedLattice(tierOf(largest(buffers)), 1), stationary, largest(buffers))
	if err != nil {
		return Unlimited{}, err
	}
	work := h.exceeds()
	if !w.exact {
		// Work that was rounded to a level above 0 may exceed it in truth.
		short := q.shortfall(w.lattice, stationary)
		for _, tail := range work {
			for k := len(tail) - 1; k > 0; k-- {
				tail[k] = (1-short)*tail[k] + short*tail[k-1]
			}
		}
	}
	waits := waitTail(q.ahead(w.times), work, stationary, batch)
	overflow := make([]float64, len(buffers))
	for at, buffer := range buffers {
		for k, time := range q.Service.Values {
			// The packet does not fit if it waits longer than this.
			whole, more := w.split(max(0, buffer-time))
			if w.exact {
				more = 0
			}
			p := (1-more)*waits[int(whole)] + more*waits[int(whole)+1]
			if time > buffer*(1+1e-9) {
				p = 1
			}
			overflow[at] += q.Service.Probabilities[k] * p
		}
	}
	floats.Scale(w.unit, h.mean)
	return Unlimited{overflow, q.meanDelay(h.mean, stationary, batch)}, nil
}

// shortfall returns the chance that the work is a little more than its level,
// and not a little less. For equal packets the rounding of the last gap decides.
func (q Queue) shortfall(l lattice, stationary []float64) float64 {
	if len(q.Service.Values) > 1 || !l.holds(q.Service) {
		return 0.5
	}
	var up, positive float64
	for j, share := range stationary {
		gap := q.gapIn(j)
		for k, x := range gap.Values {
			if _, more := l.split(x); x > 0 {
				up += share * gap.Probabilities[k] * more
				positive += share * gap.Probabilities[k]
			}
		}
	}
	return up / positive
}
