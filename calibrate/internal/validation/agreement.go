package validation

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

func loss(p queue.Point) float64  { return p.Loss }
func delay(p queue.Point) float64 { return *cmp.Or(p.MeanDelay, new(0.0)) }

func agreement(pairs []pair, figure func(queue.Point) float64) model.Agreement {
	logs := make([]float64, len(pairs))
	for i, p := range pairs {
		logs[i] = errfactor.Log(figure(p.predicted), figure(p.replayed))
	}
	return model.Agreement(errfactor.Summarize(logs))
}

func withinNoise(pairs []pair) float64 {
	var within float64
	for _, p := range pairs {
		if p.predicted.Loss >= *p.replayed.LossLow && p.predicted.Loss <= *p.replayed.LossHigh {
			within++
		}
	}
	return within / max(1, float64(len(pairs)))
}

const (
	// widest bounds a factor, past which an interval says only that nothing is known.
	widest = 1e12
	// oneCluster is the factor for losses that all fall in one block, whose
	// resampled interval reaches down to 0.
	oneCluster = 10
)

// uncertainty returns, for each decade of predicted loss, the factor that covers
// both the trace's sampling noise and the model's error. The two add in squares
// on a logarithmic scale. A smaller loss is never more certain than a larger.
func uncertainty(pairs []pair, floor float64) []model.Uncertainty {
	type sums struct{ points, logLoss, squares float64 }
	decades := map[int]sums{}
	for _, p := range pairs {
		r := p.replayed
		noise := math.Log(max(*r.LossHigh/r.Loss, r.Loss/max(*r.LossLow, r.Loss/oneCluster)))
		logLoss := math.Log10(max(p.predicted.Loss, 1/widest))
		modelError := 1.96 * errfactor.Log(p.predicted.Loss, r.Loss) // as a 95% bound, like the noise
		s := decades[int(logLoss)]
		decades[int(logLoss)] = sums{s.points + 1, s.logLoss + logLoss, s.squares + noise*noise + modelError*modelError}
	}
	table := make([]model.Uncertainty, len(decades))
	factor := 1.0
	for i, decade := range slices.Backward(slices.Sorted(maps.Keys(decades))) {
		s := decades[decade]
		factor = max(factor, min(widest, math.Exp(math.Sqrt(s.squares/s.points))))
		table[i] = model.Uncertainty{Loss: math.Pow(10, s.logLoss/s.points), Factor: factor}
	}
	// The few losses at the floor may all come from one burst.
	if len(table) > 0 && floor < table[0].Loss {
		table = slices.Insert(table, 0, model.Uncertainty{Loss: floor, Factor: max(factor, oneCluster)})
	}
	return table
}
