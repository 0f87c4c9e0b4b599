package predict

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/mg1"
	"github.com/burstfit/burstfit/queue/internal/risk"
)

// solve fills the points of one server.
func (t *traffic) solve(ctx context.Context, s link.Server, opts Options) ([]diag.Warning, error) {
	c, err := t.chain(ctx, s, opts)
	if err != nil {
		return nil, err
	}
	s.Points = slices.SortedFunc(slices.Values(s.Points), func(a, b *link.Point) int { return cmp.Compare(a.Limit, b.Limit) })
	c.solver.Expect(c.wholeLevels(s.Points))
	for _, b := range s.Points {
		if err := fill(ctx, c, s, b, opts); err != nil {
			return nil, err
		}
	}
	warnings := c.warnings
	if opts.Slope {
		theta, err := c.solver.Decay(ctx)
		if err != nil {
			return nil, err
		}
		warnings = append(warnings, setSlopes(s, theta, 1/c.perLevel, 1/c.slot, 1/(c.slot*s.PacketRate))...)
	}
	if opts.Horizon == 0 {
		return warnings, nil
	}
	onRisk, err := t.addRisk(ctx, c, s, opts)
	return append(warnings, onRisk...), err
}

// fill sets the long-run figures of one buffer.
func fill(ctx context.Context, c chain, s link.Server, b *link.Point, opts Options) error {
	f, err := figuresAt(ctx, c.means, c.levels(b), c.grain(b, opts), opts.Overflow)
	if err != nil {
		return err
	}
	if counted, ok := c.counted[b.Limit]; ok {
		f = counted.correct(f)
	}
	b.Loss = link.Share(f.Loss)
	if s.Discipline != link.EqualPackets {
		b.ByteLoss = new(link.Share(f.WorkLoss))
	}
	if opts.Overflow {
		b.Overflow = new(link.Share(f.overflow))
	}
	if !(f.Delay > 0) || math.IsInf(f.Delay, 0) {
		return nil
	}
	b.MeanDelay = new(f.Delay * c.slot)
	if opts.Elastic != nil {
		b.Throttling = opts.source.throttling(f.Rate/c.slot, b.Loss, opts.Growth)
	}
	if len(opts.Quantiles) > 0 {
		b.DelayQuantiles, err = quantilesAt(ctx, c.solver, c.levels(b), c.slot, opts.Quantiles)
	}
	return err
}

// figures are a solver's results at one buffer.
type figures struct {
	mg1.Figures
	overflow float64
}

// figuresAt solves only buffers that are multiples of grain levels. Between two of them it
// interpolates losses geometrically, as they fall exponentially, and delays linearly.
func figuresAt(ctx context.Context, solver *mg1.Solver, buffer float64, grain int, withOverflow bool) (figures, error) {
	if math.IsInf(buffer, 1) {
		f, err := solver.Unlimited(ctx)
		if errors.Is(err, mg1.ErrUnstable) {
			return figures{}, nil
		}
		return figures{Figures: f}, err
	}
	at := func(ctx context.Context, grains int) (f figures, err error) {
		levels := grains * grain
		if f.Figures, err = solver.Finite(ctx, levels); err != nil || !withOverflow {
			return f, err
		}
		if f.overflow, err = solver.Overflow(ctx, levels); errors.Is(err, mg1.ErrUnstable) {
			return figures{f.Figures, 1}, nil
		}
		return f, err
	}
	return mg1.Between(ctx, buffer/float64(grain), at, func(low, high figures, part float64) figures {
		between := func(a, b float64) float64 { return math.Pow(link.Share(a), 1-part) * math.Pow(link.Share(b), part) }
		f := mg1.Figures{Loss: between(low.Loss, high.Loss), WorkLoss: between(low.WorkLoss, high.WorkLoss)}
		f.Delay = low.Delay + part*(high.Delay-low.Delay)
		return figures{f, between(low.overflow, high.overflow)}
	})
}

// quantilesAt returns the delays at a buffer that need not be a whole number of levels.
func quantilesAt(ctx context.Context, solver *mg1.Solver, buffer, slot float64, shares []float64) ([]link.Quantile, error) {
	if math.IsInf(buffer, 1) {
		buffer = -1 // as Delays takes it
	}
	whole, part := mg1.Split(buffer)
	quantiles := make([]link.Quantile, len(shares))
	for i, share := range shares {
		quantiles[i].Share = share
	}
	for extra, weight := range []float64{1 - part, part} {
		if weight == 0 {
			break
		}
		delays, err := solver.Delays(ctx, whole+extra)
		for i := 0; i < len(shares) && delays != nil && err == nil; i++ {
			var x float64
			x, err = delays.Quantile(ctx, shares[i])
			quantiles[i].Delay += weight * x * slot
		}
		if err != nil {
			return nil, err
		}
	}
	return quantiles, nil
}

// setSlopes turns a decay rate θ per level into the slope per unit of each buffer.
// The last three arguments are the levels in one unit of [link.Point.Limit], in a second and in a packet.
func setSlopes(s link.Server, theta, perLimit, perSecond, perPacket float64) []diag.Warning {
	if math.IsInf(theta, 1) {
		return []diag.Warning{diag.Warnf(diag.NoSlope,
			"at load %.4g the loss falls too steeply with the buffer to have a slope", s.Load)}
	}
	for _, p := range s.Points {
		levelsPerUnit := perLimit
		switch {
		case p.Buffer.Unit == link.Seconds:
			levelsPerUnit = perSecond
		case p.Buffer.Unit != link.Bytes && s.Discipline == link.SizedBytes: // an unlimited buffer
			levelsPerUnit = perPacket
		}
		p.DecaySlope = new(0 - theta*levelsPerUnit) // 0 in overload, not −0
	}
	return nil
}

// The risk takes tens of solutions of twice the order. Above these orders it is
// found to three digits only, and then on the rough chain.
const preciseRiskOrder, fullRiskOrder = 48, 128

// The relative errors of a risk that are aimed at, and the one that earns a warning.
const preciseRisk, roughRisk, coarseRisk = 1e-6, 2e-3, 0.01

// addRisk gives a server's points, in rising order, their figures for the horizon.
func (t *traffic) addRisk(ctx context.Context, c chain, s link.Server, opts Options) (warnings []diag.Warning, err error) {
	if c.WaysUp() > fullRiskOrder && !opts.Rough && len(c.Service.Start) > 1 {
		opts.Rough = true
		if c, err = t.chain(ctx, s, opts); err != nil {
			return nil, err
		}
	}
	study := risk.Study{Solver: c.solver, Horizon: opts.Horizon / c.slot, Tolerance: preciseRisk}
	if c.WaysUp() > preciseRiskOrder || opts.Rough {
		study.Tolerance = roughRisk
	}
	if opts.GuessRisk {
		study.Tolerance = math.Inf(1)
	}
	if study.Start, err = c.Stationary(); err != nil {
		return nil, err
	}
	var sizes []float64
	for _, b := range s.Points {
		if b.Unlimited() {
			warnings = append(warnings, b.NeverOverflows())
		} else {
			sizes = append(sizes, c.levels(b))
		}
	}
	all, err := study.Solve(ctx, sizes)
	for i, f := range all {
		warnings = append(warnings, setRisk(s.Points[i], f, c.slot)...)
	}
	return warnings, err
}

func setRisk(p *link.Point, f risk.Figures, slot float64) (warnings []diag.Warning) {
	if mean := f.FirstOverflow * slot; !math.IsInf(mean, 1) {
		p.FirstOverflow = new(mean)
	}
	p.OverflowWithinHorizon = new(f.Chance)
	switch {
	case f.Chance == 0:
		return nil
	case math.IsInf(f.Error, 1):
		return append(warnings, diag.Warnf(diag.RiskImprecise,
			"at load %.4g with %s the horizon is about as long as the buffer takes to fill, "+
				"and the chance shown is only an upper bound", p.Load, p.Room()))
	case f.Error > coarseRisk:
		warnings = append(warnings, diag.Warnf(diag.RiskImprecise,
			"at load %.4g with %s the chance of an overflow is known only to about %s", p.Load, p.Room(), units.Percent(f.Error)))
	}
	return append(warnings, p.SetLossGivenOverflow(f.Loss/f.Chance)...)
}
