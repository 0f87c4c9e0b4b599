package model_test

import (
	"bytes"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/model"
)

// Table 1 of Grünenfelder and Robert.
var slottedCounts = model.DBMAP{
	Slot:         0.5,
	Transitions:  [][]float64{{0.1, 0.8, 0.1}, {0.2, 0.1, 0.7}, {0.8, 0.1, 0.1}},
	PoissonMeans: []float64{0.1, 2, 0.25},
}

var slottedGaps = model.SSMP{
	Slot:        1e-3,
	Transitions: [][]float64{{0.9, 0.1}, {0.3, 0.7}},
	Gaps:        [][]float64{{0.3, 0.7, 0}, {0, 0.2, 0.8}},
	GapSlots:    []int64{0, 2, 15},
}

func TestDBMAPHasThePublishedMoments(t *testing.T) {
	for _, p := range []model.DBMAP{slottedCounts, {Slot: 0.5, D: slottedCounts.Batches()}} {
		mean := p.CountMoment(1)
		variance := p.CountMoment(2) - mean*mean
		got := []float64{mean, p.MeanRate(), variance, p.CountMoment(3), variance * (2*floats.Sum(p.CountAutocorrelation(200)) - 1)}
		if want := []float64{0.8, 1.6, 1.56, 7.760, 0.98735}; !floats.EqualApprox(got, want, 2e-3) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func slottedSample(t *testing.T, p model.Process) []float64 {
	t.Helper()
	arrivals, err := (&model.Model{Process: p}).Sample(1)
	if err != nil {
		t.Fatal(err)
	}
	var gaps []float64
	for a := range arrivals {
		if gaps = append(gaps, a.Gap); len(gaps) == 400_000 {
			break
		}
	}
	return gaps
}

func TestSlottedSamplesHaveTheirStatistics(t *testing.T) {
	counts := []float64{0}
	for _, gap := range slottedSample(t, slottedCounts) {
		counts = append(counts, make([]float64, int(math.Round(gap/slottedCounts.Slot)))...)
		counts[len(counts)-1]++
	}
	for name, c := range map[string]struct {
		x                  []float64
		mean, second, lag1 float64
	}{
		"dbmap": {counts, slottedCounts.CountMoment(1), slottedCounts.CountMoment(2), slottedCounts.CountAutocorrelation(1)[1]},
		"ssmp": {slottedSample(t, slottedGaps), 1 / slottedGaps.MeanRate(),
			(1 + slottedGaps.SCV()) * math.Pow(slottedGaps.GapMoment(1), 2), slottedGaps.Autocorrelation(1)[1]},
	} {
		mean, second, lag1 := stat.Mean(c.x, nil), stat.MomentAbout(2, c.x, 0, nil), stat.Correlation(c.x[1:], c.x[:len(c.x)-1], nil)
		if !scalar.EqualWithinRel(mean, c.mean, 0.02) || !scalar.EqualWithinRel(second, c.second, 0.02) || math.Abs(lag1-c.lag1) > 0.01 {
			t.Errorf("%s: sampled %g, %g, %g; want %g, %g, %g", name, mean, second, lag1, c.mean, c.second, c.lag1)
		}
	}
}

func TestSlottedFilesReadBack(t *testing.T) {
	for _, p := range []model.Process{slottedCounts, slottedGaps} {
		var text bytes.Buffer
		if err := (&model.Model{Process: p}).Write(&text); err != nil {
			t.Fatal(err)
		}
		if m, err := model.Read(&text); err != nil || !reflect.DeepEqual(m.Process, p) {
			t.Errorf("%s came back as %v, %v", p.Kind(), m, err)
		}
	}
}

func TestSlottedFaultsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"dbmap, parameters: {d: [[[0.5]], [[0.5]]]}":                                          "slot_s is 0",
		"dbmap, parameters: {slot_s: 1}":                                                      "transitions is missing",
		"dbmap, parameters: {slot_s: 1, d: []}":                                               "d needs a matrix",
		"dbmap, parameters: {slot_s: 1, d: [[[0.5]], [[0.6]]]}":                               "adds up to 1.1 in row 1",
		"dbmap, parameters: {slot_s: 1, d: [[[1]], [[0]]]}":                                   "no arrivals",
		"dbmap, parameters: {slot_s: 1, d: [[[0.5]], [[0.5, 0]]]}":                            "d for batches of 1 has 2 numbers",
		"dbmap, parameters: {slot_s: 1, d: [[[0]], [[1]]], poisson_means: [1]}":               "give d alone",
		"dbmap, parameters: {slot_s: 1, transitions: [[1,0], [0,1]], poisson_means: [1, 2]}":  "connect the states",
		"dbmap, parameters: {slot_s: 1, transitions: [[1]], poisson_means: [-1]}":             "poisson_means has -1",
		"ssmp, parameters: {slot_s: 1, transitions: [[1]], gaps: [[1]]}":                      "gaps are all 0",
		"ssmp, parameters: {slot_s: 1, transitions: [[1]], gaps: [[0.5, 0.4]]}":               "gaps adds up to 0.9",
		"ssmp, parameters: {slot_s: 1, transitions: [[1]], gaps: [[0, 1]], gap_slots: [3,3]}": "rising order",
		"ssmp, parameters: {slot_s: 1, transitions: [[1]]}":                                   "gaps has 0 rows",
	} {
		if _, err := model.Read(strings.NewReader("schema: 1\nkind: " + strings.Replace(text, ", ", "\n", 1))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
