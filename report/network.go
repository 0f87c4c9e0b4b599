package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

type intervalJSON struct {
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// classJSON is a [queue.ClassResult] in a JSON document.
type classJSON struct {
	Offered        float64       `json:"offered_pps"`
	Loss           *float64      `json:"loss"`
	MeanDelay      *float64      `json:"mean_delay_s"`
	SimulatedLoss  *intervalJSON `json:"simulated_loss"`
	SimulatedDelay *intervalJSON `json:"simulated_mean_delay_s"`
	Unreliable     bool          `json:"unreliable"`
}

// classesJSON has the figures of all packets, and those of each priority if there are two.
type classesJSON struct {
	classJSON
	High *classJSON `json:"high,omitempty"`
	Low  *classJSON `json:"low,omitempty"`
}

func newClassesJSON(classes []queue.ClassResult) (all classesJSON) {
	for _, c := range classes {
		one := classJSON{c.PacketRate, c.Loss, c.MeanDelay,
			(*intervalJSON)(c.SimulatedLoss), (*intervalJSON)(c.SimulatedDelay), c.Unreliable}
		switch c.Class {
		case queue.HighPriority:
			all.High = &one
		case queue.LowPriority:
			all.Low = &one
		default:
			all.classJSON = one
		}
	}
	return all
}

type nodeJSON struct {
	Name       string   `json:"name"`
	PacketRate *float64 `json:"rate_pps"`
	Buffer     *int     `json:"buffer"`
	Load       float64  `json:"load"`
	SingleLink *float64 `json:"single_link_loss"`
	classesJSON
}

type pathJSON struct {
	Source string   `json:"source"`
	Nodes  []string `json:"nodes"`
	classesJSON
}

// NetworkJSON writes the figures of a network.
func NetworkJSON(w io.Writer, r *queue.NetworkResult) error {
	doc := struct {
		header
		Total classesJSON `json:"total"`
		Nodes []nodeJSON  `json:"nodes"`
		Paths []pathJSON  `json:"paths"`
	}{header: newHeader(r.Warnings), Total: newClassesJSON(r.Total)}
	for _, n := range r.Nodes {
		node := nodeJSON{Name: n.Name, Load: n.Load, SingleLink: n.SingleLinkLoss, classesJSON: newClassesJSON(n.Classes)}
		if n.Classes != nil {
			node.PacketRate = &n.PacketRate
			node.Buffer = &n.Buffer
		}
		doc.Nodes = append(doc.Nodes, node)
	}
	for _, p := range r.Paths {
		doc.Paths = append(doc.Paths, pathJSON{p.Source, p.Nodes, newClassesJSON(p.Classes)})
	}
	return document.WriteJSON(w, doc)
}

var classColumns = columns[queue.ClassResult]{
	{"offered", func(c queue.ClassResult) string { return units.PacketRate(c.PacketRate) }},
	{"loss", func(c queue.ClassResult) string { return shown(c.Loss, units.Share) }},
	{"simulated loss (95%)", func(c queue.ClassResult) string { return withMargin(c.SimulatedLoss, units.Share) }},
	{"mean delay", func(c queue.ClassResult) string { return shown(c.MeanDelay, units.Seconds) }},
	{"simulated delay (95%)", func(c queue.ClassResult) string { return withMargin(c.SimulatedDelay, units.Seconds) }},
}

func withMargin(i *queue.Interval, format func(float64) string) string {
	if i == nil {
		return ""
	}
	return fmt.Sprintf("%s ± %.1f%%", format(i.Value), 100*max(i.High-i.Value, i.Value-i.Low)/i.Value)
}

// NetworkText writes the figures of a network as a table of nodes and one of paths.
func NetworkText(w io.Writer, r *queue.NetworkResult) error {
	figures := classColumns.filledBy(r.Total[0])
	if len(r.Total) > 1 {
		class := column[queue.ClassResult]{"class", func(c queue.ClassResult) string { return string(c.Class) }}
		figures = slices.Insert(figures, 0, class)
	}
	// Only the row of the first class names the node or the path.
	add := func(t *table.Table, classes []queue.ClassResult, names ...string) {
		for _, c := range classes {
			t.Add(slices.Concat(names, figures.cells(c), []string{render.Choose(c.Unreliable, "loss unreliable", "")})...)
			clear(names)
		}
	}
	nodes, paths := figures.table("node", "link", "buffer", "load"), figures.table("source", "path")
	for _, n := range r.Nodes {
		buffer := queue.Buffer{Value: float64(n.Buffer), Unit: queue.Packets}
		add(nodes, n.Classes, n.Name, units.PacketRate(n.PacketRate), buffer.String(), units.Number(n.Load))
	}
	for _, p := range r.Paths {
		add(paths, p.Classes, p.Source, strings.Join(p.Nodes, " → "))
	}
	if len(r.Paths) > 1 {
		add(paths, r.Total, "all", "end to end")
	}
	var out page
	out.table(nodes)
	out.section(paths)
	return out.writeTo(w)
}
