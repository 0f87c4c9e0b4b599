package sitepage

import (
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/chart"
)

// mostLarge is how many links get a large chart. The modeller's part has them all.
const mostLarge = 3

// OwnCharts show the user's links by the evidence that they were judged on, the
// verdict's link first. A link whose loss the trace cannot tell has none.
func (v view) OwnCharts() (charts []figure) {
	leading := v.Leading().Name
	for _, curve := range v.Curves {
		links := slices.DeleteFunc(slices.Clone(v.Headline.Links), func(l report.Link) bool {
			return !slices.Contains(curve.Judged, l.Name) || l.Today == nil || l.Today.Loss == nil
		})
		if len(links) == 0 {
			continue
		}
		c := v.ownChart(curve, links)
		title, note := caption(curve)
		f := wideFigure(title+": loss with each size of "+report.RoomName(curve.Points()[0].Queue), note+", today's traffic", c, legendOf(c)...)
		if slices.Contains(curve.Judged, leading) {
			charts = slices.Insert(charts, 0, f)
		} else {
			charts = append(charts, f)
		}
	}
	return charts[:min(len(charts), mostLarge)]
}

func (v view) ownChart(curve report.LossCurve, links []report.Link) chart.Chart {
	c := v.lossAxes(curve)
	c.Width, c.Height = fullWidth, fullHeight
	var limit float64
	for _, b := range links[0].Target {
		if b.Measure == report.Loss && !links[0].TargetAssumed {
			limit = b.Limit
			c.Y.Min = min(c.Y.Min, limit/10)
		}
	}
	name, points := "replay of the trace", curve.Replayed
	switch {
	case links[0].Today.Elastic != nil:
		name, points = "replay with senders that back off", curve.Elastic
		c.Regions = nil
	case links[0].RestsOnModel() || points == nil:
		for _, p := range curve.Predicted {
			if p.Method == v.Headline.Method {
				c.Series = modelSeries("model", p.Points)
			}
		}
	}
	replay := lossSeries(name, points, replayStyle)
	for i, p := range points {
		if p.Loss == 0 {
			replay.Y[i] = math.NaN()
		}
	}
	c.Series = append(c.Series, losslessSeries(points, c.Y), replay)
	if xs := replay.X; limit > 0 && len(xs) > 0 {
		c.Series = append(c.Series, level("target, "+units.DecimalPercent(limit), limitStyle, limit, xs[0], xs[len(xs)-1]))
	}
	for _, l := range links {
		c.Series = append(c.Series, verdictMark(l.Today, c.Y))
	}
	return c
}

// verdictMark shows the very loss that a verdict quotes.
func verdictMark(o *report.Outlook, y chart.Axis) chart.Series {
	buffer := roomOf(o.Best().Point)
	loss := report.LossText(o.Loss) + ", " + report.BasisText(o.Loss.Basis)
	s := chart.Series{Name: "loss with your " + buffer.String() + ": " + loss, Style: markedStyle}
	s.Add(buffer.Value, max(o.Loss.Value, foot(y)))
	return s
}
