package predict

import (
	"context"
	"fmt"
	"math"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/blowup"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/risk"
)

// predictAsymptotically uses Schwefel's formulas. They leave out the queues that short bursts
// build, and can be a hundred times low. So if they only stand in for a model that is too large,
// a reduced sum is solved too, and its figures are taken wherever it clearly loses more.
func (n *NBurst) predictAsymptotically(
	ctx context.Context, models []*model.Model, grid link.Grid, tooLarge *model.SizeError, opts Options,
) (*link.Result, error) {
	result, _, err := grid(link.Offer{Rate: n.BackgroundRate + n.BurstsRate(), MeanSize: n.MeanSize})
	if err != nil {
		return nil, err
	}
	var reduced *link.Result
	if tooLarge != nil {
		plain := opts
		plain.source = nil
		if r, err := predictMarkovian(ctx, models, grid, plain); err == nil { // or else the formulas stand alone
			reduced = r
		}
	}
	for i, p := range result.Points {
		warnings, err := n.fillByFormulas(ctx, p, opts)
		if err != nil {
			return nil, err
		}
		if reduced != nil && clearlyAbove(reduced.Points[i], p.Loss) {
			*p = *reduced.Points[i]
			result.Warn(diag.Warnf(diag.AsymptoticDoubtful,
				"the asymptotic formulas give too little loss at some links, so there the figures are those of a reduced model"))
			result.Warn(reduced.Warnings...)
			continue
		}
		result.Warn(append(asymptoticBasis(tooLarge, opts), warnings...)...)
	}
	return result, ctx.Err()
}

// clearlyAbove reports whether a reduced sum loses more than that, even at the low end of its interval.
func clearlyAbove(p *link.Point, loss float64) bool {
	const useless = 100 // a reduction this uncertain says nothing
	factor := reductionUncertainty(p)
	return factor < useless && p.Loss/factor > loss
}

func asymptoticBasis(tooLarge *model.SizeError, opts Options) []diag.Warning {
	what := "figures marked asymptotic come from Schwefel's formulas, which give the order of magnitude at large buffers"
	if tooLarge != nil {
		what = fmt.Sprintf("the exact model has %s states and at most %s can be solved, so %s; "+
			"to check them, use fewer phases or replay a generated trace",
			units.Number(tooLarge.States), units.Count(tooLarge.Limit), what)
	}
	warnings := []diag.Warning{diag.Warnf(diag.Asymptotic, "%s", what)}
	if len(opts.Quantiles) > 0 || opts.Slope {
		warnings = append(warnings, diag.Warnf(diag.AsymptoticMissing,
			"the asymptotic formulas give no delay quantiles and no decay slope"))
	}
	return warnings
}

func (n *NBurst) fillByFormulas(ctx context.Context, p *link.Point, opts Options) ([]diag.Warning, error) {
	p.Asymptotic = true
	q := n.On(p.Load, p.PacketRate)
	switch q.Region() {
	case 0:
		return overloaded(p), nil
	case n.Sources + 1:
		return n.boundByPeak(ctx, p, opts)
	}
	return append(n.fillAsymptotically(p, q, opts.Horizon), doubts(q, p, opts.Horizon)...), nil
}

func overloaded(p *link.Point) []diag.Warning {
	if p.Overflow = new(0.0); !p.Unlimited() {
		p.Loss, p.Overflow = 1-1/p.Load, new(1.0)
	}
	return []diag.Warning{diag.Warnf(diag.AsymptoticMissing,
		"at load %.4g the link is overloaded: the loss shown is that of a very large buffer, "+
			"and the formulas give no delay and no risk", p.Load)}
}

// boundByPeak lets all sources send at their peak rate all the time, which a link
// outside the blow-up regions can carry.
func (n *NBurst) boundByPeak(ctx context.Context, p *link.Point, opts Options) ([]diag.Warning, error) {
	peak := (n.BackgroundRate + float64(n.Sources)*n.PeakRate) * opts.Growth
	b := &link.Point{Limit: max(1, math.Floor(p.Packets))}
	b.Load, b.PacketRate, b.Buffer = peak/p.PacketRate, p.PacketRate, p.Buffer
	grid := func(link.Offer) (*link.Result, []link.Server, error) {
		s := link.Server{PacketRate: b.PacketRate, Load: b.Load, Points: []*link.Point{b}}
		return &link.Result{Points: s.Points}, []link.Server{s}, nil
	}
	request := link.Request{Service: opts.Service, Sources: 1, Growth: 1, Horizon: opts.Horizon}
	atPeak := []*model.Model{{Process: model.Poisson{Rate: peak}}}
	bound, err := Solve(ctx, atPeak, grid, Options{Request: request, Overflow: true})
	if err != nil {
		return nil, err
	}
	p.Loss, p.Overflow, p.MeanDelay = b.Loss, b.Overflow, b.MeanDelay
	p.FirstOverflow, p.OverflowWithinHorizon = b.FirstOverflow, b.OverflowWithinHorizon
	return append(bound.Warnings, diag.Warnf(diag.AsymptoticBound,
		"at load %.4g the link carries all sources at their peak rate, so no power law holds; "+
			"the figures are those of sources that never pause, a worst case", p.Load)), nil
}

func (n *NBurst) fillAsymptotically(p *link.Point, q blowup.Queue, horizon float64) (warnings []diag.Warning) {
	// The background's packets add nothing to the lost ones, but they do find the
	// long queues, which last while packets come at about the link's rate.
	buffer, inBursts := p.Packets, 1-n.Background()
	seen := q.Load / p.Load
	p.Loss, p.Overflow = link.Share(q.Loss(buffer)*inBursts), new(link.Share(q.Overflow(buffer)*seen))
	if q.Exponent() < 2 {
		p.MeanDelay = new(min(1+q.MeanQueue(buffer)*seen, buffer) / p.PacketRate)
	} else {
		warnings = append(warnings, diag.Warnf(diag.AsymptoticMissing,
			"where β is 2 or more, short queues make the mean delay, and the asymptotic formulas do not give it"))
	}
	switch {
	case horizon == 0:
	case p.Unlimited():
		warnings = append(warnings, p.NeverOverflows())
	default:
		f := risk.Figures{FirstOverflow: q.FirstOverflow(buffer), Chance: q.Chance(buffer, horizon), Loss: p.Loss}
		warnings = append(warnings, setRisk(p, f, 1)...)
	}
	return warnings
}

// doubts returns a warning for each condition of §7.2 and §7.3 that a link breaks.
func doubts(q blowup.Queue, p *link.Point, horizon float64) (warnings []diag.Warning) {
	doubt := func(broken bool, format string, args ...any) {
		if broken {
			warnings = append(warnings, diag.Warnf(diag.AsymptoticDoubtful, format, args...))
		}
	}
	buffer := p.Packets
	finite := !p.Unlimited()
	doubt(q.Depth() < 0.05 || q.Depth() > 0.95,
		"load %.4g is close to a blow-up point, where the asymptotic formulas do not hold", p.Load)
	doubt(q.Region() == 2 && q.Sources > 2, "at load %.4g the asymptotic formulas count only one partner for a long "+
		"burst, so loss and risk may be about %d times those shown", p.Load, q.Sources-1)
	doubt(q.Region() >= 10, "at load %.4g it takes %d long bursts to overload the link; "+
		"with so many, short ones matter too, and the asymptotic formulas leave them out", p.Load, q.Region())
	doubt(buffer <= 100, "the asymptotic formulas do not hold for buffers of 100 packets or fewer")
	doubt(finite && buffer > q.Range(),
		"at load %.4g the power law ends near %s packets, so the asymptotic formulas overstate the loss of larger buffers",
		p.Load, units.Number(q.Range()))
	doubt(finite && horizon > 0 && horizon < 2*q.FillTime(buffer),
		"at load %.4g long bursts take %s to fill %s, so the asymptotic formulas overstate the risk within the horizon",
		p.Load, units.Seconds(q.FillTime(buffer)), p.Buffer)
	return warnings
}
