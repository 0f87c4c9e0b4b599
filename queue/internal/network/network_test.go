package network

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
)

// bursty is the paper's source with load ρ, swing c and persistence α.
func bursty(p [3]float64) Source {
	load, swing, stay := p[0], p[1], p[2]
	return Source{Copies: 1, Model: &model.Model{Process: model.DBMAP{
		Slot: 1, Transitions: [][]float64{{stay, 1 - stay}, {1 - stay, stay}}, PoissonMeans: []float64{(1 + swing) * load, (1 - swing) * load},
	}}}
}

// tandem is the paper's Figure 1. Flows 1 and 2 are those of the second queue.
func tandem(input, interfering [3]float64) Network {
	return Network{
		Nodes:   []Node{{"first", 1, 100}, {"second", 1, 100}},
		Sources: []Source{bursty(input), bursty(interfering)},
		Flows:   []Flow{{0, 0, true, NoParent, 1}, {0, 1, true, 0, 1}, {1, 1, true, NoParent, 1}},
	}
}

// tandems has the cases of Table 1, then those of Table 2.
var tandems = [][2][3]float64{
	{{0.8, 0.3, 0.9}, {0.1, 0.1, 0.9}}, {{0.8, 0.7, 0.9}, {0.1, 0.1, 0.9}}, {{0.9, 0.7, 0.9}, {0.05, 0.1, 0.9}},
	{{0.65, 0.9, 0.9}, {0.3, 0.5, 0.9}}, {{0.75, 0.9, 0.7}, {0.24, 0.9, 0.9}}, {{0.9, 0.3, 0.9}, {0.1, 0.1, 0.9}},
	{{0.85, 0.9, 0.9}, {0.2, 0.5, 0.9}}, {{0.9, 0.9, 0.9}, {0.2, 0.1, 0.9}}, {{0.9, 0.9, 0.9}, {0.3, 0.1, 0.9}},
	{{0.8, 0.9, 0.9}, {0.2, 0.1, 0.9}}, {{0.75, 0.9, 0.9}, {0.2, 0.1, 0.9}}, {{0.7, 0.9, 0.9}, {0.2, 0.1, 0.9}},
	{{0.675, 0.9, 0.9}, {0.2, 0.1, 0.9}}, {{0.65, 0.9, 0.9}, {0.2, 0.1, 0.9}}, {{0.75, 0.1, 0.9}, {0.2, 0.1, 0.9}},
	{{0.7, 0.47, 0.9}, {0.2, 0.1, 0.9}},
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !scalar.EqualWithinRel(got, want, tolerance) {
		t.Errorf("%s is %.8g, want %.8g within %g", name, got, want, tolerance)
	}
}

func sum(tallies ...Tally) (all Tally) {
	for _, t := range tallies {
		all.Add(1, t)
	}
	return all
}

func delay(t Tally) float64 { return t.Delay / t.Sent }

// BenchmarkTandems reports the errors at the second queue against a long simulation.
func BenchmarkTandems(b *testing.B) {
	for row, c := range tandems {
		b.Run(fmt.Sprint(row+1), func(b *testing.B) {
			n := tandem(c[0], c[1])
			simulated := sum(must(n.Simulate(b.Context(), 3e7, 1))[1:]...)
			var solved Tally
			for b.Loop() {
				solved = sum(must(n.Solve(b.Context(), false)).Tallies[1:]...)
			}
			paper := sum(must(n.Solve(b.Context(), true)).Tallies[1:]...)
			b.ReportMetric(delay(simulated), "delay")
			b.ReportMetric(100*(delay(solved)/delay(simulated)-1), "delay-%")
			b.ReportMetric(100*(delay(paper)/delay(simulated)-1), "two-state-delay-%")
			if simulated.Loss() > 1e-4 {
				b.ReportMetric(math.Log10(simulated.Loss()), "log10-loss")
				b.ReportMetric(100*(solved.Loss()/simulated.Loss()-1), "loss-%")
				b.ReportMetric(100*(paper.Loss()/simulated.Loss()-1), "two-state-loss-%")
			}
		})
	}
}

// The delay and the loss at the second queue in BenchmarkTandems' simulations.
// Losses below 10⁻⁴ are left out.
var simulatedTandems = [][2]float64{
	{5.111, 0}, {11.46, 0}, {20.91, 7.28e-4}, {30.40, 4.14e-3}, {43.27, 7.23e-3}, {50.65, 7.05e-3}, {71.56, 0.0532}, {84.97, 0.0885},
	{94.30, 0.1633}, {52.46, 0.0222}, {31.44, 4.93e-3}, {17.20, 5.48e-4}, {12.88, 1.22e-4}, {9.909, 0}, {9.750, 0}, {8.111, 0},
}

func TestTandemsAreCloseToSimulation(t *testing.T) {
	testenv.Long(t)
	for row, c := range tandems {
		second := sum(must(tandem(c[0], c[1]).Solve(t.Context(), false)).Tallies[1:]...)
		want := simulatedTandems[row]
		if math.Abs(delay(second)/want[0]-1) > 0.07 || (want[1] > 0 && math.Abs(second.Loss()/want[1]-1) > 0.25) {
			t.Errorf("case %d has delay %g and loss %g, want %v", row+1, delay(second), second.Loss(), want)
		}
	}
}

func TestPublishedSetUps(t *testing.T) {
	first := must(tandem([3]float64{0.75, 0.9, 0.9}, tandems[0][1]).Solve(t.Context(), true)).Tallies[0]
	near(t, "loss", first.Loss(), 7.5030e-6, 7e-6)
	near(t, "delay", delay(first), 10.3503, 5e-6)
	for row, want := range map[int]float64{1: 3.20, 2: 5.76, 4: 26.1, 9: 96.7} {
		n := tandem(tandems[row-1][0], tandems[row-1][1])
		near(t, "two-state delay", delay(sum(must(n.Solve(t.Context(), true)).Tallies[1:]...)), want, 2e-3)
	}
	n := tandem(tandems[3][0], tandems[3][1])
	near(t, "simulated delay", delay(sum(must(n.Simulate(t.Context(), 2e6, 1))[1:]...)), 30.5, 0.05)
}

// twoClasses is one queue. Flows 0 and 1 are high and low ones of a first source,
// and flow 2 is low.
func twoClasses(places int, service, highShare float64, first, second Source) Network {
	return Network{
		Nodes:   []Node{{"only", service, places}},
		Sources: []Source{first, second},
		Flows:   []Flow{{0, 0, true, NoParent, highShare}, {0, 0, false, NoParent, 1 - highShare}, {1, 0, false, NoParent, 1}},
	}
}

// The two losses are found by separate routes, and neither uses the total.
func TestClassLossesAddUpAndFall(t *testing.T) {
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 0))
		random := func() Source {
			return bursty([3]float64{0.05 + 0.6*rng.Float64(), rng.Float64(), 0.99 * rng.Float64()})
		}
		places, service := 1+rng.IntN(20), []float64{1, 0.5, 1.3}[seed%3]
		n := twoClasses(places, service, rng.Float64(), random(), random())
		classes := must(n.Solve(t.Context(), false)).Tallies
		for _, better := range []Node{{"larger", service, places + 1}, {"faster", service / 2, places}} {
			other := Network{[]Node{better}, n.Sources, n.Flows}
			if loss := sum(must(other.Solve(t.Context(), false)).Tallies...).Loss(); loss > sum(classes...).Loss() {
				t.Errorf("seed %d: a %s node loses %g, more than %g", seed, better.Name, loss, sum(classes...).Loss())
			}
		}
		n.Flows[0].High = false
		plain := must(n.Solve(t.Context(), false)).Tallies
		near(t, fmt.Sprint("seed ", seed, ": loss"), sum(classes...).Lost, sum(plain...).Lost, 1e-9)
		if classes[0].Loss() > plain[0].Loss()*(1+1e-9) && places > 1 {
			t.Errorf("seed %d: priority raises loss from %g to %g", seed, plain[0].Loss(), classes[0].Loss())
		}
	}
}

// A trickle of low priority leaves the high packets the loss that they have alone.
func TestTinyHighLossKeepsItsDigits(t *testing.T) {
	source := bursty([3]float64{0.3, 0.5, 0.9})
	n := twoClasses(200, 1, 1, source, bursty([3]float64{1e-9, 0, 0.5}))
	n.Flows = slices.Delete(n.Flows, 1, 2)
	alone := Network{n.Nodes, n.Sources[:1], n.Flows[:1]}
	want := must(alone.Solve(t.Context(), false)).Tallies[0].Loss()
	near(t, "high loss", must(n.Solve(t.Context(), false)).Tallies[0].Loss(), want, 1e-6)

	// Beside heavy traffic it is larger, but still far below the rounding of the total.
	n.Sources[1] = bursty([3]float64{0.8, 0, 0.5})
	if classes := must(n.Solve(t.Context(), false)).Tallies; !(want < classes[0].Loss() && classes[0].Loss() < 1e-20 && classes[1].Loss() > 0.1) {
		t.Errorf("losses are %g and %g; alone it is %g", classes[0].Loss(), classes[1].Loss(), want)
	}
}

func source(p model.Process, copies int) Source {
	return Source{Model: &model.Model{Process: p}, Copies: copies}
}

// manyStates returns an MMPP whose rates and stays vary widely.
func manyStates(states int, seed uint64) model.MMPP {
	rng := rand.New(rand.NewPCG(seed, 0))
	var p model.MMPP
	for i := range states {
		row := make([]float64, states)
		for j := range row {
			row[j] = math.Pow(rng.Float64(), 6)
		}
		row[i] = 0
		leave := math.Pow(10, -2*rng.Float64())
		floats.Scale(leave/floats.Sum(row), row)
		row[i] = -leave
		p.Generator, p.Rates = append(p.Generator, row), append(p.Rates, math.Exp(0.7*rng.NormFloat64()))
	}
	floats.Scale(1/p.MeanRate(), p.Rates)
	return p
}

// lumps sends a batch of one size in a share of the slots.
func lumps(size int, share float64) Source {
	d := slices.Repeat([][][]float64{{{0}}}, size+1)
	d[0], d[size] = [][]float64{{1 - share}}, [][]float64{{share}}
	return source(model.DBMAP{Slot: 1, D: d}, 1)
}

// highAndLow is one queue with a source of each priority.
func highAndLow(places int, high, low Source) Network {
	return Network{[]Node{{"only", 1, places}}, []Source{high, low}, []Flow{{0, 0, true, NoParent, 1}, {1, 0, false, NoParent, 1}}}
}

// The sizes lie on both sides of the largest whose high packets are counted.
func TestClassLossesOfLargeBatchesAddUp(t *testing.T) {
	for _, size := range []int{3, 63, 64, 127, 128} {
		n := highAndLow(150, lumps(size, 0.5/float64(size)), lumps(size+1, 0.5/float64(size)))
		classes := sum(must(n.Solve(t.Context(), false)).Tallies...)
		n.Flows[0].High = false
		near(t, fmt.Sprint("loss with batches of ", size), classes.Lost, sum(must(n.Solve(t.Context(), false)).Tallies...).Lost, 1e-9)
	}
}

// With two places, a service loses all but one of the packets that come during it.
func TestPoissonLossIsThatOfContinuousTime(t *testing.T) {
	for _, load := range []float64{0.8, 1, 1.5} {
		n := Network{[]Node{{"only", 1, 2}}, []Source{source(model.Poisson{Rate: load}, 1)}, []Flow{{0, 0, true, NoParent, 1}}}
		lost := load - 1 + math.Exp(-load)
		near(t, fmt.Sprint("loss at load ", load), must(n.Solve(t.Context(), false)).Tallies[0].Loss(), lost/(1+lost), 0.03)
	}
}

var (
	office = model.MMPP{Generator: [][]float64{{-0.02, 0.02}, {0.005, -0.005}}, Rates: []float64{2, 0.5}}
	gaps   = model.SSMP{Slot: 0.1, Transitions: [][]float64{{0.9, 0.1}, {0.3, 0.7}}, Gaps: [][]float64{{0.2, 0.8, 0}, {0, 0.3, 0.7}}, GapSlots: []int64{0, 9, 80}}
)

// example is that of docs/reference/networks.md, in milliseconds.
var example = Network{
	Nodes:   []Node{{"edge", 1 / 1.5, 65}, {"core", 1 / 1.2, 30}},
	Sources: []Source{source(office, 1), source(model.Poisson{Rate: 0.3}, 1)},
	Flows:   []Flow{{0, 0, true, NoParent, 1}, {0, 1, true, 0, 0.7}, {1, 1, false, NoParent, 1}},
}

// manyStateTandem has a second source, with the given flows, at its second node.
func manyStateTandem(second ...Flow) Network {
	return Network{
		Nodes:   []Node{{"edge", 0.7, 30}, {"core", 0.45, 30}},
		Sources: []Source{source(manyStates(32, 1), 1), source(manyStates(32, 2), 1)},
		Flows:   append([]Flow{{0, 0, true, NoParent, 1}, {0, 1, true, 0, 1}}, second...),
	}
}

var networks = map[string]struct {
	Network
	loss, delay float64 // the tolerances: the first two cases are exact
}{
	"push-out":                {twoClasses(6, 1, 0.8, bursty([3]float64{0.6, 0.9, 0.8}), bursty([3]float64{0.25, 0.5, 0.6})), 0.04, 0.01},
	"batches of one priority": {highAndLow(8, lumps(5, 0.1), lumps(4, 0.1)), 0.04, 0.01},
	"continuous time, unlike rates, splitting": {Network{
		Nodes:   []Node{{"edge", 0.7, 20}, {"core", 1.1, 15}},
		Sources: []Source{source(office, 1), source(model.Poisson{Rate: 0.1}, 3)},
		Flows:   []Flow{{0, 0, true, NoParent, 1}, {0, 1, true, 0, 0.6}, {1, 1, false, NoParent, 1}},
	}, 0.25, 0.07},
	"Poisson":   {highAndLow(10, source(model.Poisson{Rate: 0.6}, 1), source(model.Poisson{Rate: 0.4}, 1)), 0.1, 0.01},
	"gaps":      {twoClasses(10, 0.9, 0.7, source(gaps, 2), source(model.Poisson{Rate: 0.1}, 1)), 0.25, 0.07},
	"32 states": {manyStateTandem(Flow{1, 1, true, NoParent, 1}), 0.25, 0.07},
}

// compare calls f with the solved and the simulated tally of each priority at each node.
func compare(n Network, solved, simulated []Tally, f func(name string, got, want Tally)) {
	for at, node := range n.Nodes {
		high, low := n.ByPriority(n.AtNode(at))
		for class, g := range map[string]Group{"-high": high, "-low": low} {
			if g != nil {
				f(node.Name+class, g.Tally(solved), g.Tally(simulated))
			}
		}
	}
}

func TestAgreesWithSimulation(t *testing.T) {
	testenv.Long(t)
	for name, c := range networks {
		t.Run(name, func(t *testing.T) {
			compare(c.Network, must(c.Solve(t.Context(), false)).Tallies, must(c.Simulate(t.Context(), 2e6, 1)), func(name string, got, want Tally) {
				near(t, name+" loss", got.Loss(), want.Loss(), c.loss)
				near(t, name+" delay", delay(got), delay(want), c.delay)
			})
		})
	}
}

// The high loss at the core is too rare for a short simulation. These are the
// losses in that of BenchmarkNetworks.
func TestExampleIsCloseToSimulation(t *testing.T) {
	solved := must(example.Solve(t.Context(), false)).Tallies
	for flow, want := range []float64{0.0152, 2.20e-4, 0.0262} {
		if got := solved[flow].Loss(); math.Abs(got/want-1) > 0.25 {
			t.Errorf("flow %d loses %g, want %g", flow, got, want)
		}
	}
}

// BenchmarkNetworks reports the errors at each node against a long simulation.
func BenchmarkNetworks(b *testing.B) {
	run := func(name string, n Network, packets int64) {
		b.Run(name, func(b *testing.B) {
			var solved []Tally
			for b.Loop() {
				solved = must(n.Solve(b.Context(), false)).Tallies
			}
			compare(n, solved, must(n.Simulate(b.Context(), packets, 1)), func(name string, got, want Tally) {
				b.ReportMetric(math.Log10(want.Loss()), name+"-log10-loss")
				b.ReportMetric(100*(got.Loss()/want.Loss()-1), name+"-loss-%")
				b.ReportMetric(100*(delay(got)/delay(want)-1), name+"-delay-%")
			})
		})
	}
	run("example", example, 2e8)
	run("32 states, two priorities", manyStateTandem(Flow{1, 1, true, NoParent, 0.3}, Flow{1, 1, false, NoParent, 0.7}), 2e7)
	ties := model.SSMP{Slot: 1, Transitions: [][]float64{{1}}, Gaps: [][]float64{{0.97, 0.03}}, GapSlots: []int64{0, 80}}
	run("after batches", Network{
		Nodes:   []Node{{"edge", 1, 200}, {"core", 1.3, 60}},
		Sources: []Source{source(ties, 1), source(model.Poisson{Rate: 0.15}, 1)},
		Flows:   []Flow{{0, 0, true, NoParent, 1}, {0, 1, true, 0, 1}, {1, 1, true, NoParent, 1}},
	}, 2e7)
	for name, c := range networks {
		run(name, c.Network, 2e7)
	}
}

// Two constant streams collide at one offset in four, and then half the packets wait.
func TestPeriodicStreamsMeetAtEveryOffset(t *testing.T) {
	constant := source(model.SSMP{Slot: 1, Transitions: [][]float64{{1}}, Gaps: [][]float64{{0, 0, 0, 0, 1}}}, 2)
	n := Network{[]Node{{"only", 1, 5}}, []Source{constant}, []Flow{{0, 0, true, NoParent, 1}}}
	near(t, "delay", delay(must(n.Solve(t.Context(), false)).Tallies[0]), 1.125, 1e-4)
}

func TestLargeAndInterruptedNetworks(t *testing.T) {
	n := tandem(tandems[0][0], tandems[0][1])
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, solving := n.Solve(ctx, false)
	_, simulating := n.Simulate(ctx, 1e12, 1)
	if !errors.Is(solving, context.Canceled) || !errors.Is(simulating, context.Canceled) {
		t.Errorf("got %v and %v, want both cancelled", solving, simulating)
	}
	n.Nodes[1].Places = 1e8
	if _, err := n.Solve(t.Context(), false); err == nil || !strings.Contains(err.Error(), "node second: the queue has 100000000 levels") {
		t.Errorf("got %v, want the node and its size", err)
	}
}
