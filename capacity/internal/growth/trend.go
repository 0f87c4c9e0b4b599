// Package growth finds the trend in a series of daily loads, and carries it
// forward. It works on the logarithm of the load, so a slope is a growth rate.
package growth

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/internal/order"
)

// FewestDays is the least number of days that has a trend.
const FewestDays = week

const (
	week = 7
	year = 365
	// significance is the one-sided level of the test for a trend. It is far below
	// the 5% of false alarms that are allowed, since traffic has a longer memory
	// than the test assumes. takeOffSignificance is shared by several windows.
	significance        = 0.005
	takeOffSignificance = 0.001
	// A whole year has its seasons among the residuals, which makes the test strict.
	yearSignificance = 0.025
	// In under four weeks a slow swing looks like a trend, so a slope below
	// swingSlope, or a change below swingRise (a third) in all, must be surer.
	swingSlope        = 0.02
	swingRise         = 0.28
	swingSignificance = 0.0002
	// leastSlope is 2% a year. A slower change is no trend, however certain.
	leastSlope = 0.02 / 365
	// takeOffSlope is how much faster recent growth must be to replace that of the
	// year: 16% a month, which the seasons do not reach.
	takeOffSlope = 0.005
	// batches is so few that a step which went unnoticed does not pass for a trend.
	batches = 6
)

// Point is the logarithm Y of the load on one Day, counted from 1970-01-01.
type Point struct {
	Day int
	Y   float64
}

// Trend is a line through the days of a window, apart from their weekly cycle,
// their outliers and at most one step.
type Trend struct {
	// Slope is per day. Clear says that chance does not explain it.
	Slope float64
	Clear bool
	// Days is the number of days in the window, and Outliers of those left out.
	Days, Outliers int
	// Step is the change of level on StepDay, or 0.
	Step    float64
	StepDay int

	window    []Point
	wholeYear bool
	cycle     cycle
	usual     []Point // the busy days that are no outliers, less the cycle and the step
	noise     float64 // the standard deviation of a day about the line
	slopeSE   float64
	chance    float64 // of so steep a slope in a steady series
}

// Fit returns the trend of the last year, or that of the last weeks if growth has
// taken off in them. The points are in order, one to a day. It returns nil if the
// last year has fewer than FewestDays.
func Fit(points []Point) *Trend {
	var best *Trend
	for _, length := range []int{year, 13 * week, 4 * week, 2 * week} {
		window := lastDays(points, length)
		if len(window) < FewestDays || best != nil && len(window) == best.Days {
			continue
		}
		t := fitWindow(window)
		if best == nil || t.chance < takeOffSignificance && t.Slope-2*t.slopeSE > max(0, best.Slope)+takeOffSlope {
			best = t
		}
	}
	return best
}

// LastYear returns the points that Fit looks at.
func LastYear(points []Point) []Point { return lastDays(points, year) }

func lastDays(points []Point, length int) []Point {
	first := len(points)
	for first > 0 && points[first-1].Day > points[len(points)-1].Day-length {
		first--
	}
	return points[first:]
}

func fitWindow(window []Point) *Trend {
	t := &Trend{Days: len(window), window: window, cycle: newCycle(window)}
	busy := t.cycle.busyDays(window)
	t.usual = withoutOutliers(busy, t.cycle.slope(busy))
	t.Outliers = len(busy) - len(t.usual)
	split, step := findStep(t.usual)
	t.Slope = t.cycle.slope(t.usual[:split], t.usual[split:])
	if split > 0 {
		t.Step = step
		t.StepDay = t.usual[split].Day
		for i := range t.usual[:split] {
			t.usual[i].Y += step
		}
	}
	t.test(split)
	rising := t.Slope > 0
	t.followYear()
	level := significance
	if t.wholeYear {
		level = yearSignificance
	} else if t.Days < 4*week && math.Abs(t.Slope) < max(swingSlope, swingRise/float64(t.Days)) {
		level = swingSignificance
	}
	t.Clear = t.chance < level && math.Abs(t.Slope) > leastSlope && rising == (t.Slope > 0)
	return t
}

// followYear takes the slope of a whole year from its two ends. They are of one
// season, whereas a summer's dip tilts a line through all of the days.
func (t *Trend) followYear() {
	const end = 3 * week
	n := len(t.usual)
	if t.wholeYear = n >= 6*end && t.usual[n-1].Day-t.usual[0].Day >= 48*week; t.wholeYear {
		residuals := detrended(t.usual, t.Slope)
		apart := t.usual[n-1-end/2].Day - t.usual[end/2].Day
		t.Slope += (order.Median(residuals[n-end:]) - order.Median(residuals[:end])) / float64(apart)
	}
}

// test gives the slope the less favourable of two t tests. One takes the
// residuals as AR(1), with n(1−ρ)/(1+ρ) effective days (Santer et al., "Statistical
// significance of trends and trend differences in layer-average atmospheric
// temperature time series", 2000). The other, by batch means, sees slower swings.
func (t *Trend) test(split int) {
	residuals := detrended(t.usual, t.Slope)
	n := float64(len(residuals))
	free := max(1, n-float64(1+t.cycle.levels()+min(split, 1)))
	t.noise = max(1e-9, stat.PopStdDev(residuals, nil)*math.Sqrt(n/free))
	rho := 0.0
	if r := stat.Correlation(residuals[1:], residuals[:len(residuals)-1], nil); !math.IsNaN(r) {
		rho = min(max(0, r+(2+4*r)/n), 0.98) // a fitted line biases r down by about (2+4ρ)/n
	}
	effective := (1 - rho) / (1 + rho)
	squares := daySquares(t.usual[:split]) + daySquares(t.usual[split:])
	t.slopeSE = t.noise / math.Sqrt(squares*effective)
	t.chance = tail(t.Slope/t.slopeSE, max(2, free*effective))
	if len(residuals) < 3*batches {
		return
	}
	means := make([]float64, batches)
	for i := range means {
		means[i] = stat.Mean(residuals[i*len(residuals)/batches:(i+1)*len(residuals)/batches], nil)
	}
	se := stat.PopStdDev(means, nil) * math.Sqrt(n/(batches-2)/squares)
	t.slopeSE = max(t.slopeSE, se)
	t.chance = max(t.chance, tail(t.Slope/max(se, 1e-12), batches-2))
}

func tail(statistic, freedom float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: freedom}.Survival(math.Abs(statistic))
}

// daySquares is Σ(day − mean day)².
func daySquares(points []Point) float64 {
	var m moments
	for _, p := range points {
		m.add(p)
	}
	return m.xx
}

// detrended returns what each point would be on the day of the last.
func detrended(points []Point, slope float64) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = p.Y + slope*float64(points[len(points)-1].Day-p.Day)
	}
	return values
}

// spread estimates a standard deviation by the median absolute deviation.
func spread(values []float64) float64 {
	centre := order.Median(values)
	deviations := make([]float64, len(values))
	for i, v := range values {
		deviations[i] = math.Abs(v - centre)
	}
	return 1.4826 * order.Median(deviations)
}
