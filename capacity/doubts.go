package capacity

import (
	"context"
	"math"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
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
	return drainTime(link.Buffer, link.PacketRate, link.BitRate) < c.tick
}

// drainTime is the seconds in which a link sends a full buffer.
func drainTime(b queue.Buffer, packetRate float64, bitRate *float64) float64 {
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
	return 2*math.Ceil(scale)*busiest <= drainTime(link.Buffer, link.PacketRate, link.BitRate)
}

func (c clock) doubt() queue.Warning {
	return diag.Warnf(diag.FinerThanClock,
		"the buffer drains within one step of the trace's clock, %s, so what it loses depends on timing that was not measured; capture with a finer clock", units.Seconds(c.tick))
}

// despiteClock keeps a ruling only if it holds whatever the timing within a tick.
func (p *Planner) despiteClock(ctx context.Context, r ruling, f *figures) (ruling, error) {
	point, _ := f.best()
	drain := drainTime(point.Buffer, point.PacketRate, point.BitRate)
	switch {
	case !p.clock.tooCoarseFor(point), r.status == Unknown, r.IsDelay() && drain <= r.Limit && r.status == Met:
		return r, nil
	case !r.IsDelay() && r.Measure != Slowdown && p.clock.holdsTwoTicks(point, scaleOf(f.link)):
		return ruling{Bound: r.Bound, status: Met, basis: Replay, value: new(0.0)}, nil
	case r.status == Met, r.IsDelay(), r.basis == Model:
		return r.undecided(p.clock.doubt()), nil
	}
	// No timing loses less than this one does with room for one more tick of the link's work.
	roomier := queue.PlanOptions{Options: f.link, Target: queue.TargetOf(r.Bound)}
	roomier.Buffers = queue.Buffers(point.Buffer.Unit, point.Buffer.Value*(1+p.clock.tick/drain))
	if b := &roomier.Buffers[0]; b.Unit != queue.Seconds {
		b.Value = math.Ceil(b.Value)
	}
	lenient, err := p.measure(ctx, roomier, false)
	if err != nil || lenient.by(r.basis, r.Bound).status != Missed {
		return r.undecided(p.clock.doubt()), ctx.Err()
	}
	return r, nil
}

// oftenFull is the share of its time at a ceiling from which a trace lacks so much that it
// cannot clear a slower link either. Below it, the ceiling may be a sender's line rate.
const oftenFull = 0.05

// hidden reports whether a link that has shaped the trace hides what this one would be
// offered. Neither the trace's replay nor its model can then clear it.
func (p *Planner) hidden(link *queue.Point) bool {
	c := p.ceiling
	return c != nil && (c.TimeShare >= oftenFull && !c.Steady() || link.BitRate != nil && c.Hides(*link.BitRate))
}

func (p *Planner) shapedDoubt() queue.Warning {
	remedy := "capture ahead of the queue"
	if p.capture == nil {
		remedy += ", or for TCP give the capture with its headers and let the senders back off"
	}
	return diag.Warnf(diag.ShapedTrace, "the trace is held to %s for %s of the time, as behind a full link, and lacks what that link dropped or delayed; %s",
		units.BitRate(p.ceiling.Rate), units.Percent(p.ceiling.TimeShare), remedy)
}

// weigh is rule, less what the trace's shaping and its clock leave open.
func (p *Planner) weigh(ctx context.Context, b Bound, f *figures) (ruling, error) {
	r, err := p.despiteClock(ctx, p.rule(b, f), f)
	if point, _ := f.best(); r.status == Met && r.basis != Elastic && p.hidden(point) {
		r = r.undecided(p.shapedDoubt())
	}
	return r, err
}
