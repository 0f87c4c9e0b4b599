// Package validation checks models against replays of their trace: how well they fit
// it, and how well a model of its first half predicts the second.
package validation

import (
	"context"
	"errors"
	"slices"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// enoughPoints is how many of the usual links must have a reliable loss.
const enoughPoints = 6

var (
	usualLoads, usualBuffers = []float64{0.35, 0.5, 0.7, 0.8}, []float64{10, 30, 100, 300, 1000}
	// Very bursty traffic loses most of its packets at the usual loads, which any
	// model can predict, and is carried on lighter links.
	lightLoads = []float64{0.15, 0.06, 0.025, 0.01, 0.004, 0.001}
	// Smooth traffic and short traces lose packets only on tighter links.
	tightLoads, tightBuffers = []float64{0.5, 0.7, 0.8, 0.9, 0.98}, []float64{3, 6, 10, 30, 100}
)

// Validator holds the replays of one trace. It is safe for concurrent use.
type Validator struct {
	arrivals int
	// FirstHalf is the part of the trace that a holdout model is fitted to.
	FirstHalf *ingest.Trace
	packets   *grid
	bytes     *grid // nil without sizes
	sized     *grid // buffers in packets on links in bit/s; nil unless sizes vary
}

// grid is some links, with the replays of the trace and of its halves on them.
type grid struct {
	whole, first, second replay // at equal loads
	later                replay // the second half on the links of the first
	light                replay // the whole trace at light loads, if it loses packets there
	// ahead is the links of later, as a model of the first half is asked for them.
	ahead queue.Options
}

// replay is what a trace did on some links.
type replay struct {
	links    queue.Options
	arrivals float64
	points   []queue.Point // nil if the trace cannot be replayed
}

func (r replay) reliable(i int) bool { return errfactor.Reliable(r.points[i].Loss, r.arrivals) }

func (r replay) reliablePoints() int { return len(r.pairs(r.points)) }

// New replays a trace that has a duration and no outages. Sizes is nil if it has none.
func New(ctx context.Context, t *ingest.Trace, sizes *model.Sizes) (v *Validator, err error) {
	v = &Validator{arrivals: t.Len(), FirstHalf: t.Slice(0, t.Len()/2)}
	halves := [2]*ingest.Trace{v.FirstHalf, t.Slice(t.Len()/2, t.Len())}
	if v.packets, err = newGrid(ctx, t, halves, queue.Packets, 1); err != nil || sizes == nil {
		return v, err
	}
	if v.bytes, err = newGrid(ctx, t, halves, queue.Bytes, *t.Summary().MeanSize); err != nil || len(sizes.Bytes) < 2 {
		return v, err
	}
	v.sized, err = newSizedGrid(ctx, t, halves, v.packets.whole.links)
	return v, err
}

// Outcome is the validation of one model.
type Outcome struct {
	model.Validation
	// WithinNoise is the share of the compared points at which the prediction
	// lies within the replay's own 95% interval.
	WithinNoise float64
}

// Validate compares a model with the whole trace, and the same method's model of
// the first half, which may be nil, with the second half.
func (v *Validator) Validate(ctx context.Context, m, holdout *model.Model) (*Outcome, error) {
	o := &Outcome{Validation: model.Validation{LossFloor: min(1, errfactor.VisibleLosses/float64(v.arrivals))}}
	packets, pairs, err := v.packets.check(ctx, m, holdout)
	if err != nil {
		return nil, err
	}
	o.Packets = packets
	for _, other := range []struct {
		*grid
		checks **model.Checks
	}{{v.bytes, &o.Bytes}, {v.sized, &o.SizedPackets}} {
		if other.grid == nil {
			continue
		}
		checks, more, err := other.check(ctx, m, holdout)
		if err != nil && other.grid == v.sized && ctx.Err() == nil {
			continue // predict refuses such links for this model too, and the other checks stand
		}
		if _, tooLarge := errors.AsType[*model.SizeError](err); err != nil && !tooLarge {
			return nil, err
		}
		*other.checks = &checks
		pairs = slices.Concat(pairs, more)
	}
	o.Grade = o.Overall()
	o.Uncertainty = uncertainty(pairs, o.LossFloor)
	for i, u := range o.Uncertainty {
		o.Uncertainty[i].Factor = min(widest, o.Factor(u.Loss))
	}
	o.WithinNoise = withinNoise(pairs)
	return o, nil
}

// pair is a prediction and the replay of the same link.
type pair struct{ predicted, replayed queue.Point }

func (g *grid) check(ctx context.Context, m, holdout *model.Model) (model.Checks, []pair, error) {
	whole, err := g.whole.against(ctx, m)
	if err != nil {
		return model.Checks{}, nil, err
	}
	light, err := g.light.against(ctx, m)
	if err != nil {
		return model.Checks{}, nil, err
	}
	// A model of half the trace may be too large where that of the whole is not.
	ahead, err := predict(ctx, holdout, g.ahead)
	if _, tooLarge := errors.AsType[*model.SizeError](err); err != nil && !tooLarge {
		return model.Checks{}, nil, err
	}
	halves := g.second.pairs(g.first.points)
	for i := range halves {
		p := &halves[i].predicted
		p.Loss = max(p.Loss, 0.5/g.first.arrivals) // none lost is less than one
	}
	return model.Checks{
		Unseen: g.later.unseen(ahead), UnseenReplay: g.later.unseen(g.first.points),
		Unfitted: agreement(whole, loss), Delay: agreement(whole, delay), LightLoads: agreement(light, loss),
		Holdout: agreement(g.second.pairs(ahead), loss), Halves: agreement(halves, loss),
	}, slices.Concat(whole, light), nil
}

// predict returns no points if there is no model of such links.
func predict(ctx context.Context, m *model.Model, links queue.Options) ([]queue.Point, error) {
	if asked := m != nil && len(links.Rates) > 0; !asked || m.Sizes == nil && needsSizes(links) {
		return nil, nil
	}
	predicted, err := queue.Predict(ctx, []*model.Model{m}, links)
	if err != nil {
		return nil, err
	}
	return predicted.Points, nil
}

// against pairs the reliable points of a replay with a model's predictions.
func (r replay) against(ctx context.Context, m *model.Model) ([]pair, error) {
	if r.reliablePoints() == 0 {
		return nil, nil
	}
	predicted, err := predict(ctx, m, r.links)
	return r.pairs(predicted), err
}

func (r replay) pairs(predicted []queue.Point) (pairs []pair) {
	for i := range min(len(predicted), len(r.points)) {
		if r.reliable(i) {
			pairs = append(pairs, pair{predicted[i], r.points[i]})
		}
	}
	return pairs
}

// unseen also counts the links on which a loss was predicted and did not come. A
// loss too small for the trace to show counts as the least that it can.
func (r replay) unseen(predicted []queue.Point) model.Agreement {
	var logs []float64
	for i := range min(len(predicted), len(r.points)) {
		if floor := errfactor.VisibleLosses / r.arrivals; r.reliable(i) || errfactor.Reliable(predicted[i].Loss, r.arrivals) {
			logs = append(logs, errfactor.Log(max(predicted[i].Loss, floor), max(r.points[i].Loss, floor)))
		}
	}
	return model.Agreement(errfactor.Summarize(logs))
}
