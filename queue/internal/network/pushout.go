package network

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/progress"
	"github.com/burstfit/burstfit/internal/solve"
	"github.com/burstfit/burstfit/queue/internal/network/stream"
	"github.com/burstfit/burstfit/queue/internal/slotted"
)

// pushOut returns the tallies of the two priorities in a slot.
//
// A packet of low priority is followed from its arrival, as in §VI of the paper.
// Later ones of low priority are pushed out first, so it is lost exactly if those
// before it and the high ones behind it leave it no place.
//
// The paper takes the high loss as the difference from the total, which would
// leave a small one no digits. Here it is the loss of the high packets alone, plus
// the chance for each low packet that is served that the slot which it took costs
// a high one before the queue empties.
func (q *queue) pushOut(ctx context.Context) (high, low Tally, err error) {
	t := q.newTagging()
	served, err := t.follow(ctx)
	if err != nil {
		return high, low, err
	}
	alone, err := q.stationary(ctx, t.highs)
	if err != nil {
		return high, low, err
	}
	high = q.tally(alone, t.highs.Counts(len(t.highs)))
	displaced, err := t.displaced(ctx, served)
	high.Lost, high.Sent = high.Lost+displaced, max(0, high.Sent-displaced)
	// By Little's law the delays of all packets, lost ones too, add up to the queue.
	high.Delay = max(high.Sent, q.tally(q.levels, q.Packets(false)).Delay-t.present)
	return high, t.low, err
}

// tagging follows the packets of low priority.
type tagging struct {
	*queue
	shares linalg.Matrix   // of high priority, by state and size of batch
	highs  slotted.Batches // the batches of high priority alone
	// laws has, by size of batch and state, the distribution of the high packets
	// among those that arrivals has not yet passed. Larger batches are binomial.
	laws      []linalg.Matrix
	binomials stream.Binomials

	low     Tally
	present float64 // the mean number of low packets in the queue
	hits    float64 // high packets lost in the slot in which a low one is served
}

func (q *queue) newTagging() *tagging {
	t := &tagging{queue: q, shares: q.HighShares(), laws: q.HighLaws(), binomials: stream.NewBinomials(len(q.Batches))}
	for h := range q.Batches {
		t.highs = append(t.highs, t.mixed(h, func(i, n int) float64 { return t.chance(i, n, n, h) }))
	}
	return t
}

// chance returns the probability of h high packets among the last ones of a batch
// of n in state i, which are those not yet passed.
func (t *tagging) chance(i, n, last, h int) float64 {
	if n < len(t.laws) {
		return t.laws[n].At(i, h)
	}
	return t.binomials.Chance(last, h, t.shares.At(i, n))
}

// lowAt returns the probability that the k-th packet of a batch of n in state i is
// low, with so many high ones behind it. A batch comes in random order.
func (t *tagging) lowAt(i, n, k, behind int) float64 {
	last := n - k + 1
	return t.chance(i, n, last, behind) * float64(last-behind) / float64(last)
}

// pass takes the k-th packet of each batch out of the laws.
func (t *tagging) pass(k int) {
	for n := k; n < len(t.laws); n++ {
		last := n - k + 1
		for _, law := range t.laws[n].ToRows() {
			for h := range last {
				law[h] = (law[h]*float64(last-h) + law[h+1]*float64(h+1)) / float64(last)
			}
		}
	}
}

// mixed returns the sum of the batches from a size on, each row times its weight.
func (t *tagging) mixed(from int, weight func(i, n int) float64) linalg.Matrix {
	sum := linalg.New(t.States(), t.States())
	for n := from; n < len(t.Batches); n++ {
		for i := range sum.Rows {
			if w := weight(i, n); w > 1e-200 {
				floats.AddScaled(sum.Row(i), w, t.Batches[n].Row(i))
			}
		}
	}
	return sum
}

// arrivals returns, for each position from 1, the rate at which low packets take
// it, by the number of high ones behind them in their batch and the next state.
// It counts those as lost that come past the last position.
func (t *tagging) arrivals(ctx context.Context) ([]linalg.Matrix, error) {
	sizes := len(t.Batches)
	taken := make([]linalg.Matrix, t.places+1)
	for position := range taken {
		taken[position] = linalg.New(min(sizes-1, t.places-position+2), t.States())
	}
	for k := 1; k < sizes; k++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		fitting := max(0, t.places-k+1)
		lows := t.mixed(k, func(i, n int) float64 { return 1 - t.shares.At(i, n) }).RowSums()
		t.low.Lost += floats.Sum(t.levels.Right(lows)[fitting:])
		for behind := 0; fitting > 0 && k+behind < sizes; behind++ {
			kth := t.mixed(k+behind, func(i, n int) float64 { return t.lowAt(i, n, k, behind) })
			for level, row := range linalg.Product(t.levels.Block(0, 0, fitting, t.States()), kth).ToRows() {
				into := taken[level+k]
				floats.Add(into.Row(min(behind, into.Rows-1)), row)
			}
		}
		t.pass(k)
	}
	return taken, nil
}

// follow moves the low packets up to the server, all positions in one pass. It
// returns the rate at which they are served, by the level of high packets that
// they leave behind and the state.
func (t *tagging) follow(ctx context.Context) (linalg.Matrix, error) {
	taken, err := t.arrivals(ctx)
	if err != nil {
		return linalg.Matrix{}, err
	}
	// Rows 2y and 2y+1 have the packets with y high ones behind them: their rate,
	// and their rate times the position that they first took, which is their delay.
	m, exceeds := t.States(), t.highs.Exceeds()
	before, after := linalg.New(2*t.places+4, m), linalg.New(2*t.places+4, m)
	for position := t.places; position >= 1; position-- {
		if err := ctx.Err(); err != nil {
			return before, err
		}
		progress.Report(ctx, "following packets of low priority", int64(t.places-position), int64(t.places))
		room := t.places - position // for high packets behind
		after.Block(0, 0, 2*room+4, m).Zero()
		for h, d := range t.highs[:min(len(t.highs), room+1)] {
			rows := 2 * min(room, room+1-h)
			after.Block(2*h, 0, rows, m).AddProduct(before.Block(0, 0, rows, m), d)
		}
		for y := max(0, room-exceeds.Cols+1); y < room; y++ {
			for i := range m {
				// The state that follows no longer matters.
				after.AddAt(2*room+2, 0, before.At(2*y, i)*exceeds.At(i, room-y))
				after.AddAt(2*room+3, 0, before.At(2*y+1, i)*exceeds.At(i, room-y))
			}
		}
		for y, row := range taken[position].ToRows() {
			floats.Add(after.Row(2*y), row)
			floats.AddScaled(after.Row(2*y+1), float64(position), row)
		}
		t.drop(after, position)
		before, after = after, before
	}
	served := linalg.New(t.places, m)
	for y := range t.places {
		copy(served.Row(y), before.Row(2*y))
	}
	return served, nil
}

// drop takes out the packets at a position that have too many high ones behind
// them. At the server it is one of those that is lost, except in a short slot:
// there the missing place is that of the packet in service, and all others wait.
func (t *tagging) drop(packets linalg.Matrix, position int) {
	for y := range t.places - position + 2 {
		var pushed, hit float64
		for _, l := range t.limits {
			switch {
			case position+y <= l.places:
			case position == 1 && l.places == t.places:
				hit += l.share
			default:
				pushed += l.share
			}
		}
		rate := floats.Sum(packets.Row(2 * y))
		t.low.Lost += pushed * rate
		t.hits += hit * rate
		t.present += (1 - pushed) * rate
		if position == 1 {
			t.low.Add(1-pushed, Tally{Sent: rate, Delay: floats.Sum(packets.Row(2*y + 1))})
		}
		if over := pushed + hit; over > 0 {
			floats.Scale(1-over, packets.Row(2*y))
			floats.Scale(1-over, packets.Row(2*y+1))
		}
	}
}

// displaced returns the rate of high packets lost because low ones were served.
// The queue is one longer for each, until it overflows or empties.
func (t *tagging) displaced(ctx context.Context, served linalg.Matrix) (float64, error) {
	visits, overflow, err := t.visits(ctx, t.highs, served, func(level, n, to int) bool {
		return level > 0 && to == level+n-1
	})
	hits := t.hits
	for level := 1; level < t.places; level++ {
		hits += floats.Dot(visits.Row(level), overflow.Row(level))
	}
	return hits, err
}

// apportion shares the tally of a priority among its flows. They keep the ratios
// of their delays, and of the odds of their losses, that they have without push-out.
func (q *queue) apportion(tallies []Tally, high bool, total Tally) {
	var flows []*Tally
	for k, f := range q.Flows {
		if f.High == high && tallies[k].Sent > 0 {
			flows = append(flows, &tallies[k])
		}
	}
	scaled := func(t Tally, factor float64) Tally {
		offered, odds := t.Lost+t.Sent, factor*t.Lost
		sent := offered * (t.Sent / (t.Sent + odds))
		return Tally{Lost: offered * (odds / (t.Sent + odds)), Sent: sent, Delay: sent * (t.Delay / t.Sent)}
	}
	sum := func(factor float64) (all Tally) {
		for _, t := range flows {
			all.Add(1, scaled(*t, factor))
		}
		return all
	}
	// The logarithm of the factor on the odds; exp(−750) is 0.
	least, _ := solve.Bisect(func(x float64) bool { return sum(math.Exp(x)).Lost < total.Lost }, -750, 100, 64)
	stretch := total.Delay / sum(math.Exp(least)).Delay
	for _, t := range flows {
		*t = scaled(*t, math.Exp(least))
		t.Delay = max(t.Sent, t.Delay*stretch)
	}
}
