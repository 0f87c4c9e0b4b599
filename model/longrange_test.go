package model

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// countsOf returns a sample's arrivals in each of n windows.
func countsOf(t *testing.T, p Process, seed uint64, width float64, n int) []float64 {
	t.Helper()
	arrivals, err := (&Model{Process: p}).Sample(seed)
	if err != nil {
		t.Fatal(err)
	}
	counts, now := make([]float64, n), 0.0
	for a := range arrivals {
		if now += a.Gap; now >= width*float64(n) {
			break
		}
		counts[int(now/width)]++
	}
	return counts
}

// The counts of m slots have variance (deviation·slot)² m²ᴴ.
func TestFGNHasItsRateAndVariance(t *testing.T) {
	p := FGN{Hurst: 0.7, Rate: 1000, Deviation: 300, Slot: 0.01}
	mean, variance := stat.MeanVariance(countsOf(t, p, 1, 16*p.Slot, 10_000), nil)
	if want := 9 * math.Pow(16, 1.4); math.Abs(mean/160-1) > 0.03 || math.Abs(variance/want-1) > 0.06 {
		t.Errorf("mean %g and variance %g, want 160 and %g", mean, variance, want)
	}
}

func TestFGNKeepsItsRateThroughNegativeSlots(t *testing.T) {
	p := FGN{Hurst: 0.5, Rate: 100, Deviation: 100, Slot: 0.005}
	if rate := stat.Mean(countsOf(t, p, 1, 1, 6000), nil); math.Abs(rate/100-1) > 0.005 {
		t.Errorf("rate %g", rate)
	}
}

// An on-off source's silences are its stays in state 2.
func TestPMPPHasParetoStays(t *testing.T) {
	p := PMPP{Rate1: 50, Stay1: 1, Stay2: 1000, Alpha: 2.5}
	arrivals, err := (&Model{Process: p}).Sample(1)
	if err != nil {
		t.Fatal(err)
	}
	const shortest = 600 // 1000 (α−1)/α
	var n, total, silences, logs float64
	for a := range arrivals {
		if n, total = n+1, total+a.Gap; a.Gap > 10 {
			silences, logs = silences+1, logs+math.Log(a.Gap/shortest)
		}
		if silences == 20_000 {
			break
		}
	}
	if alpha, rate := silences/logs, n/total; math.Abs(alpha/p.Alpha-1) > 0.03 || math.Abs(rate/p.MeanRate()-1) > 0.03 {
		t.Errorf("α = %g and rate %g, want %g and %g", alpha, rate, p.Alpha, p.MeanRate())
	}
}

func TestLongRangeKindsNameTheirFaults(t *testing.T) {
	for name, p := range map[string]Process{
		"hurst":        FGN{1, 100, 10, 1},
		"deviation":    FGN{0.8, 100, 101, 1},
		"slot_s":       FGN{0.8, 100, 10, 1e-9},
		"alpha":        PMPP{10, 1, 1, 1, 1},
		"rate2":        PMPP{10, -1, 1, 1, 1.5},
		"mean_stay1_s": PMPP{10, 1, 1e-9, 1e-9, 1.5},
	} {
		if err := (&Model{Process: p}).Check(); err == nil || !strings.HasPrefix(err.Error(), "parameters."+name+" ") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
