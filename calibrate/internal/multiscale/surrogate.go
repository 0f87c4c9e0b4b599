package multiscale

import (
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/lanes"
	"github.com/burstfit/burstfit/internal/linalg"
)

// surrogate is a queue that stands in for the exact one during the search, at a
// thousandth of its cost. Work comes in quanta with exponential service, and each
// stage sends Poisson batches of a geometric number of them. A batch has no memory,
// so it can be followed upwards one level at a time, which makes the queue a
// quasi-birth-death process (QBD). As in cyclic reduction, the first-passage
// probabilities across 2k levels follow from those across k.
//
// It solves one loss curve in each lane.
type surrogate struct {
	n int // stages
	// A band of levels that is entered from below is left upwards or back downwards, and
	// one entered from above is left downwards or back upwards.
	up, backDown, down, backUp *lanes.Matrix
	// idleMoves has the changes of stage in the empty queue, for each batch that starts,
	// and idle the time.
	idleMoves *lanes.Matrix
	idle      []lanes.Element
	// batches is the mean work in a batch of each stage, and perBatch the packets.
	batches, perBatch []lanes.Element

	// Workspace, which is kept between calls.
	a, b, c, d          *lanes.Matrix
	ones, exit, overrun *lanes.Matrix
}

// flow is what one stage sends, in mean packets and mean gaps.
type flow struct {
	work       float64 // per unit of time
	dispersion float64 // the variance of that work over its mean
	// size is the mean size of its packets, and biasedSize that weighted by bytes.
	size, biasedSize float64
}

// curve is the share of packets lost at a load below 1, for buffers that double from
// the smallest, which is a power of two times the quantum.
type curve struct {
	flows          []flow
	load, smallest float64
	losses         []float64
}

func (s *surrogate) resize(n int) {
	if s.n == n {
		return
	}
	matrix := func(rows, cols int) *lanes.Matrix { return new(lanes.New(rows, cols)) }
	square := func() *lanes.Matrix { return matrix(n, n) }
	*s = surrogate{
		n: n, up: square(), backDown: square(), down: square(), backUp: square(), idleMoves: square(), idle: make([]lanes.Element, n),
		batches: make([]lanes.Element, n), perBatch: make([]lanes.Element, n),
		a: square(), b: square(), c: square(), d: square(), ones: matrix(n, 1), exit: matrix(n, 1), overrun: matrix(1, n),
	}
	for i := range n {
		s.ones.Row(i)[0] = lanes.Element{1, 1, 1, 1}
	}
}

// solve fills in the losses of some curves, and leaves those below negligible as they are.
// Neighbours are solved together, so it is quickest if they end at like buffers.
func (s *surrogate) solve(curves []curve, generator linalg.Matrix, quantum, negligible float64) error {
	s.resize(generator.Rows)
	for group := range slices.Chunk(curves, lanes.Count) {
		var open [lanes.Count]curve // each with the losses that are still to be found
		for lane := range open {
			open[lane] = group[lane%len(group)]
		}
		s.start(&open, generator, quantum)
		for height := 2 * quantum; slices.ContainsFunc(open[:], func(c curve) bool { return len(c.losses) > 0 }); height *= 2 {
			s.double()
			if err := s.record(&open, height, negligible); err != nil {
				return err
			}
		}
	}
	return nil
}

// record takes the band as the buffer of each curve that has one of its height.
func (s *surrogate) record(open *[lanes.Count]curve, height, negligible float64) error {
	due := func(c curve) bool { return len(c.losses) > 0 && height >= c.smallest }
	if !slices.ContainsFunc(open[:], due) {
		return nil
	}
	idle, overruns := s.cycle()
	for lane := range open {
		c := &open[lane]
		if !due(*c) {
			continue
		}
		var work, packets float64
		for i := range overruns {
			work += overruns[i][lane] * s.batches[i][lane]
			packets += overruns[i][lane] * s.perBatch[i][lane]
		}
		// Work arrives at rate 1. What is carried is both capacity·(1 − cycles·idle) and
		// 1 − cycles·work, which gives the cycles in a unit of time.
		capacity := 1 / c.load
		loss := (capacity - 1) / (capacity*idle[lane] - work) * packets
		if !(loss >= 0) || math.IsInf(loss, 0) {
			return linalg.ErrSingular
		}
		c.losses[0] = loss
		if c.losses = c.losses[1:]; loss < negligible {
			c.losses = nil
		}
	}
	return nil
}

// start sets up the empty queue and the passages across one level.
func (s *surrogate) start(curves *[lanes.Count]curve, generator linalg.Matrix, quantum float64) {
	starts := s.overrun.Row(0) // the rates at which batches do
	var serves lanes.Element
	for lane, c := range curves {
		capacity := 1 / c.load
		serves[lane] = capacity / quantum
		for i, f := range c.flows {
			// Geometric batches of mean b have the dispersion 2b − q, and the service of
			// quanta q adds about q. So 2b should be the flow's dispersion d, but b cannot be
			// less than q. The b below has 2b = d + 4q²/(d + 2q), which joins the two smoothly.
			batch := quantum + f.dispersion*f.dispersion/(2*(f.dispersion+2*quantum))
			s.batches[i][lane] = batch
			// What overflows of a batch has the mean b again, and is counted in packets. A
			// buffer that is barely overrun turns away the large ones first.
			s.perBatch[i][lane] = batch / (f.size + (f.biasedSize-f.size)*capacity/(capacity+f.work))
			starts[i][lane] = f.work / batch
			s.idle[i][lane] = batch / f.work
			s.exit.Row(i)[0][lane] = starts[i][lane] + serves[lane]
		}
	}
	for i := range s.n {
		for j, rate := range generator.Row(i) {
			s.a.Row(i)[j] = lanes.Element{rate, rate, rate, rate}
		}
	}
	s.idleMoves.Copy(s.a)
	lanes.Sojourn(s.a, s.exit)
	for i := range s.n {
		times, moves := s.a.Row(i), s.idleMoves.Row(i)
		up, backDown, down, backUp := s.up.Row(i), s.backDown.Row(i), s.down.Row(i), s.backUp.Row(i)
		for lane := range lanes.Count {
			ends := quantum / s.batches[i][lane] // the chance that a batch stops at this level
			for j := range times {
				down[j][lane] = times[j][lane] * serves[lane]
				backUp[j][lane] = times[j][lane] * starts[j][lane]
				backDown[j][lane] = ends * down[j][lane]
				up[j][lane] = ends * backUp[j][lane]
				moves[j][lane] *= s.idle[i][lane]
			}
			up[i][lane] += 1 - ends
		}
	}
}

// double puts a copy of the band on top of it. With a for entering from below and
// returning to the joint from above, and b for doing so from the joint, all further
// returns sum to (I − b)⁻¹.
func (s *surrogate) double() {
	s.a.SetProduct(s.up, s.backDown)
	s.b.SetProduct(s.backUp, s.backDown)
	s.c.SetProduct(s.backUp, s.up) // from the joint to the top, without a return
	s.exit.SetProduct(s.down, s.ones)
	s.exit.AddProduct(s.c, s.ones)
	lanes.Sojourn(s.b, s.exit)

	toTop := s.d
	toTop.SetProduct(s.b, s.c)
	s.backUp.AddProduct(s.down, toTop)
	s.c.SetProduct(s.up, s.up)
	s.c.AddProduct(s.a, toTop)
	s.up, s.c = s.c, s.up

	toBottom := s.d
	toBottom.SetProduct(s.b, s.down)
	s.backDown.AddProduct(s.a, toBottom)
	s.c.SetProduct(s.down, toBottom)
	s.down, s.c = s.c, s.down
}

// cycle returns, for a busy period and the idle time after it with the band as the
// buffer, that idle time and the batches of each stage that overrun the buffer. Both
// have the same arbitrary factor.
func (s *surrogate) cycle() (idle lanes.Element, overruns []lanes.Element) {
	s.a.Copy(s.backUp)
	s.exit.SetProduct(s.down, s.ones)
	lanes.Sojourn(s.a, s.exit)
	s.b.SetProduct(s.up, s.a) // the overruns from each stage

	// The stage of the empty queue changes in a busy period, or while it is idle. Busy periods
	// start in each stage as often as that is visited between two visits to the first.
	s.a.SetSum(s.backDown, s.idleMoves)
	s.a.AddProduct(s.b, s.down)
	for i := range s.n {
		s.exit.Row(i)[0] = s.a.Row(i)[0]
		s.a.Row(i)[0] = lanes.Element{}
	}
	s.exit.Row(0)[0] = lanes.Element{1, 1, 1, 1} // any way out will do for the first
	lanes.Sojourn(s.a, s.exit)
	starts := s.a.FirstRow()
	s.overrun.SetProduct(&starts, s.b)
	for i, n := range starts.Row(0) {
		for lane := range idle {
			idle[lane] += n[lane] * s.idle[i][lane]
		}
	}
	return idle, s.overrun.Row(0)
}
