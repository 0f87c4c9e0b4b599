package lrd

import (
	"fmt"
	"math"

	"github.com/burstfit/burstfit/internal/units"
)

const (
	// leastHurst is the smallest H that is called long-range dependent.
	leastHurst = 0.55
	// fewestForMemory is the number of octaves, about 600 values, under which any
	// correlation looks like a power law.
	fewestForMemory = 6
	// widestMargin is the half-width of an interval that says nothing.
	widestMargin = 0.25
)

// verdict applies the rules in order; block is the number of values to a point.
func (e *evidence) verdict(block int) (Verdict, string) {
	if e.outliers.Failed {
		return Undecided, fmt.Sprintf("five values hold %s of the variance, which hides any dependence among the rest", units.Percent(e.outliers.Statistic))
	}
	if reason := e.unsteadiness(block); reason != "" {
		return NonStationary, reason
	}
	h, local := e.fit.measured, e.local.hurst // at the scales fitted
	scales := fmt.Sprintf("at scales of %s to %s values", inValues(e.fit.levels[0].scale, block), inValues(e.fit.levels[len(e.fit.levels)-1].scale, block))
	oneScale := fmt.Sprintf("one time scale, of about %s values, ", inValues(e.shortRange.time, block))
	switch {
	case e.singleScale.Failed && h.value >= 1:
		return Undecided, oneScale + "fits better than a power law, but the series is too short to tell it from level shifts"
	case e.singleScale.Failed:
		return ShortRange, oneScale + "explains the dependence better than a power law"
	case e.qu.Failed && h.value < leastHurst:
		return Undecided, "H is near 0.5, but the lowest frequencies hold extra power, as after small level shifts or with long memory under noise"
	case h.high() < leastHurst || h.value < leastHurst && h.high() < 0.7:
		return ShortRange, "H is not clearly above 0.5 " + scales
	case len(e.all.levels) < fewestForMemory || len(e.fit.levels) < fewestOctaves || h.margin > widestMargin:
		return Undecided, "too little of the series lies beyond its short-range structure; a longer one is needed"
	case e.hurst.low() <= 0.5 || e.singleScale.Statistic > 0:
		return Undecided, "both short-range and long-range dependence fit " + scales + "; a longer series is needed"
	case h.value >= 1:
		return Undecided, "H may be 1 or more " + scales + ", where strong long-range dependence, a wandering level and one long time scale look alike"
	case local.value < leastHurst && local.low() < 0.5 || math.Abs(h.value-local.value) > 0.1+h.margin+local.margin:
		return Undecided, "the wavelet and local Whittle estimates disagree " + scales
	}
	return LongRange, "the variance follows a power law with H above 0.5 " + scales + ", which no trend, cycle or single time scale explains"
}

// unsteadiness returns the sign of non-stationarity, if there is one.
func (e *evidence) unsteadiness(block int) string {
	switch {
	case e.slowCycle.Failed:
		return fmt.Sprintf("slow cycles hold %s of the variance; H describes what is left without them", units.Percent(e.slowCycle.Statistic))
	case e.singleScale.Failed && e.timeScaleTooLong():
		return fmt.Sprintf("shifts of the level, %s or more values apart, explain the dependence better than a power law",
			inValues(min(e.shortRange.time, float64(e.points)/4), block))
	case e.trend.Failed:
		return "the level drifts further than noise with this H would take it; H describes what is left without the trend"
	case e.singleScale.Failed:
		return ""
	case e.fit.low() > 1 && (e.timeScaleTooLong() || e.singleScale.Statistic < -decisive):
		return "H lies above 1, as it does for a level that wanders"
	case e.qu.Failed && e.lowest > 1:
		// Long memory that sets in gradually fails the test too, but is never this steep.
		return "the lowest frequencies hold more power than long memory gives them, as after level shifts or one very long burst (Qu's test)"
	}
	return ""
}

func inValues(points float64, block int) string { return units.Number(points * float64(block)) }
