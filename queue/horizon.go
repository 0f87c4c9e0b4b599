package queue

import (
	"context"
	"math"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue/internal/levels"
	"github.com/burstfit/burstfit/queue/internal/risk"
)

// The risk takes tens of solutions of twice the order. Above these orders it is
// found to three digits only, and then on the rough chain.
const preciseRiskOrder, fullRiskOrder = 48, 128

// addRisk gives a server's points, in rising order, their figures for the horizon.
func (t *traffic) addRisk(ctx context.Context, solver *levels.Solver, c chain, s server, opts Options) (warnings []Warning, err error) {
	if c.WaysUp() > fullRiskOrder && !opts.Rough && len(c.Clock.Start) > 1 {
		opts.Rough = true
		if c, err = t.chain(s, opts); err != nil {
			return nil, err
		}
		if solver, err = c.solver(s, opts); err != nil {
			return nil, err
		}
	}
	study := risk.Study{Solver: solver, Horizon: opts.Horizon / c.slot, Tolerance: 1e-6}
	if c.WaysUp() > preciseRiskOrder || opts.Rough {
		study.Tolerance = 2e-3
	}
	if opts.guessRisk {
		study.Tolerance = math.Inf(1)
	}
	if study.Start, err = linalg.Stationary(linalg.Sum(c.D0, c.D1)); err != nil {
		return nil, err
	}
	var sizes []float64
	for _, b := range s.buffers {
		if math.IsInf(b.limit, 1) {
			warnings = append(warnings, neverOverflows(b.point))
		} else {
			sizes = append(sizes, b.limit/c.perLevel)
		}
	}
	all, err := study.Solve(ctx, sizes)
	for i, f := range all {
		warnings = append(warnings, s.buffers[i].point.setRisk(f, c.slot)...)
	}
	return warnings, err
}

func (p *Point) setRisk(f risk.Figures, slot float64) (warnings []Warning) {
	if mean := f.FirstOverflow * slot; !math.IsInf(mean, 1) {
		p.FirstOverflow = new(mean)
	} else {
		warnings = append(warnings, diag.Warnf("underflow", "a time to the first overflow that is not shown is too long for any number"))
	}
	p.OverflowWithinHorizon = new(f.Chance)
	switch {
	case f.Chance == 0:
		return append(warnings, diag.Warnf("underflow", "a chance of overflow shown as 0 is below %g, and has no loss given an overflow", risk.Negligible))
	case math.IsInf(f.Error, 1):
		return append(warnings, diag.Warnf("risk-imprecise",
			"at load %.4g with %s the horizon is about as long as the buffer takes to fill, and the chance shown is only an upper bound", p.Load, p.Buffer))
	case f.Error > 0.01:
		warnings = append(warnings, diag.Warnf("risk-imprecise",
			"at load %.4g with %s the chance of an overflow is known only to about %s", p.Load, p.Buffer, units.Percent(f.Error)))
	}
	return append(warnings, p.setLossGivenOverflow(f.Loss/f.Chance)...)
}

func (p *Point) setLossGivenOverflow(ratio float64) []Warning {
	if ratio <= 1 {
		p.LossGivenOverflow = new(ratio)
		return nil
	}
	return []Warning{diag.Warnf("short-horizon",
		"where an overflow loses more packets than an average horizon brings, there is no loss ratio given one; lengthen the horizon")}
}

func neverOverflows(p *Point) Warning {
	p.OverflowWithinHorizon = new(0.0)
	return diag.Warnf("no-overflow", "an unlimited buffer never overflows, so it has no time to the first overflow")
}
