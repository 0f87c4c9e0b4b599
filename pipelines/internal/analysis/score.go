package analysis

import (
	"context"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/result"
)

// Score sets site.Previous to how well an earlier model predicts the site's
// replayed losses, on the curves of the example links. It needs the trace no longer.
func Score(ctx context.Context, site *result.Site, label string, earlier *model.Model) error {
	if err := earlier.Check(); err != nil {
		return fmt.Errorf("the model of %s: %w", label, err)
	}
	p := &result.Previous{Label: label, RateRatio: site.Headline.Rate / earlier.Process.MeanRate()}
	if earlier.Fit != nil {
		p.Method = earlier.Fit.Method
	}
	var sameLink, sameLoad []float64
	for _, curve := range site.Curves {
		replayed := slices.DeleteFunc(slices.Clone(curve.Replayed), func(p queue.Point) bool {
			return !errfactor.Reliable(p.Loss, float64(site.Headline.Arrivals))
		})
		if curve.Link != "" || len(replayed) == 0 {
			continue
		}
		link := replayed[0]
		capacity := queue.Rate{Value: link.PacketRate, Unit: queue.PacketsPerSecond}
		if link.Buffer.Unit == queue.Bytes {
			if earlier.Sizes == nil {
				continue
			}
			capacity = queue.Rate{Value: *link.BitRate, Unit: queue.BitsPerSecond}
		}
		opts := queue.Options{Rates: append(queue.Loads(link.Load), capacity), Rough: true}
		for _, r := range replayed {
			opts.Buffers = append(opts.Buffers, r.Buffer)
		}
		predicted, err := queue.Predict(ctx, []*model.Model{earlier}, opts)
		if err != nil {
			return fmt.Errorf("the model of %s: %w", label, err)
		}
		for i, r := range replayed {
			sameLoad = append(sameLoad, errfactor.Log(predicted.Points[i].Loss, r.Loss))
			sameLink = append(sameLink, errfactor.Log(predicted.Points[len(replayed)+i].Loss, r.Loss))
		}
	}
	p.SameLink = model.Agreement(errfactor.Summarize(sameLink))
	p.SameLoad = model.Agreement(errfactor.Summarize(sameLoad))
	site.Previous = p
	return nil
}
