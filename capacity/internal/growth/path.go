package growth

import (
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/order"
)

const (
	// FarthestDays is as far as a forecast looks.
	FarthestDays = 5 * year
	// wander is the standard deviation that the level gains in a day, as a random
	// walk. A history rarely shows what the next season will do, so it is a constant,
	// set on an exchange's traffic: see docs/reference/accuracy.md.
	wander = 0.012
	// slopeChange is the standard deviation of the future's slope, as a share of the past's.
	slopeChange = 0.25
	// unseenSlope, a doubling in eight months, bounds the error of a slope that a
	// short history cannot show.
	unseenSlope = 0.003
	// farthest keeps compound growth finite: a million times the forecast.
	farthest = 6 * math.Ln10
	// z90 is the 95% quantile of the normal distribution.
	z90 = 1.645
)

// Path is where a trend leads.
type Path struct {
	last         int
	cycle        cycle
	level, slope float64 // of the busiest weekday, on the last day
	// The variance after h days is about weekVariance + h·wander² + h²·slopeVariance.
	weekVariance, slopeVariance float64
}

// Path starts from the level of the last two weeks, and not from the line, since
// load stays where it has wandered to. The slope b, of standard error s, is
// shrunk to b·b²/(b²+4s²). One that is not clear counts only over a whole year.
func (t *Trend) Path() Path {
	p := Path{last: t.window[len(t.window)-1].Day, cycle: t.cycle}
	if b := t.Slope; t.Clear || t.wholeYear {
		p.slope = b * b * b / (b*b + 4*t.slopeSE*t.slopeSE)
	}
	unknown := min(t.slopeSE, max(unseenSlope, math.Abs(p.slope)))
	drift := slopeChange * p.slope
	p.slopeVariance = unknown*unknown + drift*drift
	recent := lastDays(t.usual, 2*week)
	excess, excessSpread := t.peakExcess()
	p.level = order.Median(detrended(recent, p.slope)) + p.slope*float64(p.last-recent[len(recent)-1].Day) + excess
	p.weekVariance = excessSpread*excessSpread + t.noise*t.noise*math.Pi/2/float64(len(recent))
	return p
}

// peakExcess is how far a week's highest day usually lies above the level of its
// busiest weekday. Outliers count here, so spikes that come most weeks are
// part of the peak, and rare ones are not.
func (t *Trend) peakExcess() (usual, deviation float64) {
	var excesses []float64
	all := weeks(lastDays(t.window, 13*week))
	for _, days := range all {
		if len(days) < min(3, len(all[0])) {
			continue
		}
		values := detrended(days, t.Slope)
		peak := slices.Max(values)
		for i, p := range days {
			values[i] -= t.cycle.offset(p.Day)
		}
		excesses = append(excesses, peak-order.Median(values))
	}
	deviation = t.noise / 2
	if len(excesses) > 2 {
		deviation = max(deviation, spread(excesses))
	}
	return max(0, order.Quantile(0.5, excesses)), deviation
}

// change is that of the level after h days. Growth is (1 + bh/2)², which lies
// halfway between compound and linear growth, and a fall is its inverse.
func (p Path) change(h int) float64 {
	x := p.slope * float64(h)
	return math.Copysign(2*math.Log1p(math.Abs(x)/2), x)
}

// Band is a forecast with its 90% interval.
type Band struct{ Value, Low, High float64 }

// Peak is that of the highest day in the week that ends on a day, from the last on.
func (p Path) Peak(day int) Band {
	ahead := day - p.last
	value := math.Inf(-1)
	for h := ahead - week + 1; h <= ahead; h++ {
		value = max(value, p.level+p.change(h)+p.cycle.offset(p.last+h))
	}
	h := float64(ahead)
	damped := h / (1 + math.Abs(p.slope)*h/2) // the derivative of the change by the slope
	margin := z90 * math.Sqrt(p.weekVariance+h*wander*wander+damped*damped*p.slopeVariance)
	// Far ahead, the band reaches to compound and to linear growth.
	x := p.slope * h
	compound := value + max(-farthest, min(x-p.change(ahead), farthest))
	linear := value + math.Copysign(math.Log1p(math.Abs(x)), x) - p.change(ahead)
	return Band{value, min(value-margin, compound, linear), max(value+margin, compound, linear)}
}

// Passes returns the first date after a day on which one end of the band lies above a
// capacity, or nil if that is over [FarthestDays] away.
func (p Path) Passes(capacity float64, after int, end func(Band) float64) *string {
	for day := after + 1; day <= after+FarthestDays; day++ {
		if end(p.Peak(day)) > math.Log(capacity) {
			return new(Date(day))
		}
	}
	return nil
}

// isOutlier reports whether a day of the last week lies far above that week's usual peak.
func (p Path) isOutlier(y float64) bool {
	return y > p.Peak(p.last).Value+max(leastOutlier, outlierSpreads*math.Sqrt(p.weekVariance))
}
