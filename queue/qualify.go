package queue

import (
	"cmp"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// qualify adds what the validation of fitted models says about their
// predictions. A sum is as uncertain as its least certain part.
func qualify(r *Result, models []*model.Model) {
	var validations []*model.Validation
	var floor float64
	for _, m := range models {
		if m.Fit == nil || m.Fit.Validation == nil {
			r.warn(m.Warnings...) // they are all that is known of its faults
			continue
		}
		v := m.Fit.Validation
		validations, floor = append(validations, v), max(floor, v.LossFloor)
		if v.Grade == model.Poor {
			r.warn(diag.Warnf("poor-model", "the %s model predicts the loss of its own trace poorly; fit with --method auto, or replay the trace", m.Fit.Method))
		}
	}
	for i := range r.Points {
		p := &r.Points[i]
		if p.Buffer.unlimited() {
			continue
		}
		if p.Extrapolated = p.Loss < floor; p.Extrapolated {
			r.warn(diag.Warnf("extrapolated", "a loss below %s is less than the trace can show; it rests on the model alone", units.Probability(floor)))
			continue
		}
		var factor float64
		for _, v := range validations {
			factor = max(factor, uncertaintyAt(v.Uncertainty, p.Loss))
		}
		if factor >= 1 {
			p.LossLow, p.LossHigh = new(p.Loss/factor), new(min(1, p.Loss*factor))
		}
	}
}

// uncertaintyAt interpolates the factor on logarithmic axes. It returns 0 if the
// table is empty.
func uncertaintyAt(table []model.Uncertainty, loss float64) float64 {
	i, _ := slices.BinarySearchFunc(table, loss, func(u model.Uncertainty, loss float64) int { return cmp.Compare(u.Loss, loss) })
	switch {
	case len(table) == 0:
		return 0
	case i == 0:
		return table[0].Factor
	case i == len(table):
		return table[i-1].Factor
	}
	a, b := table[i-1], table[i]
	return a.Factor * math.Pow(b.Factor/a.Factor, math.Log(loss/a.Loss)/math.Log(b.Loss/a.Loss))
}
