package method

import (
	"cmp"
	"context"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/method/twostate"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// KeyParameters matches a two-state MMPP to the mean and the variance of the count
// in a slot and to its spectrum at frequency zero, and then comes as near as it can
// to the third moment (Grünenfelder and Robert, 1995; see [twostate.Key]).
func KeyParameters(ctx context.Context, p *profile.Profile, opts Options) (*model.Model, error) {
	curve := measureIDC(p)
	if err := curve.checkBursty(p); err != nil {
		return nil, err
	}
	// The paper's slot is a service time, near the mean gap. It grows from there
	// until the variance stands clear of Poisson noise.
	_, slot := curve.extremes(p)
	for _, d := range curve {
		if d.Window*p.Rate() > 0.7 && excess(p, d) > 50 {
			slot = d
			break
		}
	}
	f, err := countFrames(ctx, p, opts.Frame, slot.Window)
	if err != nil {
		return nil, err
	}
	key := twostate.Key{Slot: f.width, Mean: p.Rate() * f.width}
	key.Variance, key.Third = f.moments(1)
	key.Spectrum = key.Mean * curve.fitShape(p.Rate()).Limit()
	if err := checkKey(key); err != nil {
		return nil, err
	}

	var e evidence
	shape, mmpp := e.matchKey(key)
	e.compareIDC(curve, shape.IDC)
	return e.model(mmpp, 4), nil
}

// ReduceByKeyParameters is [KeyParameters] for a model. A slotted one stays slotted.
func ReduceByKeyParameters(ctx context.Context, m *model.Model, opts Options) (*model.Model, error) {
	var e evidence
	var key twostate.Key
	var err error
	switch p := m.Process.(type) {
	case model.DBMAP:
		if opts.Frame != 0 {
			return nil, diag.Usagef("a slotted model is reduced at its own slot; leave %s out", FrameOption)
		}
		key, err = twostate.SlottedKey(p)
	case model.SSMP:
		err = diag.Usagef("a model of kind ssmp describes gaps, not counts; generate a trace from it and fit that")
	case model.OnOff:
		key, err = onOffKey(p, opts.Frame)
	default:
		key, err = twostate.MAPKey(ctx, m, cmp.Or(opts.Frame, 1/p.MeanRate()))
	}
	if err := cmp.Or(err, checkKey(key)); err != nil {
		return nil, err
	}
	if _, slotted := m.Process.(model.DBMAP); slotted {
		return e.matchSlotted(key)
	}
	_, mmpp := e.matchKey(key)
	return e.model(mmpp, 4), nil
}

func checkKey(k twostate.Key) error {
	if k.Variance > k.Mean*(1+1e-9) {
		return nil
	}
	return bound.Above("idc", "the index of dispersion over "+units.Seconds(k.Slot), k.Variance/k.Mean, 1,
		"on that scale the traffic is no burstier than Poisson traffic; try a longer "+FrameOption.String())
}

func (e *evidence) matchKey(key twostate.Key) (twostate.Shape, model.MMPP) {
	shape, matched := key.Shape()
	skew := max(shape.SkewFromThird(key.Slot, key.Third), shape.LeastSkew())
	e.compareKeys(key, key.Mean*shape.Limit(), shape.Third(key.Slot, skew), matched)
	return shape, twostate.MMPP(shape.Source(skew))
}

func (e *evidence) matchSlotted(key twostate.Key) (*model.Model, error) {
	reduced, matched := key.Slotted()
	got, err := twostate.SlottedKey(reduced)
	if err != nil {
		return nil, err
	}
	e.compareKeys(key, got.Spectrum, got.Third, matched)
	return e.model(reduced, 4), nil
}

func (e *evidence) compareKeys(key twostate.Key, spectrum, third float64, matched bool) {
	e.figure("frame", "slot", key.Slot, "s")
	e.figure("count_mean", "mean count in a slot", key.Mean, "")
	e.figure("count_variance", "its variance", key.Variance, "")
	e.figure("spectrum", "its spectrum at frequency zero", key.Spectrum, "")
	e.figure("model_spectrum", "the model's spectrum", spectrum, "")
	e.figure("count_third", "third central moment of the count", key.Third, "")
	e.figure("model_count_third", "the model's third moment", third, "")
	if !matched {
		e.warnf(diag.NoExactMatch, "no two states have this mean and variance with a spectrum at frequency zero of %s; the model has the nearest, %s",
			units.Number(key.Spectrum), units.Number(spectrum))
	}
}
