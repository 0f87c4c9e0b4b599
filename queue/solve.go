package queue

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue/internal/levels"
)

// solve fills the points of one server.
func (t *traffic) solve(ctx context.Context, s server, opts Options) ([]Warning, error) {
	c, err := t.chain(s, opts)
	if err != nil {
		return nil, err
	}
	solver, err := c.solver(s, opts)
	if err != nil {
		return nil, err
	}
	s.buffers = slices.SortedFunc(slices.Values(s.buffers), func(a, b slot) int { return cmp.Compare(a.limit, b.limit) })
	for _, b := range s.buffers {
		if err := fill(ctx, solver, c, s, b, opts); err != nil {
			return nil, err
		}
	}
	var slope, risk []Warning
	if opts.Slope {
		if slope, err = addSlope(ctx, solver, c, s); err != nil {
			return nil, err
		}
	}
	if opts.Horizon > 0 {
		risk, err = t.addRisk(ctx, solver, c, s, opts)
	}
	return slices.Concat(c.warnings, slope, risk), err
}

// fill sets the long-run figures of one buffer.
func fill(ctx context.Context, solver *levels.Solver, c chain, s server, b slot, opts Options) error {
	f, err := figuresAt(ctx, solver, b.limit/c.perLevel, opts.wantsOverflow())
	if err != nil {
		return err
	}
	b.point.Loss = share(f.Loss)
	if s.discipline != equalPackets {
		b.point.ByteLoss = new(share(f.WorkLoss))
	}
	if opts.wantsOverflow() {
		b.point.Overflow = new(share(f.overflow))
	}
	if !(f.Delay > 0) || math.IsInf(f.Delay, 0) {
		return nil
	}
	b.point.MeanDelay = new(f.Delay * c.slot)
	if opts.Elastic != nil {
		b.point.Throttling = newThrottling(opts.source, opts.growth(), f.Rate/c.slot, f.Loss)
	}
	if len(opts.Quantiles) > 0 {
		b.point.DelayQuantiles, err = quantilesAt(ctx, solver, b.limit/c.perLevel, c.slot, opts.Quantiles)
	}
	return err
}

// chain returns the chain that follows the server's discipline.
func (t *traffic) chain(s server, opts Options) (chain, error) {
	switch s.discipline {
	case equalPackets:
		service, err := opts.Service.parse()
		if err != nil {
			return chain{}, err
		}
		return t.packetChain(s, service, opts)
	case sizedBytes:
		return t.byteChain(s, opts)
	}
	if service, ok := t.serviceTimes(); ok {
		return t.packetChain(s, serviceLaw{Durations: service}, opts)
	}
	// The state does not remember the sizes of the packets that wait.
	c, err := t.byteChain(s, opts)
	size := t.queuedSize(s.load)
	c.perLevel /= size
	c.warnings = append(c.warnings, diag.Warnf("packets-as-bytes",
		"sizes vary with the model's state, so a buffer in packets on a link in bit/s is solved as %s for each packet; a buffer in bytes needs no such step",
		units.Bytes(size)))
	return c, err
}

// queuedSize returns the mean size of the packets that arrive in the states that
// fill a queue: each state counts by the work it brings beyond the capacity.
func (t *traffic) queuedSize(load float64) float64 {
	var bytes, packets float64
	for state, rate := range t.d1.RowSums() {
		size := floats.Dot(t.sizes.InState(state), t.sizes.Bytes)
		if excess := 1 - t.rate*t.meanSize/(load*rate*size); excess > 0 {
			bytes, packets = bytes+t.arrivals[state]*excess*size, packets+t.arrivals[state]*excess
		}
	}
	if packets == 0 {
		return t.meanSize
	}
	return bytes / packets
}

// figures are a solver's results at one buffer.
type figures struct {
	levels.Figures
	overflow float64
}

// figuresAt takes a buffer that need not be a whole number of levels. Between
// two that are, it follows the loss curve's exponential fall.
func figuresAt(ctx context.Context, solver *levels.Solver, buffer float64, withOverflow bool) (figures, error) {
	if math.IsInf(buffer, 1) {
		f, err := solver.Unlimited(ctx)
		if errors.Is(err, levels.ErrUnstable) {
			return figures{}, nil
		}
		return figures{Figures: f}, err
	}
	whole, part := levels.Split(buffer)
	low, err := figuresAtLevel(ctx, solver, whole, withOverflow)
	if err != nil || part == 0 {
		return low, err
	}
	high, err := figuresAtLevel(ctx, solver, whole+1, withOverflow)
	between := func(a, b float64) float64 { return math.Pow(share(a), 1-part) * math.Pow(share(b), part) }
	return figures{
		Figures: levels.Figures{
			Loss:     between(low.Loss, high.Loss),
			WorkLoss: between(low.WorkLoss, high.WorkLoss),
			Delay:    low.Delay + part*(high.Delay-low.Delay),
		},
		overflow: between(low.overflow, high.overflow),
	}, err
}

func figuresAtLevel(ctx context.Context, solver *levels.Solver, buffer int, withOverflow bool) (f figures, err error) {
	if f.Figures, err = solver.Finite(ctx, buffer); err != nil || !withOverflow {
		return f, err
	}
	if f.overflow, err = solver.Overflow(ctx, buffer); errors.Is(err, levels.ErrUnstable) {
		f.overflow, err = 1, nil
	}
	return f, err
}

// quantilesAt returns the delays at a buffer that need not be a whole number of levels.
func quantilesAt(ctx context.Context, solver *levels.Solver, buffer, slot float64, shares []float64) ([]Quantile, error) {
	whole, part := -1, 0.0
	if !math.IsInf(buffer, 1) {
		whole, part = levels.Split(buffer)
	}
	quantiles := make([]Quantile, len(shares))
	for extra, weight := range []float64{1 - part, part} {
		if weight == 0 {
			break
		}
		delays, err := solver.Delays(ctx, whole+extra)
		for i := 0; i < len(shares) && delays != nil && err == nil; i++ {
			var x float64
			x, err = delays.Quantile(ctx, shares[i])
			quantiles[i] = Quantile{shares[i], quantiles[i].Delay + weight*x*slot}
		}
		if err != nil {
			return nil, err
		}
	}
	return quantiles, nil
}

// addSlope gives each point the slope per unit of its buffer.
func addSlope(ctx context.Context, solver *levels.Solver, c chain, s server) ([]Warning, error) {
	theta, err := solver.Decay(ctx)
	if err != nil {
		return nil, err
	}
	if math.IsInf(theta, 1) {
		return []Warning{noSlope(s.load)}, nil
	}
	for _, b := range s.buffers {
		levelsPerUnit := 1 / c.perLevel
		switch unit := b.point.Buffer.Unit; {
		case unit == Seconds:
			levelsPerUnit = 1 / c.slot
		case unit == Packets && s.discipline == sizedBytes: // an unlimited buffer
			levelsPerUnit = 1 / (c.slot * s.packetRate)
		}
		b.point.DecaySlope = new(0 - theta*levelsPerUnit)
	}
	return nil, nil
}

func noSlope(load float64) Warning {
	return diag.Warnf("no-slope", "at load %.4g the loss falls too steeply with the buffer to have a slope", load)
}

// share removes the rounding that takes a probability past 1, or leaves digits
// of no meaning at the end of float64's range.
func share(p float64) float64 {
	if p < 1e-300 {
		return 0
	}
	return min(p, 1)
}
