package method

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/method/twostate"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/solve"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// This file matches a two-state MMPP to on-off sources (Shah-Heydari, §3.3).

func onOffSources(m *model.Model) (model.OnOff, error) {
	p, ok := m.Process.(model.OnOff)
	if !ok {
		return p, diag.Usagef("this method reduces only models of kind on-off, not %s; use key-parameters", m.Process.Kind())
	}
	return p, nil
}

// onOffKey takes the statistics where the IDC has gone about half its way, unless
// a time is given. Long after that they show nothing more, and are slow to compute.
func onOffKey(p model.OnOff, given float64) (twostate.Key, error) {
	correlationTime := 1 / (1/p.MeanOn + 1/p.MeanOff)
	if longest := 20 * correlationTime; given > longest {
		return twostate.Key{}, diag.Usagef("%s is %s; for these sources give at most %s", FrameOption, units.Seconds(given), units.Seconds(0.99*longest))
	}
	return twostate.OnOffKey(p, cmp.Or(given, 2*correlationTime)), nil
}

func checkLimit(limit float64) error {
	if limit > 1 {
		return nil
	}
	return bound.Above("idc", "the index of dispersion over long windows", limit, 1, "the sources are smoother than Poisson traffic, which no MMPP is")
}

// ReduceByMoments matches the mean, the IDC at one time and in the limit, and the
// third moment at that time (Heffes and Lucantoni, 1986, in Shah-Heydari, §3.3.1).
func ReduceByMoments(_ context.Context, m *model.Model, opts Options) (*model.Model, error) {
	p, err := onOffSources(m)
	if err != nil {
		return nil, err
	}
	key, err := onOffKey(p, opts.Frame)
	if err := cmp.Or(checkLimit(twostate.OnOffLimit(p)), err, checkKey(key)); err != nil {
		return nil, err
	}
	shape, matched := key.Shape()
	if !matched {
		return nil, bound.Below("idc", "the index of dispersion over "+units.Seconds(key.Slot), key.Variance/key.Mean, 0.99*key.Spectrum/key.Mean,
			"it has already reached its limit; try a shorter "+FrameOption.String())
	}
	var e evidence
	source, err := e.sourceWithSkew(shape, shape.SkewFromThird(key.Slot, key.Third), "the third moment of counts")
	if err != nil {
		return nil, err
	}
	e.figure("frame", "time at which the moments match", key.Slot, "s")
	e.shapeFigures(shape)
	return e.model(source, 4), nil
}

// overload is the part of the chain of active sources that lies above a split.
type overload struct {
	model.OnOff
	split      int
	share      float64 // of the time
	fast, slow float64 // the mean rates above the split and up to it (eq. 3.20)
}

func (o overload) active() distuv.Binomial {
	return distuv.Binomial{N: float64(o.Sources), P: o.MeanOn / (o.MeanOn + o.MeanOff)}
}

// matchOverload makes the fast state of the overload, and the slow one of the rest.
// The methods differ only in the rate of leaving the overload.
func matchOverload(m *model.Model, split int, leave func(overload) (float64, error)) (*model.Model, error) {
	p, err := onOffSources(m)
	if err != nil {
		return nil, err
	}
	o := overload{OnOff: p}
	o.split = cmp.Or(split, min(int(o.active().Mean()), p.Sources-1))
	var shares, rates [2]float64
	for n := range p.Sources + 1 {
		side := min(max(n-o.split, 0), 1)
		share := o.active().Prob(float64(n))
		shares[side] += share
		rates[side] += share * float64(n) * p.PeakRate
	}
	if min(shares[0], shares[1]) < 1e-20 {
		return nil, diag.Usagef("%s is %d, and the active sources are never on both sides of that; give a number near their mean, %s",
			SplitOption, o.split, units.Number(o.active().Mean()))
	}
	o.share = shares[1]
	o.fast, o.slow = rates[1]/shares[1], rates[0]/shares[0]
	rate, err := leave(o)
	if err != nil {
		return nil, err
	}
	var e evidence
	e.figure("split", "most active sources in the slow state", float64(o.split), "")
	return e.model(twostate.MMPP(model.Minisources{Rate1: o.fast, Rate2: o.slow, Switch1: rate, Switch2: rate * shares[1] / shares[0]}), 4), nil
}

// ReduceByAsymptote matches the decay of the distribution of long overloads (eq. 3.22).
func ReduceByAsymptote(_ context.Context, m *model.Model, opts Options) (*model.Model, error) {
	return matchOverload(m, opts.Split, func(o overload) (float64, error) {
		// The decay is the least eigenvalue of −Q, and all pivots of −Q − xI are positive for x
		// below it. Each pivot is the state's rate downwards less lack, which has no cancellation.
		return math.Exp(solve.Root(func(logX float64) float64 {
			var lackShare float64
			for n := o.Sources; n > o.split; n-- {
				lack := math.Exp(logX) + float64(o.Sources-n)/o.MeanOff*lackShare
				pivot := float64(n)/o.MeanOn - lack
				if pivot <= 0 {
					return 1
				}
				lackShare = lack / pivot
			}
			return -1
		}, -200, math.Log(float64(o.Sources)/o.MeanOn)+1)), nil
	})
}

// ReduceBySigma matches the mean length of an overload, which eq. 3.24 finds by a
// recursion: its share of the time over the rate at which overloads end.
func ReduceBySigma(_ context.Context, m *model.Model, opts Options) (*model.Model, error) {
	return matchOverload(m, opts.Split, func(o overload) (float64, error) {
		lowest := float64(o.split + 1)
		return o.active().Prob(lowest) * lowest / o.MeanOn / o.share, nil
	})
}

// ReduceByIDC matches the limit of the IDC (eq. 3.26).
func ReduceByIDC(_ context.Context, m *model.Model, opts Options) (*model.Model, error) {
	return matchOverload(m, opts.Split, func(o overload) (float64, error) {
		mean, limit := o.MeanRate(), twostate.OnOffLimit(o.OnOff)
		return 2 * (o.fast - mean) * (o.fast - mean) * (mean - o.slow) / ((o.fast - o.slow) * mean * (limit - 1)), checkLimit(limit)
	})
}
