// Package chart draws the charts of the HTML pages as inline SVG.
//
// A value that an axis cannot show, such as NaN or a zero on a logarithmic axis,
// leaves a gap in its series.
package chart

import (
	"bytes"
	"cmp"
	"fmt"
	"html/template"
	"image/color"
	"regexp"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Chart is some series on two axes.
type Chart struct {
	// Description stands for the chart where it cannot be seen.
	Description string
	X, Y        Axis
	Series      []Series // later ones lie on top
	Regions     []Region
	// Width and Height are in CSS pixels, before the page scales the chart.
	Width, Height float64
}

// Series is a line or a set of marks.
type Series struct {
	// Name, if given, is for the legend.
	Name string
	X, Y []float64
	// Low and High, if given, bound Y: as a band about a line, or as bars on marks.
	Low, High []float64
	Style     Style
	// Unbounded keeps the series from widening the axes.
	Unbounded bool
}

// Add appends a point.
func (s *Series) Add(x, y float64) { s.X, s.Y = append(s.X, x), append(s.Y, y) }

// Region is a shaded range of X, or of Y if it is Level.
type Region struct {
	From, To float64
	Level    bool
	Label    string
}

// Legend returns the named series that have a point within the axes.
func (c Chart) Legend() (named []Series) {
	for _, s := range c.Series {
		for i := range min(len(s.X), len(s.Y)) {
			if s.Name != "" && c.X.holds(s.X[i]) && c.Y.holds(s.Y[i]) {
				named = append(named, s)
				break
			}
		}
	}
	return named
}

// SVG draws the chart. It is empty if no series has a point to show.
func (c Chart) SVG() template.HTML {
	p := plot.New()
	var xs, ys []float64
	for _, s := range c.Series {
		for i := range min(len(s.X), len(s.Y)) {
			if !s.Unbounded && c.X.shows(s.X[i]) && c.Y.shows(s.Y[i]) {
				xs, ys = append(xs, s.X[i]), append(ys, s.Y[i])
			}
		}
	}
	if len(xs) == 0 {
		return ""
	}
	width, height := cmp.Or(c.Width, 480), cmp.Or(c.Height, 300)
	const labelWidth, labelHeight = 75, 36 // the room of a tick's label, in pixels
	c.X.apply(&p.X, xs, int(width/labelWidth))
	c.Y.apply(&p.Y, ys, int(height/labelHeight))
	p.BackgroundColor = nil
	for _, r := range c.Regions {
		p.Add(r)
	}
	p.Add(&plotter.Grid{Vertical: gridLine, Horizontal: gridLine})
	for _, s := range c.Series {
		p.Add(drawn{s, c.X, c.Y})
	}
	canvas := vgsvg.New(vg.Length(width), vg.Length(height))
	// The axes' labels are drawn here, since gonum/plot shrinks the chart to fit a long one.
	whole := draw.New(canvas)
	label := textStyle(12)
	area := draw.Crop(whole, 0, -4, 20, -22)
	p.Draw(area)
	label.YAlign = draw.YTop
	whole.FillText(label, vg.Point{Y: whole.Max.Y - 2}, c.Y.Label)
	label.XAlign, label.YAlign = draw.XCenter, draw.YBottom
	whole.FillText(label, vg.Point{X: whole.Center().X + 16, Y: 3}, c.X.Label)
	return inline(canvas, "chart", c.Description)
}

// Sparkline draws a trend that is as tall as a line of text, with a dot on its
// last value. It is empty if there is no value to show.
func Sparkline(description string, values []float64, log bool) template.HTML {
	var xs, shown []float64
	y := Axis{Log: log}
	for i, v := range values {
		xs = append(xs, float64(i))
		if y.shows(v) {
			shown = append(shown, v)
		}
	}
	if len(shown) == 0 {
		return ""
	}
	p := plot.New()
	Axis{}.apply(&p.X, xs, 0)
	y.apply(&p.Y, shown, 0)
	canvas := vgsvg.New(110, 26)
	area := draw.Crop(draw.New(canvas), 3, -3, 3, -3)
	last := len(values) - 1
	drawn{Series{X: xs, Y: values, Style: Style{Color: Blue, Width: 1.4}}, Axis{}, y}.Plot(area, p)
	drawn{Series{X: xs[last:], Y: values[last:], Style: Style{Color: Blue, Mark: Dot}}, Axis{}, y}.Plot(area, p)
	return inline(canvas, "sparkline", description)
}

var (
	gridLine = draw.LineStyle{Color: color.Gray{Y: 228}, Width: 0.6}
	axisLine = draw.LineStyle{Color: color.Gray{Y: 140}, Width: 0.8}
	// The page's style sheet gives all text one sans-serif family.
	fontStyle = regexp.MustCompile(`font-family:[^"]*?(font-size)|\n\s*`)
)

func textStyle(size vg.Length) draw.TextStyle {
	sans := font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
	return draw.TextStyle{Color: Slate, Font: sans, Handler: plot.DefaultTextHandler}
}

// inline replaces the prologue of an SVG file with an element that a page can size.
func inline(canvas *vgsvg.Canvas, class, description string) template.HTML {
	var file bytes.Buffer
	_, _ = canvas.WriteTo(&file) // writing to a buffer cannot fail
	_, body, _ := bytes.Cut(file.Bytes(), []byte("<svg"))
	_, body, _ = bytes.Cut(body, []byte(">"))
	width, height := canvas.Size()
	// vgsvg escapes all text.
	return template.HTML(fmt.Sprintf(`<svg class="%s" role="img" aria-label="%s" viewBox="0 0 %g %g">%s`,
		class, template.HTMLEscapeString(description), width, height, fontStyle.ReplaceAll(body, []byte(" $1"))))
}
