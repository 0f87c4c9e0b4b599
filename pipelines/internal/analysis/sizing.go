package analysis

import (
	"context"
	"math"
	"sync"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
)

// question asks for the least rate, if its Value is 0, or else the least buffer.
// Each is given in the unit that it has here.
type question struct {
	rate               queue.Rate
	buffer             queue.Buffer
	service            queue.Service
	sources            int
	growth, packetSize float64
	target             queue.Target
	rough              bool
}

// sized is the answer to a question. Without an error, a capacity of nil means
// that no value meets the target, and why says so.
type sized struct {
	capacity *report.Capacity
	why      string
	err      error
}

// size answers each question once, since links that differ only in their rate
// need the same one.
func (a *analysis) size(ctx context.Context, q question) sized {
	once, _ := a.sized.LoadOrStore(q, sync.OnceValue(func() sized { return a.plan(ctx, q) }))
	return once.(func() sized)()
}

func (a *analysis) plan(ctx context.Context, q question) sized {
	link := queue.Options{Service: q.service, Sources: q.sources, Growth: q.growth, PacketSize: q.packetSize, Rough: q.rough}
	opts := queue.PlanOptions{Options: link, Target: q.target}
	if q.rate.Value == 0 {
		opts.Buffers, opts.RateUnit = []queue.Buffer{q.buffer}, q.rate.Unit
	} else {
		opts.Rates, opts.BufferUnit = []queue.Rate{q.rate}, q.buffer.Unit
	}
	if q.target.Risk > 0 {
		opts.Horizon = a.Horizon.Seconds()
	}
	answer, err := queue.Plan(ctx, []*model.Model{a.site.Recommended}, opts)
	if err != nil {
		return sized{why: err.Error(), err: err}
	}
	p := answer.Point
	if p == nil {
		return sized{why: answer.Warnings[0].Message}
	}
	c := &report.Capacity{Load: p.Load, PacketRate: p.PacketRate, BufferUnit: p.Buffer.Unit, Extrapolated: p.Extrapolated, MultiplexingGain: answer.MultiplexingGain}
	if c.FinerThanClock = a.finerThanClock(*p); p.ByteLoss != nil {
		c.BitRate = p.BitRate
	}
	if answer.Sources > 1 {
		if c.EffectiveBandwidth = answer.EffectiveBandwidth; c.BitRate != nil {
			c.EffectiveBitRate = new(*c.BitRate / float64(answer.Sources))
		}
	}
	if !math.IsInf(p.Buffer.Value, 1) {
		c.Buffer = &p.Buffer.Value
	}
	link.Rates, link.Buffers = []queue.Rate{answer.Rate}, []queue.Buffer{p.Buffer}
	if replayed, err := a.replay(ctx, link); err == nil && replayed.Points != nil {
		// A wide interval does not excuse the model here, since the answer is one number.
		r := replayed.Points[0]
		c.ReplayedLoss, c.Disputed = &r.Loss, r.Loss > p.Loss && disputed(queue.Point{Loss: p.Loss}, r, a.trace.Len()*q.sources)
	}
	return sized{capacity: c}
}

// require finds the rate and the buffer that a link needs, each with the other as it is.
func (a *analysis) require(ctx context.Context, l link, o *report.Outlook) (warnings []diag.Warning) {
	rate, buffer := l.opts.Rates[0], l.opts.Buffers[0]
	q := question{service: l.opts.Service, sources: l.opts.Sources, growth: l.opts.Growth, packetSize: l.opts.PacketSize, target: l.target.orAssumed()}
	forRate, forBuffer := q, q

	if forRate.buffer = buffer; rate.Unit != queue.Load {
		forRate.rate.Unit = rate.Unit
	}
	if math.IsInf(buffer.Value, 1) {
		forRate.target.Loss, forRate.target.Overflow, forRate.target.Risk = 0, 0, 0 // met at any rate that is stable
	}
	if forRate.target != (queue.Target{}) {
		answer := a.size(ctx, forRate)
		if o.Required = answer.capacity; o.Required == nil {
			warnings = append(warnings, diag.Warnf("not-sized", "link %s: no rate was found: %s", l.name, answer.why))
		}
	}

	// A larger buffer does nothing for a delay.
	if l.example || q.target.Loss+q.target.Overflow+q.target.Risk == 0 {
		return warnings
	}
	if forBuffer.rate = rate; buffer.Unit != queue.Packets && o.Predicted.ByteLoss != nil {
		forBuffer.buffer.Unit = queue.Bytes
	}
	answer := a.size(ctx, forBuffer)
	if o.RequiredBuffer = answer.capacity; answer.err != nil {
		warnings = append(warnings, diag.Warnf("not-sized", "link %s: no buffer was found: %s", l.name, answer.why))
	} else {
		o.NoBufferHelps = answer.why
	}
	if c := o.RequiredBuffer; c != nil && c.Buffer != nil && buffer.Unit == queue.Seconds {
		inTime := *c // the answer is shared
		inTime.Buffer, inTime.BufferUnit = new(drainTime(queue.Buffer{Value: *c.Buffer, Unit: c.BufferUnit}, c.PacketRate, c.BitRate)), queue.Seconds
		o.RequiredBuffer = &inTime
	}
	return warnings
}

// The sizing table has these multiples of the examples' buffer, or of 100 packets
// if that is more, and these losses.
var (
	sizingBuffers = []float64{0.1, 1, 10}
	sizingLosses  = []float64{assumedLoss, 1e-6}
)

// sizingTasks fill site.Sizing. A cell that has no answer keeps a load of 0.
func (a *analysis) sizingTasks(e examples) (tasks []task) {
	a.site.Sizing = make([]report.Sizing, len(sizingBuffers)*len(sizingLosses))
	for i := range a.site.Sizing {
		packets, loss := math.Round(max(e.packets, 100)*sizingBuffers[i/len(sizingLosses)]), sizingLosses[i%len(sizingLosses)]
		// Three digits do for this table, but one of its cells is also an example link's answer.
		q := question{buffer: buffer(packets, a.meanSize()), sources: 1, target: queue.Target{Loss: loss}, rough: packets != e.packets || loss != assumedLoss}
		tasks = append(tasks, func(ctx context.Context) []diag.Warning {
			answer := a.size(ctx, q)
			if answer.capacity == nil {
				return []diag.Warning{diag.Warnf("not-sized", "no rate was found for a buffer of %s and %s: %s", q.buffer, q.target, answer.why)}
			}
			a.site.Sizing[i] = report.Sizing{Loss: q.target.Loss, Required: *answer.capacity}
			return nil
		})
	}
	return tasks
}
