package model

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat"
)

func TestOnOffGapsHaveTheirMeanAndVariance(t *testing.T) {
	m, err := Read(strings.NewReader("{schema: 1, kind: on-off, parameters: {sources: 1, peak_rate: 100, mean_on_s: 0.05, mean_off_s: 0.2}}"))
	if err != nil {
		t.Fatal(err)
	}
	arrivals, err := m.Sample(1)
	if err != nil {
		t.Fatal(err)
	}
	var gaps []float64
	for a := range arrivals {
		if gaps = append(gaps, a.Gap); len(gaps) == 200_000 {
			break
		}
	}
	// One gap in five has an off time added to its 10 ms.
	mean, variance := stat.MeanVariance(gaps, nil)
	if m.Process.MeanRate() != 20 || !scalar.EqualWithinRel(mean, 0.05, 0.02) || !scalar.EqualWithinRel(variance, 0.2*1.8*0.2*0.2, 0.04) {
		t.Errorf("rate %v, mean gap %v, variance %v", m.Process.MeanRate(), mean, variance)
	}
	m.Process = OnOff{Sources: 1, PeakRate: 100, MeanOn: 0.001, MeanOff: 1}
	if err := m.Check(); err == nil || !strings.Contains(err.Error(), "less than one packet") {
		t.Errorf("got %v", err)
	}
}
