package capacity

import (
	"context"
	"math"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/queue"
)

// AsCaptured returns a link with the kind, the buffer and the burst that the capture shows at
// its rate. It reports false if no loss in the capture shows them.
func (p *Planner) AsCaptured(ctx context.Context, link Options) (Options, bool) {
	if link.Rate.Unit != queue.BitsPerSecond || link.Service != "" && link.Service != queue.Deterministic {
		return link, false
	}
	seen := p.judge.LossAt(link.Rate.Value)
	b := seen.Link
	if b == nil || b.BufferAssumed {
		return link, false
	}
	link.Queue, link.Burst, link.Buffer = queue.FIFO, b.Burst, queue.Buffer{Value: b.Buffer, Unit: queue.Bytes}
	if b.Kind == flows.Policer {
		link.Queue = queue.Policer
	}
	fair := link
	fair.Queue, fair.Buffer = queue.FQCoDel, queue.Buffer{Value: qdisc.FQCoDelLimit, Unit: queue.Packets}
	if b.DropsSingly && judge.Explains(p.today(ctx, fair), seen.Own) && p.misfit(ctx, fair, seen.Own) < p.misfit(ctx, link, seen.Own) {
		return fair, true
	}
	if b.Before && b.Burst == 0 { // where a buffer is least sure
		replayed := p.today(ctx, link)
		if replayed != nil && !judge.Explains(replayed, seen.Own) {
			link, _ = p.behavesLike(ctx, link, seen.Own)
		}
	}
	return link, true
}

// today returns a link's elastic replay with the captured traffic alone, or nil if it has none.
func (p *Planner) today(ctx context.Context, link Options) *queue.Point {
	link.Sources, link.Growth = 1, 0
	if o := link.question().Options; p.judge.ElasticOn(o) {
		if r, err := p.judge.ReplayElastic(ctx, o); err == nil { // else Assess says why
			return &r.Points[0]
		}
	}
	return nil
}

// misfit returns the logarithm of the factor between a link's replayed loss and an observed one.
func (p *Planner) misfit(ctx context.Context, link Options, seen float64) float64 {
	floor := errfactor.VisibleLosses / p.judge.Arrivals(1)
	if point := p.today(ctx, link); point != nil {
		return errfactor.Log(point.Loss+floor, seen+floor)
	}
	return math.Inf(1)
}

// inFact returns the link that the capture shows in place of the one that was described, and
// whether they conflict. They do if only one is a policer, or if the description does not
// explain the observed loss and has another depth.
func (p *Planner) inFact(ctx context.Context, link Options, own *queue.Point, seen float64) (Options, bool) {
	// Behind a queue, its buffer is found to a factor of two. A replay is the finer test.
	const unlike, unlikeWithoutReplay = 2, 3
	replayed := p.today(ctx, link)
	found, ok := p.AsCaptured(ctx, link)
	if !ok {
		if replayed == nil || *replayed.LossHigh >= seen {
			return link, false
		}
		return p.behavesLike(ctx, link, seen)
	}
	depth := 8*found.Burst/link.Rate.Value + judge.DrainTime(found.Buffer, own.PacketRate, own.BitRate)
	factor := math.Exp(errfactor.Log(judge.Depth(own), depth))
	switch {
	case (own.Queue == queue.Policer) != (found.Queue == queue.Policer):
		return found, true
	case own.Queue == queue.Policer:
		return found, factor > unlike
	case replayed == nil:
		return found, own.Queue != queue.FQCoDel && factor > unlikeWithoutReplay
	}
	otherKind := (own.Queue == queue.FQCoDel) != (found.Queue == queue.FQCoDel)
	return found, !judge.Explains(replayed, seen) && (otherKind || factor > unlike)
}

// behavesLike returns the drop-tail queue that loses as much as was seen, or else the link and false.
func (p *Planner) behavesLike(ctx context.Context, link Options, seen float64) (Options, bool) {
	like := Options{Rate: link.Rate, Buffer: queue.Buffer{Unit: queue.Packets}, Target: queue.Target{Loss: seen}}
	found, err := p.searchOnce(ctx, like)
	if err != nil || found.Point == nil {
		return link, false
	}
	link.Queue, link.Burst, link.Buffer = queue.FIFO, 0, found.Point.Buffer
	return link, true
}

// MarkHypothetical takes links of which several may have the rate of the capture's
// bottleneck, each of another kind or with another buffer. Only one can be the real one, so it
// sets Hypothetical on all but those whose elastic replay comes nearest to the observed loss.
func (p *Planner) MarkHypothetical(ctx context.Context, links []*Options) {
	if !p.judge.BacksOff() || p.judge.Capture.Bottleneck == nil || len(links) < 2 {
		return
	}
	type room struct {
		queue  queue.Discipline
		buffer queue.Buffer
		burst  float64
	}
	type candidate struct {
		room
		of     *flows.Bottleneck // a capture may show a link on each side
		misfit float64
	}
	candidates := map[*Options]candidate{}
	nearest := map[*flows.Bottleneck]candidate{}
	for _, link := range links {
		point := p.today(ctx, *link)
		if point == nil || link.Hypothetical {
			continue
		}
		if seen := p.judge.LossAt(*point.BitRate); seen.Link != nil {
			c := candidate{room{point.Queue, point.Buffer, point.Burst}, seen.Link, p.misfit(ctx, *link, seen.Own)}
			candidates[link] = c
			if best, ok := nearest[c.of]; !ok || c.misfit < best.misfit {
				nearest[c.of] = c
			}
		}
	}
	for link, c := range candidates {
		link.Hypothetical = c.room != nearest[c.of].room
	}
}
