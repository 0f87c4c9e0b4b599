package sitepage

import (
	"cmp"
	"slices"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/chart"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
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

// validation is that of the recommended model, and zero if it has none.
func (v view) validation() *model.Validation {
	return cmp.Or(v.Recommended.Fit.Validation, &model.Validation{})
}

// ValidationTable has a row for each model, and one for the trace's halves.
func (v view) ValidationTable() *table.Table {
	own := v.validation()
	t := table.New("Model", "Grade").Numbers("Free parameters")
	for _, c := range v.agreements(own, own) {
		t.Columns = append(t.Columns, table.Column{Cell: over(c.title, c.buffers), Numeric: true})
	}
	add := func(of *model.Validation, chosen bool, cells ...cell) {
		for _, c := range v.agreements(of, own) {
			cells = append(cells, agreementCell(c.Agreement))
		}
		t.Rows = append(t.Rows, table.Row{Cells: cells, Chosen: chosen})
	}
	for _, c := range v.fitted() {
		validation := cmp.Or(c.Model.Fit.Validation, &model.Validation{Grade: model.Untested})
		add(validation, c.Model == v.Recommended, text(string(c.Method)),
			cell{Tag: report.GradeTag(validation.Grade)}, text(units.Count(c.Model.Fit.Diagnostics.FreeParameters)))
	}
	if own.Packets.UnseenReplay.Points > 0 {
		halves := &model.Validation{Bytes: &model.Checks{Unseen: inBytes(own).UnseenReplay}}
		halves.Packets.Unseen = own.Packets.UnseenReplay
		add(halves, false, over("", "replay of the first half"), cell{}, cell{})
	}
	return t
}

func inBytes(v *model.Validation) *model.Checks { return cmp.Or(v.Bytes, &model.Checks{}) }

func atBitRates(v *model.Validation) *model.Checks { return cmp.Or(v.SizedPackets, &model.Checks{}) }

// agreementColumn is a column of the validation table, with its value for one model.
type agreementColumn struct {
	title, buffers string
	model.Agreement
	shown bool
}

// agreements has light loads only where the recommended model was tested at them.
func (v view) agreements(of, recommended *model.Validation) []agreementColumn {
	sized := v.Headline.BitRate != nil
	packets := render.Choose(sized, "packets", "")
	tested := func(c *model.Checks) bool { return c.LightLoads.Grade() != model.Untested }
	return slices.DeleteFunc([]agreementColumn{
		{"Unseen traffic", packets, of.Packets.Unseen, true},
		{"Unseen traffic", "bytes", inBytes(of).Unseen, sized},
		{"Unseen traffic", "packets at bit/s", atBitRates(of).Unseen, recommended.SizedPackets != nil},
		{"Fit to loss", packets, of.Packets.Unfitted, true},
		{"Fit to loss", "bytes", inBytes(of).Unfitted, sized},
		{"Fit to loss", "packets at bit/s", atBitRates(of).Unfitted, recommended.SizedPackets != nil},
		{"Fit at light loads", packets, of.Packets.LightLoads, tested(&recommended.Packets)},
		{"Fit at light loads", "bytes", inBytes(of).LightLoads, sized && tested(inBytes(recommended))},
		{"Fit to delay", packets, of.Packets.Delay, true},
	}, func(c agreementColumn) bool { return !c.shown })
}

// agreementCell has the 90th percentile below the median, which keeps the table narrow.
func agreementCell(a model.Agreement) cell {
	const offScale = 1e6 // from here units.Factor gives no digits, so the pair would say one thing twice
	switch {
	case a.Points == 0:
		return missing
	case *a.Median >= offScale:
		return text(report.Factor(a.Median))
	}
	return over(report.Factor(a.Median), report.Factor(a.P90))
}

// Compared says how many links the recommended model's validation rests on.
func (v view) Compared() int {
	own := v.validation()
	return own.Packets.Unfitted.Points + inBytes(own).Unfitted.Points + atBitRates(own).Unfitted.Points
}

// modelSection is all about one model.
type modelSection struct {
	Method     calibrate.Method
	Kind       string
	Tags       []table.Tag
	Warnings   []diag.Warning
	Tables     report.ModelTables
	MoreStates int
	Figures    figures
}

// mostStates is how many rows a table of states has.
const mostStates = 32

func (v view) ModelSections() (sections []modelSection) {
	for _, c := range v.fitted() {
		m := c.Model
		s := modelSection{Method: c.Method, Kind: m.Process.Kind(), Warnings: m.Warnings, Tables: report.NewModelTables(m)}
		if n := m.States(); n > 1 {
			s.Kind += ", " + units.Number(n) + " states"
		}
		if m == v.Recommended {
			s.Tags = append(s.Tags, table.Tag{Word: "recommended"})
		}
		if m.Fit.Validation != nil {
			s.Tags = append(s.Tags, report.GradeTag(m.Fit.Validation.Grade))
		}
		labelled("Parameters", s.Tables.Parameters)
		labelled("From the fit", s.Tables.Figures)
		if states := s.Tables.States; len(states.Rows) > mostStates {
			states.Rows, s.MoreStates = states.Rows[:mostStates], len(states.Rows)-mostStates
		}
		for _, curve := range m.Fit.Diagnostics.Curves {
			// The section on the traffic has the IDC of all models.
			if curve.Name != "idc" {
				s.Figures.add(curve.Label, "", diagnosticChart(curve))
			}
		}
		sections = append(sections, s)
	}
	return sections
}

func diagnosticChart(curve model.Curve) chart.Chart {
	x, y := curve.X.Values, curve.Y.Values
	c := chart.Chart{
		X: diagnosticAxis(curve.X), Y: diagnosticAxis(curve.Y), Width: halfWidth, Height: thirdHeight,
		Series: []chart.Series{{X: x, Y: y, Style: denseStyle}, {X: x, Y: curve.Model, Style: fittedStyle}},
	}
	switch used := curve.Used; {
	case used == nil:
	case used[0] < used[1]:
		c.Regions = []chart.Region{{From: used[0], To: used[1]}}
	default: // the method chose one point
		if i, _ := slices.BinarySearch(x, used[0]); i < len(y) {
			c.Series = append(c.Series, chart.Series{X: x[i : i+1], Y: y[i : i+1], Style: markedStyle})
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
