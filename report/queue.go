package report

import (
	"cmp"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

// pointJSON is a [queue.Point] in a JSON document.
type pointJSON struct {
	Load         float64          `json:"load"`
	PacketRate   float64          `json:"rate_pps"`
	BitRate      *float64         `json:"rate_bps"`
	Buffer       *float64         `json:"buffer"` // null is unlimited
	BufferUnit   queue.BufferUnit `json:"buffer_unit"`
	Loss         float64          `json:"loss"`
	LossLow      *float64         `json:"loss_low"`
	LossHigh     *float64         `json:"loss_high"`
	Extrapolated bool             `json:"extrapolated"`
	ByteLoss     *float64         `json:"byte_loss,omitempty"`
	Overflow     *float64         `json:"overflow"`
	MeanDelay    *float64         `json:"mean_delay_s"`

	DelayQuantiles []queue.Quantile `json:"delay_quantiles,omitempty"`
	// With a horizon these three are written even if they are null.
	FirstOverflow         **float64 `json:"first_overflow_s,omitempty"`
	OverflowWithinHorizon **float64 `json:"overflow_within_horizon,omitempty"`
	LossGivenOverflow     **float64 `json:"loss_given_overflow,omitempty"`

	DecaySlope *float64          `json:"decay_slope,omitempty"`
	BlowUp     *queue.BlowUp     `json:"blow_up,omitempty"`
	Asymptotic bool              `json:"asymptotic,omitempty"`
	Throttling *queue.Throttling `json:"throttling,omitempty"`
}

func (j *pointJSON) addRisk(p queue.Point) {
	j.FirstOverflow, j.OverflowWithinHorizon, j.LossGivenOverflow = &p.FirstOverflow, &p.OverflowWithinHorizon, &p.LossGivenOverflow
}

func newPointsJSON(points []queue.Point) []pointJSON {
	all := make([]pointJSON, len(points))
	for i, p := range points {
		all[i] = pointJSON{
			Load: p.Load, PacketRate: p.PacketRate, BitRate: p.BitRate, BufferUnit: p.Buffer.Unit,
			Loss: p.Loss, LossLow: p.LossLow, LossHigh: p.LossHigh, Extrapolated: p.Extrapolated,
			ByteLoss: p.ByteLoss, Overflow: p.Overflow, MeanDelay: p.MeanDelay, DelayQuantiles: p.DelayQuantiles,
			DecaySlope: p.DecaySlope, BlowUp: p.BlowUp, Asymptotic: p.Asymptotic, Throttling: p.Throttling,
		}
		if p.FirstOverflow != nil || p.OverflowWithinHorizon != nil {
			all[i].addRisk(p)
		}
		if !math.IsInf(p.Buffer.Value, 1) {
			all[i].Buffer = new(p.Buffer.Value)
		}
	}
	return all
}

// QueueJSON writes the result of a prediction or a replay.
func QueueJSON(w io.Writer, r *queue.Result) error {
	points := newPointsJSON(r.Points)
	for i, p := range r.Points {
		if r.Horizon > 0 {
			points[i].addRisk(p)
		}
	}
	return writeJSON(w, struct {
		header
		Horizon     float64       `json:"horizon_s,omitempty"`
		BlowUpLoads []float64     `json:"blow_up_loads,omitempty"`
		Points      []pointJSON   `json:"points"`
		Waiting     []waitingJSON `json:"waiting,omitempty"`
	}{newHeader(r.Warnings), r.Horizon, r.BlowUpLoads, points, newWaitingJSON(r.Waiting)})
}

// pointColumn is a column of the table of points. A cell with nothing to show is empty.
type pointColumn struct {
	title string
	cell  func(queue.Point) string
}

// shown formats a figure, or leaves its cell empty.
func shown(x *float64, format func(float64) string) string {
	if x == nil {
		return ""
	}
	return format(*x)
}

// pointColumns returns all columns that the points may need.
func pointColumns(points []queue.Point, horizon float64) []pointColumn {
	columns := []pointColumn{
		{"load", func(p queue.Point) string { return units.Number(p.Load) }},
		{"link", linkRate},
		{"buffer", func(p queue.Point) string { return p.Buffer.String() }},
		{"loss", func(p queue.Point) string { return units.Probability(p.Loss) }},
		{"95% interval", lossInterval},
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

// linkRate gives the capacity in bits where sizes set the service times.
func linkRate(p queue.Point) string {
	if p.ByteLoss != nil {
		return units.BitRate(*p.BitRate)
	}
	return units.PacketRate(p.PacketRate)
}

func lossInterval(p queue.Point) string {
	switch {
	case p.Extrapolated:
		return "extrapolated"
	case p.LossLow == nil:
		return ""
	}
	return units.Probability(*p.LossLow) + " to " + units.Probability(*p.LossHigh)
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
			rows[1+i] = append(rows[1+i], cmp.Or(column.cell(p), missing))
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
	for _, waiting := range r.Waiting {
		out.waiting(waiting)
	}
	return out.writeTo(w)
}
