package method

import (
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/method/twostate"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/solve"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// Moments matches a two-state MMPP to the mean rate, the IDC curve and the third
// moment of counts (Shah-Heydari, §3.4.1).
func Moments(ctx context.Context, p *profile.Profile, opts Options) (*model.Model, error) {
	var e evidence
	shape, samples, err := e.estimateShape(ctx, p, opts.Frame)
	if err != nil {
		return nil, err
	}
	var skews []float64
	for _, s := range samples[:(len(samples)+1)/2] {
		skews = append(skews, shape.SkewFromThird(s.window, s.third))
	}
	source, err := e.sourceWithSkew(shape, filteredMean(skews), "the third moment of counts")
	if err != nil {
		return nil, err
	}
	e.figure("frame", "frame", samples[0].window, "s")
	return e.model(source, 4), nil
}

// countMoments holds the statistics of counts in windows of one length.
type countMoments struct {
	window, idc, third float64
}

// estimateShape finds the scale of the IDC curve's bend by least squares. Each
// window about the bend then gives an estimate of the curve's two parameters, and
// those are filtered. It also returns the moments in those windows.
func (e *evidence) estimateShape(ctx context.Context, p *profile.Profile, frame float64) (twostate.Shape, []countMoments, error) {
	curve := measureIDC(p)
	if err := curve.checkBursty(p); err != nil {
		return twostate.Shape{}, nil, err
	}
	shape := curve.fitShape(p.Rate())
	f, err := countFrames(ctx, p, frame, max(0.1/shape.Decay, 1/p.Rate()))
	if err != nil {
		return shape, nil, err
	}
	var samples []countMoments
	for k := 1; k == 1 || (float64(k)*f.width*shape.Decay < 1.7 && k <= min(len(f.counts)/8, 32)); k++ {
		variance, third := f.moments(k)
		window := float64(k) * f.width
		samples = append(samples, countMoments{window, variance / (p.Rate() * window), third})
	}
	if filtered, ok := filteredShape(p.Rate(), samples); ok && curve.misfit(filtered.IDC) < 2*curve.misfit(shape.IDC)+float64(len(curve)) {
		shape = filtered
	}
	e.shapeFigures(shape)
	e.compareIDC(curve, shape.IDC)
	return shape, samples, nil
}

// filteredShape expects windows of 1, 2, 3 … frames. The rise of the IDC from
// one window to its double depends on the decay alone.
func filteredShape(rate float64, samples []countMoments) (twostate.Shape, bool) {
	var decays, rises []float64
	for k, s := range samples[:len(samples)/2] {
		if ratio := (samples[2*k+1].idc - 1) / (s.idc - 1); s.idc > 1 && ratio > 1 && ratio < 2 {
			logX := solve.Root(func(logX float64) float64 {
				return ratio - twostate.Rise(2*math.Exp(logX))/twostate.Rise(math.Exp(logX))
			}, -10, 10)
			decays = append(decays, math.Exp(logX)/s.window)
		}
	}
	if len(decays) < 4 {
		return twostate.Shape{}, false
	}
	decay := filteredMean(decays)
	for _, s := range samples {
		rises = append(rises, (s.idc-1)/twostate.Rise(decay*s.window))
	}
	rise := filteredMean(rises)
	return twostate.WithLimit(rate, 1+rise, decay), rise > 0
}

// filteredMean widens the bins of a histogram until one holds more than half the
// samples, and returns the mean of those.
func filteredMean(samples []float64) float64 {
	low, high := slices.Min(samples), slices.Max(samples)
	if !(low < high) {
		return low
	}
	for bins := 40; ; bins /= 2 {
		counts, sums := make([]float64, bins), make([]float64, bins)
		for _, x := range samples {
			bin := min(int((x-low)/(high-low)*float64(bins)), bins-1)
			counts[bin]++
			sums[bin] += x
		}
		if peak := slices.Index(counts, slices.Max(counts)); bins == 2 || 2*counts[peak] > float64(len(samples)) {
			return sums[peak] / counts[peak]
		}
	}
}

// sourceWithSkew refuses a negative rate, unless it is small enough to be the
// sampling error of a silent state.
func (e *evidence) sourceWithSkew(shape twostate.Shape, skew float64, matched string) (model.Minisources, error) {
	switch slow := shape.SlowRate(skew); {
	case !(slow > -0.1*shape.Rate):
		return model.Minisources{}, bound.Above("slow-rate", "the rate of the slow state, in pps, that matches "+matched, slow, 0,
			"two states cannot have that and the trace's IDC curve together; try mmpp-pdf, em or multiscale")
	case slow < -1e-9*shape.Rate:
		e.warnf(diag.SlowRateZero, "to match %s the slow state would need a rate of %s; it is silent instead", matched, units.PacketRate(slow))
	}
	return shape.Source(skew), nil
}
