package stream

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/slotted"
)

// maxModelStates bounds the models that are taken in, before any reduction, whose
// work grows with its cube.
const maxModelStates = 1024

// sourceStates is what they are reduced to before their slots are built. It is empirical.
const sourceStates = 96

// FromModel returns a model's packets as flow 0. A slotted model may keep a slot
// of its own; any other gets the one given.
func FromModel(ctx context.Context, m *model.Model, slot float64, limits Limits) (Stream, error) {
	switch p := m.Process.(type) {
	case model.DBMAP:
		if states := len(p.Transitions) + len(slices.Concat(p.D[:min(1, len(p.D))]...)); states > maxModelStates {
			return Stream{}, &model.SizeError{States: float64(states), Limit: maxModelStates}
		}
		s := single(Matrices(p), p.Slot, limits)
		s.Aligned = true
		return s, nil
	case model.SSMP:
		return fromGaps(ctx, p, slot, limits)
	}
	if m.States() > maxModelStates {
		return Stream{}, &model.SizeError{States: m.States(), Limit: maxModelStates}
	}
	p, err := m.MAP()
	if err != nil {
		return Stream{}, err
	}
	return fromRates(ctx, p, slot, limits)
}

// SlotOf returns the slot of a model, or 0 if its time is continuous.
func SlotOf(m *model.Model) float64 {
	switch p := m.Process.(type) {
	case model.DBMAP:
		return p.Slot
	case model.SSMP:
		return p.Slot
	}
	return 0
}

// Matrices returns the batches of a model.
func Matrices(p model.DBMAP) (batches slotted.Batches) {
	for _, d := range p.Batches() {
		batches = append(batches, linalg.FromRows(d))
	}
	return batches
}

// single returns the stream of one flow.
func single(batches slotted.Batches, slot float64, limits Limits) Stream {
	flow := Flow{Packets: batches.Counts(limits.Batch)}
	return Stream{Slot: slot, Batches: slotted.Capped(batches, limits.Batch), Flows: []Flow{flow}}.trimmed()
}

// fromRates uniformises a MAP: its events come at one Poisson rate, and each is
// a slot with at most one packet.
func fromRates(ctx context.Context, p model.MAP, slot float64, limits Limits) (Stream, error) {
	silent, arrival := linalg.FromRows(p.D0), linalg.FromRows(p.D1)
	for i := range silent.Rows {
		silent.Set(i, i, 0)
	}
	exits := linalg.Sum(silent, arrival).RowSums()
	rate := 2 * floats.Max(exits)
	for i, exit := range exits {
		silent.Set(i, i, rate-exit)
	}
	event := single([]linalg.Matrix{silent.Scaled(1 / rate), arrival.Scaled(1 / rate)}, slot, limits)
	event, err := event.Reduce(ctx, min(sourceStates, limits.States))
	if err != nil {
		return event, err
	}
	// Few events fall in a short part of the slot, which is then doubled.
	_, doublings := math.Frexp(rate * slot)
	doublings = max(0, doublings-1)
	mean := math.Ldexp(rate*slot, -doublings)
	terms := 1
	for p := 1.0; p > 1e-40; terms++ {
		p *= mean / float64(terms+1)
	}
	sum, run := event.Blank(event.States(), terms+1).Batches, slotted.Batches{linalg.Identity(event.States())}
	for k, weight := 0, math.Exp(-mean); k <= terms; k++ {
		for n, d := range run {
			sum[n].Add(weight, d)
		}
		run = slotted.Then(run, event.Batches, terms)
		weight = weight * mean / float64(k+1)
	}
	s := single(sum, slot, limits)
	s.LostVariance = event.LostVariance
	for ; doublings > 0 && err == nil; doublings-- {
		s, err = s.then(ctx, s, limits)
	}
	return s, err
}

// GapLaws returns the law of the gap in each state, in the given unit of seconds.
func GapLaws(p model.SSMP, unit float64) []slotted.Law {
	laws := make([]slotted.Law, len(p.Gaps))
	for i, row := range p.Gaps {
		total := floats.Sum(row)
		for k, share := range row {
			slots := float64(k)
			if p.GapSlots != nil {
				slots = float64(p.GapSlots[k])
			}
			if share > 0 {
				laws[i].Add(slots*p.Slot/unit, share/total)
			}
		}
	}
	return laws
}

// Transitions returns the transition matrix of a model, without its rounding.
func Transitions(p model.SSMP) linalg.Matrix {
	step := linalg.FromRows(p.Transitions)
	for i, total := range step.RowSums() {
		floats.Scale(1/total, step.Row(i))
	}
	return step
}

// fromGaps counts each gap down in the state. The last 16 slots are counted one
// by one; longer gaps pass through stages of geometric length and keep their mean.
func fromGaps(ctx context.Context, p model.SSMP, slot float64, limits Limits) (Stream, error) {
	base := max(p.Slot, slot/4)
	laws, step := GapLaws(p, base), Transitions(p)
	lengths := []float64{0, 1}
	for last, longest := 1.0, slotted.Longest(laws...); last < longest; lengths = append(lengths, last) {
		last += max(1, math.Floor((last-12)/4))
	}
	m, stages := len(laws), len(lengths)-1
	if m*stages > maxModelStates {
		return Stream{}, &model.SizeError{States: float64(m), Limit: maxModelStates / stages}
	}
	// State j·stages + c has its next packet lengths[c+1] − 1 slots from now.
	tied, apart, none := linalg.New(m, m), linalg.New(m, m*stages), linalg.New(m*stages, m*stages)
	for j, law := range laws {
		shares := roundTo(lengths, law)
		for i := range m {
			tied.Set(i, j, step.At(i, j)*shares[0])
			floats.ScaleTo(apart.Row(i)[j*stages:][:stages], step.At(i, j), shares[1:])
		}
		for c := 1; c < stages; c++ {
			leave := 1 / (lengths[c+1] - lengths[c])
			none.Set(j*stages+c, j*stages+c-1, leave)
			none.Set(j*stages+c, j*stages+c, 1-leave)
		}
	}
	// Runs of packets in one slot must die out within about a thousand.
	if !linalg.Decays(linalg.Sum(tied, linalg.Identity(m).Scaled(1e-3-1))) {
		return Stream{}, errors.New("the model has runs of thousands of gaps of 0, which is too large to solve; give it as a dbmap")
	}
	s := untied(none, tied, apart, limits)
	s.Slot, s.Aligned = base, base == p.Slot
	return s.Reduce(ctx, min(sourceStates, limits.States))
}

// untied returns the stream in which a packet is followed by another in its slot
// as tied says, or else by the state that apart says.
func untied(none, tied, apart linalg.Matrix, limits Limits) Stream {
	states, stages := none.Rows, none.Rows/tied.Rows
	s := Stream{Batches: []linalg.Matrix{none}, Flows: []Flow{{Packets: linalg.New(states, limits.Batch+1)}}}
	for n := 1; n == 1 || apart.MaxAbs() > 1e-40; n++ {
		size := min(n, limits.Batch)
		if size == len(s.Batches) {
			s.Batches = append(s.Batches, linalg.New(states, states))
		}
		for i, total := range apart.RowSums() {
			floats.Add(s.Batches[size].Row(i*stages), apart.Row(i))
			s.Flows[0].Packets.AddAt(i*stages, size, float64(n)*total)
		}
		apart = linalg.Product(tied, apart)
	}
	return s.trimmed()
}

// roundTo shares each value of a law between the lengths next to it, keeping the mean.
func roundTo(lengths []float64, law slotted.Law) []float64 {
	shares := make([]float64, len(lengths))
	for k, x := range law.Values {
		above, _ := slices.BinarySearch(lengths, x)
		above = max(1, above)
		up := (x - lengths[above-1]) / (lengths[above] - lengths[above-1])
		shares[above] += up * law.Probabilities[k]
		shares[above-1] += (1 - up) * law.Probabilities[k]
	}
	return shares
}

// Merge returns the sum of independent streams in the given slot. Those that keep
// step with each other are joined before their slot changes.
func Merge(ctx context.Context, streams []Stream, slot float64, limits Limits) (Stream, error) {
	var parts []Stream
	for rest := slices.Clone(streams); len(rest) > 0; {
		together := rest[:1:1]
		rest = slices.DeleteFunc(rest[1:], func(s Stream) bool {
			inStep := s.Aligned && together[0].Aligned && SameSlot(s.Slot, together[0].Slot)
			if inStep {
				together = append(together, s)
			}
			return inStep
		})
		part, err := Join(ctx, together, limits)
		if err == nil {
			part, err = part.Reslot(ctx, slot, limits)
		}
		if err != nil {
			return Stream{}, err
		}
		parts = append(parts, part)
	}
	return Join(ctx, parts, limits)
}
