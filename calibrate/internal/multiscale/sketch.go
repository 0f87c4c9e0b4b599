package multiscale

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
)

// sketch is a queue that stands in for the exact one during the search, at a
// thousandth of its cost. Each stage of the process sends geometric heaps of
// small cells of work, with the mean and the variance of its real packets. A
// heap has no memory, so the queue crosses a level, upwards or downwards, in as
// many ways as there are stages, and slabs of cells double as the exact solver's
// layers do. It keeps its matrices between calls.
type sketch struct {
	n int
	// In slab, rows enter from below, then from above, and columns leave
	// downwards, then upwards.
	slab, next      linalg.Matrix
	onwards         linalg.Matrix
	floor, a, b, c  linalg.Matrix
	exit, idle, sum []float64
}

// flow is what one stage sends, in mean packets and mean gaps.
type flow struct {
	work       float64 // per unit of time
	dispersion float64 // the variance of that work over its mean
	// size is the mean size of its packets, and biasedSize that weighted by bytes.
	size, biasedSize float64
}

func (s *sketch) resize(n int) {
	if s.n != n {
		square := func() linalg.Matrix { return linalg.New(n, n) }
		*s = sketch{
			n, linalg.New(2*n, 2*n), linalg.New(2*n, 2*n), linalg.New(n, 2*n),
			square(), square(), square(), square(), make([]float64, n), make([]float64, n), make([]float64, n),
		}
	}
}

// losses fills in the share of packets lost at a load below 1, for buffers that
// double from smallest, which is a power of two times the cell. Losses below
// negligible are left at 0.
func (s *sketch) losses(losses []float64, generator linalg.Matrix, flows []flow, load, cell, smallest, negligible float64) error {
	s.resize(len(flows))
	capacity := 1 / load
	// The cells themselves add about 2·cell to the dispersion.
	heaps, perHeap := make([]float64, s.n), make([]float64, s.n)
	for i, f := range flows {
		heaps[i] = cell + f.dispersion*f.dispersion/(2*(f.dispersion+2*cell))
		// A buffer that is barely overrun turns away the large packets first.
		perHeap[i] = heaps[i] / (f.size + (f.biasedSize-f.size)*capacity/(capacity+f.work))
	}
	if err := s.start(generator, flows, heaps, capacity, cell); err != nil {
		return err
	}
	clear(losses)
	for k, thickness := 0, cell; k < len(losses); {
		if err := s.double(); err != nil {
			return err
		}
		if thickness *= 2; thickness < smallest {
			continue
		}
		idle, overruns, err := s.cycle()
		if err != nil {
			return err
		}
		// What is carried is both capacity·(1 − idle) and 1 − lost, which gives the
		// number of cycles in a unit of time.
		cycles := (capacity - 1) / (capacity*idle - floats.Dot(overruns, heaps))
		if losses[k] = cycles * floats.Dot(overruns, perHeap); !(losses[k] >= 0) || math.IsInf(losses[k], 0) {
			return linalg.ErrSingular
		}
		if k++; losses[k-1] < negligible {
			break
		}
	}
	return nil
}

// start sets up the empty queue and the slab of one cell.
func (s *sketch) start(generator linalg.Matrix, flows []flow, heaps []float64, capacity, cell float64) error {
	s.floor.Copy(generator)
	s.a.Copy(generator)
	for i, f := range flows {
		s.exit[i], s.sum[i] = f.work/heaps[i], f.work/heaps[i]+capacity/cell
	}
	if err := linalg.Sojourn(s.floor, s.exit); err != nil {
		return err
	}
	if err := linalg.Sojourn(s.a, s.sum); err != nil {
		return err
	}
	for i := range s.n {
		below, above, floor := s.slab.Row(i), s.slab.Row(s.n+i), s.floor.Row(i)
		s.idle[i] = floats.Sum(floor)
		for j, time := range s.a.Row(i) {
			start := flows[j].work / heaps[j]
			above[j], above[s.n+j] = time*capacity/cell, time*start
			floor[j] *= start
		}
		ends := cell / heaps[i]
		floats.ScaleTo(below, ends, above)
		below[s.n+i] += 1 - ends
	}
	return nil
}

// double puts a copy of the slab on top of it.
func (s *sketch) double() error {
	n := s.n
	s.next.SetProduct(s.slab.Columns(n, 2*n), s.slab.Block(0, 0, n, 2*n))
	s.a.Copy(s.next.Block(0, 0, n, n))
	s.b.Copy(s.next.Block(n, 0, n, n))
	s.next.Columns(0, n).Copy(s.slab.Columns(0, n))
	above := s.next.Block(n, 0, n, 2*n)
	if err := linalg.Sojourn(s.b, above.RowSumsTo(s.exit)); err != nil {
		return err
	}
	s.onwards.SetProduct(s.b, above)
	s.next.Block(0, 0, n, 2*n).AddProduct(s.a, s.onwards)
	above.Columns(0, n).Zero()
	above.Columns(n, 2*n).Copy(s.slab.Block(n, n, n, n))
	above.AddProduct(s.slab.Block(n, 0, n, n), s.onwards)
	s.slab, s.next = s.next, s.slab
	return nil
}

// cycle returns, for a busy period and the idle time after it with the slab as
// the buffer, that idle time and the heaps of each stage that overrun the buffer.
func (s *sketch) cycle() (idle float64, overruns []float64, err error) {
	n := s.n
	down := s.slab.Block(n, 0, n, n)
	s.a.Copy(s.slab.Block(n, n, n, n))
	if err := linalg.Sojourn(s.a, down.RowSumsTo(s.exit)); err != nil {
		return 0, nil, err
	}
	s.b.SetProduct(s.slab.Block(0, n, n, n), s.a)
	s.c.Copy(s.slab.Block(0, 0, n, n))
	s.c.AddProduct(s.b, down)
	s.a.SetProduct(s.c, s.floor)
	starts, err := linalg.Stationary(s.a)
	if err != nil {
		return 0, nil, err
	}
	return floats.Dot(s.c.Left(starts), s.idle), s.b.Left(starts), nil
}
