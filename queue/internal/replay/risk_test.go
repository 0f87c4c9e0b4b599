package replay

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/internal/testenv"
)

// Whole numbers make ties between departures and arrivals common.
func randomTrace(t *rapid.T) (drained, work []float64, l qdisc.Link) {
	n := rapid.IntRange(2, 60).Draw(t, "packets")
	drained, work = make([]float64, n), make([]float64, n)
	for i := range n {
		drained[i], work[i] = float64(rapid.IntRange(0, 6).Draw(t, "gap")*min(i, 1)), float64(rapid.IntRange(1, 4).Draw(t, "work"))
	}
	drained[n-1]++
	return drained, work, inWork(qdisc.Limit{Room: float64(rapid.IntRange(0, 7).Draw(t, "limit")), Counts: rapid.Bool().Draw(t, "counts")}, 2)
}

func TestRiskAgainstAQueueForEachStart(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		drained, work, limit := randomTrace(t)
		times := floats.CumSum(make([]float64, len(work)), drained)
		duration, horizon := times[len(times)-1], float64(rapid.IntRange(1, 20).Draw(t, "horizon"))
		firstAfter := func(start float64) float64 {
			q := limit.New()
			for n, time := range times {
				if time < start {
					continue
				}
				if q.Enqueue(qdisc.Packet{Arrival: time, Size: work[n]}) == qdisc.Dropped {
					return time
				}
			}
			return math.Inf(1)
		}
		var waited, risky float64
		for start := 0.5; start < duration; start++ {
			waited += min(firstAfter(start), duration+firstAfter(0)) - start
			if start+horizon < duration && firstAfter(start) < start+horizon {
				risky++
			}
		}
		r := NewRisk(limit, horizon, duration)
		r.Offer(drained, work)
		if mean, ok := r.FirstOverflow(); ok == math.IsInf(waited, 1) || (ok && !scalar.EqualWithinRel(mean, waited/duration, 1e-12)) {
			t.Errorf("the first overflow comes after %g, want %g", mean, waited/duration)
		}
		if chance, ok := r.Chance(); ok != (duration > horizon) || (ok && chance != risky/(duration-horizon)) {
			t.Errorf("the chance is %g, want %g", chance, risky/(duration-horizon))
		}
	})
}

func TestDelaysAgainstSorting(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		drained, work, limit := randomTrace(t)
		q, d := limit.New(), NewDelays(limit)
		var stays []float64
		for n, time := range floats.CumSum(make([]float64, len(work)), drained) {
			if departure := q.Enqueue(qdisc.Packet{Arrival: time, Size: work[n]}); departure != qdisc.Dropped {
				stays = append(stays, departure-time)
			}
		}
		slices.Sort(stays)
		d.Offer(drained, work)
		for i, want := range stays {
			if got, _ := d.Quantile(float64(i+1) / float64(len(stays))); got != want {
				t.Errorf("stay %d of %d is %g, want %g", i+1, len(stays), got, want)
			}
		}
		if _, ok := d.Quantile(0.5); ok != (stays != nil) {
			t.Errorf("a median of %d stays: %t", len(stays), ok)
		}
	})
}
