package predict

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/network/stream"
	"github.com/burstfit/burstfit/queue/internal/slotted"
)

// IsSlotted reports whether a model counts time in slots.
func IsSlotted(m *model.Model) bool { return stream.SlotOf(m) > 0 }

// Slotted is a sum of models of which at least one is slotted, before growth.
type Slotted struct {
	link.Offer
	parts    []model.Part
	times    slotted.Law // size/rate, if packets have sizes
	warnings []diag.Warning
}

// NewSlotted adds up the models.
func NewSlotted(models []*model.Model, opts link.Request) (*Slotted, error) {
	parts, warnings, err := Parts(models, opts)
	if err != nil {
		return nil, err
	}
	t := &Slotted{parts: parts, warnings: warnings}
	for _, part := range parts {
		t.Rate += float64(part.Sources) * part.Model.Process.MeanRate()
	}
	if slices.ContainsFunc(parts, func(p model.Part) bool { return p.Model.Sizes == nil }) {
		return t, nil
	}
	shares := map[float64]float64{}
	for _, part := range parts {
		ofPart, err := sizeSharesOf(part.Model)
		if err != nil {
			return nil, err
		}
		for k, share := range ofPart {
			if share *= float64(part.Sources) * part.Model.Process.MeanRate() / t.Rate; share > 0 {
				shares[part.Model.Sizes.Bytes[k]] += share
			}
		}
	}
	var total float64
	for _, size := range slices.Sorted(maps.Keys(shares)) {
		t.MeanSize += size * shares[size]
		total += shares[size]
	}
	t.MeanSize /= total
	for _, size := range slices.Sorted(maps.Keys(shares)) {
		t.times.Add(size/t.MeanSize, shares[size]/total)
	}
	return t, nil
}

// sizeSharesOf returns the share of each size among all packets of a model.
func sizeSharesOf(m *model.Model) ([]float64, error) {
	if len(m.Sizes.Probabilities) == 1 {
		return m.Sizes.Probabilities[0], nil
	}
	t, err := sumOf(model.Part{Model: m, Sources: 1})
	if err != nil {
		return nil, err
	}
	return t.sizeShares(), nil
}

// A sum is reduced to sumStates states. While it is built it may have more.
const sumStates = 16

var sumLimits = stream.Limits{Batch: 1 << 16, States: 256}

// queue returns the traffic at a server, in that server's mean service times.
func (t *Slotted) queue(ctx context.Context, s link.Server, opts Options,
) (q slotted.Queue, warnings []diag.Warning, err error) {
	q = slotted.Queue{Stages: opts.Service.Stages, Rough: opts.Rough}
	q.Service = slotted.Law{Values: opts.Service.Times, Probabilities: opts.Service.Probabilities}
	if s.Discipline != link.EqualPackets {
		q.Service = t.times
	}
	service := s.Load / t.Rate // on the clock of the traffic before growth
	if len(t.parts) == 1 && t.parts[0].Sources == 1 {
		switch p := t.parts[0].Model.Process.(type) {
		case model.DBMAP:
			q.Batches, q.Gaps = stream.Matrices(p), []slotted.Law{slotted.Constant(p.Slot / service)}
		case model.SSMP:
			q.Batches = []linalg.Matrix{linalg.New(len(p.Gaps), len(p.Gaps)), stream.Transitions(p)}
			q.Gaps = stream.GapLaws(p, service)
		}
		return q, nil, nil
	}
	slot, shared := t.sharedSlot()
	if !shared {
		slot = service / 4
		warnings = append(warnings, diag.Warnf(diag.SlotsChanged,
			"the models share no slot, so their sum is solved in slots of a quarter of a service time"))
	}
	sum, err := t.sum(ctx, slot)
	if err != nil {
		return q, nil, err
	}
	if sum.LostVariance > coarseStates {
		warnings = append(warnings, diag.Warnf(diag.StatesMerged, "the sum of the models is solved with its states merged "+
			"into %d, which is an approximation; replay a generated trace to check it", sumStates))
	}
	q.Batches, q.Gaps = sum.Batches, []slotted.Law{slotted.Constant(slot / service)}
	return q, warnings, nil
}

// coarseStates is the share of the variance between states whose loss is worth a warning.
const coarseStates = 1e-4

// sharedSlot returns the slot, if all models are batches in the same one.
func (t *Slotted) sharedSlot() (slot float64, ok bool) {
	for _, part := range t.parts {
		p, ok := part.Model.Process.(model.DBMAP)
		if !ok || (slot > 0 && !stream.SameSlot(slot, p.Slot)) {
			return 0, false
		}
		slot = p.Slot
	}
	return slot, true
}

func (t *Slotted) sum(ctx context.Context, slot float64) (stream.Stream, error) {
	streams := make([]stream.Stream, len(t.parts))
	for i, part := range t.parts {
		one, err := stream.FromModel(ctx, part.Model, slot, sumLimits)
		if err == nil {
			streams[i], err = one.Times(ctx, part.Sources, sumLimits)
		}
		if err != nil {
			return one, err
		}
	}
	sum, err := stream.Merge(ctx, streams, slot, sumLimits)
	if err != nil {
		return sum, err
	}
	if len(sum.Batches) > sumLimits.Batch {
		return sum, fmt.Errorf(
			"the sum has batches of more than %d packets, which is too large to solve; use fewer sources or a shorter slot",
			sumLimits.Batch)
	}
	return sum.Reduce(ctx, sumStates)
}

// coarseUnit is the part of a service time beyond which rounding to it is worth a warning.
const coarseUnit = 0.3

// solve fills the points of one server.
func (t *Slotted) solve(ctx context.Context, s link.Server, opts Options) ([]diag.Warning, error) {
	q, warnings, err := t.queue(ctx, s, opts)
	if err != nil {
		return nil, err
	}
	finite, unlimited, scale := q.FinitePackets, q.UnlimitedPackets, 1.0
	if s.Discipline == link.SizedBytes {
		finite, unlimited = q.FiniteWork, q.UnlimitedWork
		scale = t.MeanSize
	}
	var limits []float64
	for _, b := range s.Points {
		if s.Discipline != link.EqualPackets {
			b.ByteLoss = new(0.0)
		}
		if b.Unlimited() {
			continue
		}
		limits = append(limits, b.Limit/scale)
		f, err := finite(ctx, b.Limit/scale)
		if err != nil {
			return nil, withAlternatives(err)
		}
		if rounded := fillFinite(b, f); !opts.Rough {
			warnings = append(warnings, rounded...)
		}
	}
	allLimited := len(limits) == len(s.Points)
	if !opts.Overflow && allLimited {
		return warnings, nil
	}
	u, err := unlimited(ctx, limits)
	switch {
	case errors.Is(err, slotted.ErrUnstable):
		u.Overflow = slices.Repeat([]float64{1}, len(limits))
	case err != nil && ctx.Err() == nil && allLimited:
		return append(warnings, diag.Warnf(diag.NoOverflow, "there is no overflow at load %.4g: %v", s.Load, err)), nil
	case err != nil:
		return nil, withAlternatives(err)
	}
	for _, b := range s.Points {
		if b.Overflow = new(0.0); !b.Unlimited() {
			*b.Overflow, u.Overflow = link.Share(u.Overflow[0]), u.Overflow[1:]
		} else if u.MeanDelay > 0 {
			b.MeanDelay = new(u.MeanDelay / s.PacketRate)
		}
	}
	return warnings, nil
}

func fillFinite(p *link.Point, f slotted.Figures) []diag.Warning {
	p.Loss = link.Share(f.Loss)
	if p.ByteLoss != nil {
		*p.ByteLoss = link.Share(f.WorkLoss)
	}
	if f.MeanDelay > 0 {
		p.MeanDelay = new(f.MeanDelay / p.PacketRate)
	}
	if f.Unit <= coarseUnit {
		return nil
	}
	return []diag.Warning{diag.Warnf(diag.ServiceRounded,
		"at load %.4g and a buffer of %s, time is followed in steps of %s service times, which overstates loss",
		p.Load, p.Buffer, units.Number(f.Unit))}
}

// Waiting encloses the waiting time at a server whose buffer has no limit.
func (t *Slotted) Waiting(ctx context.Context, s link.Server, opts Options) (slotted.Waiting, error) {
	q, _, err := t.queue(ctx, s, opts)
	if err != nil {
		return slotted.Waiting{}, err
	}
	w, err := q.Waiting(ctx)
	return w, withAlternatives(err)
}

func withAlternatives(err error) error {
	if errors.As(err, new(*slotted.SizeError)) || errors.Is(err, slotted.ErrSlow) {
		return fmt.Errorf("%w; use a smaller buffer or a model with fewer states, or generate a trace and replay it", err)
	}
	return err
}
