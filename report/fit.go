package report

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// FitText writes a fitted or reduced model for people: where it came from, its
// parameters with their units, and what the method chose or measured.
func FitText(w io.Writer, m *model.Model) error {
	var p page
	p.linef("%s", fitHeadline(m))
	if m.Fit.Choice != "" {
		p.linef("%s", m.Fit.Choice)
	}
	t := NewModelTables(m)
	if len(t.Regimes.Rows) > 0 {
		t.States = t.Regimes // which say the same in fewer words
	}
	p.section(validationTable(m.Fit.Validation), elasticTable(m.Fit.Elastic), t.Parameters, t.States, t.Figures)
	return p.writeTo(w)
}

// ModelTables is a fitted model for people. Parameters and Figures have no heading,
// and a label and a value in each row.
type ModelTables struct{ Parameters, Regimes, States, Figures *table.Table }

// NewModelTables gives a table no rows if the model has nothing for it.
func NewModelTables(m *model.Model) ModelTables {
	t := ModelTables{parameterTable(m), table.New(""), stateTable(m.Process), table.New()}
	d := m.Fit.Diagnostics
	for _, f := range d.Figures {
		if f.Regime == 0 {
			t.Figures.Add(f.Label, quantity(f.Value, f.Unit))
			continue
		}
		// Every regime has the same quantities, in the same order.
		if f.Regime == 1 {
			t.Regimes.Numbers(f.Quantity)
		}
		if f.Regime > len(t.Regimes.Rows) {
			t.Regimes.Add("regime " + strconv.Itoa(f.Regime))
		}
		row := &t.Regimes.Rows[f.Regime-1]
		row.Cells = append(row.Cells, table.Cell{Text: quantity(f.Value, f.Unit)})
	}
	if d.StopReason != "" {
		t.Figures.Add("stopped because", d.StopReason)
	}
	return t
}

// validationTable has the error factors against the replay.
func validationTable(v *model.Validation) *table.Table {
	if v == nil || v.Grade == model.Untested {
		return table.New()
	}
	t := table.New("error factor, median / 90th (" + string(v.Grade) + ")")
	var agreements [][]model.Agreement
	for i, c := range []*model.Checks{&v.Packets, v.Bytes, v.SizedPackets} {
		if c != nil {
			t.Numbers([]string{"packets", "bytes", "packets at bit/s"}[i])
			agreements = append(agreements, []model.Agreement{c.Unseen, c.UnseenReplay, c.Unfitted, c.LightLoads, c.Delay})
		}
	}
	for i, label := range []string{
		"unseen traffic: second half, fitted to the first",
		"unseen traffic: second half, replaying the first",
		"fit to its own trace: loss",
		"fit to its own trace: loss at light loads",
		"fit to its own trace: mean delay",
	} {
		cells, tested := []string{label}, false
		for _, column := range agreements {
			cells = append(cells, render.Choose(column[i].Points > 0, factors(column[i]), Missing))
			tested = tested || column[i].Points > 0
		}
		if tested {
			t.Add(cells...)
		}
	}
	return t
}

func factors(a model.Agreement) string { return Factor(a.Median) + " / " + Factor(a.P90) }

func fitHeadline(m *model.Model) string {
	t := m.Fit.Trace
	if t.Arrivals == 0 {
		return fmt.Sprintf("Model of kind %s, reduced by %s.", m.Process.Kind(), m.Fit.Method)
	}
	return fmt.Sprintf("Model of kind %s, fitted by %s to %s arrivals over %s.",
		m.Process.Kind(), m.Fit.Method, units.Count(t.Arrivals), units.Seconds(t.Duration))
}

// parameterTable has the parameters that are one number each.
func parameterTable(m *model.Model) *table.Table {
	t := table.New()
	t.Add("mean rate", units.PacketRate(m.Process.MeanRate()))
	if m.MeanSize() > 0 {
		t.Add("mean packet size", units.Bytes(m.MeanSize()))
	}
	switch p := m.Process.(type) {
	case model.Minisources:
		t.Add("sources", units.Count(p.Sources))
	case model.OnOff:
		t.Add("sources", units.Count(p.Sources))
		t.Add("peak rate of a source", units.PacketRate(p.PeakRate))
		t.Add("mean on time", units.Seconds(p.MeanOn))
		t.Add("mean off time", units.Seconds(p.MeanOff))
	case model.NBurst:
		t.Add("sources", units.Count(p.Sources))
		t.Add("peak rate of a burst", units.PacketRate(p.PeakRate))
		t.Add("background rate", units.PacketRate(p.BackgroundRate))
		t.Add("mean on time", units.Seconds(p.MeanOn))
		t.Add("mean off time", units.Seconds(p.MeanOff))
		if p.Phases == 1 {
			t.Add("on times", "exponential")
		} else {
			t.Add("on times", fmt.Sprintf("power tail, α = %s, %d phases", units.Number(p.Alpha), p.Phases))
		}
	case model.Transfers:
		addTransfers(t, p)
	case model.DBMAP:
		t.Add("slot", units.Seconds(p.Slot))
	case model.SSMP:
		t.Add("slot", units.Seconds(p.Slot))
	}
	return t
}

// stateTable has rows for the kinds whose parameters are given by state.
func stateTable(process model.Process) *table.Table {
	switch p := process.(type) {
	case model.Minisources:
		t := table.New("state of a source").Numbers("rate", "mean stay", "leaves at")
		t.Add("1", units.PacketRate(p.Rate1), units.Seconds(1/p.Switch1), quantity(p.Switch1, "1/s"))
		t.Add("2", units.PacketRate(p.Rate2), units.Seconds(1/p.Switch2), quantity(p.Switch2, "1/s"))
		return t
	case model.MMPP, model.MAP:
		if matrices, err := (&model.Model{Process: p}).MAP(); err == nil {
			return chainTable(matrices)
		}
	case model.DBMAP:
		return steppedTable(p.Transitions, "slots", "mean batch", func(i int) string {
			return units.Number(p.PoissonMeans[i]) + " packets"
		})
	case model.SSMP:
		return steppedTable(p.Transitions, "gaps", "mean gap", func(i int) string {
			alone := model.SSMP{Slot: p.Slot, Transitions: [][]float64{{1}}, Gaps: p.Gaps[i : i+1], GapSlots: p.GapSlots}
			return units.Seconds(alone.GapMoment(1))
		})
	}
	return table.New()
}

func chainTable(p model.MAP) *table.Table {
	t := table.New("state").Numbers("rate", "mean stay", "share of time", "most often next")
	for i, share := range p.Stationary() {
		stay, next := leaving(floats.AddTo(make([]float64, len(p.D0)), p.D0[i], p.D1[i]), i, units.Seconds)
		t.Add(strconv.Itoa(i+1), units.PacketRate(floats.Sum(p.D1[i])), stay, units.Percent(share), next)
	}
	return t
}

func steppedTable(transitions [][]float64, steps, title string, cell func(state int) string) *table.Table {
	t := table.New("state").Numbers(title, "mean stay", "most often next")
	for i, row := range transitions {
		stay, next := leaving(row, i, func(x float64) string { return units.Number(x) + " " + steps })
		t.Add(strconv.Itoa(i+1), cell(i), stay, next)
	}
	return t
}

// leaving describes the ways out of a state, from its row of rates or probabilities.
func leaving(row []float64, state int, format func(float64) string) (stay, next string) {
	exits := append([]float64{}, row...)
	exits[state] = 0
	total := floats.Sum(exits)
	likeliest := floats.MaxIdx(exits)
	if total == 0 {
		return Missing, Missing
	}
	return format(1 / total), fmt.Sprintf("%d (%s)", likeliest+1, units.Percent(exits[likeliest]/total))
}

// quantity formats a value in one of the units of a [model.Figure].
func quantity(value float64, unit string) string {
	switch unit {
	case "s":
		return units.Seconds(value)
	case "pps":
		return units.PacketRate(value)
	case "B":
		return units.Bytes(value)
	case "1/s":
		return units.Number(value) + "/s"
	}
	return strings.TrimSpace(units.Number(value) + " " + unit)
}
