package chart

import (
	"html/template"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// drawn is a series on its axes. Unlike the plotters of gonum/plot it takes
// values that cannot be shown, and does not widen the axes.
type drawn struct {
	Series
	x, y Axis
}

// Plot implements [plot.Plotter].
func (d drawn) Plot(area draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&area)
	at := func(i int, y float64) vg.Point {
		if d.y.Log && y <= 0 { // an interval that reaches zero
			y = p.Y.Min
		}
		return vg.Point{X: toX(d.X[i]), Y: toY(y)}
	}
	along := func(run []int, ys []float64) (points []vg.Point) {
		for _, i := range run {
			points = append(points, at(i, ys[i]))
		}
		return points
	}
	for _, run := range d.runs(d.bounded) {
		low, high := along(run, d.Low), along(run, d.High)
		tint := d.Style.Color
		tint.A = 110
		if d.Style.Width > 0 {
			tint.A = 42 // a band is paler than a bar, since lines lie beneath it
			slices.Reverse(high)
			area.FillPolygon(tint, area.ClipPolygonXY(append(low, high...)))
			continue
		}
		for i := range run {
			area.StrokeLines(draw.LineStyle{Color: tint, Width: 1}, area.ClipLinesXY([]vg.Point{low[i], high[i]})...)
		}
	}
	for _, run := range d.runs(d.shown) {
		points := along(run, d.Y)
		if d.Style.Width > 0 {
			area.StrokeLines(d.Style.line(), area.ClipLinesXY(points)...)
		}
		for _, point := range points {
			d.Style.mark(area, point)
		}
	}
}

func (d drawn) shown(i int) bool { return i < len(d.Y) && d.x.shows(d.X[i]) && d.y.shows(d.Y[i]) }

func (d drawn) bounded(i int) bool {
	if !d.shown(i) || i >= min(len(d.Low), len(d.High)) {
		return false
	}
	return Axis{}.shows(d.Low[i]) && d.y.shows(d.High[i]) // a lower end of 0 is drawn at the foot of any axis
}

// runs returns the stretches of neighbouring points that pass a test.
func (d drawn) runs(keep func(i int) bool) (runs [][]int) {
	for i := range d.X {
		switch {
		case !keep(i):
		case i > 0 && keep(i-1):
			runs[len(runs)-1] = append(runs[len(runs)-1], i)
		default:
			runs = append(runs, []int{i})
		}
	}
	return runs
}

// Plot implements [plot.Plotter].
func (r Region) Plot(area draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&area)
	box := area.Rectangle
	shade := color.NRGBA{0xe3, 0xf0, 0xf8, 0xff}
	within := func(a plot.Axis, v float64) float64 { return min(max(v, a.Min), a.Max) }
	if r.Level {
		box.Min.Y = toY(within(p.Y, r.From))
		box.Max.Y = toY(within(p.Y, r.To))
		shade = color.NRGBA{0xf1, 0xf1, 0xf1, 0xff}
	} else {
		box.Min.X, box.Max.X = toX(within(p.X, r.From)), toX(within(p.X, r.To))
	}
	area.SetColor(shade)
	area.Fill(box.Path())
	if style := textStyle(11); r.Label != "" && box.Size().X > style.Width(r.Label)+8 && box.Size().Y > 16 {
		// It starts at the left, since a browser's font may be wider than the one measured.
		area.FillText(style, vg.Point{X: box.Min.X + 6, Y: (box.Min.Y+box.Max.Y)/2 - 4}, r.Label)
	}
}

// Style is the look of a series: a line if it has a Width, and marks if it has a Mark.
type Style struct {
	Color  color.NRGBA
	Width  vg.Length
	Dashes []vg.Length
	Mark   Mark
}

// Mark is the symbol at each point.
type Mark int

// The marks.
const (
	Speck Mark = iota + 1
	Dot
	Ring
	Diamond
)

// Colours after Okabe and Ito, "Color Universal Design" (2008), which
// colour-blind readers can tell apart.
var (
	Ink    = color.NRGBA{0x1c, 0x24, 0x30, 0xff}
	Slate  = color.NRGBA{0x55, 0x60, 0x6e, 0xff}
	Blue   = color.NRGBA{0x00, 0x72, 0xb2, 0xff}
	Sky    = color.NRGBA{0x56, 0xb4, 0xe9, 0xff}
	Red    = color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	Green  = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	others = []color.NRGBA{
		{0xe6, 0x9f, 0x00, 0xff}, Green, {0xcc, 0x79, 0xa7, 0xff}, {0x8a, 0x8f, 0x98, 0xff}, Sky,
	}
	dashes = [][]vg.Length{{6, 3}, {2, 2}, {8, 3, 2, 3}}
)

// Minor returns the ith of fifteen thin lines that differ in print too.
func Minor(i int) Style {
	return Style{Color: others[i%len(others)], Width: 1.3, Dashes: dashes[i%len(dashes)]}
}

// Swatch draws a sample of the style for a legend.
func (s Style) Swatch() template.HTML {
	canvas := vgsvg.New(28, 12)
	area := draw.New(canvas)
	if s.Width > 0 {
		area.StrokeLine2(s.line(), 0, 6, 28, 6)
	}
	s.mark(area, vg.Point{X: 14, Y: 6})
	return inline(canvas, "swatch", "")
}

func (s Style) line() draw.LineStyle {
	return draw.LineStyle{Color: s.Color, Width: s.Width, Dashes: s.Dashes}
}

func (s Style) mark(area draw.Canvas, at vg.Point) {
	switch s.Mark {
	case Speck:
		area.DrawGlyph(draw.GlyphStyle{Color: s.Color, Radius: 1.7, Shape: draw.CircleGlyph{}}, at)
	case Dot:
		area.DrawGlyph(draw.GlyphStyle{Color: s.Color, Radius: 2.7, Shape: draw.CircleGlyph{}}, at)
	case Ring:
		area.DrawGlyph(draw.GlyphStyle{Color: s.Color, Radius: 2.7, Shape: draw.RingGlyph{}}, at)
	case Diamond:
		const r = 5.5
		if area.Contains(at) {
			area.FillPolygon(s.Color, []vg.Point{
				{X: at.X - r, Y: at.Y}, {X: at.X, Y: at.Y + r}, {X: at.X + r, Y: at.Y}, {X: at.X, Y: at.Y - r},
			})
		}
	}
}
