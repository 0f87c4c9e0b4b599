package network

import (
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/queue/internal/network/stream"
)

// thresholds are the levels that the output's state tells apart. They are 0, 1, 2
// and then ever further apart, up to the full buffer.
type thresholds []int

// The thresholds number fineStates over the input's states, within these bounds.
const fineStates, fewestThresholds, mostThresholds = 160, 24, 80

func (q *queue) thresholds() thresholds {
	// Levels that the queue hardly reaches need none.
	masses, top := q.levels.RowSums(), q.places-1
	for tail := 0.0; top > 2 && tail+masses[top] < 1e-12; top-- {
		tail += masses[top]
	}
	count := float64(min(max(fineStates/q.States(), fewestThresholds), mostThresholds) - 1)
	// Threshold k lies at top·(k/count)^power. The power is high enough, by an empirical 1.3,
	// for each of the lowest levels to be one.
	power := max(1, 1.3*math.Log(float64(top+1))/math.Log(count))
	marks := thresholds{0}
	for k := 1; marks[k-1] < top; k++ {
		marks = append(marks, min(top, max(marks[k-1]+1, int(math.Round(float64(top)*math.Pow(float64(k)/count, power))))))
	}
	return marks
}

// below returns the index of the highest threshold at or below a level.
func (m thresholds) below(level int) int { return sort.SearchInts(m, level+1) - 1 }

// between reports whether a level lies strictly between threshold k and the next.
func (m thresholds) between(k, level int) bool {
	hasNext := k >= 0 && k+1 < len(m)
	return hasNext && m[k] < level && level < m[k+1]
}

// falling returns the probability of each level and state with the last threshold
// above it.
func (q *queue) falling(ctx context.Context, marks thresholds) (linalg.Matrix, error) {
	starts := linalg.New(marks[len(marks)-1]+1, q.States())
	for k, level := range marks {
		if marks.between(k-1, level-1) {
			copy(starts.Row(level-1), q.Batches[0].Left(q.levels.Row(level)))
		}
	}
	visits, _, err := q.visits(ctx, q.Batches, starts, func(level, _, to int) bool {
		k := marks.below(level)
		return marks.between(k, level) && marks.between(k, to)
	})
	return visits, err
}

// lumping gathers the exact output process, whose state is the level and the
// input's state, on thresholds and groups of states.
type lumping struct {
	*queue
	marks   thresholds
	groups  stream.Groups
	batches []linalg.Matrix // from a state to a group

	idle, busy linalg.Matrix // the frequency of each move without and with a departure
	taken      linalg.Matrix // the packets that each flow gets in, by lumped state
}

// output returns the departures. Their state is the last threshold that the queue
// has passed, with a group of the input's states. Bands of levels would forget too
// fast, because a queue near the edge of one crosses it again and again.
func (q *queue) output(ctx context.Context, tallies []Tally) (stream.Stream, error) {
	l := lumping{queue: q, marks: q.thresholds()}
	var err error
	if l.groups, err = q.Group(ctx, q.levels.ColumnSums(), streamStates/len(l.marks)); err != nil {
		return stream.Stream{}, err
	}
	falling, err := q.falling(ctx, l.marks)
	if err != nil {
		return stream.Stream{}, err
	}
	members, states := l.groups.Members(), len(l.marks)*l.groups.Count
	for _, d := range q.Batches {
		l.batches = append(l.batches, linalg.Product(d, members))
	}
	l.idle, l.busy = linalg.New(states, states), linalg.New(states, states)
	l.taken = linalg.New(states, len(q.Flows))
	for level := range q.places {
		if err := ctx.Err(); err != nil {
			return stream.Stream{}, err
		}
		k, rising := l.marks.below(level), slices.Clone(q.levels.Row(level))
		if l.marks.between(k, level) {
			l.add(level, k+1, falling.Row(level))
			for i, p := range falling.Row(level) {
				rising[i] = max(0, rising[i]-p)
			}
		}
		l.add(level, k, rising)
	}
	out := l.stream(tallies)
	out.LostVariance = max(q.LostVariance, l.groups.LostVariance)
	return out.Reduce(ctx, streamStates)
}

// add gathers the moves from a level whose last threshold was mark.
func (l *lumping) add(level, mark int, probabilities []float64) {
	count := l.groups.Count
	l.moves(level, len(l.batches), func(n, to int, share float64) {
		next, moves := l.marks.below(to), l.busy
		if l.marks.between(mark-1, to) {
			next = mark
		}
		if level+n == 0 {
			moves = l.idle
		}
		for i, p := range probabilities {
			floats.AddScaled(moves.Row(mark*count + l.groups.Of[i])[next*count:][:count], p*share, l.batches[n].Row(i))
		}
	})
	sent := make([]float64, len(l.batches))
	for n := 1; n < len(sent); n++ {
		sent[n] = l.admit(level, n).Sent
	}
	for k, f := range l.Flows {
		for i, packets := range f.Packets.Right(sent) {
			l.taken.AddAt(mark*count+l.groups.Of[i], k, probabilities[i]*packets)
		}
	}
}

func (l *lumping) stream(tallies []Tally) stream.Stream {
	masses, departures := linalg.Sum(l.idle, l.busy).RowSums(), l.busy.RowSums()
	packets := l.flowShares(masses)
	balance(packets, departures, tallies)

	// States that never occur are left out.
	var kept []int
	for state, mass := range masses {
		if mass > 1e-200 {
			kept = append(kept, state)
		}
	}
	out := l.Blank(len(kept), 2)
	for i, state := range kept {
		for j, to := range kept {
			out.Batches[0].Set(i, j, l.idle.At(state, to)/masses[state])
			out.Batches[1].Set(i, j, l.busy.At(state, to)/masses[state])
		}
		for k, f := range out.Flows {
			f.Packets.Set(i, 1, packets.At(state, k)/masses[state])
		}
	}
	return out
}

// flowShares guesses whose packets leave in each state: those that are coming in,
// and, as far as they are too few, those that came when the queue was as long.
func (l *lumping) flowShares(masses []float64) linalg.Matrix {
	shares, count := l.taken.Clone(), l.groups.Count
	for mark := 1; mark < len(l.marks); mark++ {
		backlog := l.taken.Block(mark*count, 0, count, len(l.Flows)).ColumnSums()
		for state := mark * count; state < (mark+1)*count; state++ {
			if total := floats.Sum(backlog); total > 1e-250 {
				floats.AddScaled(shares.Row(state), max(0, masses[state]-floats.Sum(shares.Row(state)))/total, backlog)
			}
		}
	}
	return shares
}

// balance is iterative proportional fitting: it scales rows and columns in turn,
// until the packets add up to each state's departures and to each flow's.
func balance(packets linalg.Matrix, departures []float64, tallies []Tally) {
	factors := make([]float64, len(tallies))
	for state, row := range packets.ToRows() {
		// A trace of every flow in every state makes sure that there is a solution.
		for k, t := range tallies {
			row[k] += 1e-6 * departures[state] * t.Sent
		}
	}
	const mostSweeps = 2000 // empirical
	for range mostSweeps {
		for state, total := range packets.RowSums() {
			if total > 1e-300 {
				floats.Scale(departures[state]/total, packets.Row(state))
			}
		}
		var off float64
		for k, total := range packets.ColumnSums() {
			factors[k] = 1
			if total > 1e-300 {
				factors[k] = tallies[k].Sent / total
			}
			off = max(off, math.Abs(factors[k]-1))
		}
		if off < 1e-12 {
			return
		}
		for _, row := range packets.ToRows() {
			floats.Mul(row, factors)
		}
	}
}

// matchTwoStates returns the paper's output (§IV): two states with the mean and
// the covariances at lags 1 and 2 of the given one. The variance follows from the
// mean, which leaves a parameter free: one state sends in every slot.
func matchTwoStates(s stream.Stream) (stream.Stream, error) {
	stationary, err := s.Stationary()
	if err != nil {
		return s, err
	}
	// Idle slots have the same covariances, and keep their digits at high loads.
	after, ahead := s.Batches[0].Left(stationary), s.Batches[0].RowSums()
	idle := floats.Sum(after)
	lag1, lag2 := floats.Dot(after, ahead)-idle*idle, floats.Dot(s.Step().Left(after), ahead)-idle*idle
	// In the second state, which has this probability, a slot is idle with idle/second.
	second, decay := 1.0, 0.0
	if lag1 > 0 && lag2 > 0 {
		decay = min(lag2/lag1, 1-1e-9)
		second = max(idle, idle*idle/(idle*idle+lag1/decay))
	}
	step := linalg.FromRows([][]float64{{1 - second, second}, {1 - second, second}}).Scaled(1 - decay)
	step.AddDiagonal(decay)
	out := stream.Stream{Slot: s.Slot, Aligned: s.Aligned, Batches: []linalg.Matrix{linalg.New(2, 2), step}}
	floats.AddScaled(out.Batches[0].Row(1), idle/second, step.Row(1))
	floats.Scale(max(0, 1-idle/second), step.Row(1))
	for _, f := range s.Flows {
		share := floats.Dot(stationary, f.Packets.RowSums()) / floats.Dot(stationary, s.Batches[1].RowSums())
		f.Packets = out.Counts(1).Scaled(share)
		out.Flows = append(out.Flows, f)
	}
	return out, nil
}
