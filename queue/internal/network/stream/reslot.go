package stream

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/queue/internal/slotted"
)

// Multiple reports whether long is a whole number of times short, rounding aside.
func Multiple(long, short float64) bool {
	ratio := long / short
	return math.Abs(ratio-math.Round(ratio)) <= 1e-9*ratio
}

// SameSlot reports whether two lengths are equal, rounding aside.
func SameSlot(a, b float64) bool { return Multiple(a, b) && Multiple(b, a) }

// maxPhases bounds the phases of the clock that counts out old slots in new ones.
// Each phase multiplies the states; the bound is empirical.
const maxPhases = 8

// Reslot returns the stream in slots of another length. A clock of a few phases
// says how many old slots begin in each new one; it advances by a rounded step,
// of the right mean, if the ratio is no simple fraction.
func (s Stream) Reslot(ctx context.Context, slot float64, limits Limits) (Stream, error) {
	if SameSlot(s.Slot, slot) {
		return s, nil
	}
	ratio := slot / s.Slot
	if ratio > 1e15 {
		return s, fmt.Errorf(
			"a service time is %.3g slots of its traffic, which is too many to count; give the model a longer slot", ratio)
	}
	s, err := s.Reduce(ctx, limits.States/4)
	if err != nil {
		return s, err
	}
	// The rounding matters less the more old slots there are in a new one.
	most := min(limits.States/s.States(), int(math.Ceil(maxPhases/max(1, ratio))))
	phases := 1
	for phases < most && !Multiple(ratio*float64(phases), 1) {
		phases++
	}
	advance, more := math.Modf(ratio * float64(phases))
	if Multiple(ratio*float64(phases), 1) {
		advance, more = math.Round(ratio*float64(phases)), 0
	}
	fewer := int64(advance) / int64(phases)
	var runs [2]Stream
	if runs[0], err = s.power(ctx, fewer, limits); err != nil {
		return s, err
	}
	if runs[1], err = runs[0].then(ctx, s, limits); err != nil {
		return s, err
	}
	m := s.States()
	out := s.Blank(phases*m, max(len(runs[0].Batches), len(runs[1].Batches)))
	out.Slot, out.Aligned = slot, s.Aligned && Multiple(s.Slot, slot)
	if s.HasBothPriorities() {
		out.mix = newMix(phases*m, len(out.Batches))
		runs[0].mix, runs[1].mix = runs[0].explicitMix(), runs[1].explicitMix()
	}
	for phase := range phases {
		for extra, p := range []float64{1 - more, more} {
			next := int64(phase+extra) + int64(advance)
			run := runs[next/int64(phases)-fewer]
			for n, d := range run.Batches {
				out.Batches[n].Block(phase*m, int(next%int64(phases))*m, m, m).Add(p, d)
			}
			for k, f := range run.Flows {
				out.Flows[k].Packets.Block(phase*m, 0, m, f.Packets.Cols).Add(p, f.Packets)
			}
			out.mix.Block(phase*run.mix.Rows, 0, run.mix.Rows, run.mix.Cols).Add(p, run.mix.Matrix)
		}
	}
	return out.trimmed(), nil
}

// power returns the batches of n slots together.
func (s Stream) power(ctx context.Context, n int64, limits Limits) (Stream, error) {
	switch n {
	case 0:
		none := s.Blank(s.States(), 2)
		none.Batches[0].AddDiagonal(1)
		return none, nil
	case 1:
		return s, nil
	}
	half, err := s.power(ctx, n/2, limits)
	if err == nil {
		half, err = half.then(ctx, half, limits)
	}
	if err != nil || n%2 == 0 {
		return half, err
	}
	return half.then(ctx, s, limits)
}

// thenWork is the multiplications that joining two slots may take. It is empirical.
const thenWork = 1e11

// then returns the batches of a slot of s and a following one of t.
func (s Stream) then(ctx context.Context, t Stream, limits Limits) (Stream, error) {
	if err := ctx.Err(); err != nil {
		return s, err
	}
	m := s.States()
	if float64(len(s.Batches)*len(t.Batches))*math.Pow(float64(m), 3) > thenWork {
		return s, fmt.Errorf("its traffic has %d states and batches of up to %d packets in one service time, "+
			"which is too large to solve; use a model with fewer states or a lower peak rate",
			m, len(s.Batches)+len(t.Batches)-2)
	}
	batches := slotted.Then(s.Batches, t.Batches, limits.Batch)
	out := s.Blank(m, min(len(s.Batches)+len(t.Batches)-2, limits.Batch)+1)
	first, second := s.Sizes(), t.Sizes()
	for n, d := range s.Batches {
		sizes := linalg.Product(d, second)
		for k, f := range out.Flows {
			// The flow's packets in the second slot, then those in the first.
			packets := linalg.Product(d, t.Flows[k].Packets)
			for i := range m {
				if p := first.At(i, n); p > 0 {
					floats.AddScaled(packets.Row(i), s.Flows[k].Packets.At(i, n)/p, sizes.Row(i))
					addConvolved(f.Packets.Row(i)[n:], []float64{1}, packets.Row(i))
				}
			}
		}
	}
	if s.HasBothPriorities() {
		out.mix = chainMixes(s, t, len(out.Batches))
	}
	out.Batches = batches
	return out.trimmed(), nil
}
