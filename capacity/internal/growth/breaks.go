package growth

import (
	"math"

	"github.com/burstfit/burstfit/internal/order"
)

const (
	// An outlier lies outlierSpreads standard deviations from its neighbours, and
	// at least 25%.
	outlierSpreads = 4
	leastOutlier   = 0.223
	// A step is at least 10%, lasts stepDays, and leaves at most stepResidue of the
	// squared error that a line alone has. The share sharpness of it must come at
	// once, which tells it from a season's rise.
	leastStep   = 0.095
	sharpness   = 0.8
	stepDays    = 4
	stepResidue = 0.6
)

// withoutOutliers is a Hampel filter: it compares each point with the median of
// the seven around it, which follows a step.
func withoutOutliers(points []Point, slope float64) []Point {
	values := detrended(points, slope)
	changes := make([]float64, len(values)-1)
	for i := range changes {
		changes[i] = values[i+1] - values[i]
	}
	limit := max(leastOutlier, outlierSpreads*spread(changes)/math.Sqrt2)
	var kept []Point
	for i, p := range points {
		from := max(0, min(i-week/2, len(values)-week))
		if math.Abs(values[i]-order.Median(values[from:min(from+week, len(values))])) <= limit {
			kept = append(kept, p)
		}
	}
	if 2*len(kept) <= len(points) {
		return points
	}
	return kept
}

// moments holds the means of days and values, and the sums of products about them.
type moments struct{ n, x, y, xx, xy, yy float64 }

func (m *moments) add(p Point) {
	dx := float64(p.Day) - m.x
	dy := p.Y - m.y
	m.n++
	m.x += dx / m.n
	m.y += dy / m.n
	weight := (m.n - 1) / m.n
	m.xx += weight * dx * dx
	m.xy += weight * dx * dy
	m.yy += weight * dy * dy
}

// findStep returns the index of the first point after a step, or 0 if there is none.
// It tries two parallel lines, and then two levels, against one line. Over n points,
// Schwarz's criterion asks a further parameter to cut the squared error to n^(−1/n);
// the day of a step is searched for, and so counts as several.
func findStep(points []Point) (split int, step float64) {
	from := make([]moments, len(points)+1)
	for i := len(points) - 1; i >= 0; i-- {
		from[i] = from[i+1]
		from[i].add(points[i])
	}
	all := from[0]
	line := all.yy - all.xy*all.xy/all.xx
	lines := stepFit{squares: line * min(stepResidue, math.Pow(all.n, -6/all.n))}
	levels := stepFit{squares: line}
	var before moments
	for i, p := range points {
		if after := from[i]; before.n >= stepDays && after.n >= stepDays {
			lines.try(i, before, after, (before.xy+after.xy)/(before.xx+after.xx))
			levels.try(i, before, after, 0)
		}
		before.add(p)
	}
	switch {
	case math.Abs(lines.step) >= leastStep && jump(points, lines.split)/lines.step >= sharpness:
		return lines.split, lines.step
	case math.Abs(levels.step) >= leastStep && jump(points, levels.split)/levels.step >= sharpness/2 &&
		levels.squares < line*math.Pow(all.n, -3/independent(points, levels)):
		return levels.split, levels.step
	}
	return 0, 0
}

// stepFit is the split with the least squared error so far.
type stepFit struct {
	split         int
	step, squares float64
}

func (f *stepFit) try(split int, before, after moments, slope float64) {
	if squares := before.yy + after.yy - slope*(before.xy+after.xy); squares < f.squares {
		*f = stepFit{split, after.y - before.y - slope*(after.x-before.x), squares}
	}
}

// independent is the number of points that count, n(1−ρ)/(1+ρ), where the squared
// changes of the residuals are 2(1−ρ) times their squares (Durbin and Watson's statistic).
func independent(points []Point, f stepFit) float64 {
	var changes float64
	for i := 1; i < len(points); i++ {
		if i != f.split {
			change := points[i].Y - points[i-1].Y
			changes += change * change
		}
	}
	rho := max(0, 1-(changes+1e-9)/(2*f.squares+1e-9))
	return float64(len(points)) * (1 - rho) / (1 + rho)
}

// jump is the change of level between the days just before a split and just after.
func jump(points []Point, split int) float64 {
	return order.Median(detrended(points[split:split+stepDays], 0)) - order.Median(detrended(points[split-stepDays:split], 0))
}
