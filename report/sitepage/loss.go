package sitepage

import (
	"cmp"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/chart"
	"github.com/burstfit/burstfit/report/internal/render"
)

// style is the same for a method in every chart.
func (v view) style(method string) chart.Style {
	others := slices.DeleteFunc(v.fitted(), func(c report.Candidate) bool { return c.Model == v.Recommended })
	if i := slices.IndexFunc(others, func(c report.Candidate) bool { return string(c.Method) == method }); i >= 0 {
		return chart.Minor(i)
	}
	return chosenStyle
}

func (v view) modelName(method string) string {
	return method + render.Choose(method == v.Headline.Method, " (recommended)", "")
}

func (v view) LossLegend() []chart.Series {
	var charts []chart.Chart
	for _, curve := range v.Curves {
		charts = append(charts, v.lossChart(curve))
	}
	return legendOf(charts...)
}

// LossFloor is the least loss that the trace can show, or 0 if that is not known.
func (v view) LossFloor() float64 { return v.validation().LossFloor }

// LossFigures has the curves of the examples, or those of the links that were given.
func (v view) LossFigures(examples bool) (all figures) {
	for _, curve := range v.Curves {
		if examples != (curve.Link == "") {
			continue
		}
		title, note := caption(curve)
		all.add(title, note, v.lossChart(curve))
	}
	return all
}

func caption(curve report.LossCurve) (title, note string) {
	first := report.Point{Point: curve.Points()[0]}
	title = "Load " + units.Number(first.Load)
	note = first.RateText()
	if curve.Link != "" {
		title = curve.Link
		note = render.Choose(note == curve.Link, "", note+", ") + "load " + units.Number(first.Load)
	}
	if curve.Sources > 1 {
		note += ", " + units.Count(curve.Sources) + " sources"
	}
	if curve.Service == queue.Exponential {
		note += ", exponential service"
	}
	return title, note
}

// lossAxes reach at least two powers of ten below the share that one lost packet is.
func (v view) lossAxes(curve report.LossCurve) chart.Chart {
	bottom := math.Pow(10, math.Floor(-math.Log10(float64(v.Headline.Arrivals)))-2)
	return chart.Chart{
		X:       bufferAxis(curve.Points()[0]),
		Y:       chart.Axis{Label: "packets lost", Unit: chart.Share, Log: true, Min: bottom, Max: 1.3},
		Regions: []chart.Region{{From: 0, To: v.LossFloor(), Level: true, Label: "too rare for this trace to show"}},
		Width:   halfWidth, Height: halfHeight,
	}
}

// lossChart compares all models with the replay.
func (v view) lossChart(curve report.LossCurve) chart.Chart {
	c := v.lossAxes(curve)
	var front []chart.Series
	for _, p := range curve.Predicted {
		if p.Method != v.Headline.Method {
			c.Series = append(c.Series, withoutInterval(lossSeries(p.Method, p.Points, v.style(p.Method))))
			continue
		}
		marked := slices.DeleteFunc(slices.Clone(p.Points), func(p queue.Point) bool {
			return !slices.Contains(curve.Marked, roomOf(p))
		})
		front = append(modelSeries(v.modelName(p.Method), p.Points),
			withoutInterval(lossSeries("the model at the link's buffer", marked, markedStyle)))
		for _, point := range marked {
			c.Y.Min = min(c.Y.Min, max(point.Loss/5, units.LeastShare))
		}
	}
	c.Series = append(c.Series, front...)
	c.Series = append(c.Series, losslessSeries(curve.Replayed, c.Y), lossSeries("replay", curve.Replayed, measuredStyle))
	return c
}

// modelSeries are dotted where the model is extrapolated.
func modelSeries(name string, points []queue.Point) []chart.Series {
	supported := slices.DeleteFunc(slices.Clone(points), func(p queue.Point) bool { return p.Extrapolated })
	var series []chart.Series
	if beyond := points[max(0, len(supported)-1):]; len(beyond) > 1 {
		series = append(series, lossSeries(name+", extrapolated", beyond, beyondStyle))
	}
	if len(supported) > 1 {
		series = append(series, lossSeries(name, supported, chosenStyle))
	}
	return series
}

func losslessSeries(points []queue.Point, y chart.Axis) chart.Series {
	s := chart.Series{Name: "no loss", Style: losslessStyle}
	for _, p := range points {
		if p.Loss == 0 {
			s.Add(roomOf(p).Value, y.Foot())
		}
	}
	return s
}

func withoutInterval(s chart.Series) chart.Series {
	s.Low, s.High = nil, nil
	return s
}

// roomOf returns what a curve varies: the buffer, or a policer's burst.
func roomOf(p queue.Point) queue.Buffer {
	return queue.Buffer{Value: cmp.Or(p.Buffer.Value, p.Burst), Unit: p.Buffer.Unit}
}

func bufferAxis(p queue.Point) chart.Axis {
	switch p.Buffer.Unit {
	case queue.Bytes:
		return chart.Axis{Label: report.RoomName(p.Queue) + " in bytes", Log: true, Unit: chart.Bytes}
	case queue.Seconds:
		return chart.Axis{Label: "buffer as time to drain", Log: true, Unit: chart.Seconds}
	}
	return chart.Axis{Label: "buffer in packets", Log: true}
}

func lossSeries(name string, points []queue.Point, style chart.Style) chart.Series {
	s := chart.Series{Name: name, Style: style}
	for _, p := range points {
		low, high := math.NaN(), math.NaN()
		if p.LossLow != nil && !p.Extrapolated {
			low, high = *p.LossLow, *p.LossHigh
		}
		const farBelow = 1e-90 // stands for 0, so that the line runs off the bottom of the chart
		s.Add(roomOf(p).Value, max(p.Loss, farBelow))
		s.Low, s.High = append(s.Low, low), append(s.High, high)
	}
	return s
}
