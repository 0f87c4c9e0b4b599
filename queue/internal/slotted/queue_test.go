package slotted

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
)

// counts returns Poisson batches in slots of the given length.
func counts(transitions [][]float64, means []float64, slot float64) Arrivals {
	a := Arrivals{Gaps: []Law{Constant(slot)}}
	for _, d := range (model.DBMAP{Transitions: transitions, PoissonMeans: means}).Batches() {
		a.Batches = append(a.Batches, linalg.FromRows(d))
	}
	return a
}

func gaps(transitions [][]float64, laws ...Law) Arrivals {
	return Arrivals{[]linalg.Matrix{linalg.New(len(laws), len(laws)), linalg.FromRows(transitions)}, laws}
}

func tableOne(slot float64) Arrivals {
	return counts([][]float64{{0.1, 0.8, 0.1}, {0.2, 0.1, 0.7}, {0.8, 0.1, 0.1}}, []float64{0.1, 2, 0.25}, slot)
}

// dingDecker is the example of their §6, with gaps stretched by a factor.
func dingDecker(load, kappa, stretch float64) Arrivals {
	var geometric, binomial Law
	q := 1 / (1 + 2*load*0.9)
	for k := 0.0; k < 120; k++ {
		geometric.Add(k*stretch, (1-q)*math.Pow(q, k))
		if k <= 32 {
			binomial.Values = append(binomial.Values, k*stretch)
			binomial.Probabilities = append(binomial.Probabilities, distuv.Binomial{N: 32, P: 1 / (2 * load * 0.1 * 32)}.Prob(k))
		}
	}
	return gaps([][]float64{{1 - 0.1*(1-kappa), 0.1 * (1 - kappa)}, {0.9 * (1 - kappa), 1 - 0.9*(1-kappa)}}, geometric, binomial)
}

func queueOf(a Arrivals, service Law) Queue { return Queue{Arrivals: a, Service: service} }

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

func TestLossOfGrunenfelderAndRobert(t *testing.T) {
	fit := counts([][]float64{{0, 1}, {0.604, 0.396}}, []float64{1.92173, 0.122475}, 1)
	for _, c := range []struct {
		arrivals Arrivals
		want     [3]float64
	}{{tableOne(1), [3]float64{8.8143e-3, 9.2662e-6, 3.3269e-10}}, {fit, [3]float64{8.0696e-3, 7.1980e-6, 2.0110e-10}}} {
		for i, places := range []float64{10, 30, 60} {
			near(t, fmt.Sprint("loss at ", places), must(queueOf(c.arrivals, Constant(1)).FinitePackets(t.Context(), places)).Loss, c.want[i], 2.5e-5)
		}
	}
}

func TestQueueOfFonsecaAndSilvester(t *testing.T) {
	f := must(queueOf(counts([][]float64{{0.9, 0.1}, {0.1, 0.9}}, []float64{1.425, 0.075}, 1), Constant(1)).FinitePackets(t.Context(), 100))
	near(t, "loss", f.Loss, 7.5030e-6, 7e-6)
	near(t, "delay", f.MeanDelay, 10.3503, 5e-6)
}

func TestMeanWaitOfDingAndDecker(t *testing.T) {
	for _, c := range [][3]float64{{0.5, 0, 1.86538}, {0.5, 0.5, 2.65189}, {0.7, 0, 3.99175}, {0.7, 0.5, 7.24968}} {
		w := must(queueOf(dingDecker(c[0], c[1], 1), Constant(1)).Waiting(t.Context()))
		near(t, "lower mean", floats.Sum(w.Low), c[2], 3e-6)
		near(t, "upper mean", floats.Sum(w.High), c[2], 3e-6)
		if !w.Exact || w.Error > waitingTolerance {
			t.Errorf("%v: exact %v, error %g", c, w.Exact, w.Error)
		}
	}
}

// The paper's iteration from an empty queue must end between the bounds, even
// between those drawn around a poor approximation.
func TestBoundsHoldThePlainIteration(t *testing.T) {
	q := queueOf(dingDecker(0.5, 0.5, 2.0/3), Law{[]float64{1.0 / 3, 1, 2}, []float64{0.3, 0.5, 0.2}})
	stationary := must(linalg.Stationary(linalg.Sum(q.Batches...)))
	eq := q.newLindley(q.unlimitedLattice(0, 0), stationary)
	plain := bound{tail: linalg.New(2, 1500).ToRows(), beyond: []float64{0, 0}}
	var rough [][]float64
	for round := range 3000 {
		if plain = eq.step(plain); round == 200 {
			rough = plain.tail
		}
	}
	low, high, err := eq.enclose(rough, eq.decayRate()/2)
	if err != nil {
		t.Fatal(err)
	}
	low, high = eq.step(low), eq.step(high)
	w := must(q.Waiting(t.Context()))
	for k := range 200 {
		if p := plain.tail[0][k]; p < low.tail[0][k] || p > high.tail[0][k] {
			t.Fatalf("at %d: %g is outside %g to %g", k, p, low.tail[0][k], high.tail[0][k])
		}
		near(t, "tail", w.High[k], plain.tail[0][k]+plain.tail[1][k], 1e-6)
	}
}

func pick(rng *rand.Rand, weights []float64) int {
	u := rng.Float64()
	for k, p := range weights {
		if u -= p; u < 0 {
			return k
		}
	}
	return len(weights) - 1
}

// simulate follows departure times, with no lattice. It returns the share of
// packets that find the buffer full and the mean delay of those that enter.
func simulate(q Queue, buffer float64, inWork, drop bool) (full, delay float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	m := q.States()
	outcomes := linalg.New(m, m*len(q.Batches))
	for n, d := range q.Batches {
		outcomes.Columns(n*m, (n+1)*m).Copy(d)
	}
	var now, free, offered, entered float64
	var departures []float64
	for state := 0; offered < 1e6; {
		k := pick(rng, outcomes.Row(state))
		for len(departures) > 0 && departures[0] <= now+1e-6 {
			departures = departures[1:]
		}
		for range k / m {
			var service float64
			for range q.Stages {
				service += rng.ExpFloat64() / float64(q.Stages)
			}
			if q.Service.Values != nil {
				service = q.Service.Values[pick(rng, q.Service.Probabilities)]
			}
			end := max(free, now) + service
			offered++
			if (inWork && end-now > buffer+1e-6) || (!inWork && float64(len(departures)) >= buffer) {
				if full++; drop {
					continue
				}
			}
			free, departures, entered, delay = end, append(departures, end), entered+1, delay+end-now
		}
		state = k % m
		gap := q.Gaps[state%len(q.Gaps)]
		now += gap.Values[pick(rng, gap.Probabilities)]
	}
	return full / offered, delay / entered
}

func TestAgreesWithSimulation(t *testing.T) {
	testenv.Long(t)
	slots, sizes := Law{[]float64{0.5, 1, 2.5}, []float64{0.6, 0.2, 0.2}}, Law{[]float64{0.11, 2.335}, []float64{0.6, 0.4}}
	short := counts([][]float64{{0.98, 0.02}, {0.02, 0.98}}, []float64{0.3, 0.02}, 1/math.Pi)
	shortest := counts([][]float64{{0.999, 0.001}, {0.001, 0.999}}, []float64{0.04, 0.01}, 0.1/math.E)
	for name, q := range map[string]Queue{
		"counts, whole slots":    queueOf(tableOne(1.5), slots),
		"counts, no lattice":     queueOf(tableOne(math.Sqrt2), Constant(1)),
		"counts, packet sizes":   queueOf(tableOne(1.5), sizes),
		"counts, exponential":    {Arrivals: tableOne(math.Sqrt2), Stages: 1},
		"counts, short slots":    queueOf(short, slots),
		"counts, shortest slots": queueOf(shortest, Constant(1)),
		"gaps, whole slots":      queueOf(dingDecker(0.5, 0.3, 1), slots),
		"gaps, no lattice":       queueOf(dingDecker(0.5, 0.3, math.Sqrt(0.9)), Constant(1)),
		"gaps, packet sizes":     queueOf(dingDecker(0.5, 0.3, math.Sqrt(0.9)), sizes),
		"gaps, Erlang":           {Arrivals: dingDecker(0.5, 0.3, 1), Stages: 3},
	} {
		t.Run(name, func(t *testing.T) {
			f := must(q.FinitePackets(t.Context(), 4))
			loss, delay := simulate(q, 4, false, true)
			near(t, "loss", f.Loss, loss, 0.03)
			near(t, "delay", f.MeanDelay, delay, 0.015)
			overflow, delay := simulate(q, 4, false, false)
			u := must(q.UnlimitedPackets(t.Context(), []float64{4}))
			near(t, "overflow", u.Overflow[0], overflow, 0.03)
			near(t, "unlimited delay", u.MeanDelay, delay, 0.03)
			w := must(q.Waiting(t.Context()))
			near(t, "delay by the distribution", 1+w.Unit*floats.Sum(w.High), delay, 0.03)
			if q.Stages > 0 {
				return
			}
			f = must(q.FiniteWork(t.Context(), 4.3))
			loss, delay = simulate(q, 4.3, true, true)
			near(t, "loss of work", f.Loss, loss, 0.04)
			near(t, "delay of work", f.MeanDelay, delay, 0.015)
			overflow, _ = simulate(q, 4.3, true, false)
			near(t, "overflow of work", must(q.UnlimitedWork(t.Context(), []float64{4.3})).Overflow[0], overflow, 0.04)
		})
	}
}

// Grünenfelder and Robert's chain (N, R, Y), with service times of 1 or 3 slots,
// written out in full.
func TestGeneralServiceAgreesWithTheFullChain(t *testing.T) {
	const places, m, longest = 7, 3, 3
	a := tableOne(1 / 1.2)
	index := func(n, r, y int) int { return (n*longest+r-1)*m + y }
	p, lost := linalg.New((places+1)*longest*m, (places+1)*longest*m), make([]float64, (places+1)*longest*m)
	for from := range p.Rows {
		n, r, y := from/m/longest, from/m%longest+1, from%m
		for x, d := range a.Batches {
			for next, chance := range d.Row(y) {
				lost[from] += chance * float64(max(0, n+x-places))
				if present := min(n+x, places); present > 0 && r > 1 {
					p.AddAt(from, index(present, r-1, next), chance)
				} else {
					p.AddAt(from, index(max(0, present-1), 1, next), chance*0.9)
					p.AddAt(from, index(max(0, present-1), 3, next), chance*0.1)
				}
			}
		}
	}
	batch, _ := a.means(must(linalg.Stationary(linalg.Sum(a.Batches...))))
	f := must(queueOf(a, Law{[]float64{1 / 1.2, 3 / 1.2}, []float64{0.9, 0.1}}).FinitePackets(t.Context(), places))
	near(t, "loss", f.Loss, floats.Dot(must(linalg.Stationary(p)), lost)/batch, 1e-12)
}

// With batches of 0 or 2 and one departure in a slot, the queue is a gambler's
// ruin, and its tail is geometric.
func TestTinyLossesKeepTheirDigits(t *testing.T) {
	const two, ratio, places = 0.1, 1.0 / 9, 250
	q := queueOf(Arrivals{[]linalg.Matrix{linalg.FromRows([][]float64{{1 - two}}), linalg.New(1, 1), linalg.FromRows([][]float64{{two}})}, []Law{Constant(1)}}, Constant(1))
	near(t, "loss", must(q.FinitePackets(t.Context(), places)).Loss, (1-ratio)*math.Pow(ratio, places-1)/2, 1e-11)
	near(t, "overflow", must(q.UnlimitedPackets(t.Context(), []float64{places})).Overflow[0], (1+ratio)*math.Pow(ratio, places-1)/2, 1e-9)
}

func TestDegenerateQueues(t *testing.T) {
	for gap, want := range map[float64]float64{2: 0, 1: 0, math.Sqrt2: 0, 0.5: 0.5, 0.25: 0.75} {
		q := queueOf(gaps([][]float64{{1}}, Constant(gap)), Constant(1))
		if f := must(q.FinitePackets(t.Context(), 300)); math.Abs(f.Loss-want) > 1e-12*want {
			t.Errorf("constant gaps of %g lose %g, want %g", gap, f.Loss, want)
		}
		if overflow, err := q.UnlimitedPackets(t.Context(), []float64{1}); errors.Is(err, ErrUnstable) != (gap <= 1) || (err == nil && overflow.Overflow[0] != 0) {
			t.Errorf("constant gaps of %g overflow %v, %v", gap, overflow, err)
		}
	}
	near(t, "loss in overload", must(queueOf(counts([][]float64{{1}}, []float64{900}, 1), Constant(1)).FinitePackets(t.Context(), 50)).Loss, 899.0/900, 1e-9)
}

func randomArrivals(rng *rand.Rand, load float64) Arrivals {
	p, q := math.Pow(10, -4*rng.Float64()), math.Pow(10, -4*rng.Float64())
	transitions := [][]float64{{1 - p, p}, {q, 1 - q}}
	a := counts(transitions, []float64{2 * rng.Float64(), 0.3 * rng.Float64()}, 1)
	if rng.IntN(2) == 0 {
		a = gaps(transitions, Law{[]float64{0, rng.Float64()}, []float64{0.2, 0.8}}, Law{[]float64{1, 30 * rng.Float64()}, []float64{0.7, 0.3}})
	}
	setLoad(a, load)
	return a
}

func setLoad(a Arrivals, load float64) {
	batch, gap := a.means(must(linalg.Stationary(linalg.Sum(a.Batches...))))
	for _, law := range a.Gaps {
		floats.Scale(batch/gap/load, law.Values)
	}
}

func TestLossFallsWithBufferAndRate(t *testing.T) {
	for seed := range uint64(5) {
		var slower []float64
		for _, load := range []float64{0.9, 0.7, 0.4} {
			q := queueOf(randomArrivals(rand.New(rand.NewPCG(seed, 0)), load), Constant(1))
			buffers := []float64{1, 2, 10, 11, 40}
			overflow := must(q.UnlimitedPackets(t.Context(), buffers)).Overflow
			var losses []float64
			for i, places := range buffers {
				loss := must(q.FinitePackets(t.Context(), places)).Loss
				if (i > 0 && loss > losses[i-1]) || (slower != nil && loss > slower[i]+1e-15) || loss > overflow[i]*1.05 {
					t.Errorf("seed %d, load %g, %g places: loss %g after %v and %v, overflow %g", seed, load, places, loss, losses, slower, overflow[i])
				}
				losses = append(losses, loss)
			}
			slower = losses
		}
	}
}

func TestLargeAndInterruptedSolutions(t *testing.T) {
	q := queueOf(tableOne(1), Constant(1))
	if _, err := q.FinitePackets(t.Context(), 1e9); !errors.As(err, new(*SizeError)) {
		t.Errorf("got %v, want a size error", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, finite := q.FinitePackets(ctx, 10)
	_, waiting := q.Waiting(ctx)
	if !errors.Is(finite, context.Canceled) || !errors.Is(waiting, context.Canceled) {
		t.Errorf("got %v and %v, want both cancelled", finite, waiting)
	}
}
