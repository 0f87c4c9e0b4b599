package multiscale

import (
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/queue"
)

// usualLoads, and buffers that are powers of two, avoid the points of validation.
// The loads are close together because a model's loss drops in a step wherever the
// capacity passes the rate of a regime.
var usualLoads = []float64{0.94, 0.84, 0.75, 0.67, 0.6, 0.53, 0.45, 0.38, 0.32, 0.26, 0.2}

const (
	// Below the usual loads each is lighter by this factor, down to the lightest.
	lighterBy, lightestLoad = 1.6, 1e-5
	maxLoads                = 14
)

// chooseLoads picks the loads between which the trace's loss changes, down to
// where it stops changing or to the site's link.
func (t *target) chooseLoads(ctx context.Context, p *profile.Profile, lightestLink float64) error {
	loads, curves, err := t.lossCurves(ctx, p, lightestLink)
	if err != nil {
		return err
	}
	t.fastestLink = 1 / loads[len(loads)-1]
	changes := make([]float64, len(loads))
	for i := 1; i < len(loads); i++ {
		changes[i] = min(1, t.change(curves[i-1], curves[i]))
	}
	for n := len(loads); n > len(usualLoads) && changes[n-1] < 0.1 && reaches(loads[n-2], lightestLink); n-- {
		loads = loads[:n-1]
	}
	// Loads are spaced evenly in the change of the loss, as closely as maxLoads allows.
	for spacing := 0.3; t.loads == nil || len(t.loads) > maxLoads; spacing *= 1.1 {
		t.loads = nil
		since := spacing
		for i, load := range loads {
			// Even where nothing changes, a load is taken now and then.
			since += changes[i] + 0.1
			if since >= spacing || i == len(loads)-1 {
				t.loads = append(t.loads, load)
				since = min(since-spacing, spacing/2)
			}
		}
	}
	slices.Reverse(t.loads)
	return nil
}

// reaches reports whether a grid that ends at a load covers the lightest link, which is 0 for none.
func reaches(load, lightestLink float64) bool { return lightestLink == 0 || load < lightestLink }

// lossCurves replays falling loads until the trace loses too little to show, and
// returns a coarse loss curve for each.
func (t *target) lossCurves(ctx context.Context, p *profile.Profile, lightestLink float64) (loads []float64, curves [][]queue.Point, err error) {
	buffers := queue.Buffers(queue.Packets, 8, 32, 128, 512, 2048)
	for more := usualLoads; ; {
		r, err := queue.Replay(ctx, p.Trace(), queue.Options{Rates: queue.Loads(more...), Buffers: buffers})
		if err != nil {
			return nil, nil, err
		}
		loads = slices.Concat(loads, more)
		curves = slices.AppendSeq(curves, slices.Chunk(r.Points, len(buffers)))
		last := loads[len(loads)-1]
		quiet := curves[len(curves)-1][0].Loss*t.arrivals < errfactor.ReliableLosses
		if last < lightestLoad || quiet && reaches(last, lightestLink) {
			return loads, curves, nil
		}
		more = []float64{last / lighterBy, last / lighterBy / lighterBy}
	}
}

// change returns the largest logarithmic distance between two loss curves.
func (t *target) change(a, b []queue.Point) float64 {
	var largest float64
	for k := range a {
		largest = max(largest, math.Abs(t.logLoss(a[k].Loss)-t.logLoss(b[k].Loss)))
	}
	return largest
}
