package sitepage

import (
	"html/template"
	"slices"
	"strconv"

	"gonum.org/v1/plot/vg"

	"github.com/burstfit/burstfit/report/chart"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

type cell = table.Cell

func text(s string) cell { return cell{Text: s} }

// over is a text with a smaller one below it.
func over(s, below string) cell { return cell{Text: s, Below: below} }

var missing = text(render.Missing)

// labelled gives a heading to a table of labels and values.
func labelled(title string, t *table.Table) *table.Table {
	const phraseLength = 40 // no number with its unit is this long
	t.Columns = table.New(title).Numbers("").Columns
	for _, r := range t.Rows {
		r.Cells[1].Phrase = len(r.Cells[1].Text) >= phraseLength
	}
	return t
}

// figure is a chart with its caption. It is left out of the page if it has nothing to show.
type figure struct {
	Title, Note string
	SVG         template.HTML
	// Narrow, if given, stands in for the SVG on a phone.
	Narrow template.HTML
	Legend []chart.Series
}

func newFigure(title, note string, c chart.Chart) figure {
	c.Description = title + ": " + c.Y.Label + " against " + c.X.Label
	return figure{Title: title, Note: note, SVG: c.SVG()}
}

// wideFigure also draws the chart for a phone, whose screen would shrink its labels.
func wideFigure(title, note string, c chart.Chart, legend ...chart.Series) figure {
	f := newFigure(title, note, c)
	c.Width, c.Height = phoneWidth, min(c.Height, halfHeight)
	f.Narrow, f.Legend = newFigure(title, note, c).SVG, legend
	return f
}

// figures collects the charts that have something to show.
type figures []figure

func (all *figures) add(title, note string, c chart.Chart) {
	if f := newFigure(title, note, c); f.SVG != "" {
		*all = append(*all, f)
	}
}

// The sizes of charts that stand one, two and three to a row; on a phone; and of a rate over time.
const (
	fullWidth               = 1068
	halfWidth, halfHeight   = 520, 310
	thirdWidth, thirdHeight = 345, 225
	phoneWidth, lowHeight   = 360, 210
)

// legendOf names what some charts draw, the topmost first.
func legendOf(charts ...chart.Chart) (legend []chart.Series) {
	for _, c := range charts {
		for _, s := range slices.Backward(c.Legend()) {
			if !slices.ContainsFunc(legend, func(named chart.Series) bool { return named.Name == s.Name }) {
				legend = append(legend, s)
			}
		}
	}
	return legend
}

// level is a horizontal line.
func level(name string, style chart.Style, y, from, to float64) chart.Series {
	return chart.Series{Name: name, Style: style, X: []float64{from, to}, Y: []float64{y, y}}
}

// overTime has each value at the middle of its step.
func overTime(name string, style chart.Style, step float64, values []float64) chart.Series {
	s := chart.Series{Name: name, Style: style, Y: values}
	for i := range values {
		s.X = append(s.X, (float64(i)+0.5)*step)
	}
	return s
}

func timeAxis(end float64) chart.Axis {
	return chart.Axis{Label: "time from the first arrival", Unit: chart.Seconds, Zero: true, Max: end}
}

var (
	windowAxis     = chart.Axis{Label: "window", Unit: chart.Seconds, Log: true}
	packetRateAxis = chart.Axis{Label: "packets per second", Zero: true}
	bitRateAxis    = chart.Axis{Label: "bit rate", Unit: chart.BitsPerSecond, Zero: true}
)

var (
	measuredStyle = chart.Style{Color: chart.Ink, Mark: chart.Dot}
	denseStyle    = chart.Style{Color: chart.Ink, Mark: chart.Speck}
	losslessStyle = chart.Style{Color: chart.Ink, Mark: chart.Ring}
	targetStyle   = chart.Style{Color: chart.Ink, Width: 1.3, Dashes: []vg.Length{4, 3}}
	metStyle      = chart.Style{Color: chart.Green, Mark: chart.Diamond}
	meanStyle     = chart.Style{Color: chart.Ink, Width: 1.3, Dashes: chart.Minor(0).Dashes}
	chosenStyle   = chart.Style{Color: chart.Blue, Width: 2.2}
	beyondStyle   = chart.Style{Color: chart.Blue, Width: 2.2, Dashes: []vg.Length{3, 3}}
	curveStyle    = chart.Style{Color: chart.Blue, Width: 2.2, Mark: chart.Dot}
	depthStyle    = chart.Style{Color: chart.Blue, Width: 1.2}
	rateStyle     = chart.Style{Color: chart.Blue, Width: 1}
	fittedStyle   = chart.Style{Color: chart.Red, Width: 1.6}
	limitStyle    = chart.Style{Color: chart.Red, Width: 1.3, Dashes: chart.Minor(1).Dashes}
	dropStyle     = chart.Style{Color: chart.Red, Mark: chart.Dot}
	markedStyle   = chart.Style{Color: chart.Red, Mark: chart.Diamond}
)

func maybe(x *float64, format func(float64) string) string {
	return render.Or(x, format, render.Missing)
}

func twoPlaces(x float64) string { return strconv.FormatFloat(x, 'f', 2, 64) }
