package trend

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/order"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report/result"
)

const (
	// The usual variation is that of the last mostNights, and takes fewestNights to tell. It
	// rests on medians, so a lasting step stops being drift once it fills half of those nights.
	fewestNights = 3
	mostNights   = 14
	// A figure is no drift if it is usual for its weekday in this many weeks, as on a quiet Sunday.
	mostWeeks = 4
)

// detector is a Hampel identifier for one figure: it flags a value that lies too
// many median absolute deviations (MAD) from the median of earlier ones.
type detector struct {
	label  string
	format func(float64) string
	// least is the smallest change that a planner cares about: a factor, or a
	// difference if the figure is linear.
	least  float64
	linear bool
}

var detectors = map[string]detector{
	result.RateFigure:         {label: "the packet rate", format: units.PacketRate, least: 1.25},
	result.BitRateFigure:      {label: "the bit rate", format: units.BitRate, least: 1.25},
	"scv":                     {label: "the SCV of the gaps", format: units.Number, least: 1.5},
	result.HurstFigure:        {label: "the Hurst parameter", format: units.Number, least: 0.12, linear: true},
	result.RequiredFigure:     {label: "the capacity required", format: units.PacketRate, least: 1.3},
	result.RequiredBitsFigure: {label: "the capacity required", format: units.BitRate, least: 1.3},
}

// detectorOf leaves out loss, which a small change of rate moves by decades, the
// order of a model, and the parameters of models that are not recommended.
func detectorOf(f result.Figure, tonight result.Night) (detector, bool) {
	method, name, isParameter := parameter(f.Name)
	if !isParameter {
		_, inBits := tonight.Value(result.RequiredBitsFigure, f.Link)
		d, ok := detectors[f.Name]
		return d, ok && (f.Name != result.RequiredFigure || !inBits)
	}
	d := detector{label: name + " of the " + method + " model", format: units.Number, least: 2}
	switch {
	case strings.HasSuffix(name, "_s"):
		d.format = units.Seconds
	case strings.Contains(name, "rate"):
		d.format = units.PacketRate
	case strings.HasPrefix(name, "switch"):
		d.format = func(x float64) string { return units.Number(x) + "/s" }
	}
	return d, method == tonight.Method && !slices.Contains([]string{"states", "sources", "phases", "rate"}, name)
}

// Flag marks tonight's figures that lie beyond their usual variation, and
// explains each. The earlier nights are those of its series, oldest first.
func Flag(tonight *result.Night, earlier []result.Night) []diag.Warning {
	var warnings []diag.Warning
	for i, f := range tonight.Figures {
		d, watched := detectorOf(f, *tonight)
		if !watched {
			continue
		}
		recent := d.values(f, alike(f, *tonight, earlier[max(0, len(earlier)-mostNights):]))
		x, ok := d.scale(f.Value)
		if !ok || len(recent) < fewestNights {
			continue
		}
		usual := order.Median(recent)
		tolerance := d.tolerance(recent)
		if math.Abs(x-usual) <= tolerance || d.usualForWeekday(x, tolerance, f, alike(f, *tonight, sameWeekday(tonight.Day, earlier))) {
			continue
		}
		tonight.Figures[i].Drift = true
		warnings = append(warnings, d.explain(f, usual, tolerance, len(recent)))
	}
	return warnings
}

// alike returns the nights on which a figure meant what it means tonight, so that
// a change of model or of senders is not taken for a change of traffic.
func alike(f result.Figure, tonight result.Night, nights []result.Night) []result.Night {
	method, _, isParameter := parameter(f.Name)
	sources, _ := tonight.Value(method+".sources", "")
	return slices.DeleteFunc(slices.Clone(nights), func(n result.Night) bool {
		if isParameter {
			then, _ := n.Value(method+".sources", "")
			return then != sources
		}
		_, elasticThen := n.Value(result.ElasticFigure, f.Link)
		_, elastic := tonight.Value(result.ElasticFigure, f.Link)
		sameBasis := elasticThen == elastic && (elastic || n.Method == tonight.Method)
		return f.Link != "" && !sameBasis
	})
}

func (d detector) scale(x float64) (float64, bool) {
	if d.linear {
		return x, true
	}
	return math.Log(x), x > 0
}

func (d detector) unscale(x float64) float64 {
	if d.linear {
		return x
	}
	return math.Exp(x)
}

func (d detector) values(f result.Figure, nights []result.Night) []float64 {
	var values []float64
	for _, n := range nights {
		if value, ok := n.Value(f.Name, f.Link); ok {
			if x, ok := d.scale(value); ok {
				values = append(values, x)
			}
		}
	}
	return values
}

// tolerance is how far a value may lie from the median of n earlier ones:
//
//	max(least, (3 + 12/n) · 1.4826 · MAD)
//
// 1.4826·MAD estimates the standard deviation, and ignores a few nights that were
// themselves unusual. The term 12/n allows for its error in a short history.
func (d detector) tolerance(values []float64) float64 {
	centre := order.Median(values)
	deviations := make([]float64, len(values))
	for i, x := range values {
		deviations[i] = math.Abs(x - centre)
	}
	least, _ := d.scale(d.least)
	return max(least, (3+12/float64(len(values)))*1.4826*order.Median(deviations))
}

func (d detector) usualForWeekday(x, tolerance float64, f result.Figure, nights []result.Night) bool {
	values := d.values(f, nights)
	return len(values) > 0 && math.Abs(x-order.Median(values)) <= tolerance
}

func sameWeekday(day string, nights []result.Night) []result.Night {
	today, err := time.Parse(time.DateOnly, day)
	if err != nil {
		return nil
	}
	var same []result.Night
	for week := 1; week <= mostWeeks; week++ {
		then := today.AddDate(0, 0, -7*week).Format(time.DateOnly)
		if i := slices.IndexFunc(nights, func(n result.Night) bool { return n.Day == then }); i >= 0 {
			same = append(same, nights[i])
		}
	}
	return same
}

func (d detector) explain(f result.Figure, usual, tolerance float64, nights int) diag.Warning {
	subject := d.label
	if f.Link != "" {
		subject += " for " + f.Link
	}
	verb := "rose"
	if f.Value < d.unscale(usual) {
		verb = "fell"
	}
	bounds := fmt.Sprintf("%s to %s", d.format(d.unscale(usual-tolerance)), d.format(d.unscale(usual+tolerance)))
	return diag.Warnf(diag.Drift, "%s %s to %s from a usual %s; the last %d results allow %s",
		subject, verb, d.format(f.Value), d.format(d.unscale(usual)), nights, bounds)
}
