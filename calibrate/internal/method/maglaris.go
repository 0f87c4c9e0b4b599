package method

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/method/twostate"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// Maglaris matches on-off minisources to the mean, the variance and the decay of
// the correlation of a video's frames (Shah-Heydari, §2.6.1).
func Maglaris(ctx context.Context, p *profile.Profile, opts Options) (*model.Model, error) {
	// Frames of a few packets vary less than Poisson noise, so several are taken together.
	curve, frame := measureIDC(p), videoFrame(p)
	if i := slices.IndexFunc(curve, func(d profile.Dispersion) bool { return d.Index > 2 }); i >= 0 {
		frame = max(frame, curve[i].Window)
	}
	f, err := countFrames(ctx, p, opts.Frame, frame)
	if err != nil {
		return nil, err
	}
	variance, _ := f.moments(1)
	mean := p.Rate() * f.width
	// Over n frames the IDC of Poisson traffic has the variance 2/n.
	if limit := 1 + 3*math.Sqrt(2/float64(len(f.counts))); !(variance > limit*mean) {
		return nil, bound.Above("idc", "the index of dispersion over "+units.Seconds(f.width), variance/mean, limit,
			"the frames vary no more than those of Poisson traffic; "+videoAdvice())
	}
	lags := min(len(f.counts)/10, 2048, max(16, (1<<29)/len(f.counts))) // fewer where there are very many frames
	correlations := profile.Autocorrelation(slices.Values([][]float64{f.counts}), f.mean(), lags)
	shape, first := matchFrames(f.width, mean, variance, correlations)
	n := cmp.Or(opts.States, 21) - 1

	var e evidence
	e.figure("frame", "frame", f.width, "s")
	e.shapeFigures(shape)
	e.compareCorrelations(correlations, func(lag int) float64 { return first * math.Exp(-shape.Decay*f.width*float64(lag-1)) })
	e.compareIDC(curve, shape.IDC)
	return e.model(shape.Sources(n, shape.MostFastShare(n)), 3), nil
}

// matchFrames returns the shape, and its correlation at lag 1. Eq. 2.2 is for a
// fluid that is sampled. These sources send Poisson traffic that is summed over a
// frame, and both change the variance, so they are allowed for.
func matchFrames(width, mean, variance float64, correlations []float64) (twostate.Shape, float64) {
	first := func(x float64) float64 {
		return (1 - mean/variance) * math.Expm1(-x) * math.Expm1(-x) / (2 * x * twostate.Rise(x))
	}
	x := fitDecay(correlations[1:], first)
	return twostate.WithLimit(mean/width, 1+(variance/mean-1)/twostate.Rise(x), x/width), first(x)
}
