package queue

import (
	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/levels"
)

// chain is traffic at a server, in the solver's terms.
type chain struct {
	levels.Chain
	slot     float64 // seconds to serve a level
	perLevel float64 // the packets or bytes in a level
	warnings []Warning
}

// solver returns a solver for the chain, throttled if the options say so.
func (c chain) solver(s server, opts Options) (*levels.Solver, error) {
	solver := levels.NewSolver(c.Chain)
	if opts.Elastic == nil {
		return solver, nil
	}
	held, err := opts.Elastic.throttle(opts.source, c.Arrivals, s)
	solver.Throttle(opts.Elastic.Threshold, held)
	return solver, err
}

// A solution takes time as the cube of the order of its matrices.
const (
	roughOrder   = 256  // milliseconds
	usualOrder   = 768  // a fraction of a second
	largestOrder = 2560 // tens of seconds, and a gigabyte
)

// effort returns the order that is worth spending and the error that is enough.
func (o Options) effort() (order int, tolerance float64) {
	if o.Rough {
		return roughOrder, 1e-3
	}
	return usualOrder, 1e-10
}

// packetChain counts packets.
func (t *traffic) packetChain(s server, service serviceLaw, opts Options) (chain, error) {
	m := t.d0.Rows
	c := chain{slot: 1 / s.packetRate, perLevel: 1}
	c.Arrivals = levels.Arrivals{D0: t.d0.Scaled(s.load / t.rate), D1: t.d1.Scaled(s.load / t.rate), Jumps: levels.UnitJumps(m), Load: s.load}
	if service.stages > 0 {
		c.Clock = levels.Erlang(service.stages)
		return c, checkOrder(m, service.stages)
	}
	if err := checkOrder(m, 2*len(service.Times)); err != nil {
		return chain{}, err
	}
	order, tolerance := opts.effort()
	phases := min(max(order/m, 4), largestOrder/m, 128)
	c.Clock = levels.ClockFor(service.Durations, c.Arrivals, levels.Precision{Tolerance: tolerance, Phases: phases})
	if !opts.Rough && c.Clock.Error > coarseClock {
		c.warnings = append(c.warnings, diag.Warnf("service-approximated",
			"with %d states, the service time is followed only to about %.0e at load %.4g; losses at buffers of a few packets may be off by as much",
			m, c.Clock.Error, s.load))
	}
	return c, nil
}

const (
	coarseClock   = 1e-3
	coarseLattice = 0.02
	// finestLattice is the most levels in the largest packet, and coarsestLattice
	// the fewest that are chosen freely.
	finestLattice, coarsestLattice = 48, 8
)

// byteChain counts bytes on a lattice.
func (t *traffic) byteChain(s server, opts Options) (chain, error) {
	// Two phases give a level the right mean and variance, and a level is a
	// small part of a packet.
	const phases, fewestLevels = 2, 3
	m := t.d0.Rows
	if err := checkOrder(m, phases*fewestLevels); err != nil {
		return chain{}, err
	}
	order, tolerance := opts.effort()
	most := min(max(order/(phases*m), coarsestLattice), largestOrder/(phases*m), finestLattice)
	if opts.Rough {
		most = min(most, 2*coarsestLattice)
	}
	lattice := levels.NewLattice(t.sizes.Bytes, t.sizeShares(), coarsestLattice, most)

	c := chain{slot: lattice.Step / (t.meanSize * s.packetRate), perLevel: lattice.Step}
	perSlot := s.load / t.rate * lattice.Step / t.meanSize
	c.Arrivals = levels.Arrivals{D0: t.d0.Scaled(perSlot), D1: t.d1.Scaled(perSlot), Jumps: lattice.Jumps(t.sizes.Bytes, m, t.sizes.InState), Load: s.load}
	c.Clock = levels.ClockFor(levels.Constant(), c.Arrivals,
		levels.Precision{Tolerance: max(tolerance, 1e-6), Phases: order / (m * (c.Jumps.Cols - 1))})
	if lattice.Blur > coarseLattice {
		c.warnings = append(c.warnings, diag.Warnf("sizes-rounded",
			"packet sizes are rounded to multiples of %s, keeping their mean; that adds %s to their mean square, and so overstates loss at small buffers",
			units.Bytes(lattice.Step), units.Percent(lattice.Blur)))
	}
	return c, nil
}

func checkOrder(states, perState int) error {
	if states*perState > largestOrder {
		return &model.SizeError{States: float64(states), Limit: largestOrder / perState}
	}
	return nil
}

// serviceTimes returns the distribution of size/rate, if it is the same in every
// state and small enough to solve.
func (t *traffic) serviceTimes() (levels.Durations, bool) {
	shares := map[float64]float64{}
	for k, share := range t.sizeShares() {
		if share > 0 {
			shares[t.sizes.Bytes[k]] += share
		}
	}
	service := durationsOf(shares)
	first := t.sizes.InState(floats.MaxIdx(t.arrivals))
	for state, share := range t.arrivals {
		if share > 0 && !floats.EqualApprox(t.sizes.InState(state), first, 1e-9) {
			return service, false
		}
	}
	return service, len(shares) == 1 || 2*len(shares)*t.d0.Rows <= 2*usualOrder
}
