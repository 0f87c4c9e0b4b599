package slotted

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/solve"
	"github.com/burstfit/burstfit/queue/internal/slotted/banded"
)

// Waiting encloses the distribution of the wait before service in the queue
// without a limit.
type Waiting struct {
	Unit  float64
	Exact bool // false if lengths were rounded to the unit, which the bounds do not cover
	// Low[k] ≤ P(wait > k·Unit) ≤ High[k]. They end where High is negligible.
	Low, High []float64
	// Error is the largest gap between the bounds, relative to their mean, where
	// that is above Smallest (Ding and Decker, 1990, eq. 29).
	Error float64
}

// Smallest is the least probability that [Waiting.Error] covers.
const Smallest = 1e-9

const (
	waitingTolerance = 1e-6
	waitingPasses    = 2
	waitingRounds    = 100
	// The tail is followed until it has fallen by e to this power.
	waitingSpan = 70
)

// Waiting iterates the extended Lindley equation from below and from above (Ding
// and Decker, "Waiting time distribution of a discrete SSMP/G/1 queue", 1990, §4–5).
// The two starts are a direct solution, less and plus a bound on its error.
func (q Queue) Waiting(ctx context.Context) (Waiting, error) {
	q = q.mergeSlots()
	stationary, batch, err := q.stable()
	if err != nil {
		return Waiting{}, err
	}
	if q.Service.Values == nil {
		q.Service = erlangLaw(q.Stages)
	}
	// The longer the tail, the coarser the lattice that it can be followed on.
	l := q.unlimitedLattice(0, 0)
	span := waitingSpan / q.newLindley(l, stationary).decayRate() * l.unit
	l = q.unlimitedLattice(span, waitingPasses)
	pass := q.passWork(l.steps(q.Service), span)
	bytes := 100 * span / l.unit * float64(len(stationary)) // about a dozen copies of the tail
	if err := CheckSize(int(span/l.unit), len(stationary), waitingPasses*pass, bytes); err != nil {
		return Waiting{}, err
	}
	eq := q.newLindley(l, stationary)
	decayRate := eq.decayRate()
	_, h, err := q.workloadLaw(ctx, l, stationary, (waitingSpan/decayRate+float64(len(eq.rises)))*l.unit)
	if err != nil {
		return Waiting{}, err
	}
	low, high, err := eq.enclose(h.exceeds(), decayRate/2)
	if err != nil {
		return Waiting{}, err
	}
	ahead := q.ahead(eq.times)
	w := Waiting{Unit: l.unit, Exact: l.exact && q.Stages == 0}
	for round := 0; ; round++ {
		w.Low, w.High = waitTail(ahead, low.tail, stationary, batch), waitTail(ahead, high.tail, stationary, batch)
		w.Error = relativeGap(w.Low, w.High)
		if w.Error <= waitingTolerance || round == waitingRounds || float64(round+1)*pass > roundedWork {
			break
		}
		if err := ctx.Err(); err != nil {
			return Waiting{}, err
		}
		low, high = eq.step(low), eq.step(high)
	}
	if end := slices.IndexFunc(w.High, func(p float64) bool { return p < 1e-18 }); end >= 0 {
		w.Low, w.High = w.Low[:end+1], w.High[:end+1]
	}
	return w, nil
}

// erlangLaw splits an Erlang time into short intervals, each at its mean.
func erlangLaw(stages int) (law Law) {
	k := float64(stages)
	time, weighted := distuv.Gamma{Alpha: k, Beta: k}, distuv.Gamma{Alpha: k + 1, Beta: k}
	width := time.StdDev() / 4
	for x := 0.0; time.Survival(x) > 1e-13; x += width {
		if p := time.Survival(x) - time.Survival(x+width); p > 1e-13 {
			law.Add((weighted.Survival(x)-weighted.Survival(x+width))/p, p)
		}
	}
	floats.Scale(1/floats.Sum(law.Probabilities), law.Probabilities)
	return law
}

func relativeGap(low, high []float64) float64 {
	var gap float64
	for k := range low {
		if mean := (low[k] + high[k]) / 2; mean > Smallest {
			gap = max(gap, (high[k]-low[k])/mean)
		}
	}
	return gap
}

// addShifted adds to sum the tail of a variable that is larger by shift, times a
// factor. Below 0 the tail is whole.
func addShifted(sum []float64, factor float64, tail []float64, whole float64, shift int) {
	shift = min(shift, len(sum))
	floats.AddConst(factor*whole, sum[:shift])
	n := min(len(sum)-shift, len(tail))
	floats.AddScaled(sum[shift:][:n], factor, tail[:n])
}

// waitTail returns P(wait > k): the work before the batch and that ahead in it.
func waitTail(ahead, tail [][]float64, stationary []float64, batch float64) []float64 {
	wait := make([]float64, len(tail[0]))
	for i := range ahead {
		for units, packets := range ahead[i] {
			if packets > tiny {
				addShifted(wait, packets/batch, tail[i], stationary[i], units)
			}
		}
	}
	for k, p := range wait {
		wait[k] = min(p, 1)
	}
	return wait
}

// lindley is the equation W′ = max(W + work − gap, 0), for each state.
type lindley struct {
	workload
	gaps       []Law // in whole units
	stationary []float64
}

func (q Queue) newLindley(l lattice, stationary []float64) lindley {
	eq := lindley{workload: q.newWorkload(l, 1), stationary: stationary}
	for j := range stationary {
		var rounded Law
		gap := q.gapIn(j)
		for k, x := range gap.Values {
			whole, more := l.split(x)
			for extra, share := range []float64{1 - more, more} {
				if p := share * gap.Probabilities[k]; p > 0 {
					rounded.Add(whole+float64(extra), p)
				}
			}
		}
		eq.gaps = append(eq.gaps, rounded)
	}
	return eq
}

// tilted returns M − I, where M = E[exp(θ(work − gap)); i→j].
func (eq lindley) tilted(theta float64) linalg.Matrix {
	m := len(eq.gaps)
	a := linalg.New(m, m)
	for units, rise := range eq.rises {
		a.Add(math.Exp(theta*float64(units)), rise)
	}
	for j, gap := range eq.gaps {
		var shrink float64
		for k, x := range gap.Values {
			shrink += gap.Probabilities[k] * math.Exp(-theta*x)
		}
		for i := range m {
			a.Set(i, j, a.At(i, j)*shrink)
		}
	}
	a.AddDiagonal(-1)
	return a
}

// decayRate returns that of the tail, for each unit: the θ at which the spectral
// radius of M is 1. The search ends where exp(θ·work) would overflow.
func (eq lindley) decayRate() float64 {
	decays := func(theta float64) bool { return linalg.Decays(eq.tilted(theta)) }
	return solve.BisectLog(decays, 1e-12, min(5, 500/float64(len(eq.rises))), 1e-3)
}

// bound is P(work > k, state i) as tail[i][k], and from there on as
// beyond[i]·exp(−θk).
type bound struct {
	tail   [][]float64
	beyond []float64
	theta  float64
}

func (b bound) extended(state, length int) []float64 {
	tail := append(make([]float64, 0, length), b.tail[state]...)
	for k := len(tail); k < length; k++ {
		tail = append(tail, b.beyond[state]*math.Exp(-b.theta*float64(k)))
	}
	return tail
}

// step applies eq. 18, which keeps a bound on its side of the solution.
func (eq lindley) step(b bound) bound {
	m, length := len(b.tail), len(b.tail[0])
	// After a gap of this length a lower bound is 0, and an upper one only falls.
	reach := min(Longest(eq.gaps...), float64(length+len(eq.rises)))
	risen := linalg.New(m, length+int(reach))
	for i := range m {
		tail := b.extended(i, risen.Cols)
		for units, rise := range eq.rises {
			for j, p := range rise.Row(i) {
				if p > 0 {
					addShifted(risen.Row(j), p, tail, eq.stationary[i], units)
				}
			}
		}
	}
	next := linalg.New(m, length)
	for j, gap := range eq.gaps {
		for k, x := range gap.Values {
			floats.AddScaled(next.Row(j), gap.Probabilities[k], risen.Row(j)[int(min(x, reach)):][:length])
		}
	}
	return bound{next.ToRows(), b.beyond, b.theta}
}

// enclose bounds the solution by an approximation to it. If a step moves that by
// at most ε·exp(−θk), all steps together move it by at most
//
//	ε · 1(I − M(θ))⁻¹ · exp(−θk).
func (eq lindley) enclose(tail [][]float64, theta float64) (low, high bound, err error) {
	m := len(tail)
	for i := range tail {
		tail[i] = append(slices.Clip(tail[i]), make([]float64, len(eq.rises))...)
	}
	moved := eq.step(bound{tail, make([]float64, m), theta})
	epsilon := make([]float64, m)
	for i := range tail {
		for k, p := range tail[i] {
			if change := math.Abs(moved.tail[i][k]-p) + 1e-15*p; change > 0 {
				epsilon[i] = max(epsilon[i], math.Exp(math.Log(change)+theta*float64(k)))
			}
		}
	}
	var margin mat.VecDense
	a := mat.NewDense(m, m, slices.Concat(eq.tilted(theta).Scaled(-1).ToRows()...))
	if margin.SolveVec(a.T(), mat.NewVecDense(m, epsilon)) != nil {
		return low, high, banded.ErrSlow
	}
	low, high = bound{beyond: make([]float64, m), theta: theta}, bound{beyond: margin.RawVector().Data, theta: theta}
	for i := range tail {
		below, above := slices.Clone(tail[i]), slices.Clone(tail[i])
		for k, p := range tail[i] {
			slack := math.Abs(high.beyond[i]) * math.Exp(-theta*float64(k))
			below[k], above[k] = max(0, p-slack), min(eq.stationary[i], p+slack)
		}
		low.tail, high.tail = append(low.tail, below), append(high.tail, above)
	}
	return low, high, nil
}
