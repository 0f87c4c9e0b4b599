package queue

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/network/stream"
	"github.com/burstfit/burstfit/queue/internal/slotted"
)

// isSlotted reports whether a model counts time in slots.
func isSlotted(m *model.Model) bool {
	switch m.Process.(type) {
	case model.DBMAP, model.SSMP:
		return true
	}
	return false
}

// slottedTraffic is a sum of models of which at least one is slotted, before growth.
type slottedTraffic struct {
	offer
	parts    []model.Part
	times    slotted.Law // size/rate, if packets have sizes
	warnings []Warning
}

func newSlottedTraffic(models []*model.Model, opts Options) (*slottedTraffic, error) {
	parts, warnings, err := sourcesOf(models, opts)
	if err != nil {
		return nil, err
	}
	t := &slottedTraffic{parts: parts, warnings: warnings}
	for _, part := range parts {
		t.rate += float64(part.Sources) * part.Model.Process.MeanRate()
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
			if share *= float64(part.Sources) * part.Model.Process.MeanRate() / t.rate; share > 0 {
				shares[part.Model.Sizes.Bytes[k]] += share
			}
		}
	}
	var total float64
	for _, size := range slices.Sorted(maps.Keys(shares)) {
		t.meanSize, total = t.meanSize+size*shares[size], total+shares[size]
	}
	t.meanSize /= total
	for _, size := range slices.Sorted(maps.Keys(shares)) {
		t.times.Values, t.times.Probabilities = append(t.times.Values, size/t.meanSize), append(t.times.Probabilities, shares[size]/total)
	}
	return t, nil
}

// sizeSharesOf returns the share of each size among all packets of a model.
func sizeSharesOf(m *model.Model) ([]float64, error) {
	if len(m.Sizes.Probabilities) == 1 {
		return m.Sizes.Probabilities[0], nil
	}
	t, err := newTraffic([]*model.Model{m}, Options{})
	if err != nil {
		return nil, err
	}
	return t.sizeShares(), nil
}

// A sum is reduced to sumStates states. While it is built it may have more.
const sumStates = 16

var sumLimits = stream.Limits{Batch: 1 << 16, States: 256}

// queue returns the traffic at a server, in that server's mean service times.
func (t *slottedTraffic) queue(ctx context.Context, s server, opts Options) (q slotted.Queue, warnings []Warning, err error) {
	law, err := opts.Service.parse()
	if err != nil {
		return q, nil, err
	}
	if q.Service, q.Stages = (slotted.Law{Values: law.Times, Probabilities: law.Probabilities}), law.stages; s.discipline != equalPackets {
		q.Service = t.times
	}
	q.Rough = opts.Rough
	service := s.load / t.rate // on the clock of the traffic before growth
	if len(t.parts) == 1 && t.parts[0].Sources == 1 {
		switch p := t.parts[0].Model.Process.(type) {
		case model.DBMAP:
			q.Batches, q.Gaps = stream.Matrices(p), []slotted.Law{slotted.Constant(p.Slot / service)}
		case model.SSMP:
			q.Batches, q.Gaps = []linalg.Matrix{linalg.New(len(p.Gaps), len(p.Gaps)), stream.Transitions(p)}, stream.GapLaws(p, service)
		}
		return q, nil, nil
	}
	slot, shared := t.sharedSlot()
	if !shared {
		slot = service / 4
		warnings = append(warnings, diag.Warnf("slots-changed", "the models share no slot, so their sum is solved in slots of a quarter of a service time"))
	}
	sum, err := t.sum(ctx, slot)
	if err != nil {
		return q, nil, err
	}
	if sum.Blur > coarseStates {
		warnings = append(warnings, diag.Warnf("states-merged", "the sum of the models is solved with its states merged into %d, which is an approximation; replay a generated trace to check it", sumStates))
	}
	q.Batches, q.Gaps = sum.Batches, []slotted.Law{slotted.Constant(slot / service)}
	return q, warnings, nil
}

// coarseStates is the share of the variance between states whose loss is worth a warning.
const coarseStates = 1e-4

// sharedSlot returns the slot, if all models are batches in the same one.
func (t *slottedTraffic) sharedSlot() (slot float64, ok bool) {
	for _, part := range t.parts {
		p, ok := part.Model.Process.(model.DBMAP)
		if !ok || (slot > 0 && !stream.SameSlot(slot, p.Slot)) {
			return 0, false
		}
		slot = p.Slot
	}
	return slot, true
}

func (t *slottedTraffic) sum(ctx context.Context, slot float64) (stream.Stream, error) {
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
		return sum, fmt.Errorf("the sum has batches of more than %d packets, which is too large to solve; use fewer sources or a shorter slot", sumLimits.Batch)
	}
	return sum.Reduce(ctx, sumStates)
}

// coarseUnit is the part of a service time beyond which rounding to it is worth a warning.
const coarseUnit = 0.3

// solve fills the points of one server.
func (t *slottedTraffic) solve(ctx context.Context, s server, opts Options) ([]Warning, error) {
	q, warnings, err := t.queue(ctx, s, opts)
	if err != nil {
		return nil, err
	}
	finite, unlimited, scale := q.FinitePackets, q.UnlimitedPackets, 1.0
	if s.discipline == sizedBytes {
		finite, unlimited, scale = q.FiniteWork, q.UnlimitedWork, t.meanSize
	}
	var limits []float64
	var limited []*Point
	for _, b := range s.buffers {
		if s.discipline != equalPackets {
			b.point.ByteLoss = new(0.0)
		}
		if b.point.Buffer.unlimited() {
			continue
		}
		limits, limited = append(limits, b.limit/scale), append(limited, b.point)
		f, err := finite(ctx, b.limit/scale)
		if err != nil {
			return nil, withAlternatives(err)
		}
		if rounded := fillFinite(b.point, f); !opts.Rough {
			warnings = append(warnings, rounded...)
		}
	}
	if !opts.wantsOverflow() && len(limited) == len(s.buffers) {
		return warnings, nil
	}
	u, err := unlimited(ctx, limits)
	if errors.Is(err, slotted.ErrUnstable) {
		u, err = slotted.Unlimited{Overflow: slices.Repeat([]float64{1}, len(limits)), MeanDelay: math.Inf(1)}, nil
	}
	switch {
	case err == nil:
		fillUnlimited(s, u, limited)
	case ctx.Err() == nil && len(limited) == len(s.buffers):
		warnings = append(warnings, diag.Warnf("no-overflow", "there is no overflow at load %.4g: %v", s.load, err))
	default:
		return nil, withAlternatives(err)
	}
	return warnings, nil
}

func fillFinite(p *Point, f slotted.Figures) []Warning {
	if p.Loss = share(f.Loss); p.ByteLoss != nil {
		*p.ByteLoss = share(f.WorkLoss)
	}
	if f.MeanDelay > 0 {
		p.MeanDelay = new(f.MeanDelay / p.PacketRate)
	}
	if f.Unit <= coarseUnit {
		return nil
	}
	return []Warning{diag.Warnf("service-rounded", "at load %.4g and a buffer of %s, time is followed in steps of %s service times, which overstates loss",
		p.Load, p.Buffer, units.Number(f.Unit))}
}

func fillUnlimited(s server, u slotted.Unlimited, limited []*Point) {
	for _, b := range s.buffers {
		if b.point.Buffer.unlimited() {
			if b.point.Overflow = new(0.0); !math.IsInf(u.MeanDelay, 1) {
				b.point.MeanDelay = new(u.MeanDelay / s.packetRate)
			}
		}
	}
	for i, p := range limited {
		p.Overflow = new(share(u.Overflow[i]))
	}
}

func withAlternatives(err error) error {
	if errors.As(err, new(*slotted.SizeError)) || errors.Is(err, slotted.ErrSlow) {
		return fmt.Errorf("%w; use a smaller buffer or a model with fewer states, or generate a trace and replay it", err)
	}
	return err
}
