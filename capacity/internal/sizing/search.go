// Package sizing finds the rate, buffer or number of sources with which a link just meets its
// target. It searches on each basis that must agree, and then puts the answer to all of them.
package sizing

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// SlowTransfers is the slowdown above which a link is not healthy.
const SlowTransfers = 2

// Found is the end of a search.
type Found struct {
	// Answer has the figures of the Basis, and Figures those of every basis. Without a Point
	// the first warning says why, and Undecided whether that is for want of evidence.
	queue.Answer
	Basis     judge.Basis
	Figures   *judge.Figures
	Undecided bool
}

// Searcher finds links by the evidence of a judge.
type Searcher struct{ *judge.Judge }

// Search settles the unknown of a question.
func (s Searcher) Search(ctx context.Context, q queue.PlanOptions) (*Found, error) {
	if err := q.Check(); err != nil {
		return nil, err
	}
	if t := q.Target; t.Delay > 0 && !slices.Contains(q.Quantiles, t.DelayQuantile) {
		q.Quantiles = append(slices.Clip(q.Quantiles), t.DelayQuantile)
	}
	if len(q.Rates) == 0 && q.RateUnit == "" && s.ElasticOn(q.Options) {
		q.RateUnit = queue.BitsPerSecond
	}
	found, err := s.hardest(ctx, q)
	if err != nil {
		return nil, err
	}
	if found.Point == nil {
		// The bursts that no rate absorbs may be an artefact of a coarse clock.
		if doubt, coarse := s.ClockDoubt(); coarse && found.Unknown == queue.LeastRate {
			found.giveUp(true, doubt)
		}
		return found, nil
	}
	if err := s.confirm(ctx, q, found); err != nil || found.Point == nil {
		return found, err
	}
	return found, s.addGain(ctx, q, found)
}

func (found *Found) giveUp(undecided bool, why queue.Warning) {
	a := found.Answer
	*found = Found{Basis: found.Basis, Undecided: undecided, Answer: queue.Answer{
		Unknown: a.Unknown, Target: a.Target, Horizon: a.Horizon, Growth: a.Growth, SelfCheck: a.SelfCheck,
		Warnings: []queue.Warning{why},
	}}
}

// divide gives each basis the bounds that it must be seen to keep.
func (s Searcher) divide(ctx context.Context, q queue.PlanOptions) (map[judge.Basis][]queue.Bound, error) {
	link := q.Options
	if len(q.Rates) > 0 && hasRoom(q.Options) { // the search goes up to the sources that fill the link
		one, err := queue.Replay(ctx, s.Trace, link)
		if err != nil {
			return nil, err
		}
		link.Sources = int(min(math.Ceil(1/one.Points[0].Load), math.MaxInt32))
	}
	shares := map[judge.Basis][]queue.Bound{}
	for _, b := range q.Target.Bounds() {
		basis := s.BasisFor(b, link)
		shares[basis] = append(shares[basis], b)
		if basis == judge.Model && b.Measure != queue.MeasureRisk && s.CanReplay(link.Sources) {
			shares[judge.Replay] = append(shares[judge.Replay], b)
		}
	}
	return shares, nil
}

// hardest searches on each basis, and returns the answer that asks for most.
func (s Searcher) hardest(ctx context.Context, q queue.PlanOptions) (hardest *Found, err error) {
	shares, err := s.divide(ctx, q)
	if err != nil {
		return nil, err
	}
	if shares[judge.Elastic] != nil && !s.ElasticOn(q.Options) {
		return nil, diag.Usagef("%s", judge.NoSlowdown().Message)
	}
	leastBuffer := len(q.Rates) > 0 && !hasRoom(q.Options) && slices.ContainsFunc(q.Target.Bounds(), isNoDelay)
	for _, basis := range judge.Bases {
		// A larger buffer does nothing for a delay, so that is left to confirm.
		if shares[basis] == nil || leastBuffer && !slices.ContainsFunc(shares[basis], isNoDelay) {
			continue
		}
		part := q
		part.Target = queue.TargetOf(shares[basis]...)
		a, err := s.searchBy(ctx, basis, part)
		if err != nil {
			return nil, err
		}
		a.Target = q.Target
		a.Horizon = q.Horizon
		a.Warnings = s.Relevant(a.Warnings)
		if a.Point == nil {
			return &Found{Answer: *a, Basis: basis}, nil
		}
		if hardest == nil || asks(a) > asks(&hardest.Answer) {
			hardest = &Found{Answer: *a, Basis: basis}
		}
	}
	return hardest, nil
}

// hasRoom reports whether a link's buffer, or a policer's burst, is given.
func hasRoom(link queue.Options) bool {
	if link.Queue == queue.Policer {
		return link.Burst > 0
	}
	return len(link.Buffers) > 0
}

func isNoDelay(b queue.Bound) bool { return !b.IsDelay() }

func (s Searcher) searchBy(ctx context.Context, basis judge.Basis, q queue.PlanOptions) (*queue.Answer, error) {
	switch basis {
	case judge.Elastic:
		q.Options = s.ForElastic(q.Options)
		return s.Capture.Replayer.Plan(ctx, q)
	case judge.Replay:
		return queue.PlanReplay(ctx, s.Trace, q)
	}
	models, err := s.Predictor(ctx)
	if err != nil {
		return nil, err
	}
	return queue.Plan(ctx, models, q)
}

// asks orders the answers to one question by how much they ask for.
func asks(a *queue.Answer) float64 {
	return map[queue.Unknown]float64{
		queue.LeastRate: a.Rate.Value, queue.LeastBuffer: a.Point.Buffer.Value, queue.LeastBurst: a.Point.Burst,
		queue.LargestBuffer: -a.Point.Buffer.Value, queue.MostSources: -float64(a.Sources),
	}[a.Unknown]
}

// confirm puts the whole target to the found link, and eases the link until it passes:
// losses need not fall with every step of a rate, and each search heeded only some bounds.
func (s Searcher) confirm(ctx context.Context, q queue.PlanOptions, found *Found) error {
	// Each step is 1.3 times the one before, so the last adds under a third to the distance covered.
	const firstStep, stepGrowth, lastStep = 0.002, 1.3, 2
	q.Rates = []queue.Rate{found.Rate}
	q.Buffers, q.Burst = []queue.Buffer{found.Point.Buffer}, found.Point.Burst
	q.Sources = found.Sources
	for step := firstStep; step < lastStep && q.Sources > 0 && q.Buffers[0].Value+q.Burst > 0; step *= stepGrowth {
		f, err := s.Measure(ctx, q, false)
		if err != nil {
			return err
		}
		if s.Passes(q.Target, f) {
			s.settle(q, f, found)
			return nil
		}
		found.Shaping = nil
		ease(&q.Options, found.Unknown, 1+step)
	}
	kind := map[queue.Unknown]diag.Kind{queue.LeastRate: diag.NoRateHelps, queue.MostSources: diag.NoSourceFits}[found.Unknown]
	found.giveUp(false, diag.Warnf(cmp.Or(kind, diag.NoBufferHelps),
		"nothing was found that meets every part of the target at once; change the rate or the buffer that is given"))
	return nil
}

// ease moves a link's unknown by a factor, towards meeting a target.
func ease(link *queue.Options, unknown queue.Unknown, factor float64) {
	b := link.Buffers[0]
	switch unknown {
	case queue.LeastRate:
		link.Rates = []queue.Rate{{Value: RoundedUp(link.Rates[0].Value * factor), Unit: link.Rates[0].Unit}}
	case queue.LeastBuffer:
		link.Buffers = queue.Buffers(b.Unit, math.Ceil(b.Value*factor))
	case queue.LeastBurst:
		link.Burst = math.Ceil(link.Burst * factor)
	case queue.LargestBuffer:
		link.Buffers = queue.Buffers(b.Unit, math.Floor(b.Value/factor))
	default:
		link.Sources = int(float64(link.Sources) / factor)
	}
}

// settle takes a link that passes as the answer, unless the trace cannot vouch for it.
func (s Searcher) settle(q queue.PlanOptions, f *judge.Figures, found *Found) {
	point := cmp.Or(f.On(found.Basis), f.Predicted)
	if doubt, ok := s.DoubtOfPass(q, point); ok {
		found.giveUp(true, doubt)
		return
	}
	found.Point = point
	found.Rate = q.Rates[0]
	found.Sources = q.Sources
	found.EffectiveBandwidth = new(point.PacketRate / float64(q.Sources))
	found.Figures = f
	if slow := point.Slowdown; slow != nil && *slow > SlowTransfers && q.Target.Slowdown == 0 {
		found.Warnings = append(found.Warnings, diag.Warnf(diag.SlowTransfers,
			"on this link the slowest transfers take %s times as long as on a roomy one; add a target on slowdown, such as 1.5", units.Number(*slow)))
	}
}

// addGain sizes a link for one source, with the found buffer.
func (s Searcher) addGain(ctx context.Context, q queue.PlanOptions, found *Found) error {
	if found.Sources == 1 {
		return nil
	}
	q.Sources = 1
	q.Rates = nil
	q.Buffers, q.Burst = []queue.Buffer{found.Point.Buffer}, found.Point.Burst
	q.BufferUnit = ""
	if q.RateUnit = queue.PacketsPerSecond; found.Point.ByteLoss != nil {
		q.RateUnit = queue.BitsPerSecond
	}
	found.MultiplexingGain = nil
	if alone, err := s.Search(ctx, q); err == nil && alone.Point != nil {
		found.MultiplexingGain = new(float64(found.Sources) * rateOf(alone.Point) / rateOf(found.Point))
	} else {
		found.Warnings = diag.AddNew(found.Warnings, diag.Warnf(diag.NoGain,
			"there is no multiplexing gain, since no rate was found that meets the target for one source alone"))
	}
	return ctx.Err()
}

// rateOf is in bits where sizes set the service times, and else in packets.
func rateOf(point *queue.Point) float64 {
	if point.ByteLoss != nil {
		return *point.BitRate
	}
	return point.PacketRate
}

// RoundedUp keeps the three digits that the units are shown with. The 1e-9 spares
// a round value from the error of the division.
func RoundedUp(x float64) float64 {
	step := math.Pow(10, math.Floor(math.Log10(x))-2)
	return step * math.Ceil(x/step-1e-9)
}
