package chart

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"

	"github.com/burstfit/burstfit/internal/units"
)

// Axis is one coordinate of a chart.
type Axis struct {
	Label string
	Unit  Unit
	Log   bool
	// Zero makes a linear axis reach 0.
	Zero bool
	// Min and Max, where not 0, replace the ends of the data.
	Min, Max float64
	// FootLabel, if given, is the label of a tick at the Foot, and replaces those near it.
	FootLabel string
}

// Foot is just above the Min of a logarithmic axis that has both ends. It stands for all below it.
func (a Axis) Foot() float64 { return a.Min * math.Pow(a.Max/a.Min, 0.04) }

// Unit chooses round values for ticks, and their labels.
type Unit int

// The units.
const (
	Plain Unit = iota
	Seconds
	Bytes
	BitsPerSecond
	Share // as a percentage, on a logarithmic axis
)

func (a Axis) shows(v float64) bool {
	return math.Abs(v) < 1e100 && (!a.Log || v > 1e-100)
}

// holds reports whether a value is shown, and within the ends that were given.
func (a Axis) holds(v float64) bool {
	return a.shows(v) && v >= cmp.Or(a.Min, v) && v <= cmp.Or(a.Max, v)
}

// apply sets the range, with a margin, and at most so many labelled ticks.
func (a Axis) apply(to *plot.Axis, values []float64, ticks int) {
	low, high := slices.Min(values), slices.Max(values)
	if a.Log {
		margin := max(math.Pow(high, 0.03)/math.Pow(low, 0.03), 1.1)
		to.Min = cmp.Or(a.Min, low/margin)
		to.Max = cmp.Or(a.Max, high*margin)
		to.Scale = plot.LogScale{}
		var foot []plot.Tick
		lowest := to.Min
		if a.FootLabel != "" {
			foot, lowest = []plot.Tick{{Value: a.Foot(), Label: a.FootLabel}}, a.Min*math.Pow(a.Max/a.Min, 0.13)
		}
		to.Tick.Marker = plot.ConstantTicks(append(foot, a.logTicks(lowest, to.Max, max(ticks, 2))...))
	} else {
		margin := max(0.03*(high-low), 1e-3*math.Abs(high))
		if margin < 1e-100 {
			margin = 1
		}
		to.Min = cmp.Or(a.Min, low-margin)
		to.Max = cmp.Or(a.Max, high+margin)
		if a.Zero && low >= 0 {
			to.Min = 0
		}
		to.Tick.Marker = plot.ConstantTicks(a.linearTicks(to.Min, to.Max, max(ticks, 2)))
	}
	to.LineStyle = axisLine
	to.Tick.LineStyle = axisLine
	to.Tick.Length = 4
	to.Padding = 0
	to.Tick.Label.Font = textStyle(12).Font
	to.Tick.Label.Color = Slate
}

// logTicks takes the densest series of round values that is not too dense.
func (a Axis) logTicks(low, high float64, most int) []plot.Tick {
	base, series := 10.0, [][]float64{{1, 1.2, 1.5, 2, 3, 4, 5, 6, 8}, {1, 2, 5}, {1, 3}}
	if a.Unit == Bytes {
		base, series = 2, nil
	}
	first, last := int(math.Floor(math.Log(low)/math.Log(base))), int(math.Ceil(math.Log(high)/math.Log(base)))
	for try := 0; ; try++ {
		mantissas := []float64{1}
		stride := max(1, try-len(series)+1)
		if try < len(series) {
			mantissas = series[try]
		}
		var ticks []plot.Tick
		for power := first; power <= last; power++ {
			for _, mantissa := range mantissas {
				if v := mantissa * math.Pow(base, float64(power)); power%stride == 0 && v >= low && v <= high {
					ticks = append(ticks, plot.Tick{Value: v, Label: a.logLabel(v)})
				}
			}
		}
		if len(ticks) <= most {
			return ticks
		}
	}
}

func (a Axis) logLabel(v float64) string {
	switch {
	case a.Unit == Seconds && v < 1:
		return units.Seconds(v)
	case a.Unit == Seconds: // minutes would not be round
		return units.Number(v) + " s"
	case a.Unit == Bytes:
		return units.Bytes(v)
	case a.Unit == BitsPerSecond:
		return units.BitRate(v)
	case a.Unit == Share:
		return units.DecimalPercent(v)
	case v > 0.999e6:
		power := math.Floor(math.Log10(v) + 1e-9)
		return units.Number(v/math.Pow(10, power)) + "e" + strconv.Itoa(int(power))
	}
	return units.Number(v * (1 + 1e-12))
}

// multiple is a unit in which round values are sought.
type multiple struct {
	size float64
	name string
}

var multiples = map[Unit][]multiple{
	Plain:         {{1, ""}},
	Seconds:       {{1e-9, " ns"}, {1e-6, " µs"}, {1e-3, " ms"}, {1, " s"}, {60, " min"}, {3600, " h"}, {86400, " days"}},
	Bytes:         {{1, " B"}, {1 << 10, " KiB"}, {1 << 20, " MiB"}, {1 << 30, " GiB"}},
	BitsPerSecond: {{1, " bit/s"}, {1e3, " kbit/s"}, {1e6, " Mbit/s"}, {1e9, " Gbit/s"}},
}

func (a Axis) linearTicks(low, high float64, most int) (ticks []plot.Tick) {
	unit := multiples[a.Unit][0]
	for _, m := range multiples[a.Unit] {
		if (high-low)/float64(most) > m.size/2 {
			unit = m
		}
	}
	least := (high - low) / unit.size / float64(most)
	step := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{2, 2.5, 2} {
		if step < least {
			step *= factor
		}
	}
	for k := math.Ceil(low / unit.size / step); k*step*unit.size <= high; k++ {
		label := units.Number(k * step)
		if step < 1 && step >= 1e-5 && k != 0 {
			label = strconv.FormatFloat(k*step, 'f', int(math.Ceil(-math.Log10(step)-1e-9)), 64)
		}
		if k == 0 {
			label = "0"
		} else {
			label += unit.name
		}
		ticks = append(ticks, plot.Tick{Value: k * step * unit.size, Label: label})
	}
	return ticks
}
