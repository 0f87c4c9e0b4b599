package growth

import (
	"math"
	"slices"
	"time"

	"github.com/burstfit/burstfit/internal/order"
)

// cycle is the weekly pattern of a window.
type cycle struct {
	// byWeekday gives each weekday its own level. With under three weeks, only
	// working days and the weekend are told apart.
	byWeekday bool
	// offsets are from the busiest group of days, and −∞ for one without data.
	offsets [week]float64
}

// quiet is the offset below which a group of days says nothing about the peak.
const quiet = -math.Ln2

func (c cycle) group(day int) int {
	weekday := midnight(day).Weekday()
	switch {
	case c.byWeekday:
		return int(weekday)
	case weekday == time.Saturday || weekday == time.Sunday:
		return 0
	}
	return 1
}

func (c cycle) offset(day int) float64 { return c.offsets[c.group(day)] }

// newCycle compares each day with its own week, so that a step does not disturb it.
func newCycle(window []Point) cycle {
	c := cycle{byWeekday: len(window) >= 3*week}
	slope := c.slope(window)
	var groups [week][]float64
	for _, days := range weeks(window) {
		values := detrended(days, slope)
		centre := order.Median(values)
		for i, p := range days {
			g := c.group(p.Day)
			groups[g] = append(groups[g], values[i]-centre)
		}
	}
	for g, values := range groups {
		c.offsets[g] = math.Inf(-1)
		if len(values) > 0 {
			c.offsets[g] = order.Quantile(0.5, values) // the lower of two, so that one spike in two does not count
		}
	}
	top := slices.Max(c.offsets[:])
	for g := range c.offsets {
		c.offsets[g] -= top
	}
	return c
}

// weeks splits points into the weeks that end with the last, newest first.
func weeks(points []Point) (all [][]Point) {
	for len(points) > 0 {
		days := lastDays(points, week)
		all = append(all, days)
		points = points[:len(points)-len(days)]
	}
	return all
}

// levels is the number of offsets that the busy days were fitted with.
func (c cycle) levels() (n int) {
	for _, offset := range c.offsets {
		if offset > quiet {
			n++
		}
	}
	return n
}

// busyDays takes the cycle out. It leaves out the quiet days, if enough others remain.
func (c cycle) busyDays(window []Point) []Point {
	var all, busy []Point
	for _, p := range window {
		p.Y -= c.offset(p.Day)
		all = append(all, p)
		if c.offset(p.Day) > quiet {
			busy = append(busy, p)
		}
	}
	if len(busy) < 5 {
		return all
	}
	return busy
}

// slope is the median of the slopes between like days of the same stretch: the
// seasonal Theil-Sen estimator (Hirsch, Slack and Smith, "Techniques of trend
// analysis for monthly water quality data", 1982).
func (c cycle) slope(stretches ...[]Point) float64 {
	var slopes []float64
	for _, points := range stretches {
		var groups [week][]Point
		for _, p := range points {
			g := c.group(p.Day)
			for _, earlier := range groups[g] {
				slopes = append(slopes, (p.Y-earlier.Y)/float64(p.Day-earlier.Day))
			}
			groups[g] = append(groups[g], p)
		}
	}
	return order.Median(slopes)
}
