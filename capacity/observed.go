package capacity

import (
	"context"
	"math"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// undercount is the most by which a queue's drops exceed those that sequence numbers reveal.
const undercount = 1.5

// observedLoss returns what the capture shows a link to lose, or nil if the link is not its
// bottleneck. Loss on the other side of the capture point is that of other links.
func (p *Planner) observedLoss(link Options, point *queue.Point) *float64 {
	c := p.capture
	if c == nil || c.Loss.Packets == 0 || link.Hypothetical || point.BitRate == nil {
		return nil
	}
	if b := c.Bottleneck; b != nil && !b.Before && (&flows.Saturation{Rate: b.Rate}).Matches(*point.BitRate) {
		return new(c.Loss.After())
	}
	if c.Saturation.Matches(*point.BitRate) {
		return new(c.Loss.Before())
	}
	return nil
}

// byObservation overrules a ruling on loss where the capture's own loss decides.
func (p *Planner) byObservation(r ruling, seen float64, f *figures) ruling {
	observed := ruling{Bound: r.Bound, status: Missed, basis: Observed, value: &seen}
	loss := p.capture.Loss
	switch scale := scaleOf(f.link); {
	case seen > r.Limit && (scale == 1 || scale > 1 && r.status != Missed): // more traffic loses no less
		return observed
	case scale != 1, undercount*loss.Share() > r.Limit, r.Limit*float64(loss.Packets) < 1:
		return r
	case f.elastic != nil && *f.elastic.LossLow > r.Limit: // then its buffer is not that of the captured link
		return r
	}
	observed.status = Met
	return observed
}

// compareObserved warns if the capture's loss rules out the link as it was described.
func compareObserved(seen float64, f *figures) (queue.Warning, bool) {
	e := f.elastic
	if e == nil || scaleOf(f.link) != 1 || seen <= *e.LossHigh && undercount*seen >= *e.LossLow {
		return queue.Warning{}, false
	}
	cause := "its real buffer is smaller, or a policer drops packets too"
	if seen < e.Loss {
		cause = "its real buffer is larger"
	}
	return diag.Warnf(diag.ObservedDisagrees, "the capture shows a loss of %s at this rate, and a buffer of %s would lose %s; check whether %s",
		units.Percent(seen), e.Buffer, units.Percent(e.Loss), cause), true
}

// behavesLike returns the buffer to size a link with that was seen to miss its target. It is
// the link's own, unless the elastic replay cannot explain the loss with that.
func (p *Planner) behavesLike(ctx context.Context, link Options, seen float64) queue.Buffer {
	target, _ := link.target()
	link.Sources = 1
	link.Growth = 0
	link.Target = queue.Target{Loss: seen}
	if r, err := p.replayElastic(ctx, link.question().Options); err != nil || *r.Points[0].LossHigh >= seen && r.Points[0].Loss > target.Loss {
		return link.Buffer
	}
	given := link.Buffer
	link.Buffer = queue.Buffer{Unit: queue.Packets}
	found, err := p.searchOnce(ctx, link)
	if err != nil || found.Point == nil {
		return given
	}
	return found.Point.Buffer
}

// MarkHypothetical takes links of which several may have the rate of the capture's
// bottleneck, each with another buffer. Only one buffer can be the real one, so it sets
// Hypothetical on all but those whose elastic replay comes nearest to the observed loss.
func (p *Planner) MarkHypothetical(ctx context.Context, links []*Options) {
	if !p.backsOff() || p.capture.Bottleneck == nil || len(links) < 2 {
		return
	}
	floor := errfactor.VisibleLosses / p.arrivals(1)
	distances := map[*Options]float64{}
	least := math.Inf(1)
	var nearest queue.Buffer
	for _, link := range links {
		today := link.question().Options
		today.Sources = 1
		today.Growth = 0
		r, err := p.replayElastic(ctx, today)
		if err != nil { // Assess says why
			continue
		}
		if seen := p.observedLoss(*link, &r.Points[0]); seen != nil {
			if distances[link] = errfactor.Log(r.Points[0].Loss+floor, *seen+floor); distances[link] < least {
				least = distances[link]
				nearest = link.Buffer
			}
		}
	}
	for link := range distances {
		link.Hypothetical = link.Buffer != nearest
	}
}
