package report

import (
	"io"
	"math"

	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report/internal/table"
)

// ModelSummaryJSON writes a model's statistics as JSON.
func ModelSummaryJSON(w io.Writer, s *model.Summary) error {
	return document.WriteJSON(w, struct {
		header
		*model.Summary
	}{newHeader(s.Warnings), s})
}

// ModelSummaryText writes a model's statistics for people.
func ModelSummaryText(w io.Writer, s *model.Summary) error {
	figures := table.New()
	figures.Add("Kind", s.Kind)
	if s.States != nil {
		figures.Add("States", units.Number(*s.States))
	}
	if s.MeanSize == nil {
		figures.Add("Mean rate", units.PacketRate(s.Rate))
	} else {
		figures.Add("Mean rate", units.PacketRate(s.Rate)+", "+units.BitRate(*s.BitRate))
		figures.Add("Mean packet", units.Bytes(*s.MeanSize))
	}
	figures.Add("SCV of gaps", optional(s.SCV, units.Number)+" (Poisson: 1)")
	lags, windows := table.New("Lag", "Correlation of gaps"), table.New("Window", "IDC (Poisson: 1)")
	for _, c := range s.Autocorrelation {
		lags.Add(units.Count(c.Lag), units.Number(math.Round(c.Value*1e6)/1e6+0)) // adding 0 turns −0 into 0
	}
	if s.IDCLimit != nil {
		for _, d := range s.IDC {
			windows.Add(units.Seconds(d.Window), units.Number(d.Index))
		}
		windows.Add("limit", units.Number(*s.IDCLimit))
	}
	var p page
	p.table(figures)
	p.section(lags, windows)
	return p.writeTo(w)
}
