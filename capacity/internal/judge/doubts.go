package judge

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// clock is that of a trace which does not tell when, within a tick, its packets came.
// It is zero if that concerns hardly any.
type clock struct {
	tick float64
	// No tick, wherever it begins, holds more packets or bytes than these.
	packets, bytes float64
}

func clockOf(t *ingest.Trace) (c clock) {
	switch s := t.Summary(); {
	case s.Interval != nil:
		c.tick = *s.Interval
	case s.Ties > s.Arrivals/10 && s.Resolution != nil: // a few ties move no queue by much
		c.tick = *s.Resolution
	default:
		return c
	}
	var before, now clock // two steps of a grid, which cover any tick between them
	var step int64
	length := max(int64(math.Round(c.tick*1e9)), 1)
	for chunk := range t.Chunks() {
		for i, at := range chunk.Times {
			if next := (at - t.Start()) / length; next > step {
				if before = now; next > step+1 {
					before = clock{}
				}
				now = clock{}
				step = next
			}
			now.packets++
			if chunk.Sizes != nil {
				now.bytes += float64(chunk.Sizes[i])
			}
			c.packets = max(c.packets, before.packets+now.packets)
			c.bytes = max(c.bytes, before.bytes+now.bytes)
		}
	}
	return c
}

// tooCoarseFor reports whether a link drains its buffer within a tick.
func (c clock) tooCoarseFor(link *queue.Point) bool {
	return Depth(link) < c.tick
}

// Depth is the seconds in which a link sends a full buffer and fills an empty bucket.
func Depth(link *queue.Point) float64 {
	depth := DrainTime(link.Buffer, link.PacketRate, link.BitRate)
	if link.Burst > 0 {
		depth += 8 * link.Burst / *link.BitRate
	}
	return depth
}

// DrainTime is the seconds in which a link sends a full buffer.
func DrainTime(b queue.Buffer, packetRate float64, bitRate *float64) float64 {
	switch b.Unit {
	case queue.Packets:
		return b.Value / packetRate
	case queue.Bytes:
		return 8 * b.Value / *bitRate
	}
	return b.Value
}

// holdsTwoTicks reports whether the buffer has room for the busiest tick twice. Since the
// link sends that much within a tick, no timing can then fill it.
func (c clock) holdsTwoTicks(link *queue.Point, scale float64) bool {
	busiest := c.packets / link.PacketRate
	if link.Buffer.Unit != queue.Packets && link.ByteLoss != nil && c.bytes > 0 {
		busiest = 8 * c.bytes / *link.BitRate
	}
	return 2*math.Ceil(scale)*busiest <= Depth(link)
}

func (c clock) doubt() queue.Warning {
	return diag.Warnf(diag.FinerThanClock,
		"the buffer drains within one step of the trace's clock, %s, so what it loses depends on timing that was not measured; capture with a finer clock", units.Seconds(c.tick))
}

// despiteClock keeps a ruling only if it holds whatever the timing within a tick.
func (j *Judge) despiteClock(ctx context.Context, r Ruling, f *Figures) (Ruling, error) {
	point, _ := f.Best()
	drain := Depth(point)
	alwaysInTime := r.IsDelay() && drain <= r.Limit && r.Status == standing.Met
	switch {
	case !j.clock.tooCoarseFor(point), r.Status == standing.Unknown, alwaysInTime:
		return r, nil
	case !r.IsDelay() && r.Measure != queue.MeasureSlowdown && j.clock.holdsTwoTicks(point, scaleOf(f.Link)):
		return Ruling{Bound: r.Bound, Status: standing.Met, Basis: Replay, Value: new(0.0)}, nil
	case r.Status == standing.Met, r.IsDelay(), r.Basis == Model:
		return r.undecided(j.clock.doubt()), nil
	}
	// No timing loses less than this one does with room for one more tick of the link's work.
	roomier := queue.PlanOptions{Options: f.Link, Target: queue.TargetOf(r.Bound)}
	roomier.Buffers = queue.Buffers(point.Buffer.Unit, point.Buffer.Value*(1+j.clock.tick/drain))
	roomier.Burst *= 1 + j.clock.tick/drain
	if b := &roomier.Buffers[0]; b.Unit != queue.Seconds {
		b.Value = math.Ceil(b.Value)
	}
	lenient, err := j.Measure(ctx, roomier, false)
	if err != nil || lenient.By(r.Basis, r.Bound).Status != standing.Missed {
		return r.undecided(j.clock.doubt()), ctx.Err()
	}
	return r, nil
}

// oftenFull is the share of its time at a ceiling from which a trace lacks so much that it
// cannot clear a slower link either. Below it, the ceiling may be a sender's line rate.
const oftenFull = 0.05

// hidden reports whether a link that has shaped the trace hides what this one would be
// offered. Neither the trace's replay nor its model can then clear it.
func (j *Judge) hidden(link *queue.Point) bool {
	if a := j.Connections; a != nil && a.Congested() && a.Bottleneck.Before && a.Bottleneck.Burst > 0 {
		return true // a token bucket leaves no ceiling
	}
	c := j.Ceiling
	if c == nil {
		return false
	}
	lacksMuch := c.TimeShare >= oftenFull && !c.Steady()
	return lacksMuch || link.BitRate != nil && c.Hides(*link.BitRate)
}

func (j *Judge) shapedDoubt() queue.Warning {
	remedy := "capture ahead of the queue"
	if j.Capture == nil {
		remedy += ", or for TCP give the capture with its headers and let the senders back off"
	}
	if j.Ceiling == nil {
		return diag.Warnf(diag.ShapedTrace, "the trace has passed a token bucket of %s, and lacks what that dropped or delayed; %s",
			units.BitRate(j.Connections.Bottleneck.Rate), remedy)
	}
	return diag.Warnf(diag.ShapedTrace, "the trace is held to %s for %s of the time, as behind a full link, and lacks what that link dropped or delayed; %s",
		units.BitRate(j.Ceiling.Rate), units.Percent(j.Ceiling.TimeShare), remedy)
}

// Weigh judges a bound as rule does, but leaves it unknown where the trace's shaping or its
// clock could change the answer.
func (j *Judge) Weigh(ctx context.Context, b queue.Bound, f *Figures) (Ruling, error) {
	r, err := j.despiteClock(ctx, j.rule(b, f), f)
	if point, _ := f.Best(); r.Status == standing.Met && r.Basis != Elastic && j.hidden(point) {
		r = r.undecided(j.shapedDoubt())
	}
	return r, err
}

// ClockDoubt returns the warning that the trace's clock is too coarse, and whether it is for any link.
func (j *Judge) ClockDoubt() (queue.Warning, bool) { return j.clock.doubt(), j.clock.tick > 0 }

// DoubtOfPass returns the reason, if there is one, why the trace cannot vouch for a link that passes.
func (j *Judge) DoubtOfPass(q queue.PlanOptions, point *queue.Point) (queue.Warning, bool) {
	fixed := slices.ContainsFunc(q.Target.Bounds(), func(b queue.Bound) bool { return j.BasisFor(b, q.Options) != Elastic })
	switch {
	case j.clock.tooCoarseFor(point) && !j.clock.holdsTwoTicks(point, scaleOf(q.Options)):
		return j.clock.doubt(), true
	case fixed && j.hidden(point):
		return j.shapedDoubt(), true
	}
	return queue.Warning{}, false
}

// Disputed reports whether two losses differ by more than the replay's noise allows,
// by more than the factor 2 that a [model.Good] keeps to, and by enough packets to tell.
func Disputed(predicted, replayed queue.Point, arrivals float64) bool {
	less, more := predicted, replayed
	if less.Loss > more.Loss {
		less, more = more, less
	}
	// The prediction's interval is for other periods, and so no excuse on this one.
	apart := predicted.Loss < *cmp.Or(replayed.LossLow, &replayed.Loss) || predicted.Loss > *cmp.Or(replayed.LossHigh, &replayed.Loss)
	return apart && more.Loss > 2*less.Loss && more.Loss*arrivals >= errfactor.ReliableLosses
}
