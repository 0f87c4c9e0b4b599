package stream

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/solve"
)

// Reduce returns the stream with at most so many states. States from which the
// traffic ahead looks alike are merged, and moves between the merged states keep
// their long-run proportions. So the distribution of a batch, and each flow's rate,
// stay exact.
func (s Stream) Reduce(ctx context.Context, states int) (Stream, error) {
	stationary, err := s.Stationary()
	if err != nil {
		return s, err
	}
	groups, err := s.Group(ctx, stationary, states)
	if err != nil || groups.Count == s.States() {
		return s, err
	}
	weights, members := linalg.New(groups.Count, s.States()), groups.Members()
	mass := members.Left(stationary)
	for i, g := range groups.Of {
		if mass[g] > 0 {
			weights.Set(g, i, stationary[i]/mass[g])
		}
	}
	out := s.Blank(groups.Count, len(s.Batches))
	out.LostVariance = max(s.LostVariance, groups.LostVariance)
	for n, d := range s.Batches {
		out.Batches[n].AddProduct(linalg.Product(weights, d), members)
	}
	for k, f := range s.Flows {
		out.Flows[k].Packets.AddProduct(weights, f.Packets)
	}
	if s.HasBothPriorities() {
		out.mix = mix{linalg.Product(weights, s.explicitMix().Matrix)}
	}
	if groups.LostVariance > 0 {
		out.restoreVariance(mass, s.logVariance(stationary)(1))
	}
	return out.trimmed(), nil
}

// Groups is a partition of a stream's states.
type Groups struct {
	Of    []int // the group of each state
	Count int
	// LostVariance is the share of the variance between states that lies within groups.
	LostVariance float64
}

// Members returns the matrix that has a 1 for each state in its group's column.
func (g Groups) Members() linalg.Matrix {
	members := linalg.New(len(g.Of), g.Count)
	for i, group := range g.Of {
		members.Set(i, group, 1)
	}
	return members
}

// Group merges states by Ward's method until there are at most so many, and
// further while that loses nothing. Every group has some probability.
func (s Stream) Group(ctx context.Context, stationary []float64, most int) (Groups, error) {
	features, err := s.features(ctx, stationary)
	if err != nil {
		return Groups{}, err
	}
	w := newWard(features, stationary)
	var lost float64
	for count := s.States(); count > 1; count-- {
		if err := ctx.Err(); err != nil {
			return Groups{}, err
		}
		a, b := w.nearest()
		if count <= most && w.costs.At(b, a) > 0 {
			break
		}
		lost += w.costs.At(b, a)
		w.merge(a, b)
	}
	groups := Groups{Of: make([]int, s.States()), Count: len(w.live)}
	for i, root := range w.roots {
		groups.Of[i], _ = slices.BinarySearch(w.live, root)
	}
	if lost > 0 {
		groups.LostVariance = min(1, lost/w.spread)
	}
	return groups, nil
}

// horizons is the number of doublings of the time over which states are compared,
// which reaches 10⁹ slots.
const horizons = 30

// A difference of fewPackets between two states matters little to any buffer. It is empirical.
const fewPackets = 3

// discount is the weight of each slot against the one before it. It is negative, so that a
// discounted sum shows short cycles and not slow changes. It fades over about [maxPhases] slots.
const discount = -0.9

// features returns the coordinates by which states are compared:
//   - the spread of a state's batch, at an empirical weight of a tenth;
//   - the packets to expect beyond the mean in 1, 2, 4, … slots, over about their standard
//     deviation, for all packets and again for those of high priority;
//   - a discounted sum, which tells apart the phases of a cycle that agree over those spans.
func (s Stream) features(ctx context.Context, stationary []float64) ([][]float64, error) {
	features := make([][]float64, s.States())
	for i, sizes := range s.Sizes().ToRows() {
		var pairs float64
		for n, p := range sizes {
			pairs += p * float64(n*(n-1))
		}
		features[i] = []float64{sizes[0] / 10, math.Log1p(pairs) / 10}
	}
	excesses := [][]float64{s.Packets(false).RowSums(), s.Packets(true).RowSums()}
	rate := floats.Dot(stationary, excesses[0])
	for _, excess := range excesses {
		floats.AddConst(-floats.Dot(stationary, excess), excess)
	}
	discounted := [][]float64{slices.Clone(excesses[0]), slices.Clone(excesses[1])}
	step, slots := s.Step(), 1.0
	for range horizons {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		growing := false
		for k, excess := range excesses {
			variance := rate*slots + fewPackets*fewPackets
			for i, x := range excess {
				variance += stationary[i] * x * x
			}
			for i, x := range excess {
				features[i] = append(features[i], x/math.Sqrt(variance))
			}
			more := step.Right(excess)
			growing = growing || floats.Norm(more, math.Inf(1)) > 1e-3*math.Sqrt(variance)
			floats.Add(excess, more)
			floats.AddScaled(discounted[k], math.Pow(discount, slots), step.Right(discounted[k]))
		}
		if !growing && slots >= maxPhases {
			break
		}
		step, slots = squared(step), 2*slots
	}
	for _, sums := range discounted {
		// A part of a packet matters here, because a merged cycle errs in every turn.
		deviation := math.Sqrt(1 + stat.MomentAbout(2, sums, 0, stationary))
		for i, x := range sums {
			features[i] = append(features[i], x/deviation)
		}
	}
	return features, nil
}

// squared drops the elements that would only slow the next product down.
func squared(step linalg.Matrix) linalg.Matrix {
	step = linalg.Product(step, step)
	step.NormaliseRows(1e-100)
	return step
}

// ward merges the two clusters that add least to the weighted variance within clusters.
type ward struct {
	centres [][]float64
	weights []float64
	costs   linalg.Matrix // below the diagonal
	live    []int         // rising
	roots   []int
	spread  float64
}

func newWard(points [][]float64, probabilities []float64) *ward {
	w := &ward{centres: points, costs: linalg.New(len(points), len(points))}
	for i, p := range probabilities {
		// Losses come from rare states, so these weigh more than their probability.
		w.weights = append(w.weights, math.Sqrt(p))
		w.live = append(w.live, i)
		w.roots = append(w.roots, i)
		w.spread += w.weights[i] * floats.Dot(points[i], points[i])
		for j := range i {
			w.setCost(j, i)
		}
	}
	return w
}

func (w *ward) setCost(a, b int) {
	var cost float64
	if distance := floats.Distance(w.centres[a], w.centres[b], 2); distance > 1e-9 && w.weights[a] > 0 {
		cost = distance * distance * w.weights[a] * w.weights[b] / (w.weights[a] + w.weights[b])
	}
	w.costs.Set(max(a, b), min(a, b), cost)
}

// nearest returns the cheapest pair, the lower first.
func (w *ward) nearest() (a, b int) {
	least := math.Inf(1)
	for k, i := range w.live {
		row := w.costs.Row(i)
		for _, j := range w.live[:k] {
			if row[j] < least {
				least, a, b = row[j], j, i
			}
		}
	}
	return a, b
}

func (w *ward) merge(a, b int) {
	if total := w.weights[a] + w.weights[b]; total > 0 {
		floats.Scale(w.weights[a]/total, w.centres[a])
		floats.AddScaled(w.centres[a], w.weights[b]/total, w.centres[b])
		w.weights[a] = total
	}
	w.live = slices.DeleteFunc(w.live, func(i int) bool { return i == b })
	for i, root := range w.roots {
		if root == b {
			w.roots[i] = a
		}
	}
	for _, i := range w.live {
		if i != a {
			w.setCost(a, i)
		}
	}
}

// Buffers feel the variance of the count over 2^shortestSpan to 2^longestSpan slots.
// These spans are empirical, as is the slowest pace of a quarter.
const shortestSpan, longestSpan = 4, 12

// logVariance returns the sum over the spans of the logarithm of the counts' variance, as a
// function of the share of the slots in which the state may move. It follows
//
//	V(2t) = 2V(t) + 2 E[N(t); state] · (E[N(t) | state] − λt).
func (s Stream) logVariance(stationary []float64) func(pace float64) float64 {
	moves, first := s.Step(), linalg.New(s.States(), s.States()) // ΣDₙ and ΣnDₙ
	var second float64                                           // the moment of a batch
	for n, p := range s.Sizes().Left(stationary) {
		first.Add(float64(n), s.Batches[n])
		second += float64(n*n) * p
	}
	return func(pace float64) float64 {
		step, ahead := slowed(moves, pace), first.RowSums()
		behind := slowed(first, pace).Left(stationary)
		rate := floats.Sum(behind)
		floats.AddConst(-rate, ahead)
		variance, sum := second-rate*rate, 0.0
		for span := 1; span <= longestSpan; span++ {
			variance = 2 * (variance + floats.Dot(behind, ahead))
			if span >= shortestSpan {
				sum += math.Log(variance + fewPackets)
			}
			floats.Add(behind, step.Left(behind))
			floats.Add(ahead, step.Right(ahead))
			step = squared(step)
		}
		return sum
	}
}

// slowed returns a with a part of each row moved to the diagonal.
func slowed(a linalg.Matrix, pace float64) linalg.Matrix {
	out := a.Scaled(pace)
	for i, sum := range a.RowSums() {
		out.AddAt(i, i, (1-pace)*sum)
	}
	return out
}

// restoreVariance slows the moves between merged states until the counts vary as
// much as they did before. Merged states forget which of their parts they are in,
// so they are left too soon.
func (s Stream) restoreVariance(stationary []float64, want float64) {
	logVariance := s.logVariance(stationary)
	if logVariance(1) > want-1e-3 {
		return
	}
	_, pace := solve.Bisect(func(pace float64) bool { return logVariance(pace) > want }, 0.25, 1, 8)
	for n, d := range s.Batches {
		s.Batches[n] = slowed(d, pace)
	}
}
