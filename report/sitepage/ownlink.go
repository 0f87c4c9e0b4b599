package sitepage

import (
	"cmp"
	"slices"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/chart"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/result"
)

// ownCurve shows a link's loss with other buffers, by the evidence that it was judged on.
func (v view) ownCurve(l report.Link) figure {
	i := slices.IndexFunc(v.Curves, func(c report.LossCurve) bool { return slices.Contains(c.Judged, l.Name) })
	if i < 0 {
		return figure{}
	}
	curve, target := v.Curves[i], bound(l, capacity.Loss).Limit
	points, name := v.evidenceOn(curve, l)
	if len(points) == 0 {
		return figure{}
	}
	var marks []chart.Series
	for _, other := range v.Headline.Links {
		if o := other.Today; slices.Contains(curve.Judged, other.Name) && o != nil && o.Loss != nil {
			marks = append(marks, verdictMark(other))
		}
	}
	if p, ok := remedyOnCurve(l, points[0].Buffer.Unit); ok {
		marks = append(marks, mark("remedy", metStyle, p.Buffer.Value, p.Loss))
		points = append(slices.Clone(points), p)
		slices.SortStableFunc(points, func(a, b queue.Point) int { return cmp.Compare(roomOf(a).Value, roomOf(b).Value) })
	}
	points = untilSettled(points, marks, target)

	c := chart.Chart{X: bufferAxis(points[0]), Y: snugLossAxis(points, marks, target), Width: halfWidth, Height: thirdHeight}
	line := chart.Series{Name: name, Style: curveStyle}
	for _, p := range points {
		line.Add(roomOf(p).Value, max(p.Loss, c.Y.Foot()))
	}
	c.Series = []chart.Series{line}
	if target > 0 {
		c.Series = append(c.Series, level("target, "+units.DecimalPercent(target), targetStyle, target, line.X[0], line.X[len(line.X)-1]))
	}
	for _, m := range marks {
		m.Y[0] = max(m.Y[0], c.Y.Foot())
		c.Series = append(c.Series, m)
	}
	title := "Loss at " + l.Today.Best().RateText() + ", by size of " + report.RoomName(points[0].Queue)
	return wideFigure(title, render.Choose(l.Grown != nil, "today's traffic", ""), c, c.Legend()...)
}

// evidenceOn returns the points of a curve that a link's verdict rests on. They have a name if they are a model's.
func (v view) evidenceOn(curve report.LossCurve, l report.Link) (points []queue.Point, name string) {
	if l.Today.Elastic != nil {
		return curve.Elastic, ""
	}
	own := slices.IndexFunc(curve.Predicted, func(p result.Prediction) bool { return p.Method == v.Headline.Method })
	if own >= 0 && (l.RestsOnModel() || curve.Replayed == nil) {
		return curve.Predicted[own].Points, "model"
	}
	return curve.Replayed, ""
}

// remedyOnCurve returns the remedy for today's traffic that changes only what a curve varies.
func remedyOnCurve(l report.Link, unit queue.BufferUnit) (queue.Point, bool) {
	for _, r := range l.Today.Remedies {
		if r.Change != capacity.OtherBuffer && r.Change != capacity.LargerBurst || l.Advice().ForGrowth {
			continue
		}
		size := map[queue.BufferUnit]float64{
			queue.Bytes:   cmp.Or(r.Link.Buffer, r.Link.Burst),
			queue.Packets: r.Link.Packets,
			queue.Seconds: 8 * r.Link.Buffer / r.Link.BitRate,
		}[unit]
		return queue.Point{Buffer: queue.Buffer{Value: size, Unit: unit}, Queue: r.Link.Queue, Loss: r.Loss}, size > 0
	}
	return queue.Point{}, false
}

// verdictMark shows the very loss that a link's verdict quotes.
func verdictMark(l report.Link) chart.Series {
	o, style := l.Today, markedStyle
	if o.Status == report.Met {
		style = metStyle
	}
	room := roomOf(o.Best().Point)
	known := !l.BufferAssumed && l.OneOf == ""
	name := render.Choose(known, "as it is, ", "with ") + room.String()
	if o.Loss.Basis == capacity.Observed { // so it may lie off the line
		name += ", " + report.BasisText(o.Loss.Basis)
	}
	return mark(name, style, room.Value, o.Loss.Value)
}

func mark(name string, style chart.Style, x, y float64) chart.Series {
	return chart.Series{Name: name, Style: style, X: []float64{x}, Y: []float64{y}}
}

// negligibleLoss is the loss below which a chart shows none: a hundredth of the target.
func negligibleLoss(target float64) float64 { return cmp.Or(target/100, units.LeastShare) }

// untilSettled leaves out the points past the marks that only repeat a negligible loss.
func untilSettled(points []queue.Point, marks []chart.Series, target float64) []queue.Point {
	last := 0
	for i, p := range points {
		needed := slices.ContainsFunc(marks, func(m chart.Series) bool { return m.X[0] >= roomOf(p).Value })
		if needed || p.Loss > negligibleLoss(target) {
			last = i
		}
	}
	return points[:min(last+2, len(points))]
}

// snugLossAxis spans only the target and the losses that matter, so that they fill the chart.
func snugLossAxis(points []queue.Point, marks []chart.Series, target float64) chart.Axis {
	const room, roomForNone = 2, 8 // factors at the ends
	losses := []float64{target}
	for _, p := range points {
		losses = append(losses, p.Loss)
	}
	for _, m := range marks {
		losses = append(losses, m.Y[0])
	}
	none := slices.Min(losses[1:]) <= negligibleLoss(target)
	losses = slices.DeleteFunc(losses, func(loss float64) bool { return loss <= negligibleLoss(target) })
	if len(losses) == 0 {
		losses = []float64{negligibleLoss(target)}
	}
	axis := chart.Axis{Label: "packets lost", Unit: chart.Share, Log: true}
	axis.Min, axis.Max = slices.Min(losses)/room, slices.Max(losses)*room
	if none {
		axis.Min, axis.FootLabel = slices.Min(losses)/roomForNone, "≈ 0"
	}
	return axis
}
