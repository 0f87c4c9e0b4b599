package report

import (
	"cmp"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/queue"
)

// Missing stands in a table for a value that could not be had.
const Missing = missing

// Sentence turns a message, which begins in lower case, into a sentence.
func Sentence(message string) string {
	first, size := utf8.DecodeRuneInString(message)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(message[size:], ".") + "."
}

// VerdictText is a verdict for people.
func VerdictText(v lrd.Verdict) string {
	switch v {
	case lrd.LongRange:
		return "long-range dependent"
	case lrd.NonStationary:
		return "not stationary"
	}
	return string(v)
}

// Factor formats an error factor, which may be missing or astronomical.
func Factor(f *float64) string { return optional(f, units.Factor) }

// tiny is a loss or a chance whose digits are of no use.
const tiny, tinyText = 1e-15, "under 1e-15"

// Chance formats a predicted probability, which is never certain.
func Chance(p float64) string {
	switch {
	case p < tiny:
		return tinyText
	case p < 1e-4:
		return units.Probability(p)
	case p > 0.999:
		return "over 99.9%"
	}
	return units.Percent(p)
}

// LossText formats a predicted loss, which is 0 for a finite buffer only by underflow.
func (p Point) LossText() string {
	if p.Loss < tiny && !p.unlimited() {
		return tinyText
	}
	return units.Probability(p.Loss)
}

func (p Point) unlimited() bool { return math.IsInf(p.Buffer.Value, 1) }

// IntervalText gives the 95% interval of the loss, or says that it is extrapolated.
func (p Point) IntervalText() string { return lossInterval(p.Point) }

// RateText gives the capacity in bits where sizes set the service times.
func (p Point) RateText() string { return linkRate(p.Point) }

// RateText is like [Point.RateText], and rounds up so that the rate is enough.
func (c *Capacity) RateText() string {
	if c.BitRate != nil {
		return units.BitRate(roundedUp(*c.BitRate))
	}
	return units.PacketRate(roundedUp(c.PacketRate))
}

// BufferText gives the buffer in its own unit, rounded up.
func (c *Capacity) BufferText() string {
	b := queue.Buffer{Value: *cmp.Or(c.Buffer, new(math.Inf(1))), Unit: c.BufferUnit}
	switch {
	case c.Buffer == nil:
	case b.Unit == queue.Bytes:
		unit := math.Exp2(10 * math.Floor(math.Log2(b.Value)/10))
		b.Value = unit * roundedUp(b.Value/unit)
	case b.Unit == queue.Seconds:
		b.Value = roundedUp(b.Value)
	}
	return b.String()
}

// Caveats lists, in a few words each, the reasons to doubt the capacity.
func (c *Capacity) Caveats() (caveats []string) {
	if c.Extrapolated {
		caveats = append(caveats, "extrapolated")
	}
	if c.FinerThanClock {
		caveats = append(caveats, "finer than the trace's clock")
	}
	return caveats
}

// roundedUp keeps the three digits that the units are shown with.
func roundedUp(x float64) float64 {
	step := math.Pow(10, math.Floor(math.Log10(x))-2)
	return step * math.Ceil(x/step-1e-9)
}

// TargetText lists a target's bounds. The horizon is in seconds.
func TargetText(target []Bound, horizon float64) string {
	parts := make([]string, len(target))
	for i, b := range target {
		parts[i] = b.Name(horizon) + " ≤ " + b.Format(b.Limit)
	}
	return strings.Join(parts, " and ")
}

// Name is that of the bounded figure, for people.
func (b Bound) Name(horizon float64) string {
	switch b.Measure {
	case MeanDelay:
		return "mean delay"
	case DelayQuantile:
		return units.ExactPercent(b.Quantile) + " delay"
	case Risk:
		return "chance of any loss in " + units.Seconds(horizon)
	}
	return string(b.Measure)
}

// Format writes a value of the bounded figure.
func (b Bound) Format(value float64) string {
	switch {
	case b.IsDelay():
		return units.Seconds(value)
	case b.Measure == Risk:
		return Chance(value)
	}
	return units.Probability(value)
}
