package calibrate

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

const (
	// nearTie is a difference in score of about 3% in both error factors.
	nearTie = 0.045
	// The error on unseen traffic rests on one pair of halves, so it counts for less than the fit.
	unseenWeight = 0.5
	// A good model that is within the replay's own noise at this share of the
	// points cannot be told from the truth. One that fits closer fits the noise,
	// and extrapolates worse.
	indistinguishable = 0.9
	// unsteady is the median factor between a trace's halves that earns a warning.
	unsteady = 2
)

// describeError puts the error of a graded model in words.
func describeError(v *model.Validation) string {
	a, links := v.Weakest()
	return fmt.Sprintf("a factor of %s at the median and %s at the 90th percentile, with %s", units.Factor(*a.Median), units.Factor(*a.P90), links)
}

// fit is the model's weakest agreement with its own trace.
func (e entry) fit() model.Agreement {
	if e.Model.Fit.Validation == nil {
		return model.Agreement{}
	}
	a, _ := e.Model.Fit.Validation.Weakest()
	return a
}

// rank is 0 for a good fit, 1 for a fair one, 2 for a poor one, and −1 without a test.
// Unseen traffic has no say in it: where the halves differ, a model that misses its
// own half can hit the other by luck.
func (e entry) rank() int {
	return slices.Index([]model.Grade{model.Good, model.Fair, model.Poor}, e.fit().Grade())
}

// score adds a part of the error on unseen traffic to that of the fit. A method that
// has no model of the first half is given the worst such error of any.
func score(tested []entry) {
	var worst float64
	for _, e := range tested {
		unseen, _ := e.Model.Fit.Validation.Unseen()
		worst = max(worst, unseen.Score())
	}
	for i, e := range tested {
		ahead := worst
		if unseen, grade := e.Model.Fit.Validation.Unseen(); grade != model.Untested {
			ahead = unseen.Score()
		}
		tested[i].score = e.fit().Score() + unseenWeight*ahead
	}
}

func simpler(a, b entry) int {
	return cmp.Compare(a.Model.Fit.Diagnostics.FreeParameters, b.Model.Fit.Diagnostics.FreeParameters)
}

func recommend(entries []entry) (m *model.Model, reason string, warnings []Warning) {
	fitted := slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return e.Err != nil })
	tested := slices.DeleteFunc(slices.Clone(fitted), func(e entry) bool { return e.rank() < 0 })
	switch {
	case len(fitted) == 0:
		return nil, "No method gives a model of this trace.", nil
	case len(tested) == 0:
		return recommendUntested(fitted)
	}
	score(tested)
	best := slices.MinFunc(tested, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.score, b.score))
	})
	tied := slices.DeleteFunc(tested, func(e entry) bool {
		likeTruth := e.rank() == 0 && e.withinNoise >= indistinguishable
		return e.rank() > best.rank() || e.score > best.score+nearTie && !likeTruth
	})
	chosen := slices.MinFunc(tied, func(a, b entry) int { return cmp.Or(simpler(a, b), cmp.Compare(a.score, b.score)) })

	v := chosen.Model.Fit.Validation
	reason = fmt.Sprintf("%s is closest to the replayed loss.", chosen.Method)
	if chosen.Method != best.Method {
		reason = fmt.Sprintf("%s is the simplest model that the trace cannot tell from the closest, %s.", chosen.Method, best.Method)
	}
	if unseen, grade := v.Unseen(); grade != model.Untested {
		reason += fmt.Sprintf(" On traffic that it has not seen, it is off by a factor of %s at the median.", units.Factor(*unseen.Median))
	}
	reason += fmt.Sprintf(" It fits its own trace to %s.", describeError(v))
	return chosen.Model, reason, doubts(chosen)
}

// doubts says what keeps the chosen model from being good.
func doubts(chosen entry) (warnings []Warning) {
	v := chosen.Model.Fit.Validation
	var apart float64 // the halves, at equal load or on the same links
	for _, c := range []*model.Checks{&v.Packets, cmp.Or(v.Bytes, &v.Packets)} {
		for _, a := range []model.Agreement{c.Halves, c.UnseenReplay} {
			if a.Grade() != model.Untested {
				apart = max(apart, *a.Median)
			}
		}
	}
	switch unseen, grade := v.Unseen(); {
	case chosen.rank() > 0:
		warnings = append(warnings, diag.Warnf(diag.NoGoodModel,
			"no model fits this trace well: the best is off by %s; rely on the replay where it shows loss", describeError(v)))
	case grade == model.Poor && apart <= unsteady:
		warnings = append(warnings, diag.Warnf(diag.NoGoodModel,
			"the best model, fitted to the first half of the trace, misses the second by a median factor of %s; "+
				"rely on the replay where it shows loss", units.Factor(*unseen.Median)))
	}
	if apart > unsteady {
		warnings = append(warnings, diag.Warnf(diag.UnsteadyTrace,
			"the losses of the trace's two halves differ by a factor of %s at the median, "+
				"so other hours may differ as much from any model of it", units.Number(apart)))
	}
	return warnings
}

// recommendUntested prefers multiscale, which alone is also fitted to the links
// on which the trace loses nothing.
func recommendUntested(fitted []entry) (*model.Model, string, []Warning) {
	chosen, why := slices.MinFunc(fitted, simpler), "is the simplest"
	if i := slices.IndexFunc(fitted, func(e entry) bool { return e.Method == Multiscale }); i >= 0 {
		chosen, why = fitted[i], "is the one that was fitted to its loss"
	}
	return chosen.Model, fmt.Sprintf("The trace loses too few packets to rank the models, and %s %s.", chosen.Method, why),
		[]Warning{diag.Warnf(diag.NoGoodModel, "no model could be checked, because the trace loses too few packets; capture for longer")}
}
