package capacity

import (
	"context"
	"math"

	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/queue"
)

// MarkHypothetical takes links of which several may have the rate of the capture's
// bottleneck, each with another buffer. Only one buffer can be the real one, so it sets
// Hypothetical on all but those whose elastic replay comes nearest to the observed loss.
func (p *Planner) MarkHypothetical(ctx context.Context, links []*Options) {
	if !p.judge.BacksOff() || p.judge.Capture.Bottleneck == nil || len(links) < 2 {
		return
	}
	floor := errfactor.VisibleLosses / p.judge.Arrivals(1)
	distances := map[*Options]float64{}
	least := math.Inf(1)
	var nearest queue.Buffer
	for _, link := range links {
		today := link.question().Options
		today.Sources = 1
		today.Growth = 0
		r, err := p.judge.ReplayElastic(ctx, today)
		if err != nil { // Assess says why
			continue
		}
		if seen := p.judge.ObservedLoss(&r.Points[0]); seen != nil && !link.Hypothetical {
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
