package predict

import (
	"cmp"
	"math"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue/internal/link"
)

// Below a trace's floor, the upper bound falls as (loss/floor)^belowFloor. With 0.3 it was
// exceeded three times as often, on the halves of public traces.
const belowFloor = 0.1

// Qualify adds what the validation of fitted models says about their
// predictions. A sum is as uncertain as its least certain part.
func Qualify(r *link.Result, models []*model.Model) {
	var validations []*model.Validation
	var floor float64
	for _, m := range models {
		r.Warn(m.Caveats()...)
		if m.Fit == nil || m.Fit.Validation == nil {
			continue
		}
		v := m.Fit.Validation
		validations = append(validations, v)
		floor = max(floor, v.LossFloor)
		r.Warn(poorModel(m.Fit)...)
	}
	for _, p := range r.Points {
		if p.Unlimited() || validations == nil {
			continue
		}
		if p.Extrapolated = p.Loss < floor; p.Extrapolated {
			r.Warn(diag.Warnf(diag.Extrapolated, "a loss below %s is less than the trace can show; it rests on the model alone",
				units.Share(floor)))
		}
		// The trace cannot tell a loss below its floor from none, and hardly from the floor.
		loss, factor := max(p.Loss, floor), 1.0
		for _, v := range validations {
			factor = max(factor, v.Factor(loss))
		}
		p.LossLow, p.LossHigh = new(0.0), new(0.0)
		if loss/factor >= floor {
			*p.LossLow = loss / factor
		}
		if loss > 0 {
			*p.LossHigh = min(1, loss*factor*math.Pow(p.Loss/loss, belowFloor))
		}
	}
}

func poorModel(fit *model.Fit) []diag.Warning {
	v := fit.Validation
	weakest, _ := v.Weakest()
	switch unseen, grade := v.Unseen(); {
	case v.Grade != model.Poor:
		return nil
	case grade == model.Poor && weakest.Grade() != model.Poor:
		return []diag.Warning{diag.Warnf(diag.PoorModel,
			"fitted to the first half of its trace, the %s model missed the loss of the second by a median factor of %s; "+
				"go by the interval, or capture for longer",
			fit.Method, units.Factor(*unseen.Median))}
	}
	return []diag.Warning{diag.Warnf(diag.PoorModel,
		"the %s model predicts the loss of its own trace poorly; fit with %s, or replay the trace",
		fit.Method, option.Name{Go: "calibrate.Auto", Flag: "--method auto"})}
}

// reductionError is the factor by which a reduction changed the loss, up or down.
func reductionError(p *link.Point) float64 { return max(p.Correction, 1/p.Correction) }

// reductionUncertainty is the factor around a corrected loss that holds about 95%
// of simulated ones; BenchmarkReductionAccuracy measures that share.
func reductionUncertainty(p *link.Point) float64 { return 1.5 * math.Sqrt(reductionError(p)) }

// lessExact compares reductions. Losses too small to plan for count last, since
// their factors dwarf all others.
func lessExact(p *link.Point, than *link.Point) bool {
	const tiny = 1e-12
	if min(p.Loss, than.Loss) < tiny {
		return p.Loss > than.Loss
	}
	return reductionError(p) > reductionError(than)
}

// qualifyReductions states the error of the reductions, and widens the intervals by it.
func qualifyReductions(r *link.Result) {
	var worst *link.Point
	for _, p := range r.Points {
		if p.Correction == 0 {
			continue
		}
		if worst == nil || lessExact(p, worst) {
			worst = p
		}
		if p.Unlimited() || p.Extrapolated {
			continue
		}
		// What an overload must drop is not in doubt.
		certain := min(max(0, 1-1/p.Load), *cmp.Or(p.LossLow, &p.Loss))
		widened := func(bound *float64, factor float64) *float64 {
			return new(min(1, certain+(*cmp.Or(bound, &p.Loss)-certain)*factor))
		}
		p.LossLow, p.LossHigh = widened(p.LossLow, 1/reductionUncertainty(p)), widened(p.LossHigh, reductionUncertainty(p))
	}
	const reduced = "the sources have too many states to solve together, so a smaller model stands in for them"
	switch {
	case worst == nil:
	case worst.Unlimited():
		r.Warn(diag.Warnf(diag.SourcesReduced, "%s; delays are approximate", reduced))
	default:
		r.Warn(diag.Warnf(diag.SourcesReduced,
			"%s; that changes the loss by a factor of %s at load %.4g with %s. Losses are corrected for it, "+
				"there to within a factor of about %s; delays are not",
			reduced, units.Number(reductionError(worst)), worst.Load, worst.Room(), units.Number(reductionUncertainty(worst))))
	}
}
