package report

import (
	"cmp"
	"io"
	"math"
	"slices"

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
}

func newPointsJSON(points []queue.Point) []pointJSON {
	all := make([]pointJSON, len(points))
	for i, p := range points {
		all[i] = pointJSON{
			Load: p.Load, PacketRate: p.PacketRate, BitRate: p.BitRate, BufferUnit: p.Buffer.Unit,
			Loss: p.Loss, LossLow: p.LossLow, LossHigh: p.LossHigh, Extrapolated: p.Extrapolated,
			ByteLoss: p.ByteLoss, Overflow: p.Overflow, MeanDelay: p.MeanDelay,
		}
		if !math.IsInf(p.Buffer.Value, 1) {
			all[i].Buffer = new(p.Buffer.Value)
		}
	}
	return all
}

// QueueJSON writes the result of a prediction or a replay.
func QueueJSON(w io.Writer, r *queue.Result) error {
	return writeJSON(w, struct {
		header
		Points  []pointJSON   `json:"points"`
		Waiting []waitingJSON `json:"waiting,omitempty"`
	}{newHeader(r.Warnings), newPointsJSON(r.Points), newWaitingJSON(r.Waiting)})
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

var pointColumns = []pointColumn{
	{"load", func(p queue.Point) string { return units.Number(p.Load) }},
	{"link", linkRate},
	{"buffer", func(p queue.Point) string { return p.Buffer.String() }},
	{"loss", func(p queue.Point) string { return units.Probability(p.Loss) }},
	{"95% interval", lossInterval},
	{"byte loss", func(p queue.Point) string { return shown(p.ByteLoss, units.Probability) }},
	{"overflow", func(p queue.Point) string { return shown(p.Overflow, units.Probability) }},
	{"mean delay", func(p queue.Point) string { return optional(p.MeanDelay, units.Seconds) }},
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
	for _, column := range pointColumns {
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
	for _, waiting := range r.Waiting {
		out.waiting(waiting)
	}
	return out.writeTo(w)
}
