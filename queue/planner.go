package queue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/search"
)

// planner searches for one unknown.
type planner struct {
	PlanOptions
	figures func(context.Context, Options) (*Result, error)
	one     link.Offer // the traffic of one source

	// The search stays within this load, these sources and a buffer of so many packets.
	heaviest, mostSources, largest float64

	rough    bool // figures heeds Options.Rough
	backsOff bool // the senders do, so a load above 1 need not lose what exceeds it
	// connections says that figures replays them. Its figures are then noisy, and need not
	// improve with the rate.
	connections bool
	// fixedLoss, if not nil, gives the loss of a link with senders that do not back off.
	fixedLoss func(Options) (float64, error)
}

func newPlanner(opts PlanOptions, figures func(context.Context, Options) (*Result, error)) planner {
	if t := opts.Target; t.Delay > 0 && !slices.Contains(opts.Quantiles, t.DelayQuantile) {
		opts.Quantiles = append(slices.Clip(opts.Quantiles), t.DelayQuantile)
	}
	return planner{
		PlanOptions: opts, figures: figures, heaviest: heaviestLoad / 10, mostSources: maxSources, largest: largestBuffer,
	}
}

func (p planner) plan(ctx context.Context) (*Answer, error) {
	switch {
	case p.Target.Slowdown > 0 && !p.connections:
		return nil, diag.Usagef(
			"only senders that back off have a slowdown; give a capture of TCP traffic, or a model of kind transfers")
	case p.discipline() == FQCoDel && p.Target.Overflow+p.Target.Risk > 0:
		return nil, diag.Usagef("fq_codel drops long before its buffer is full, so it has no overflow or risk of one; " +
			"give a target on loss or delay")
	case p.Target.Overflow > 0 && p.connections:
		return nil, diag.Usagef(
			"senders that back off fill any buffer, so they have no overflow; give a target on loss or slowdown")
	}
	a := &Answer{Unknown: p.unknown(), Target: p.Target, Horizon: p.Horizon, Growth: p.growth()}
	found, met, err := p.solve(ctx)
	if err != nil {
		return nil, err
	}
	result, err := found.complete(ctx, p)
	if err != nil {
		return nil, err
	}
	a.SelfCheck = result.SelfCheck
	point := result.Points[0]
	if ok, _ := p.Target.MetBy(point); !met || !ok {
		a.Warnings = append([]Warning{p.whyNot(point, met)}, result.Warnings...)
		return a, nil
	}
	a.Point, a.Rate, a.Sources = &point, found.opts.Rates[0], found.opts.sources()
	a.EffectiveBandwidth = new(point.PacketRate / float64(a.Sources))
	a.Warnings = slices.Concat(p.advice(a, found.last), result.Warnings)
	return a, nil
}

// trial is a link that was tried, and what the target needs to know of it.
type trial struct {
	opts   Options
	result *Result
	last   bool // the axis has no harder value
}

// solve returns the link that just meets the target or, if none does, the nearest miss.
func (p planner) solve(ctx context.Context) (found trial, met bool, err error) {
	x, err := p.axis()
	if err != nil {
		return trial{}, false, err
	}
	if _, err := p.suitQueue(p.one); err != nil {
		return trial{}, false, err
	}
	target := p.Target
	if p.seeksLeastRoom() {
		target.MeanDelay, target.Delay = 0, 0 // the least buffer is the best for them too
	}
	trials, tooLarge := map[int64]trial{}, map[int64]error{}
	excess := func(first bool) search.Excess {
		return func(i int64) (float64, error) {
			opts := p.lean(target, first)
			x.set(&opts, i)
			opts.Buffers = opts.buffers()
			result, err := p.figures(progress.Quiet(ctx), opts)
			if p.unknown() == MostSources && i > 1 && errors.As(err, new(*model.SizeError)) {
				// The answer may still lie among fewer sources.
				tooLarge[i] = fmt.Errorf("%d sources meet the target, but %d cannot be tried: %w", i-1, i, err)
				return math.Inf(1), nil
			} else if err != nil {
				return 0, err
			}
			trials[i] = trial{opts, result, i == x.highest}
			progress.Report(ctx, "planning", int64(len(trials)), 0)
			return target.excess(result.Points[0]), canJudge(target, result)
		}
	}
	b, err := search.Last(excess(p.rough), x.lowest, x.highest, x.guess, x.step, 0)
	if err == nil && p.rough {
		b, err = search.Last(excess(false), x.lowest, x.highest, b.Met, 1, b.Slope)
	}
	if err == nil && x.easier != nil {
		b, err = x.confirm(excess(false), b)
	}
	return trials[max(b.Met, x.lowest)], b.Met >= x.lowest, cmp.Or(err, tooLarge[b.Missed])
}

// lean returns the options without the figures that the target does not need. The
// first search takes every short cut, since the second starts where it ends.
func (p planner) lean(target Target, first bool) Options {
	opts := p.Options
	opts.Rough = first || p.Rough
	opts.searching = true
	opts.guessRisk = first
	opts.roughOverflow = target.Overflow > 0
	opts.Slope, opts.Quantiles = false, nil
	if target.Delay > 0 {
		opts.Quantiles = []float64{target.DelayQuantile}
	}
	if target.Risk == 0 {
		opts.Horizon = 0
	}
	return opts
}

// complete returns a trial's figures with all that the options ask for.
func (t trial) complete(ctx context.Context, p planner) (*Result, error) {
	opts := t.opts
	opts.searching = p.Rough
	lacksInterval := p.connections && !p.Rough
	hasAll := opts.Horizon == p.Horizon && len(opts.Quantiles) == len(p.Quantiles)
	if hasAll && !p.Slope && !lacksInterval {
		return t.result, nil
	}
	opts.Slope, opts.Horizon, opts.Quantiles = p.Slope, p.Horizon, p.Quantiles
	return p.figures(ctx, opts)
}

// canJudge returns an error if a figure is missing for want of a method, and not
// because the link is hopeless.
func canJudge(target Target, r *Result) error {
	p := r.Points[0]
	unbounded := p.Load >= 1-1e-9 && (p.Buffer.Unlimited() || p.Asymptotic)
	nothingFits := p.MeanDelay == nil && !p.Asymptotic && p.Burst == 0
	for _, b := range target.Bounds() {
		if b.Figure(&p) != nil || unbounded || nothingFits {
			continue
		}
		reasons := []string{fmt.Sprintf("at load %.4g there is no figure for the %s", p.Load, b.noun())}
		for _, w := range r.Warnings {
			if diag.OfMissingFigure.Is(w) {
				reasons = append(reasons, w.Message)
			}
		}
		return errors.New(strings.Join(reasons, "; "))
	}
	return nil
}

// whyNot explains the nearest miss. Found says that a buffer loses little enough, but is too slow.
func (p planner) whyNot(nearest Point, found bool) Warning {
	miss := "the target is missed"
	for _, b := range p.Target.Bounds() {
		if figure := b.Figure(&nearest); figure != nil && *figure > b.Limit {
			miss = fmt.Sprintf("the %s is %s, above the target of %s", b.noun(), b.Format(*figure), b.formatLimit())
			break
		}
	}
	room, end := "buffer", "fills up"
	if p.Queue == Policer {
		room, end = "burst", "runs out of tokens"
	}
	switch unknown := p.unknown(); {
	case unknown == LeastRate:
		return diag.Warnf(diag.NoRateHelps,
			"no rate can help: even at load %.3g %s; packets come in clumps that do not fit %s, so enlarge the %s",
			nearest.Load, miss, nearest.Room(), room)
	case unknown == MostSources:
		return diag.Warnf(diag.NoSourceFits, "not even one source fits: it offers load %.4g, and %s", nearest.Load, miss)
	case found:
		return diag.Warnf(diag.NoBufferHelps,
			"no buffer can help: it takes %s to lose little enough, and then %s; raise the rate", nearest.Room(), miss)
	case unknown == LeastBuffer && nearest.Queue == FQCoDel:
		return diag.Warnf(diag.NoBufferHelps,
			"no buffer can help: fq_codel drops packets for their wait, and however large the buffer %s; raise the rate", miss)
	case p.seeksLeastRoom() && nearest.Load >= 1 && !p.backsOff:
		return diag.Warnf(diag.NoBufferHelps, "no %s can help: at load %.4g the link is overloaded, "+
			"and however large the %[1]s it %[3]s and drops at least %s of the traffic; raise the rate",
			room, nearest.Load, end, units.Percent(1-1/nearest.Load))
	}
	return diag.Warnf(diag.NoBufferHelps, "no %s can help: even with %s %s; raise the rate", room, nearest.Room(), miss)
}

// longWait is a wait, in seconds, after which most senders have given a packet up.
const longWait = 1

// advice warns of an answer that meets the target and yet is of little use.
func (p planner) advice(a *Answer, last bool) (warnings []Warning) {
	point := a.Point
	wait := point.Buffer.Value / point.PacketRate
	if point.Buffer.Unit == Bytes {
		wait = point.Buffer.Value * 8 / *point.BitRate
	}
	if a.Unknown == LeastBuffer && wait > longWait {
		warnings = append(warnings, diag.Warnf(diag.BufferImpractical,
			"a full buffer of %s takes %s to send; a faster link is the better remedy", point.Buffer, units.Seconds(wait)))
	}
	if a.Unknown == LeastBurst && point.Burst*8 > longWait**point.BitRate {
		warnings = append(warnings, diag.Warnf(diag.BufferImpractical,
			"a burst of %s is %s at the policer's rate, which a carrier may not grant; a higher rate is the better remedy",
			units.Bytes(point.Burst), units.Seconds(point.Burst*8 / *point.BitRate)))
	}
	if point.Load >= 1 && !p.backsOff {
		warnings = append(warnings, diag.Warnf(diag.Overloaded, "the target is met at load %.4g, "+
			"where the link is overloaded and its queue stays full; add a target on loss or delay", point.Load))
	}
	if last && (a.Unknown == MostSources || a.Unknown == LeastRate) {
		warnings = append(warnings, diag.Warnf(diag.NoLimit,
			"the target is still met at load %.4g, where the search ends, so the answer is not a limit that it sets",
			point.Load))
	}
	return warnings
}
