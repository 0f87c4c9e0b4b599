package report

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/result"
)

// QueueJSON writes the result of a prediction or a replay.
func QueueJSON(w io.Writer, r *queue.Result) error {
	points := make([]document.Object, len(r.Points))
	for i, p := range r.Points {
		points[i] = result.PointObject(p, r.Horizon > 0)
	}
	return document.WriteJSON(w, struct {
		header
		Direction   string            `json:"direction,omitempty"`
		Horizon     float64           `json:"horizon_s,omitempty"`
		BlowUpLoads []float64         `json:"blow_up_loads,omitempty"`
		Points      []document.Object `json:"points"`
		Waiting     []waitingJSON     `json:"waiting,omitempty"`
		SelfCheck   *queue.SelfCheck  `json:"self_check,omitempty"`
	}{newHeader(r.Warnings), string(r.Direction), r.Horizon, r.BlowUpLoads, points, newWaitingJSON(r.Waiting), r.SelfCheck})
}

// pointColumn is a column of the table of points. A cell with nothing to show is empty.
type pointColumn struct {
	title string
	cell  func(queue.Point) string
}

// shown formats a figure, or leaves its cell empty.
func shown(x *float64, format func(float64) string) string { return render.Or(x, format, "") }

// The places of the columns that a plan words in its own way.
const loadColumn, rateColumn = 0, 1

// pointColumns returns all columns that the points may need.
func pointColumns(points []queue.Point, horizon float64) []pointColumn {
	columns := []pointColumn{
		loadColumn: {"load", func(p queue.Point) string { return units.Number(p.Load) }},
		rateColumn: {"link", func(p queue.Point) string { return Point{Point: p}.RateText() }},
		{"buffer", func(p queue.Point) string { return p.Buffer.String() }},
		{"loss", func(p queue.Point) string { return units.Probability(p.Loss) }},
		{"95% interval", func(p queue.Point) string { return Point{Point: p}.IntervalText() }},
		{"byte loss", func(p queue.Point) string { return shown(p.ByteLoss, units.Probability) }},
		{"overflow", func(p queue.Point) string { return shown(p.Overflow, units.Probability) }},
		{"mean delay", func(p queue.Point) string { return optional(p.MeanDelay, units.Seconds) }},
	}
	if with := slices.IndexFunc(points, func(p queue.Point) bool { return p.DelayQuantiles != nil }); with >= 0 {
		for i, q := range points[with].DelayQuantiles {
			columns = append(columns, pointColumn{units.ExactPercent(q.Share) + " delay", func(p queue.Point) string {
				if p.DelayQuantiles == nil {
					return ""
				}
				return units.Seconds(p.DelayQuantiles[i].Delay)
			}})
		}
	}
	if horizon > 0 {
		columns = append(columns, []pointColumn{
			{"first overflow", func(p queue.Point) string { return optional(p.FirstOverflow, units.Seconds) }},
			{"chance in " + units.Seconds(horizon), func(p queue.Point) string { return optional(p.OverflowWithinHorizon, units.Probability) }},
			{"loss if so", func(p queue.Point) string { return optional(p.LossGivenOverflow, units.Probability) }},
		}...)
	}
	return append(columns, specialColumns...)
}

// specialColumns are for figures that only some options or models give.
var specialColumns = []pointColumn{
	{"transfer time: median, 95th", func(p queue.Point) string { return spread(p.TransferTime, units.Seconds, "%s, %s") }},
	{"slowdown", func(p queue.Point) string { return shown(p.Slowdown, units.Factor) }},
	{"decay slope", func(p queue.Point) string {
		unit := map[queue.BufferUnit]string{queue.Packets: "/packet", queue.Bytes: "/B", queue.Seconds: "/s"}[p.Buffer.Unit]
		return shown(p.DecaySlope, func(slope float64) string { return units.Number(slope) + unit })
	}},
	{"throughput", throttled(func(t queue.Throttling) float64 { return t.Throughput })},
	{"rate in a burst", throttled(func(t queue.Throttling) float64 { return t.BurstRate })},
	{"blow-up region", blowUpRegion},
	{"basis", func(p queue.Point) string { return map[bool]string{true: "asymptotic"}[p.Asymptotic] }},
}

func throttled(rate func(queue.Throttling) float64) func(queue.Point) string {
	return func(p queue.Point) string {
		if p.Throttling == nil {
			return ""
		}
		return units.PacketRate(rate(*p.Throttling))
	}
}

func blowUpRegion(p queue.Point) string {
	b := p.BlowUp
	switch {
	case b == nil:
		return ""
	case b.Margin == nil:
		return "overloaded"
	}
	region := "none"
	if b.Exponent != nil {
		region = units.Count(b.Region)
	}
	return region + " (until +" + units.Percent(*b.Margin-1) + ")"
}

// QueueText writes the result of a prediction or a replay as a table, without
// the columns that would be empty.
func QueueText(w io.Writer, r *queue.Result) error {
	rows := make([][]string, 1+len(r.Points))
	for _, column := range pointColumns(r.Points, r.Horizon) {
		if !slices.ContainsFunc(r.Points, func(p queue.Point) bool { return column.cell(p) != "" }) {
			continue
		}
		rows[0] = append(rows[0], column.title)
		for i, p := range r.Points {
			rows[1+i] = append(rows[1+i], cmp.Or(column.cell(p), Missing))
		}
	}
	var out page
	for _, row := range rows {
		out.row(row...)
	}
	if r.BlowUpLoads != nil {
		var loads []string
		for _, load := range r.BlowUpLoads[:min(len(r.BlowUpLoads), 8)] {
			loads = append(loads, units.Number(load))
		}
		out.linef("\nRegion n, where n long bursts at once overload the link, begins at load %s for n from 1 to %d.", strings.Join(loads, ", "), len(loads))
	}
	if r.Replayed && slices.ContainsFunc(r.Points, func(p queue.Point) bool { return p.LossLow != nil }) {
		out.linef("\nThe interval is the noise within this trace. For another period, fit a model and use predict.")
	}
	out.selfCheck(r.SelfCheck)
	for _, waiting := range r.Waiting {
		out.waiting(waiting)
	}
	return out.writeTo(w)
}
