package sizing

import (
	"context"
	"math"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/queue"
)

// PartNeeds returns the logarithm of the rate that each part needs, by a replay. Where only
// the model can judge the target, it is the rate at which the part loses nothing.
func (s Searcher) PartNeeds(ctx context.Context, q queue.PlanOptions) (logs []float64, err error) {
	parts, err := s.Parts(ctx)
	if err != nil {
		return nil, err
	}
	basis := judge.Replay
	t := q.Target
	if t.Risk > 0 {
		const noLoss = 1e-25 // less than a packet of any trace; 0 would mean no bound
		t.Loss = noLoss
		t.Risk = 0
	}
	if s.ElasticOn(q.Options) && t.Overflow == 0 {
		basis = judge.Elastic
		q.Rough = true
	} else if t.Slowdown = 0; !s.CanReplay(q.Sources) {
		q.Sources = 1
	}
	q.Target = t
	q.Horizon = 0
	for _, part := range parts {
		if a, err := (Searcher{part}).searchBy(ctx, basis, q); err == nil && a.Point != nil {
			logs = append(logs, math.Log(a.Rate.Value))
		}
	}
	return logs, ctx.Err()
}
