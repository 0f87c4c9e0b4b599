package sitepage

import (
	"slices"

	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report/chart"
	"github.com/burstfit/burstfit/report/internal/table"
)

func (v view) RateFigures() (all figures) {
	r := v.Description.Rate
	note := "in windows of " + units.Seconds(r.Window) + "; the dashed line is the mean"
	if len(v.Trace.Outages) > 0 {
		note += "; outages are cut out"
	}
	add := func(title, note string, rates []float64, mean float64, y chart.Axis) {
		end := r.Window * float64(len(rates))
		series := []chart.Series{overTime("", rateStyle, r.Window, rates), level("", meanStyle, mean, 0, end)}
		c := chart.Chart{X: timeAxis(end), Y: y, Series: series, Width: fullWidth, Height: lowHeight}
		all = append(all, wideFigure(title, note, c))
	}
	add("Rate over time", note, r.Packets, v.Headline.Rate, packetRateAxis)
	if v.Headline.BitRate != nil {
		add("Bit rate over time", "", r.Bits, *v.Headline.BitRate, bitRateAxis)
	}
	return all
}

func (v view) IDCChart() figure {
	trace := chart.Series{Name: "trace", Style: measuredStyle}
	for _, d := range v.Description.IDC {
		trace.Add(d.Window, d.Index)
	}
	series := []chart.Series{trace}
	for _, c := range v.fitted() {
		method := string(c.Method)
		series = append(series, chart.Series{Name: v.modelName(method), X: trace.X, Y: c.IDC, Style: v.style(method)})
	}
	slices.Reverse(series)
	c := chart.Chart{
		X: windowAxis, Y: chart.Axis{Label: "variance / mean", Log: true},
		Series: series, Width: halfWidth, Height: halfHeight,
	}
	f := newFigure("Index of dispersion for counts (IDC)", "", c)
	f.Legend = legendOf(c)
	return f
}

func (v view) TraceTable() *table.Table {
	h, s, t := v.Headline, v.Trace, table.New()
	t.Add("arrivals", units.Count(h.Arrivals))
	t.Add("duration", units.Seconds(h.Duration))
	t.Add("mean gap", units.Seconds(1/h.Rate))
	t.Add("squared coefficient of variation of the gaps", maybe(h.SCV, units.Number))
	t.Add("correlation of neighbouring gaps", maybe(s.Lag1, twoPlaces))
	t.Add("longest gap", maybe(s.LongestGap, units.Seconds))
	if s.Interval != nil {
		t.Add("counted in intervals of", units.Seconds(*s.Interval))
	} else {
		t.Add("resolution of the clock", maybe(s.Resolution, units.Seconds))
	}
	if s.Bytes != nil {
		t.Add("volume", units.Bytes(float64(*s.Bytes)))
		t.Add("mean packet size", maybe(s.MeanSize, units.Bytes))
	}
	return labelled("The trace", t)
}
