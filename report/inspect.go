package report

import (
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report/internal/table"
)

// Inspection is what is known of a trace without a model.
type Inspection struct {
	Summary    ingest.Summary
	Saturation *flows.Saturation // nil if the trace has no ceiling
	Flows      *flows.Analysis   // nil unless its connections were followed
	Warnings   []diag.Warning
}

// InspectionJSON writes an inspection for programs.
func InspectionJSON(w io.Writer, in Inspection) error {
	doc := struct {
		header
		ingest.Summary
		SaturatedRate **float64       `json:"saturated_rate_bps,omitempty"` // for a capture, even if it is null
		ObservedLoss  **float64       `json:"observed_loss,omitempty"`      // with flows, even if it is null
		Flows         *flows.Analysis `json:"flows,omitempty"`
	}{Summary: in.Summary, Flows: in.Flows}
	warnings := slices.Clip(in.Warnings)
	if in.Summary.Bytes == nil {
		warnings = append(warnings, diag.Warnf(diag.NoSizes,
			"the trace has no packet sizes, so the figures in bytes are null"))
	}
	if in.Saturation != nil {
		doc.SaturatedRate = new(&in.Saturation.Rate)
	} else if in.Summary.ElasticShare != nil {
		doc.SaturatedRate = new(*float64)
	}
	if in.Flows != nil {
		doc.ObservedLoss = new(*float64)
		if in.Flows.Loss.Packets > 0 {
			*doc.ObservedLoss = new(in.Flows.Loss.Share())
		}
	}
	doc.header = newHeader(warnings)
	return document.WriteJSON(w, doc)
}

// InspectionText writes an inspection for people.
func InspectionText(w io.Writer, in Inspection) error {
	figures, connections, health := summaryTable(in.Summary), table.New(), table.New("Health", "Count", "First")
	if in.Saturation != nil || in.Flows != nil {
		figures.Add("Saturated", saturationText(in.Saturation))
	}
	if in.Flows != nil {
		addConnections(connections, in.Flows)
	}
	for _, f := range in.Summary.Health {
		health.Add(f.Code, units.Count(f.Count), f.First)
	}
	var p page
	p.table(figures)
	p.section(connections)
	p.linef("")
	p.inputs(in.Summary.Inputs)
	p.section(health)
	if len(health.Rows) == 0 {
		p.linef("\nHealth: no faults found")
	}
	return p.writeTo(w)
}

// firstDate is 1973, in Unix time. A trace that starts earlier has no calendar's clock.
const firstDate = 1e8

func summaryTable(s ingest.Summary) *table.Table {
	t := table.New()
	t.Add("Arrivals", units.Count(s.Arrivals))
	if kept := Kept(s); kept != "" {
		t.Add("Kept", kept)
	}
	duration := units.Seconds(s.Duration)
	if s.Start >= firstDate {
		duration += ", from " + time.Unix(int64(math.Floor(s.Start)), 0).UTC().Format("2006-01-02 15:04:05 UTC")
	}
	t.Add("Duration", duration)
	rate := optional(s.Rate, units.PacketRate)
	if s.ByteRate != nil {
		rate += ", " + units.BitRate(8**s.ByteRate)
	}
	t.Add("Mean rate", rate)
	if s.Bytes != nil {
		t.Add("Bytes", units.Count(*s.Bytes)+", "+optional(s.MeanSize, units.Number)+" per arrival")
	}
	if s.ElasticShare != nil {
		t.Add("TCP and QUIC", units.Percent(*s.ElasticShare)+" of the bytes")
	}
	t.Add("Mean gap", optional(s.MeanGap, units.Seconds))
	t.Add("Longest gap", optional(s.LongestGap, units.Seconds))
	t.Add("SCV of gaps", optional(s.SCV, units.Number)+" (Poisson: 1)")
	t.Add("Lag-1 correlation", optional(s.Lag1, units.Number))
	if s.Interval != nil {
		t.Add("Counted over", units.Seconds(*s.Interval))
	} else {
		t.Add("Clock resolution", optional(s.Resolution, units.Seconds))
	}
	return t
}

func (p *page) inputs(inputs []ingest.Input) {
	const listed = 8
	var assumed string
	for i, in := range inputs {
		if i == listed && len(inputs) > listed+1 {
			p.linef("and %s more files, which --json lists", units.Count(len(inputs)-listed))
			return
		}
		p.linef("%s: %s; records: %s", in.Name, in.Format, units.Count(in.Records))
		if now := strings.Join(in.Assumed, "; "); now != "" && now != assumed {
			p.linef("  assumed: %s", now)
			assumed = now
		}
	}
}
