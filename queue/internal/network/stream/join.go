package stream

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Limits keep streams small enough to work with.
type Limits struct {
	// Batch is the size from which batches are not told apart.
	Batch int
	// States bounds a stream between two operations.
	States int
}

// joinWork is the multiplications that a join may take. It is empirical.
const joinWork = 2e9

// Join returns the sum of independent streams, which must have one slot.
func Join(ctx context.Context, streams []Stream, limits Limits) (Stream, error) {
	// Joining the smallest first puts off the reductions.
	streams = slices.Clone(streams)
	for len(streams) > 1 {
		slices.SortStableFunc(streams, func(a, b Stream) int { return a.States() - b.States() })
		sum, err := join(ctx, streams[0], streams[1], limits)
		if err != nil {
			return Stream{}, err
		}
		streams = append(streams[2:], sum)
	}
	return streams[0], nil
}

// Times returns the sum of n independent copies of s.
func (s Stream) Times(ctx context.Context, n int, limits Limits) (Stream, error) {
	if n == 1 {
		return s, nil
	}
	half, err := s.Times(ctx, n/2, limits)
	if err != nil {
		return s, err
	}
	sum, err := Join(ctx, []Stream{half, half, s}[:2+n%2], limits)
	if err != nil {
		return s, err
	}
	// This merges the states that differ only in which copy is where.
	return sum.Reduce(ctx, limits.States)
}

// join forms Dₙ = Σ Dₖ ⊗ Dₙ₋ₖ. The first stream is the smaller. Beside the pairs
// of batches, each size costs about 20 more (empirical), and 16 states are always allowed.
func join(ctx context.Context, a, b Stream, limits Limits) (Stream, error) {
	pairs, sizes := float64(len(a.Batches)*len(b.Batches)), min(len(a.Batches)+len(b.Batches)-2, limits.Batch)+1
	states := min(limits.States, max(16, int(math.Sqrt(joinWork/(pairs+20*float64(sizes))))))
	a, err := a.Reduce(ctx, max(int(math.Sqrt(float64(states))), states/b.States()))
	if err != nil {
		return a, err
	}
	if b, err = b.Reduce(ctx, states/a.States()); err != nil {
		return b, err
	}
	sum := a
	sum.Aligned, sum.LostVariance = a.Aligned && b.Aligned, max(a.LostVariance, b.LostVariance)
	for _, f := range b.Flows {
		if sum.flowIndex(f.ID) < 0 {
			sum.Flows = append(slices.Clip(sum.Flows), f)
		}
	}
	sum = sum.Blank(a.States()*b.States(), sizes)
	for n, d := range a.Batches {
		if err := ctx.Err(); err != nil {
			return sum, err
		}
		for k, e := range b.Batches {
			sum.Batches[min(n+k, sizes-1)].AddKronecker(d, e)
		}
	}
	sizesA, sizesB := a.Sizes(), b.Sizes()
	for state := range sum.States() {
		i, j := state/b.States(), state%b.States()
		for _, f := range a.Flows {
			addConvolved(sum.Flows[sum.flowIndex(f.ID)].Packets.Row(state), f.Packets.Row(i), sizesB.Row(j))
		}
		for _, f := range b.Flows {
			addConvolved(sum.Flows[sum.flowIndex(f.ID)].Packets.Row(state), f.Packets.Row(j), sizesA.Row(i))
		}
	}
	if sum.HasBothPriorities() {
		sum.mix = joinMixes(a, b, sizes)
	}
	sum = sum.trimmed()
	return sum, sum.unlock(a, b)
}

func (s Stream) flowIndex(id int) int {
	return slices.IndexFunc(s.Flows, func(f Flow) bool { return f.ID == id })
}

// slip is the chance in a slot that two periodic streams lose their offset. It is
// empirical: rare enough that a queue settles at each offset.
const slip = 1e-6

// unlock lets the sum of periodic streams pass through every offset between them,
// where it would otherwise stay in the one that it starts in.
func (s Stream) unlock(a, b Stream) error {
	var laws [3][]float64
	for k, of := range []Stream{a, b, s} {
		var err error
		if laws[k], err = of.Stationary(); err != nil {
			return err
		}
	}
	independent := make([]float64, s.States())
	for state := range independent {
		independent[state] = laws[0][state/b.States()] * laws[1][state%b.States()]
	}
	if floats.Distance(independent, laws[2], 1) < 1e-6 {
		return nil
	}
	for _, d := range s.Batches {
		for i, total := range d.RowSums() {
			floats.Scale(1-slip, d.Row(i))
			floats.AddScaled(d.Row(i), slip*total, independent)
		}
	}
	return nil
}
