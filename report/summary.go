package report

import (
	"encoding/json"
	"fmt"
	"io"
	"math"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue"
)

// SiteJSON writes summary.json.
func SiteJSON(w io.Writer, s *Site) error {
	return writeJSON(w, struct {
		header
		Origin   Origin         `json:"origin"`
		Headline Headline       `json:"headline"`
		Drift    []diag.Warning `json:"drift"`
		Previous *Previous      `json:"previous"`
		Trace    ingest.Summary `json:"trace"`
	}{newHeader(s.Warnings), s.Origin, s.Headline, append([]diag.Warning{}, s.Drift...), s.Previous, s.Trace})
}

// ReadSummary reads what [SiteJSON] wrote.
func ReadSummary(r io.Reader) (*Summary, error) {
	var doc struct {
		Schema int `json:"schema"`
		Summary
	}
	if err := json.NewDecoder(r).Decode(&doc); err != nil {
		return nil, fmt.Errorf("not a summary: %w", err)
	}
	if doc.Schema != schemaVersion {
		return nil, fmt.Errorf("the summary's schema is %d, and this version of burstfit reads %d", doc.Schema, schemaVersion)
	}
	return &doc.Summary, nil
}

// MarshalJSON writes the point as predict and replay do.
func (p Point) MarshalJSON() ([]byte, error) {
	return json.Marshal(newPointsJSON([]queue.Point{p.Point})[0])
}

// UnmarshalJSON reads back the link, its loss and its mean delay.
func (p *Point) UnmarshalJSON(text []byte) error {
	var j pointJSON
	if err := json.Unmarshal(text, &j); err != nil {
		return err
	}
	p.Point = queue.Point{
		Load: j.Load, PacketRate: j.PacketRate, BitRate: j.BitRate, Buffer: queue.Buffer{Value: math.Inf(1), Unit: j.BufferUnit},
		Loss: j.Loss, LossLow: j.LossLow, LossHigh: j.LossHigh, Extrapolated: j.Extrapolated,
		ByteLoss: j.ByteLoss, Overflow: j.Overflow, MeanDelay: j.MeanDelay,
	}
	if j.Buffer != nil {
		p.Buffer.Value = *j.Buffer
	}
	return nil
}
