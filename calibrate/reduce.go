package calibrate

import (
	"context"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// Reduce returns a model of two states that has some of the statistics of a larger
// one, and its overall mix of packet sizes. For [Auto] the method is [MMPPMoments]
// for on-off sources, and [KeyParameters] for any other model.
func Reduce(ctx context.Context, m *model.Model, opts Options) (*model.Model, error) {
	if err := m.Check(); err != nil {
		return nil, err
	}
	if opts.Method == "" || opts.Method == Auto {
		opts.Method = KeyParameters
		if _, ok := m.Process.(model.OnOff); ok {
			opts.Method = MMPPMoments
		}
	}
	p, err := opts.procedure()
	if err != nil {
		return nil, err
	}
	if p.reduce == nil {
		return nil, diag.Usagef("%s needs a trace; generate one from the model, or reduce the model with %s", p.name, strings.Join(words(Reductions()), ", "))
	}
	reduced, err := p.finish(p.reduce(ctx, m, opts.forMethod()))
	if err != nil {
		return nil, err
	}
	if m.Fit != nil {
		t := m.Fit.Trace
		reduced.Fit.Trace = model.FittedTrace{ElasticShare: t.ElasticShare, SaturatedRate: t.SaturatedRate, SaturatedShare: t.SaturatedShare}
	}
	reduced.Fit.Trace.Rate = m.Process.MeanRate()
	reduced.Warnings = append(m.Caveats(), reduced.Warnings...)
	if peak := peakRate(reduced.Process); peak > 0 && peakRate(m.Process) > 1.001*peak {
		reduced.Warnings = append(reduced.Warnings, diag.Warnf(diag.PeakReduced,
			"the original sends at up to %s and the two states at up to %s, so at loads below %s they miss its overloads and lose too little",
			units.PacketRate(peakRate(m.Process)), units.PacketRate(peak), units.Number(m.Process.MeanRate()/peak)))
	}
	reduced.Sizes, err = overallSizes(m)
	return reduced, err
}

// peakRate returns the rate of the fastest state, or 0 for a kind whose states are
// not levels of the rate.
func peakRate(process model.Process) float64 {
	switch p := process.(type) {
	case model.MMPP:
		return floats.Max(p.Rates)
	case model.Minisources:
		return float64(p.Sources) * p.Rate1
	case model.OnOff:
		return float64(p.Sources) * p.PeakRate
	case model.NBurst:
		return float64(p.Sources)*p.PeakRate + p.BackgroundRate
	}
	return 0
}

// overallSizes weights the sizes of each state by the arrivals that come in it.
func overallSizes(m *model.Model) (*model.Sizes, error) {
	if m.Sizes == nil || len(m.Sizes.Probabilities) == 1 {
		return m.Sizes, nil
	}
	p, err := m.MAP()
	if err != nil {
		return nil, err
	}
	mix := make([]float64, len(m.Sizes.Bytes))
	for state, share := range p.Stationary() {
		floats.AddScaled(mix, share*floats.Sum(p.D1[state]), m.Sizes.InState(state))
	}
	floats.Scale(1/floats.Sum(mix), mix)
	return &model.Sizes{Bytes: m.Sizes.Bytes, Probabilities: [][]float64{mix}}, nil
}
