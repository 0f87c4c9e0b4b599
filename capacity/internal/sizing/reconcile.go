package sizing

import (
	"context"

	"github.com/burstfit/burstfit/capacity/internal/judge"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/queue"
)

// Reconcile keeps a requirement on the side of the link's own rate or buffer that the
// verdict shows. A search may end on the other, where loss does not fall steadily or the
// verdict rests on observation.
func (s Searcher) Reconcile(ctx context.Context, q queue.PlanOptions, found Found, f *judge.Figures, status standing.Status) (*Found, error) {
	if found.Point == nil {
		return &found, nil
	}
	own, basis := f.Best()
	has, needs := own.PacketRate, found.Point.PacketRate
	switch {
	case found.Unknown == queue.LeastBurst:
		has, needs = own.Burst, found.Point.Burst
	case found.Unknown != queue.LeastRate:
		has = judge.DrainTime(own.Buffer, own.PacketRate, own.BitRate)
		needs = judge.DrainTime(found.Point.Buffer, own.PacketRate, own.BitRate)
	case found.Rate.Unit == queue.BitsPerSecond:
		has = *own.BitRate
		needs = found.Rate.Value
	}
	if status == standing.Met && needs > has {
		found.Point, found.Basis, found.Figures = own, basis, f
	}
	if status != standing.Missed || needs > has {
		return &found, nil
	}
	// The link is seen to fail, so ask for clearly more than it has: 5%.
	const leastStep = 1.05
	above := queue.Options{Rates: []queue.Rate{found.Rate}, Buffers: []queue.Buffer{found.Point.Buffer}, Burst: found.Point.Burst}
	ease(&above, found.Unknown, leastStep*has/needs)
	found.Rate = above.Rates[0]
	found.Point = &queue.Point{Buffer: above.Buffers[0], Burst: above.Burst}
	found.Warnings = nil
	err := s.confirm(ctx, q, &found)
	if err == nil && found.Point != nil {
		err = s.addGain(ctx, q, &found)
	}
	return &found, err
}
