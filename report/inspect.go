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
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// Inspection is what is known of a trace without a model.
type Inspection struct {
	Summary    ingest.Summary
	Saturation *flows.Saturation // nil if the trace has no ceiling
	Flows      *flows.Analysis   // nil unless its connections were followed
	Warnings   []diag.Warning
}

// InspectJSON writes a trace's summary alone as JSON.
func InspectJSON(w io.Writer, s ingest.Summary, warnings []diag.Warning) error {
	return Inspection{Summary: s, Warnings: warnings}.WriteJSON(w)
}

// InspectText writes a trace's summary alone for people.
func InspectText(w io.Writer, s ingest.Summary) error { return Inspection{Summary: s}.WriteText(w) }

// WriteJSON writes the inspection for programs.
func (in Inspection) WriteJSON(w io.Writer) error {
	doc := struct {
		header
		ingest.Summary
		SaturatedRate **float64       `json:"saturated_rate_bps,omitempty"` // for a capture, even if it is null
		ObservedLoss  **float64       `json:"observed_loss,omitempty"`      // with flows, even if it is null
		Flows         *flows.Analysis `json:"flows,omitempty"`
	}{Summary: in.Summary, Flows: in.Flows}
	warnings := slices.Clip(in.Warnings)
	if in.Summary.Bytes == nil {
		warnings = append(warnings, diag.Warnf(diag.NoSizes, "the trace has no packet sizes, so the figures in bytes are null"))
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

// WriteText writes the inspection for people.
func (in Inspection) WriteText(w io.Writer) error {
	var p page
	s := in.Summary
	inspectFigures(&p, s)
	if in.Saturation != nil || in.Flows != nil {
		p.row("Saturated", saturationText(in.Saturation))
	}
	p.linef("")
	if in.Flows != nil {
		p.connections(in.Flows)
		p.linef("")
	}
	inspectInputs(&p, s.Inputs)
	p.linef("")
	if len(s.Health) == 0 {
		p.linef("Health: no faults found")
		return p.writeTo(w)
	}
	p.row("Health", "Count", "First")
	for _, f := range s.Health {
		p.row(f.Code, units.Count(f.Count), f.First)
	}
	return p.writeTo(w)
}

func inspectFigures(p *page, s ingest.Summary) {
	p.row("Arrivals", units.Count(s.Arrivals))
	if kept := Kept(s); kept != "" {
		p.row("Kept", kept)
	}
	duration := units.Seconds(s.Duration)
	if s.Start >= 1e8 { // an earlier time than 1973 is no date
		duration += ", from " + time.Unix(int64(math.Floor(s.Start)), 0).UTC().Format("2006-01-02 15:04:05 UTC")
	}
	p.row("Duration", duration)
	rate := optional(s.Rate, units.PacketRate)
	if s.ByteRate != nil {
		rate += ", " + units.BitRate(8**s.ByteRate)
	}
	p.row("Mean rate", rate)
	if s.Bytes != nil {
		p.row("Bytes", units.Count(*s.Bytes)+", "+optional(s.MeanSize, units.Number)+" per arrival")
	}
	if s.ElasticShare != nil {
		p.row("TCP and QUIC", units.Percent(*s.ElasticShare)+" of the bytes")
	}
	p.row("Mean gap", optional(s.MeanGap, units.Seconds))
	p.row("Longest gap", optional(s.LongestGap, units.Seconds))
	p.row("SCV of gaps", optional(s.SCV, units.Number)+" (Poisson: 1)")
	p.row("Lag-1 correlation", optional(s.Lag1, units.Number))
	if s.Interval != nil {
		p.row("Counted over", units.Seconds(*s.Interval))
	} else {
		p.row("Clock resolution", optional(s.Resolution, units.Seconds))
	}
}

func inspectInputs(p *page, inputs []ingest.Input) {
	const listed = 8
	var assumed string
	for i, in := range inputs {
		if i == listed && len(inputs) > listed+1 {
			p.linef("and %s more files, which %s lists", units.Count(len(inputs)-listed), option.Name{Go: "report.InspectJSON", Flag: "--json"})
			return
		}
		p.linef("%s: %s; records: %s", in.Name, in.Format, units.Count(in.Records))
		if now := strings.Join(in.Assumed, "; "); now != "" && now != assumed {
			p.linef("  assumed: %s", now)
			assumed = now
		}
	}
}
