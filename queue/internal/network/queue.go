package network

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/queue/internal/network/stream"
	"github.com/burstfit/burstfit/queue/internal/slotted"
	"github.com/burstfit/burstfit/queue/internal/slotted/banded"
)

// queue is a solved D-BMAP/D/1/K queue. Its level is the number of packets that
// are left when a slot ends. The next slot's batch joins them, and one is served.
// So in Neuts's terms Aₙ = Dₙ, the batches of n: A₀ leads one level down, A₁ stays and A₂ leads up.
type queue struct {
	stream.Stream
	places int
	limits []limit
	levels linalg.Matrix // the probability of each level and state
}

// limit is a number of places, and the share of slots that have so many.
type limit struct {
	places int
	share  float64
}

// shortSlots is the share s of slots in which the buffer has one place less, chosen so that it
// loses half a place on average. A packet in the last place is at risk in every slot until one
// brings no packet, which has the chance p. So it is lost with the chance s/(s + (1−s)p), which
// is a half at s = p/(1+p). For Poisson traffic that fills the link, p is 1/e.
const shortSlots = 1 / (1 + math.E)

func checkSize(places, states, sizes int, pushOut bool) error {
	work, bytes := nodeCost(places, states, sizes, pushOut)
	if err := slotted.CheckSize(places, states, work, bytes); err != nil {
		return fmt.Errorf("%w; use a smaller buffer, or %s", err,
			option.Name{Go: "queue.NetworkOptions.SimulateOnly", Flag: "--simulate-only"})
	}
	return nil
}

func newQueue(ctx context.Context, input stream.Stream, places int) (*queue, error) {
	pushOut := input.HasBothPriorities()
	input, err := input.Reduce(ctx, affordableStates(places, len(input.Batches), pushOut))
	if err != nil {
		return nil, err
	}
	if err := checkSize(places, input.States(), len(input.Batches), pushOut); err != nil {
		return nil, err
	}
	q := &queue{Stream: input, places: places, limits: []limit{{places, 1}}}
	if !input.Aligned && places > 1 {
		// A packet that comes at any time in a slot is, on average, half a service
		// too early for the place that the next departure frees.
		q.limits = []limit{{places, 1 - shortSlots}, {places - 1, shortSlots}}
	}
	q.levels, err = q.stationary(ctx, q.Batches)
	return q, err
}

// moves calls move with the level that each size of batch leads to from a level.
func (q *queue) moves(level, sizes int, move func(n, to int, share float64)) {
	for n := range sizes {
		if level+n < q.places {
			move(n, max(level+n-1, 0), 1)
			continue
		}
		for _, l := range q.limits {
			move(n, l.places-1, l.share)
		}
	}
}

func (q *queue) shape(batches slotted.Batches) banded.Chain {
	return banded.Chain{Levels: q.places, Phases: q.States(), Down: 1, Up: max(1, min(len(batches)-2, q.places-1))}
}

// stationary returns the probability of each level and state, if those batches feed the queue.
func (q *queue) stationary(ctx context.Context, batches slotted.Batches) (linalg.Matrix, error) {
	c := q.shape(batches)
	c.Row = func(row banded.Row) {
		q.moves(row.Level, len(batches), func(n, to int, share float64) { row.To(to).Add(share, batches[n]) })
	}
	return c.Stationary(ctx)
}

// tinyExit ends a chain that constant traffic would hold at one level for ever.
const tinyExit = 1e-100

// visits follows the queue from the starts for as long as its moves go on. For each level and
// state it returns the expected visits, and the chance that a visit is the last.
func (q *queue) visits(ctx context.Context, batches slotted.Batches, starts linalg.Matrix,
	goesOn func(level, n, to int) bool,
) (visits, last linalg.Matrix, err error) {
	c, sizes, last := q.shape(batches), batches.Sizes().Transposed(), linalg.New(starts.Rows, starts.Cols)
	c.Levels = starts.Rows
	c.Row = func(row banded.Row) {
		q.moves(row.Level, len(batches), func(n, to int, share float64) {
			if goesOn(row.Level, n, to) {
				row.To(to).Add(share, batches[n])
			} else {
				floats.AddScaled(row.Exit, share, sizes.Row(n))
			}
		})
		copy(last.Row(row.Level), row.Exit)
		floats.AddConst(tinyExit, row.Exit)
	}
	visits, err = c.Visits(ctx, starts)
	return visits, last, err
}

// admit returns the tally of a packet in a batch of n that comes at a level, when
// no packet pushes out another. Its delay is in slots.
func (q *queue) admit(level, n int) (t Tally) {
	for _, l := range q.limits {
		in := float64(min(n, l.places-level))
		t.Add(l.share/float64(n), Tally{Lost: float64(n) - in, Sent: in, Delay: in * (float64(level) + (in+1)/2)})
	}
	return t
}

// tally returns the figures in a slot of packets as in [stream.Flow].
func (q *queue) tally(levels, packets linalg.Matrix) (t Tally) {
	for level, sizes := range linalg.Product(levels, packets).ToRows() {
		for n := 1; n < len(sizes); n++ {
			t.Add(sizes[n], q.admit(level, n))
		}
	}
	return t
}

// tallies returns the figures of each flow in a slot.
func (q *queue) tallies(ctx context.Context) ([]Tally, error) {
	// Packets beyond the largest size never fit. They are taken out of the flows.
	states, last := q.levels.ColumnSums(), len(q.Batches)-1
	all, sizes := q.Packets(false), q.Sizes()
	beyond, tallies := make([]float64, len(q.Flows)), make([]Tally, len(q.Flows))
	for k, f := range q.Flows {
		for i, p := range states {
			if counted := float64(last) * sizes.At(i, last); last > q.places && all.At(i, last) > counted*(1+1e-9) {
				fitting := f.Packets.At(i, last) * counted / all.At(i, last)
				beyond[k] += p * (f.Packets.At(i, last) - fitting)
				f.Packets.Set(i, last, fitting)
			}
		}
		tallies[k] = q.tally(q.levels, f.Packets)
	}
	if q.HasBothPriorities() {
		high, low, err := q.pushOut(ctx)
		if err != nil {
			return nil, err
		}
		q.apportion(tallies, true, high)
		q.apportion(tallies, false, low)
	}
	for k := range tallies {
		tallies[k].Lost += beyond[k]
	}
	return tallies, nil
}
