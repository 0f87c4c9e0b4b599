package report

import (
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

type pointColumn = column[queue.Point]

// The places of the columns that a plan words in its own way.
const loadColumn, rateColumn = 0, 1

// pointColumns returns all columns that the points may need.
func pointColumns(points []queue.Point, horizon float64) columns[queue.Point] {
	all := []pointColumn{
		loadColumn: {"load", func(p queue.Point) string { return units.Number(p.Load) }},
		rateColumn: {"link", func(p queue.Point) string { return Point{Point: p}.RateText() }},
		{"queue", func(p queue.Point) string {
			return string(p.Queue) + render.Choose(p.Burst > 0 && p.Queue != queue.Policer, " shaper", "")
		}},
		{"burst", func(p queue.Point) string { return render.Choose(p.Burst > 0, units.Bytes(p.Burst), "") }},
		{"buffer", func(p queue.Point) string { return render.Choose(p.Queue == queue.Policer, "", p.Buffer.String()) }},
		{"loss", func(p queue.Point) string { return units.Share(p.Loss) }},
		{"95% interval", func(p queue.Point) string { return Point{Point: p}.IntervalText() }},
		{"byte loss", func(p queue.Point) string { return shown(p.ByteLoss, units.Share) }},
		{"overflow", func(p queue.Point) string { return shown(p.Overflow, units.Share) }},
		{"mean delay", func(p queue.Point) string { return optional(p.MeanDelay, units.Seconds) }},
	}
	if with := slices.IndexFunc(points, func(p queue.Point) bool { return p.DelayQuantiles != nil }); with >= 0 {
		for i, q := range points[with].DelayQuantiles {
			all = append(all, pointColumn{units.ExactPercent(q.Share) + " delay", func(p queue.Point) string {
				if p.DelayQuantiles == nil {
					return ""
				}
				return units.Seconds(p.DelayQuantiles[i].Delay)
			}})
		}
	}
	if horizon > 0 {
		all = append(all, []pointColumn{
			{"first overflow", func(p queue.Point) string { return optional(p.FirstOverflow, units.Seconds) }},
			{"chance in " + units.Seconds(horizon), func(p queue.Point) string {
				return optional(p.OverflowWithinHorizon, units.Share)
			}},
			{"loss if so", func(p queue.Point) string { return optional(p.LossGivenOverflow, units.Share) }},
		}...)
	}
	return append(all, specialColumns...)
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
	{"basis", func(p queue.Point) string { return render.Choose(p.Asymptotic, "asymptotic", "") }},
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
	figures := pointColumns(r.Points, r.Horizon).filledBy(r.Points...)
	t := figures.table()
	for _, p := range r.Points {
		t.Add(figures.cells(p)...)
	}
	var out page
	out.table(t)
	if r.BlowUpLoads != nil {
		const mostRegions = 8 // as many as fit a line
		var loads []string
		for _, load := range r.BlowUpLoads[:min(len(r.BlowUpLoads), mostRegions)] {
			loads = append(loads, units.Number(load))
		}
		out.linef("\nRegion n, where n long bursts at once overload the link, begins at load %s for n from 1 to %d.",
			strings.Join(loads, ", "), len(loads))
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
