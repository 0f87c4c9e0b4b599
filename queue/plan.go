package queue

import (
	"cmp"
	"context"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/predict"
)

// PlanOptions describe a link with one unknown, and the target that settles it.
// Without Rates the unknown is the rate, and without Buffers the buffer. With one
// of each it is the number of sources. A [Policer] has its Burst in place of a buffer.
// [FQCoDel] needs no buffer for its rate to be found.
type PlanOptions struct {
	Options
	Target Target

	// RateUnit is that of an unknown rate. If empty it is BitsPerSecond where
	// sizes play a part, as for a buffer in bytes or seconds, and else PacketsPerSecond.
	RateUnit RateUnit
	// BufferUnit is that of an unknown buffer: Packets or Bytes. If empty it is Bytes
	// for a link with a token bucket, and else Packets.
	BufferUnit BufferUnit
}

// Unknown is what [Plan] solves for.
type Unknown string

// The unknowns. A buffer lengthens delays, so for a target on them alone it is
// the largest that is asked for.
const (
	LeastRate     Unknown = "least-rate"
	LeastBuffer   Unknown = "least-buffer"
	LeastBurst    Unknown = "least-burst"
	LargestBuffer Unknown = "largest-buffer"
	MostSources   Unknown = "most-sources"
)

// Answer is the link that just meets a target.
type Answer struct {
	Unknown Unknown
	Target  Target
	Horizon float64
	// Growth is that of the options, or 1. The Point's load includes it.
	Growth float64
	// Point is nil, as is all that follows, if no value of the unknown meets the
	// target. A warning then says why.
	Point *Point
	// Rate is the link's, as Predict takes it to give Point again.
	Rate    Rate
	Sources int

	// EffectiveBandwidth is the link's rate for each of the Sources, in packets
	// per second.
	EffectiveBandwidth *float64
	// MultiplexingGain is the rate that the sources would need on links of their
	// own, each with this buffer and target, over the rate of this link. It is nil
	// for a single source.
	MultiplexingGain *float64
	// Shaping is set for N-Burst traffic in a blow-up region.
	Shaping *Shaping
	// SelfCheck is set by [PlanElastic], for the demand of a capture.
	SelfCheck *SelfCheck

	Warnings []Warning
}

// Plan returns the rate, the buffer, the burst or the number of sources that just meets a
// target, by searching with [Predict]. A rate has four significant digits and a burst or a
// buffer in bytes is a multiple of 64, and the next worse such value misses the target.
// For a model of kind [model.Transfers] the search is that of [PlanElastic].
func Plan(ctx context.Context, models []*model.Model, opts PlanOptions) (*Answer, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(models, isTransfers) {
		traffic, err := newModelledTraffic(models, opts.Options)
		if err != nil {
			return nil, err
		}
		return traffic.planner(opts).plan(ctx)
	}
	p, err := modelPlanner(models, opts)
	if err != nil {
		return nil, err
	}
	a, err := p.plan(ctx)
	if err != nil || a.Point == nil {
		return a, err
	}
	found := opts.Options
	found.Sources = a.Sources
	if a.Point.Queue == "" { // the rules are for a plain buffer
		a.Shaping = newShaping(predict.NBurstOf(models, found.request()), *a.Point, opts.Target)
	}
	return a, addGain(ctx, a, models, opts)
}

// modelPlanner returns a planner for the sum of some models.
func modelPlanner(models []*model.Model, opts PlanOptions) (planner, error) {
	p := newPlanner(opts, func(ctx context.Context, o Options) (*Result, error) { return Predict(ctx, models, o) })
	p.rough = true
	p.backsOff = opts.Elastic != nil
	if source := predict.NBurstOf(models, opts.request()); p.backsOff && source != nil {
		p.heaviest = min(p.heaviest, 0.99/source.Background()) // the background alone must leave some of the link
	}
	parts, _, err := predict.Parts(models, opts.request())
	var bytes float64
	sized := true
	for _, part := range parts {
		rate, size := part.Model.Process.MeanRate(), part.Model.MeanSize()
		p.one.Rate += rate
		bytes += rate * size
		sized = sized && size > 0
	}
	if sized {
		p.one.MeanSize, p.one.Largest = bytes/p.one.Rate, predict.Largest(parts)
	}
	return p, err
}

// addGain sizes a link for one source of each model.
func addGain(ctx context.Context, a *Answer, models []*model.Model, opts PlanOptions) error {
	if a.Sources*len(models) == 1 {
		return nil
	}
	alone := opts
	alone.Sources = 1
	alone.Rates, alone.RateUnit = nil, PacketsPerSecond
	alone.Buffers, alone.BufferUnit = []Buffer{a.Point.Buffer}, ""
	alone.Burst = a.Point.Burst
	if a.Point.ByteLoss != nil {
		alone.RateUnit = BitsPerSecond
	}
	var separate float64
	for _, m := range models {
		alone.PacketSize = opts.PacketSize
		if m.Sizes != nil {
			alone.PacketSize = 0
		}
		p, err := modelPlanner([]*model.Model{m}, alone)
		if err != nil {
			return err
		}
		found, met, err := p.solve(ctx)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil || !met {
			a.Warnings = append(a.Warnings, diag.Warnf(diag.NoGain,
				"there is no multiplexing gain, since no rate was found that meets the target for one source alone"))
			return nil //nolint:nilerr // the answer stands without the gain
		}
		separate += found.opts.Rates[0].Value
	}
	shared := a.Point.PacketRate
	if alone.RateUnit == BitsPerSecond {
		shared = *a.Point.BitRate
	}
	a.MultiplexingGain = new(float64(a.Sources) * separate / shared)
	return nil
}

func (o PlanOptions) unknown() Unknown {
	switch {
	case len(o.Rates) == 0:
		return LeastRate
	case o.Queue == Policer && o.Burst == 0:
		return LeastBurst
	case o.Queue == Policer, len(o.Buffers) > 0:
		return MostSources
	case o.Target.isOnDelay():
		return LargestBuffer
	}
	return LeastBuffer
}

// Check returns an error that names the first option that is wrong for any traffic.
func (o PlanOptions) Check() error {
	if err := o.Target.Check(); err != nil {
		return err
	}
	unknown := o.unknown()
	findsRateIn := unknown == LeastRate && (o.RateUnit == PacketsPerSecond || o.RateUnit == BitsPerSecond)
	findsBuffer := unknown == LeastBuffer || unknown == LargestBuffer
	findsBufferIn := findsBuffer && o.BufferUnit == Packets || (findsBuffer || unknown == LeastBurst) && o.BufferUnit == Bytes
	room, roomOption := "buffer", buffersOption
	if o.Queue == Policer {
		room, roomOption = "burst", burstOption
	}
	known := o.Options
	known.Rates = append(Loads(1), o.Rates...)
	if o.Queue == Policer {
		known.Burst = cmp.Or(o.Burst, qdisc.MaxPacket)
	} else {
		known.Buffers = append(Buffers(Packets, 1), o.Buffers...)
	}
	if o.RateUnit == PacketsPerSecond {
		known.Rates[0].Unit = PacketsPerSecond
	}
	if err := known.Check(); err != nil {
		return err
	}
	switch {
	case unknown == LeastRate && (len(o.buffers()) == 0 || o.Queue == Policer && o.Burst == 0):
		return diag.Usagef(
			"plan solves for one thing: give %s to find the rate, %s to find the %s, or %s to find the number of sources",
			roomOption, option.Name{Go: "Rates", Flag: "--rate or --load"}, room,
			option.Name{Go: "both", Flag: "--rate and --" + room})
	case o.Queue == Policer && o.Target.isOnDelay():
		return diag.Usagef("a policer delays nothing, so every one meets a target on delay alone; give a target on loss")
	case len(o.Rates) > 1 || len(o.Buffers) > 1:
		return diag.Usagef("plan sizes one link at a time; give one rate and one buffer at most")
	case o.Target.Risk > 0 && o.Horizon == 0:
		return diag.Usagef("a target on the risk needs the time that it holds for; give %s, such as 5min",
			option.Name{Go: "queue.Options.Horizon", Flag: "--horizon"})
	case unknown == MostSources && o.Rates[0].Unit == Load:
		return diag.Usagef("with both a load and a %s nothing is left to find; "+
			"leave one out, or give %s in place of %s to find the number of sources",
			room, option.Name{Go: "a rate in pps or bit/s", Flag: "--rate"}, link.LoadOption)
	case unknown == MostSources && o.Sources > 1:
		return diag.Usagef("with a rate, a %s and %s nothing is left to find; leave one out, or use predict",
			room, link.SourcesOption)
	case o.RateUnit != "" && !findsRateIn:
		return diag.Usagef("the answer cannot be in %s; a rate that is left out may be in %s or %s",
			o.RateUnit, PacketsPerSecond, BitsPerSecond)
	case o.BufferUnit != "" && !findsBufferIn:
		return diag.Usagef("the answer cannot be in %s; a buffer that is left out may be in %s or %s, and a burst in %[3]s",
			o.BufferUnit, Packets, Bytes)
	case len(o.Buffers) > 0 && o.Buffers[0].Unlimited() && slices.ContainsFunc(o.Target.Bounds(), Bound.countsDrops):
		return diag.Usagef("an unlimited buffer loses nothing; give a buffer with a limit, or a target on delay alone")
	}
	return nil
}
