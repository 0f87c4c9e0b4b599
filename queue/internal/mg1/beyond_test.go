package mg1

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
)

// throttledQueue is a queue with an exponential clock, written out state by state.
type throttledQueue struct {
	free, held Arrivals
	from       int
}

func (q throttledQueue) at(level int) Arrivals {
	if level >= q.from {
		return q.held
	}
	return q.free
}

// generator returns the moves, and apart from them the rates of packets that do not fit.
func (q throttledQueue) generator(top int, lossMoves bool) (moves linalg.Matrix, lost []float64) {
	m := q.free.states()
	moves, lost = linalg.New((top+1)*m, (top+1)*m), make([]float64, (top+1)*m)
	for state := range moves.Rows {
		level, i := state/m, state%m
		a := q.at(level)
		floats.Add(moves.Row(state)[level*m:][:m], a.D0.Row(i))
		if level > 0 {
			moves.AddAt(state, state-m, 1)
		}
		for jump, p := range a.Jumps.Row(i) {
			if level+jump <= top {
				floats.AddScaled(moves.Row(state)[(level+jump)*m:][:m], p, a.D1.Row(i))
			} else if lost[state] += p * floats.Sum(a.D1.Row(i)); lossMoves {
				floats.AddScaled(moves.Row(state)[level*m:][:m], p, a.D1.Row(i))
			}
		}
	}
	return moves, lost
}

// joins returns the rate of the packets that would raise the queue to each level.
func (q throttledQueue) joins(t rapid.TB, top int) []float64 {
	moves, _ := q.generator(top, true)
	shares, err := linalg.Stationary(moves)
	if err != nil {
		t.Fatal(err)
	}
	m, rates := q.free.states(), make([]float64, top+q.free.Jumps.Cols)
	for state, share := range shares {
		a := q.at(state / m)
		floats.AddScaled(rates[state/m:][:a.Jumps.Cols], share*floats.Sum(a.D1.Row(state%m)), a.Jumps.Row(state%m))
	}
	return rates
}

func beyond(t rapid.TB, s *Solver, levels int, x float64) float64 {
	t.Helper()
	d, err := s.Delays(context.Background(), levels)
	if err != nil {
		t.Fatal(err)
	}
	tail, err := d.Beyond(context.Background(), x)
	if err != nil {
		t.Fatal(err)
	}
	return tail
}

func erlangTail(joins []float64, x float64) (tail float64) {
	for level, rate := range joins[1:] {
		tail += rate * mathext.GammaIncRegComp(float64(level+1), x)
	}
	return tail / floats.Sum(joins)
}

func TestThrottledQueueAgainstWholeGenerator(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		free := randomArrivals(t, rapid.IntRange(1, 3).Draw(t, "longest jump"), 0.5)
		for _, jumps := range free.Jumps.ToRows() {
			jumps[0], jumps[1] = 0, jumps[0]+jumps[1] // the generator has no rule for packets without work
		}
		slower := 0.03 / free.Load
		q := throttledQueue{free, Arrivals{D0: free.D0.Scaled(slower), D1: free.D1.Scaled(slower), Jumps: free.Jumps, Load: 0.1}, rapid.IntRange(0, 14).Draw(t, "from")}
		s := NewSolver(Chain{q.free, Erlang(1)})
		s.Throttle(q.from, q.held)
		top, x := rapid.IntRange(1, 12).Draw(t, "levels"), rapid.Float64Range(0.1, 12).Draw(t, "delay")

		joins := q.joins(t, top)
		f := finite(t, s, top)
		near(t, "loss", f.Loss, floats.Sum(joins[top+1:])/floats.Sum(joins), 1e-9)
		near(t, "rate", f.Rate, floats.Sum(joins), 1e-9)
		near(t, "delay's tail", beyond(t, s, top, x), erlangTail(joins[:top+1], x), 1e-8)

		joins = q.joins(t, 70)
		overflow, err := s.Overflow(context.Background(), top)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "overflow", overflow, floats.Sum(joins[top+1:])/floats.Sum(joins), 1e-8)
		near(t, "unlimited delay's tail", beyond(t, s, -1, x), erlangTail(joins, x), 1e-8)

		times, lost := q.generator(top, false)
		start := linalg.Identity(free.states()).Row(0)
		mean, err := s.FirstOverflow(context.Background(), start, top)
		if err != nil || linalg.Sojourn(times, lost) != nil {
			t.Fatal(err)
		}
		near(t, "first overflow", mean, floats.Sum(times.Row(0)), 1e-9)
	})
}

// The stay in M/M/1 is exponential. At the heavier loads thousands of levels are taken in blocks.
func TestDelaysOfMM1(t *testing.T) {
	for load, tolerance := range map[float64]float64{0.3: 1e-7, 0.99: 1e-4, 0.999999: 1e-4} {
		d, err := NewSolver(Chain{poisson(t, load), Erlang(1)}).Delays(t.Context(), -1)
		if err != nil {
			t.Fatal(err)
		}
		for _, share := range []float64{0.01, 0.5, 0.999999} {
			got, err := d.Quantile(t.Context(), share)
			if err != nil {
				t.Fatal(err)
			}
			near(t, "quantile", got, -math.Log1p(-share)/(1-load), tolerance)
		}
	}
}

// Erlang's waiting time of M/D/1 is P(W ≤ t) = (1−ρ) Σ (ρ(k−t))ᵏ exp(ρ(t−k))/k!.
func TestDelaysOfMD1(t *testing.T) {
	const load = 0.8
	a := poisson(t, load)
	s := NewSolver(Chain{a, FitService(Constant(), a, tight, manyPhases)})
	for _, wait := range []float64{0.001, 0.37, 1.5, 7.25} {
		var within float64
		for k := 0.0; k <= wait; k++ {
			within += (1 - load) * math.Pow(load*(k-wait), k) * math.Exp(load*(wait-k)) / math.Gamma(k+1)
		}
		near(t, "tail", beyond(t, s, -1, 1+wait), 1-within, 1e-4)
	}
}

// The area under the tail is the mean, which the solver finds by another route.
func TestDelaysHaveTheMeanDelay(t *testing.T) {
	a := poisson(t, 1.002)
	for name, clock := range map[string]Service{
		"constant": FitService(Constant(), a, tight, manyPhases),
		"erlang":   Erlang(3),
		"discrete": FitService(Durations{[]float64{0.1, 0.8, 3.2}, []float64{0.4, 0.4, 0.2}}, a, 1e-6, 20),
	} {
		s := NewSolver(Chain{a, clock})
		for _, top := range []int{3, 600} {
			d, err := s.Delays(t.Context(), top)
			if err != nil {
				t.Fatal(err)
			}
			var area float64
			for x, step, tail := 0.0, float64(top)/150, 1.0; tail > 1e-9; x += step {
				if tail, err = d.Beyond(t.Context(), x+step/2); err != nil {
					t.Fatal(err)
				}
				area += tail * step
			}
			near(t, name+" area", area, finite(t, s, top).Delay, 2e-3)
		}
	}
}

func TestDecayIsTheSlopeOfTheLoss(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		a := randomArrivals(t, rapid.IntRange(1, 3).Draw(t, "longest jump"), 0.5)
		clocks := []Service{Erlang(2), FitService(Constant(), a, tight, manyPhases), FitService(Durations{[]float64{0.5, 3}, []float64{0.8, 0.2}}, a, 1e-8, 24)}
		s := NewSolver(Chain{a, clocks[rapid.IntRange(0, 2).Draw(t, "clock")]})
		theta, err := s.Decay(context.Background())
		switch {
		case err != nil:
			t.Fatal(err)
		case a.Load >= 1:
			near(t, "decay in overload", theta, 0, 0)
		case a.Load < 0.999:
			top := int(300 / theta)
			near(t, "decay", theta, math.Log(finite(t, s, top).Loss/finite(t, s, top+1).Loss), 1e-3)
		}
	})
}

// Schwefel's two sources of 30 phases start off, and are watched until 1,000
// packets are present. He prints 7.7 minutes, which NumPy recomputes as 7.576.
func TestFirstOverflowOfTwoBurst(t *testing.T) {
	const peak, link = 16280 / 0.116, 2 * 16280 / 0.15
	source := model.NBurst{Sources: 2, PeakRate: peak, MeanOn: 9.1 / peak, MeanOff: 9.1 / peak * 0.884 / 0.116, Alpha: 1.4, Phases: 30}
	p, err := (&model.Model{Process: source}).MAP()
	if err != nil {
		t.Fatal(err)
	}
	a := Arrivals{D0: linalg.FromRows(p.D0).Scaled(1 / link), D1: linalg.FromRows(p.D1).Scaled(1 / link), Jumps: UnitJumps(len(p.D0))}
	slots, err := NewSolver(Chain{a, Erlang(1)}).FirstOverflow(t.Context(), linalg.Identity(len(p.D0)).Row(0), 999)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "minutes", slots/link/60, 7.576, 7e-5)
}

func TestCyclicReductionAgreesWithSegments(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		c := Chain{randomArrivals(t, 1, 6), Erlang(1)}
		short, long := NewSolver(c), NewSolver(c)
		long.qbd = nil
		if c.Load > 0.9999 {
			return
		}
		for _, top := range rapid.SliceOfN(rapid.IntRange(1, 300), 1, 3).Draw(t, "levels") {
			got, want := finite(t, short, top), finite(t, long, top)
			near(t, "loss", got.Loss+1e-290, want.Loss+1e-290, 1e-9)
			near(t, "delay", got.Delay, want.Delay, 1e-9)
			gotOverflow, err1 := short.Overflow(context.Background(), top)
			wantOverflow, err2 := long.Overflow(context.Background(), top)
			if err1 != nil || err2 != nil {
				t.Fatal(err1, err2)
			}
			near(t, "overflow", gotOverflow+1e-290, wantOverflow+1e-290, 1e-8)
		}
	})
}

// Two N-Burst sources of 7 phases are reversible, and their 36 states take several blocks.
func TestReversibleArrivalsAndRoundBuffers(t *testing.T) {
	p, err := (&model.Model{Process: model.NBurst{Sources: 2, PeakRate: 1, MeanOn: 3, MeanOff: 12, Alpha: 1.4, Phases: 7}}).MAP()
	if err != nil {
		t.Fatal(err)
	}
	for _, load := range []float64{0.08, 0.6, 0.999} {
		c := Chain{arrivalsAt(t, load, linalg.FromRows(p.D0), linalg.FromRows(p.D1), UnitJumps(len(p.D0))), Erlang(1)}
		short, long := NewSolver(c), NewSolver(c)
		long.qbd = nil
		if short.qbd.balance == nil {
			t.Fatal("the arrivals are not found to be reversible")
		}
		short.Expect([]int{50, 150, 600})
		for _, top := range []int{50, 150, 600, 3000, 77, 100} { // the last three are not expected
			got, want := finite(t, short, top), finite(t, long, top)
			near(t, "loss", got.Loss+1e-290, want.Loss+1e-290, 1e-11)
			near(t, "delay", got.Delay, want.Delay, 1e-11)
			gotOverflow, err1 := short.Overflow(t.Context(), top)
			wantOverflow, err2 := long.Overflow(t.Context(), top)
			if err1 != nil || err2 != nil {
				t.Fatal(err1, err2)
			}
			near(t, "overflow", gotOverflow+1e-290, wantOverflow+1e-290, 1e-11)
		}
	}
}
