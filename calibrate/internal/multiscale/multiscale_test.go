package multiscale

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/linalg"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

func near(t rapid.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !scalar.EqualWithinRel(got, want, tolerance) {
		t.Errorf("%s is %.10g, want %.10g", what, got, want)
	}
}

func exampleTarget() *target {
	t := &target{
		arrivals: 1e6, fastestLink: 2.5, loads: []float64{0.4, 0.8}, windows: []float64{50, 100, 200},
		classes:  &model.Sizes{Bytes: []float64{64, 500, 1500}, Probabilities: [][]float64{{0.5, 0.2, 0.3}}},
		meanSize: 582, surfaces: []surface{{queue.Packets, 16, 4}, {queue.Bytes, 32, 4}}, lossPoints: 16,
	}
	t.tiltable = t.classes
	return t
}

func TestRenewalHasItsRateAndSCV(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		want := math.Exp(rapid.Float64Range(-math.Log(MaxStates), 5).Draw(t, "log SCV"))
		m := exampleTarget().realise(mixture{{x: [parameters]float64{scv: math.Log(want)}, shape: shape{1, MaxStates}}}, 250)
		p := m.Process.(model.MAP)
		near(t, "rate", p.MeanRate(), 250, 1e-9)
		// A batch takes a little time, at most a twentieth of a gap for each packet.
		near(t, "SCV", p.SCV(), want, 2.0/batchSpeed)
		if want < 1 {
			near(t, "SCV of smooth gaps", p.SCV(), want, 1e-6)
		}
	})
}

func TestEveryMixtureKeepsTheMeanRateAndSize(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		target := exampleTarget()
		m := make(mixture, rapid.IntRange(2, 5).Draw(t, "regimes"))
		for i := range m {
			m[i].shape = shape{rapid.IntRange(1, 3).Draw(t, "stages"), rapid.IntRange(2, 4).Draw(t, "phases")}
			for parameter := range parameters {
				low, high := target.bounds(m[i], parameter)
				m[i].x[parameter] = rapid.Float64Range(max(low, -8), min(high, 8)).Draw(t, "x")
			}
		}
		fitted := target.realise(m, 250)
		if err := fitted.Check(); err != nil {
			t.Fatal(err)
		}
		near(t, "rate", fitted.Process.MeanRate(), 250, 1e-8)
		near(t, "mean size", fitted.MeanSize(), 582, 1e-8)
		if int(fitted.States()) > m.states() {
			t.Errorf("%g states, and %d were allowed for", fitted.States(), m.states())
		}
	})
}

// One stage that sends batches of one quantum is the M/M/1/K queue.
func TestSurrogateSolvesMM1K(t *testing.T) {
	losses := make([]float64, 4)
	if err := new(surrogate).solve([]curve{{[]flow{{1, 0, 1, 1}}, 0.7, 2, losses}}, linalg.New(1, 1), 1, 0); err != nil {
		t.Fatal(err)
	}
	for k, loss := range losses {
		places := math.Ldexp(2, k)
		near(t, "loss", loss, 0.3*math.Pow(0.7, places)/(1-math.Pow(0.7, places+1)), 1e-10)
	}
}

func TestSurrogateFollowsTheExactQueue(t *testing.T) {
	target := exampleTarget()
	m := mixture{
		{x: [parameters]float64{rate: -0.5, stay: 5, scv: 1}, shape: shape{1, 2}},
		{x: [parameters]float64{rate: 1.5, stay: 3, scv: -0.5, tilt: 1}, shape: shape{2, 2}},
		{x: [parameters]float64{rate: 0.5, stay: 6, weight: -3}, shape: shape{1, 1}},
	}
	exact, err := target.exact(t.Context(), m)
	if err != nil {
		t.Fatal(err)
	}
	approximate, err := target.approximate(new(surrogate), m)
	if err != nil {
		t.Fatal(err)
	}
	for i := range exact {
		got, want := math.Exp(approximate[i]), math.Exp(exact[i])
		switch {
		case i >= target.lossPoints:
			near(t, "IDC", got, want, 0.01)
		case i < target.lossPoints/2:
			near(t, "loss in a buffer of packets", got, want, 0.25)
		case i%4 > 0:
			// Which sizes are lost is a guess, left to the correction, so only the slope must hold.
			near(t, "fall of the loss in a buffer of bytes", got/math.Exp(approximate[i-1]), want/math.Exp(exact[i-1]), 0.25)
		}
	}
}
