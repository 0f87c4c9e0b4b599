package predict

import (
	"context"
	"math"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/mg1"
)

// chain is traffic at a server, in the solver's terms.
type chain struct {
	mg1.Chain
	solver   *mg1.Solver
	means    *mg1.Solver // for losses and mean delays; a quicker one where jumps are long
	slot     float64     // seconds to serve a level
	perLevel float64     // the packets or bytes in a level
	warnings []diag.Warning
	inBytes  bool // whether the levels are bytes
	// counted has the buffers in packets that such levels stand in for, by their limits.
	counted map[float64]likeness
}

// levels returns those of a buffer.
func (c chain) levels(b *link.Point) float64 {
	if counted, ok := c.counted[b.Limit]; ok {
		return counted.levels
	}
	return b.Limit / c.perLevel
}

// wholeLevels returns those at which the limited buffers are solved.
func (c chain) wholeLevels(points []*link.Point) (all []int) {
	for _, b := range points {
		if b.Unlimited() {
			continue
		}
		whole, part := mg1.Split(c.levels(b))
		all = append(all, whole)
		if part > 0 {
			all = append(all, whole+1)
		}
	}
	return all
}

// grain returns the step, in levels, of the buffers that are solved. Each binary digit of a
// buffer costs a join, so a rough solution in bytes keeps only the first five and interpolates.
// A buffer of few packets is solved exactly, since its loss falls in steps.
func (c chain) grain(b *link.Point, opts Options) int {
	const digits, fewestPackets = 5, 64
	if !opts.Rough || !c.inBytes || c.levels(b) < float64(fewestPackets*(c.Jumps.Cols-1)) {
		return 1
	}
	_, all := math.Frexp(c.levels(b))
	return 1 << max(0, all-digits)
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

// inSlots returns the arrivals with their rates per slot of so many seconds.
func (t *traffic) inSlots(slot float64, jumps linalg.Matrix, load float64) mg1.Arrivals {
	return mg1.Arrivals{D0: t.d0.Scaled(slot), D1: t.d1.Scaled(slot), Jumps: jumps, Load: load}
}

// packetChain counts packets.
func (t *traffic) packetChain(s link.Server, service link.Service, opts Options) (chain, error) {
	m := t.d0.Rows
	c := chain{slot: 1 / s.PacketRate, perLevel: 1}
	c.Arrivals = t.inSlots(s.Load/t.Rate, mg1.UnitJumps(m), s.Load)
	if service.Stages > 0 {
		c.Service = mg1.Erlang(service.Stages)
		return c, checkOrder(m, service.Stages)
	}
	if err := checkOrder(m, 2*len(service.Times)); err != nil {
		return chain{}, err
	}
	order, tolerance := opts.effort()
	phases := min(max(order/m, 4), largestOrder/m, 128)
	c.Service = mg1.FitService(service.Durations, c.Arrivals, tolerance, phases)
	if !opts.Rough && c.Service.Error > coarseService {
		c.warnings = append(c.warnings, diag.Warnf(diag.ServiceApproximated,
			"with %d states, the service time is followed only to about %.0e at load %.4g; "+
				"losses at buffers of a few packets may be off by as much",
			m, c.Service.Error, s.Load))
	}
	return c, nil
}

const (
	coarseService = 1e-3
	coarseLattice = 0.02
	// finestLattice is the most levels in the largest packet, and coarsestLattice
	// the fewest that are chosen freely.
	finestLattice, coarsestLattice = 48, 8
)

// byteChain counts bytes on a lattice.
func (t *traffic) byteChain(s link.Server, opts Options) (chain, error) {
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
	lattice := mg1.NewLattice(t.sizes.Bytes, t.sizeShares(), coarsestLattice, most)

	c := chain{slot: lattice.Step / (t.MeanSize * s.PacketRate), perLevel: lattice.Step, inBytes: true}
	perSlot := s.Load / t.Rate * lattice.Step / t.MeanSize
	c.Arrivals = t.inSlots(perSlot, lattice.Jumps(t.sizes.Bytes, m, t.sizes.InState), s.Load)
	c.Service = mg1.FitService(mg1.Constant(), c.Arrivals, max(tolerance, 1e-6), order/(m*(c.Jumps.Cols-1)))
	if lattice.Rounding > coarseLattice {
		c.warnings = append(c.warnings, diag.Warnf(diag.SizesRounded,
			"packet sizes are rounded to multiples of %s, keeping their mean; "+
				"that adds %s to their mean square, and so overstates loss at small buffers",
			units.Bytes(lattice.Step), units.Percent(lattice.Rounding)))
	}
	return c, nil
}

func checkOrder(states, perState int) error {
	if states*perState > largestOrder {
		return &model.SizeError{States: float64(states), Limit: largestOrder / perState}
	}
	return nil
}

// chain returns the traffic at a server, with a solver that is throttled if the options say so.
func (t *traffic) chain(ctx context.Context, s link.Server, opts Options) (chain, error) {
	c, err := t.chainByDiscipline(s, opts)
	if err != nil {
		return c, err
	}
	c.solver = mg1.NewSolver(c.Chain)
	switch {
	case opts.Elastic != nil:
		err = opts.Elastic.throttle(c.solver, opts.source, s)
	case c.inBytes && s.Discipline == link.SizedPackets:
		err = t.countPackets(ctx, &c, s, opts)
	}
	thinning := mg1.Fine
	if opts.Rough {
		thinning = mg1.Rough
	}
	c.means = c.solver.Thinned(thinning)
	return c, err
}

func (t *traffic) chainByDiscipline(s link.Server, opts Options) (chain, error) {
	switch s.Discipline {
	case link.EqualPackets:
		return t.packetChain(s, opts.Service, opts)
	case link.SizedPackets:
		if service, ok := t.serviceTimes(); ok {
			return t.packetChain(s, link.Service{Durations: service}, opts)
		}
	}
	return t.byteChain(s, opts)
}
