package trend

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report/result"
)

// flags returns an x for each night that drifts, from a Monday on.
func flags(figure string, values ...float64) string {
	var nights []result.Night
	var marks strings.Builder
	for i, value := range values {
		day := time.Date(2024, 3, 4+i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		n := result.Night{Day: day, Method: "one-burst", Figures: []result.Figure{{Name: figure, Value: value}}}
		if warnings := Flag(&n, nights); len(warnings) == 1 && n.Figures[0].Drift {
			marks.WriteByte('x')
		} else {
			marks.WriteByte('.')
		}
		nights = append(nights, n)
	}
	return marks.String()
}

func TestDrift(t *testing.T) {
	for _, c := range []struct {
		what, figure, want string
		values             []float64
	}{
		{"a step, until it is usual", "rate_pps", ".....xxxxx..", []float64{99, 101, 100, 98, 102, 200, 201, 199, 200, 202, 200, 199}},
		{"too short a history", "rate_pps", "...", []float64{100, 100, 900}},
		{"a change too small to matter", "rate_pps", ".....", []float64{100, 100, 100, 100, 120}},
		{"a site that always varies", "rate_pps", "......", []float64{100, 160, 70, 130, 80, 200}},
		{"one odd night hides no other", "rate_pps", "...x..x", []float64{100, 101, 99, 900, 100, 102, 50}},
		{"weekends", "rate_pps", ".....xx.......x", []float64{100, 101, 99, 100, 100, 40, 41, 100, 99, 100, 101, 100, 41, 40, 40}},
		{"H goes by differences", "hurst", "....x", []float64{0.6, 0.61, 0.59, 0.7, 0.9}},
		{"the recommended model", "one-burst.mean_on_s", "...x", []float64{1, 1.1, 0.9, 5}},
		{"another model", "em.rate1", "....", []float64{1, 1.1, 0.9, 5}},
		{"a parameter at zero", "one-burst.background_rate", ".....", []float64{0, 0, 0, 5, 0}},
	} {
		if got := flags(c.figure, c.values...); got != c.want {
			t.Errorf("%s: %s, want %s", c.what, got, c.want)
		}
	}
}

func TestAnotherModelIsNoDrift(t *testing.T) {
	night := func(method string, sources, scale float64) result.Night {
		return result.Night{Method: method, Figures: []result.Figure{
			{Name: result.RequiredFigure, Link: "a", Value: scale}, {Name: "em.sources", Value: sources}, {Name: "em.rate1", Value: scale},
		}}
	}
	earlier := []result.Night{night("em", 1, 1), night("em", 1, 1), night("em", 1, 1)}
	for want, tonight := range []result.Night{night("poisson", 1, 5), night("em", 2, 5), night("em", 1, 5)} {
		if got := Flag(&tonight, earlier); len(got) != want {
			t.Errorf("%+v: %v", tonight, got)
		}
	}
}

// TestFalseAlarmsAndPower gives the figures in docs/reference/accuracy.md.
func TestFalseAlarmsAndPower(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	share := func(nights int, spread, step float64) float64 {
		const trials = 2000
		flagged := 0
		for range trials {
			values := make([]float64, nights+1)
			for i := range values {
				values[i] = math.Exp(spread * rng.NormFloat64())
			}
			if values[nights] *= step; strings.HasSuffix(flags("rate_pps", values...), "x") {
				flagged++
			}
		}
		return float64(flagged) / trials
	}
	for _, c := range []struct {
		nights                    int
		spread, step, least, most float64
	}{
		{14, 0.1, 1, 0, 0.01}, {14, 0.3, 1, 0, 0.02}, {4, 0.1, 1, 0, 0.03},
		{14, 0.1, 2, 0.9, 1}, {4, 0.05, 2, 0.95, 1},
	} {
		got := share(c.nights, c.spread, c.step)
		if t.Logf("%+v: %.4f", c, got); got < c.least || got > c.most {
			t.Errorf("%+v: flagged %.3f", c, got)
		}
	}
}

func TestTheStatesOfAnMMPPAreNamedFastestFirst(t *testing.T) {
	var f figures
	f.parameters(&model.Model{
		Process: model.MMPP{Generator: [][]float64{{-1, 1}, {2, -2}}, Rates: []float64{10, 50}},
		Fit:     &model.Fit{Method: "em"},
	})
	for name, want := range map[string]float64{"em.rate1": 50, "em.switch1": 2, "em.rate2": 10, "em.switch2": 1, "em.states": 2} {
		if got, _ := (result.Night{Figures: f}).Value(name, ""); got != want {
			t.Errorf("%s is %g, want %g", name, got, want)
		}
	}
}
