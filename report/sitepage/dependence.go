package sitepage

import (
	"cmp"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/chart"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

var estimators = map[lrd.Method]string{
	lrd.RescaledRange: "R/S", lrd.VarianceTime: "Variance-time", lrd.Autocorrelation: "Autocorrelation",
	lrd.Wavelet: "Wavelet", lrd.Whittle: "Whittle", lrd.LocalWhittle: "Local Whittle", lrd.DFA: "DFA",
	lrd.Hill: "Hill", lrd.MeanExcess: "Mean excess",
}

// checks names what each test behind the verdict looks for.
var checks = map[string]string{
	"trend": "a trend", "outliers": "a few values that hide the rest", "slow-cycle": "slow cycles",
	"qu": "level shifts (Qu's test)", "single-time-scale": "one time scale instead of a power law",
	"constancy": "H that differs between blocks",
}

func (v view) Dependence() *calibrate.Dependence { return v.Description.Dependence }

func (v view) HurstTable() *table.Table {
	d := v.Dependence()
	t := table.New("Estimate from the "+d.Series).Numbers("H", "95% interval", "α = 3 − 2H")
	if d.Hurst.Value == nil {
		return t
	}
	add := func(name, below string, h lrd.Interval, alpha string) {
		t.AddCells(over(name, below), text(maybe(h.Value, twoPlaces)),
			text(report.HurstRange(h.Low, h.High, 2)), text(alpha))
	}
	add("Headline", "wavelets, without cycles and short scales", d.Hurst, "")
	t.Rows[0].Chosen = true
	for _, e := range report.HurstEstimates(d) {
		add(estimators[e.Method], e.Note, lrd.Interval{Value: e.Hurst, Low: e.Low, High: e.High}, maybe(e.Alpha, twoPlaces))
	}
	add("Shuffled control", "should lie near 0.5", d.Shuffled, "")
	if d.Counts != nil && d.Series != "counts" {
		add("Packets per "+units.Seconds(d.Window), report.VerdictText(d.Counts.Verdict), d.Counts.Hurst, "")
	}
	if d.Bytes != nil && d.Series != "bytes" {
		add("Bytes per "+units.Seconds(d.Window), report.VerdictText(d.Bytes.Verdict), d.Bytes.Hurst, "")
	}
	return t
}

func (v view) CheckTable() *table.Table {
	t := table.New("Test for", "Found").Numbers("Statistic", "Limit")
	for _, c := range v.Dependence().Checks {
		found := text("no")
		if c.Failed {
			found = cell{Tag: table.Tag{Word: "yes", Tone: table.Doubt}}
		}
		t.AddCells(text(cmp.Or(checks[c.Name], c.Name)), found, text(units.Number(c.Statistic)), text(units.Number(c.Limit)))
	}
	return t
}

func (v view) TailTable() *table.Table {
	t := table.New("Tail of the").Numbers("Hill's α", "95% interval")
	for _, tail := range v.Dependence().Tails {
		hill := tail.Estimates[0]
		t.AddCells(over(tail.Quantity, tail.Reason),
			text(maybe(hill.Alpha, twoPlaces)), text(render.Range(hill.Low, hill.High, twoPlaces)))
	}
	return t
}

func (v view) EstimatorFigures() (all figures) {
	d := v.Dependence()
	add := func(title string, e lrd.Estimate) {
		note := "no estimate"
		if e.Hurst != nil {
			note = "H = " + twoPlaces(*e.Hurst)
		} else if e.Alpha != nil {
			note = "α = " + twoPlaces(*e.Alpha)
		}
		if e.Plot != nil {
			all.add(title, note, estimatorChart(e.Plot))
		}
	}
	for _, e := range report.HurstEstimates(d) {
		add(estimators[e.Method], e)
	}
	for _, e := range d.Tail.Estimates {
		add(estimators[e.Method]+", tail of the "+d.Series, e)
	}
	return all
}

func estimatorChart(p *lrd.Plot) chart.Chart {
	c := chart.Chart{
		X: chart.Axis{Label: p.XLabel, Log: true}, Y: chart.Axis{Label: p.YLabel, Log: true},
		Series: []chart.Series{
			{X: p.X, Y: p.Y, Style: denseStyle}, {X: p.X, Y: p.Fitted, Style: fittedStyle, Unbounded: true},
		},
		Width: thirdWidth, Height: thirdHeight,
	}
	if p.Fitted != nil {
		c.Regions = []chart.Region{{From: p.From, To: p.To}}
	}
	return c
}
