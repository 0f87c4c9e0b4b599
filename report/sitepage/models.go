package sitepage

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/chart"
)

// fitted returns the candidates that have a model, the recommended one first.
func (v view) fitted() (all []report.Candidate) {
	for _, c := range v.Models {
		if c.Model == v.Recommended {
			all = slices.Insert(all, 0, c)
		} else if c.Model != nil {
			all = append(all, c)
		}
	}
	return all
}

func (v view) Failed() []report.Candidate {
	return slices.DeleteFunc(slices.Clone(v.Models), func(c report.Candidate) bool { return c.Model != nil })
}

// ValidationTable has a row for each model, and one for the trace's halves.
func (v view) ValidationTable() table {
	t := table{Head: heading(2, "Model", "Grade", "Free parameters")}
	type column struct {
		title, below string
		of           func(model.Checks) model.Agreement
		inBytes      bool
	}
	unfitted, holdout := func(c model.Checks) model.Agreement { return c.Unfitted }, func(c model.Checks) model.Agreement { return c.Holdout }
	light := func(c model.Checks) model.Agreement { return c.LightLoads }
	columns := []column{
		{"Loss on other links", "buffers in packets", unfitted, false}, {"Loss on other links", "buffers in bytes", unfitted, true},
		{"Loss at light loads", "buffers in packets", light, false}, {"Loss at light loads", "buffers in bytes", light, true},
		{"Mean delay", "buffers in packets", func(c model.Checks) model.Agreement { return c.Delay }, false},
		{"Loss of the second half", "buffers in packets", holdout, false}, {"Loss of the second half", "buffers in bytes", holdout, true},
	}
	own := cmp.Or(v.Recommended.Fit.Validation, &model.Validation{})
	columns = slices.DeleteFunc(columns, func(c column) bool {
		checks := &own.Packets
		if c.inBytes {
			checks = cmp.Or(own.Bytes, &model.Checks{})
		}
		return (c.inBytes && v.Headline.BitRate == nil) || (c.title == "Loss at light loads" && checks.LightLoads.Grade() == model.Untested)
	})
	for _, c := range columns {
		if v.Headline.BitRate == nil {
			c.below = ""
		}
		t.Head = append(t.Head, numeric(c.title).over(c.below))
	}
	factors := func(validation *model.Validation) (cells []cell) {
		for _, c := range columns {
			checks := validation.Packets
			if c.inBytes {
				checks = *cmp.Or(validation.Bytes, &model.Checks{})
			}
			cells = append(cells, agreementCell(c.of(checks)))
		}
		return cells
	}
	for _, c := range v.fitted() {
		validation := cmp.Or(c.Model.Fit.Validation, &model.Validation{Grade: model.Untested})
		name := []cell{text(string(c.Method)), {Tag: report.GradeTag(validation.Grade)}, numeric(units.Count(c.Model.Fit.Diagnostics.FreeParameters))}
		t.Rows = append(t.Rows, row{append(name, factors(validation)...), c.Model == v.Recommended})
	}
	if own.Packets.Halves.Points > 0 {
		halves := &model.Validation{Packets: model.Checks{Holdout: own.Packets.Halves}}
		if own.Bytes != nil {
			halves.Bytes = &model.Checks{Holdout: own.Bytes.Halves}
		}
		t.add(append([]cell{text("").over("replay of the first half"), {}, {}}, factors(halves)...)...)
	}
	return t
}

func agreementCell(a model.Agreement) cell {
	switch median, p90 := report.Factor(a.Median), report.Factor(a.P90); {
	case a.Points == 0:
		return numeric(report.Missing)
	case *a.Median >= 1e6:
		return numeric(median)
	default:
		return numeric(median + " / " + p90)
	}
}

// Compared says how many links the recommended model's validation rests on.
func (v view) Compared() int {
	own := v.Recommended.Fit.Validation
	if own == nil {
		return 0
	}
	return own.Packets.Unfitted.Points + cmp.Or(own.Bytes, &model.Checks{}).Unfitted.Points
}

// sheet is all about one model.
type sheet struct {
	Method, Kind, File string
	Tags               []report.Tag
	Warnings           []diag.Warning
	Parameters, Chosen table
	Parts, States      table
	MoreStates         int
	Figures            figures
}

// mostStates is how many rows a table of states has.
const mostStates = 32

func (v view) Sheets() (sheets []sheet) {
	for _, c := range v.fitted() {
		m := c.Model
		s := sheet{Method: string(c.Method), Kind: m.Process.Kind(), File: report.ModelPath(c.Method), Warnings: m.Warnings}
		if n := m.States(); n > 1 {
			s.Kind += fmt.Sprintf(", %s states", units.Number(n))
		}
		if m == v.Recommended {
			s.Tags = append(s.Tags, report.Tag{Word: "recommended"})
		}
		if m.Fit.Validation != nil {
			s.Tags = append(s.Tags, report.GradeTag(m.Fit.Validation.Grade))
		}
		parameters, parts, states, chosen := report.ModelTables(m)
		if len(parts) > 0 {
			s.Parts.Head = heading(1, parts[0]...)
			for _, r := range parts[1:] {
				s.Parts.add(heading(1, r...)...)
			}
		}
		s.Parameters, s.Chosen = labelled("Parameters", parameters), labelled("From the fit", chosen)
		if len(states) > 0 {
			s.States.Head, s.MoreStates = heading(1, states[0]...), max(0, len(states)-1-mostStates)
			for _, r := range states[1 : len(states)-s.MoreStates] {
				s.States.add(heading(1, r...)...)
			}
		}
		for _, curve := range m.Fit.Diagnostics.Curves {
			// The section on the traffic has the IDC of all models.
			if curve.Name != "idc" {
				s.Figures.add(curve.Label, "", diagnosticChart(curve))
			}
		}
		sheets = append(sheets, s)
	}
	return sheets
}

func labelled(title string, rows [][]string) table {
	t := table{Head: heading(1, title, "")}
	for _, r := range rows {
		// A long value is a phrase, which must be free to wrap.
		t.add(text(r[0]), cell{Text: r[1], Numeric: len(r[1]) < 40})
	}
	return t
}

func diagnosticChart(curve model.Curve) chart.Chart {
	c := chart.Chart{
		X: diagnosticAxis(curve.X), Y: diagnosticAxis(curve.Y), Width: halfWidth, Height: thirdHeight,
		Series: []chart.Series{{X: curve.X.Values, Y: curve.Y.Values, Style: denseStyle}, {X: curve.X.Values, Y: curve.Model, Style: fittedStyle}},
	}
	switch used := curve.Used; {
	case used == nil:
	case used[0] < used[1]:
		c.Regions = []chart.Region{{From: used[0], To: used[1]}}
	default:
		if i, _ := slices.BinarySearch(curve.X.Values, used[0]); i < len(curve.Y.Values) {
			c.Series = append(c.Series, chart.Series{X: curve.X.Values[i : i+1], Y: curve.Y.Values[i : i+1], Style: markedStyle})
		}
	}
	return c
}

func diagnosticAxis(a model.Axis) chart.Axis {
	axis := chart.Axis{Label: a.Label, Log: a.Log}
	switch a.Unit {
	case "":
	case "s":
		axis.Unit = chart.Seconds
	case "B":
		axis.Unit = chart.Bytes
	default:
		axis.Label += " (" + a.Unit + ")"
	}
	return axis
}
