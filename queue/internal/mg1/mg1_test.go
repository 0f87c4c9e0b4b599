package mg1

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/testenv"
)

const tight, manyPhases = 1e-10, 96

// arrivalsAt scales rates so that they offer the given load.
func arrivalsAt(t rapid.TB, load float64, moves, d1, jumps linalg.Matrix) Arrivals {
	shares, err := linalg.Stationary(linalg.Sum(moves, d1))
	if err != nil {
		t.Fatal(err)
	}
	var work float64
	d0 := moves.Clone()
	for i, rate := range d1.RowSums() {
		d0.Set(i, i, 0)
		d0.Set(i, i, -rate-floats.Sum(d0.Row(i)))
		for j, p := range jumps.Row(i) {
			work += shares[i] * rate * p * float64(j)
		}
	}
	return Arrivals{D0: d0.Scaled(load / work), D1: d1.Scaled(load / work), Jumps: jumps, Load: load}
}

func poisson(t *testing.T, load float64) Arrivals {
	return arrivalsAt(t, load, linalg.New(1, 1), linalg.Identity(1), UnitJumps(1))
}

func randomArrivals(t *rapid.T, longestJump int, spread float64) Arrivals {
	m := rapid.IntRange(1, 3).Draw(t, "states")
	random := func(cols int, label string) linalg.Matrix {
		a := linalg.New(m, cols)
		for i := range m {
			for j := range cols {
				a.Set(i, j, math.Pow(10, rapid.Float64Range(-spread, 0).Draw(t, label)))
			}
		}
		return a
	}
	jumps := UnitJumps(m)
	if longestJump > 1 {
		jumps = random(longestJump+1, "jump")
		for i, sum := range jumps.RowSums() {
			floats.Scale(1/sum, jumps.Row(i))
		}
	}
	return arrivalsAt(t, rapid.Float64Range(0.1, 1.5).Draw(t, "load"), random(m, "move"), random(m, "arrival"), jumps)
}

func near(t rapid.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !scalar.EqualWithinRel(got, want, tolerance) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

func finite(t rapid.TB, s *Solver, levels int) Figures {
	t.Helper()
	f, err := s.Finite(context.Background(), levels)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestMM1ClosedForms(t *testing.T) {
	for _, load := range []float64{0.001, 0.5, 0.9995, 1, 1.3, 50} {
		s := NewSolver(Chain{poisson(t, load), Erlang(1)})
		for _, k := range []int{1, 2, 77, 1_000_000, 10} {
			n := float64(k)
			want := (1 - 1/load) / (1 - math.Pow(load, -n-1))
			if load == 1 {
				want = 1 / (n + 1)
			}
			f := finite(t, s, k)
			near(t, "loss", f.Loss, want, 1e-8)
			near(t, "work loss", f.WorkLoss, want, 1e-8)
			if load > 1 && k > 1000 {
				near(t, "delay in overload", f.Delay, n-1/(load-1), 1e-10)
			}
			if load < 1 {
				overflow, err := s.Overflow(t.Context(), k)
				if err != nil {
					t.Fatal(err)
				}
				near(t, "overflow", overflow, math.Pow(load, n), 1e-8)
			}
		}
	}
}

func TestPollaczekKhinchine(t *testing.T) {
	for _, service := range []Durations{Constant(), {[]float64{0.1, 0.8, 3.2}, []float64{0.4, 0.4, 0.2}}} {
		a := poisson(t, 0.7)
		f, err := NewSolver(Chain{a, FitService(service, a, tight, manyPhases)}).Unlimited(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		var square float64
		for k, x := range service.Times {
			square += service.Probabilities[k] * x * x
		}
		near(t, "delay", f.Delay, 1+0.7*square/(2*0.3), 1e-10)
	}
}

// TestAgainstWholeGenerator writes out every state of a queue with an
// exponential clock and long jumps.
func TestAgainstWholeGenerator(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		a := randomArrivals(t, rapid.IntRange(1, 5).Draw(t, "longest jump"), 3)
		top, m := rapid.IntRange(1, 25).Draw(t, "levels"), a.states()
		q, counts := linalg.New((top+1)*m, (top+1)*m), linalg.New((top+1)*m, counters)
		for state := range q.Rows {
			level, i := state/m, state%m
			floats.Add(q.Row(state)[level*m:][:m], a.D0.Row(i))
			if level > 0 {
				q.AddAt(state, state-m, 1)
			}
			for jump, p := range a.Jumps.Row(i) {
				to, rate := level+jump, p*floats.Sum(a.D1.Row(i))
				if to > top {
					to = level
					counts.AddAt(state, Lost, rate)
					counts.AddAt(state, LostWork, rate*float64(jump))
				} else {
					if level == top {
						crowdedOut := rate * min(1, floats.Sum(a.D1.Row(i))*a.Jumps.At(i, 1))
						counts.AddAt(state, Lost, crowdedOut)
						rate -= crowdedOut
					}
					counts.AddAt(state, Accepted, rate)
					counts.AddAt(state, Stay, rate*float64(to))
				}
				floats.AddScaled(q.Row(state)[to*m:][:m], p, a.D1.Row(i))
			}
		}
		shares, err := linalg.Stationary(q)
		if err != nil {
			t.Fatal(err)
		}
		want, got := counts.Left(shares), finite(t, NewSolver(Chain{a, Erlang(1)}), top)
		near(t, "loss", got.Loss, want[Lost]/(want[Lost]+want[Accepted]), 1e-9)
		near(t, "work loss", got.WorkLoss, want[LostWork]/a.Load, 1e-9)
		near(t, "delay", got.Delay, want[Stay]/want[Accepted], 1e-9)
	})
}

// departureChainLoss solves MAP/D/1/K at departures, by uniformisation, with no
// negative number anywhere.
func departureChainLoss(t rapid.TB, a Arrivals, top int) float64 {
	m := a.states()
	// Within one service the state is the number present and the arrival state.
	n, rate := top*m, a.fastestRate()
	step, losing := linalg.Identity(n), make([]float64, n)
	for level := range top {
		step.Block(level*m, level*m, m, m).Add(1/rate, a.D0)
		step.Block(level*m, min(level+1, top-1)*m, m, m).Add(1/rate, a.D1)
	}
	copy(losing[n-m:], a.D1.RowSums())
	halvings := max(0, int(math.Log2(rate))+1)
	mean := math.Ldexp(rate, -halvings)
	weights := []float64{math.Exp(-mean)}
	for k := 1; k < 40+2*n; k++ {
		weights = append(weights, weights[k-1]*mean/float64(k))
	}
	service, lost, power := linalg.New(n, n), make([]float64, n), linalg.Identity(n)
	for k, w := range weights {
		service.Add(w, power)
		floats.AddScaled(lost, floats.Sum(weights[k+1:])/rate, power.Right(losing))
		power = linalg.Product(power, step)
	}
	for range halvings {
		floats.Add(lost, service.Right(lost))
		service = linalg.Product(service, service)
	}
	// From the start of one service to that of the next.
	idle := a.D0.Clone()
	if err := linalg.Sojourn(idle, a.D1.RowSums()); err != nil {
		t.Fatal(err)
	}
	next := linalg.New(n, n)
	next.Columns(0, n-m).Copy(service.Columns(m, n))
	next.Columns(0, m).AddProduct(service.Columns(0, m), linalg.Product(idle, a.D1))
	shares, err := linalg.Stationary(next)
	if err != nil {
		t.Fatal(err)
	}
	perService := floats.Dot(shares, lost)
	return perService / (1 + perService)
}

func TestConstantServiceAgainstDepartureChain(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		a, top := randomArrivals(t, 1, 5), rapid.IntRange(1, 20).Draw(t, "levels")
		got := finite(t, NewSolver(Chain{a, FitService(Constant(), a, tight, manyPhases)}), top)
		near(t, "loss", got.Loss, departureChainLoss(t, a, top), 1e-7)
	})
}

func TestExtremeSourcesAgainstDepartureChain(t *testing.T) {
	sources := map[string][2][][]float64{
		"poisson":     {{{0}}, {{1}}},
		"long bursts": {{{0, 1e-6}, {1, 0}}, {{1, 0}, {0, 5000}}},
		"batches":     {{{0, 0}, {1e6, 0}}, {{0, 1}, {0, 4e6}}},
		"smooth":      {{{0, 1, 0}, {0, 0, 1}, {0, 0, 0}}, {{0, 0, 0}, {0, 0, 0}, {1, 0, 0}}},
	}
	for name, s := range sources {
		t.Run(name, func(t *testing.T) {
			for _, load := range []float64{0.001, 0.05, 0.6, 3, 1000} {
				a := arrivalsAt(t, load, linalg.FromRows(s[0]), linalg.FromRows(s[1]), UnitJumps(len(s[0])))
				solver := NewSolver(Chain{a, FitService(Constant(), a, tight, manyPhases)})
				for _, top := range []int{1, 2, 5, 20} {
					near(t, "loss", finite(t, solver, top).Loss, departureChainLoss(t, a, top), 1e-7)
				}
			}
		})
	}
}

func TestLatticeKeepsTheMeanSize(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		sizes := rapid.SliceOfN(rapid.Float64Range(1, 65536), 1, 6).Draw(t, "sizes")
		shares := make([]float64, len(sizes))
		floats.AddConst(1/float64(len(sizes)), shares)
		most := rapid.IntRange(1, 40).Draw(t, "most")
		l := NewLattice(sizes, shares, 8, most)
		jumps := l.Jumps(sizes, 1, func(int) []float64 { return shares })
		var mean float64
		for j, p := range jumps.Row(0) {
			mean += p * float64(j) * l.Step
		}
		near(t, "mean size", mean, floats.Dot(sizes, shares), 1e-7)
		if jumps.Cols-1 > most {
			t.Errorf("the longest jump is %d, above %d", jumps.Cols-1, most)
		}
	})
}
