package risk

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/queue/internal/mg1"
)

func near(t rapid.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !scalar.EqualWithinRel(got, want, tolerance) {
		t.Errorf("%s is %.8g, want %.8g", what, got, want)
	}
}

func solve(t rapid.TB, s Study, size int) Figures {
	t.Helper()
	all, err := s.Solve(context.Background(), []float64{float64(size)})
	if err != nil {
		t.Fatal(err)
	}
	return all[0]
}

// twoStates returns the study of an MMPP/M/1 queue.
func twoStates(leave, rates [2]float64, horizon, tolerance float64) Study {
	start := []float64{leave[1] / (leave[0] + leave[1]), leave[0] / (leave[0] + leave[1])}
	a := mg1.Arrivals{
		D0:    linalg.FromRows([][]float64{{-leave[0] - rates[0], leave[0]}, {leave[1], -leave[1] - rates[1]}}),
		D1:    linalg.FromRows([][]float64{{rates[0], 0}, {0, rates[1]}}),
		Jumps: mg1.UnitJumps(2), Load: floats.Dot(start, rates[:]),
	}
	return Study{mg1.NewSolver(mg1.Chain{Arrivals: a, Service: mg1.Erlang(1)}), start, horizon, tolerance}
}

// uniformised follows that queue step by step, and subtracts nothing. It returns
// the mean number of lost packets or, if the first ends it, the chance of one.
func uniformised(s Study, top int, firstEnds bool) (lost float64) {
	a := s.Solver.Arrivals
	rate := 1 - min(a.D0.At(0, 0), a.D0.At(1, 1))
	steps := distuv.Poisson{Lambda: rate * s.Horizon}
	now, next := make([]float64, 2*top+2), make([]float64, 2*top+2)
	copy(now, s.Start)
	var soFar float64
	for step := 0.0; step < steps.Lambda+15*math.Sqrt(steps.Lambda)+float64(top)+50; step++ {
		lost += steps.Prob(step) * soFar
		clear(next)
		for state, p := range now {
			level, i := state/2, state%2
			p /= rate
			next[state] += p * (rate - 1 + a.D0.At(i, i))
			next[state^1] += p * a.D0.At(i, 1-i)
			next[2*max(level-1, 0)+i] += p
			if arrives := p * a.D1.At(i, i); level < top {
				next[state+2] += arrives
			} else if soFar += arrives; !firstEnds {
				next[state] += arrives
			}
		}
		now, next = next, now
	}
	return lost
}

func checkAgainstSteps(t rapid.TB, s Study, top int, tolerance float64) {
	t.Helper()
	got, chance := solve(t, s, top), uniformised(s, top, true)
	if chance < 2*Negligible {
		if got.Chance > 2*Negligible {
			t.Errorf("the chance is %g, want %g", got.Chance, chance)
		}
		return
	}
	near(t, "chance", got.Chance, chance, tolerance)
	near(t, "lost packets", got.Loss*s.Horizon*s.Solver.Load, uniformised(s, top, false), tolerance)
}

func TestAgainstUniformisation(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		power := func(label string, from, to float64) float64 {
			return math.Pow(10, rapid.Float64Range(from, to).Draw(t, label))
		}
		leave, rates := [2]float64{power("leave 1", -4, 0), power("leave 2", -5, 0)}, [2]float64{power("rate 1", -0.5, 0.7), power("rate 2", -2, 0)}
		horizon, top := power("horizon", -1, 3), int(power("buffer", 0, 2.3))
		checkAgainstSteps(t, twoStates(leave, rates, horizon, 1e-6), top, 1e-4)
		checkAgainstSteps(t, twoStates(leave, rates, horizon, 2e-3), top, 0.01)
	})
}

// A burst takes 500 slots to fill the buffer, give or take 25, so the chance
// rises through 25 powers of ten where an exponential law would hardly move.
func TestHorizonNearTheFillingTime(t *testing.T) {
	for _, horizon := range []float64{100, 300, 400, 480, 520, 600, 1000, 2000} {
		checkAgainstSteps(t, twoStates([2]float64{1e-4, 1e-6}, [2]float64{3, 0.3}, horizon, 1e-6), 1000, 1e-3)
	}
}

// A buffer of one packet overflows when two arrivals come within a service time.
// Of n Poisson arrivals in t none do with probability (1 − (n−1)/t)ⁿ.
func TestConstantServiceAgainstSpacings(t *testing.T) {
	const load = 0.1
	a := mg1.Arrivals{D0: linalg.Identity(1).Scaled(-load), D1: linalg.Identity(1).Scaled(load), Jumps: mg1.UnitJumps(1), Load: load}
	solver := mg1.NewSolver(mg1.Chain{Arrivals: a, Service: mg1.FitService(mg1.Constant(), a, 1e-10, 20)})
	for _, horizon := range []float64{3.5, 20, 400} {
		var safe float64
		for n := 0.0; n < horizon+1; n++ {
			safe += distuv.Poisson{Lambda: load * horizon}.Prob(n) * math.Pow(1-(n-1)/horizon, n)
		}
		f := solve(t, Study{solver, []float64{1}, horizon, 1e-6}, 1)
		near(t, "chance", f.Chance, 1-safe, 1e-4)
		near(t, "mean time", f.FirstOverflow, (1+1/-math.Expm1(-load))/load, 1e-9)
	}
}

func TestOverflowTooRareForAnyNumber(t *testing.T) {
	f := solve(t, twoStates([2]float64{1, 1}, [2]float64{0.2, 0.1}, 1e9, 1e-6), 1_000_000)
	if !math.IsInf(f.FirstOverflow, 1) || f.Chance != 0 {
		t.Errorf("got %+v", f)
	}
}
