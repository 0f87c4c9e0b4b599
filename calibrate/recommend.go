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

func (e entry) score() float64 {
	a, _ := e.Model.Fit.Validation.Weakest()
	return a.Score()
}

// rank is 0 for a good model, 1 for a fair one, 2 for a poor one, and −1 without a test.
func (e entry) rank() int {
	if e.Model.Fit.Validation == nil {
		return -1
	}
	return slices.Index([]model.Grade{model.Good, model.Fair, model.Poor}, e.Model.Fit.Validation.Grade)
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
	best := slices.MinFunc(tested, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.score(), b.score()))
	})
	tied := slices.DeleteFunc(tested, func(e entry) bool {
		return e.rank() > best.rank() || (e.score() > best.score()+nearTie && (e.rank() > 0 || e.withinNoise < indistinguishable))
	})
	chosen := slices.MinFunc(tied, func(a, b entry) int { return cmp.Or(simpler(a, b), cmp.Compare(a.score(), b.score())) })

	v := chosen.Model.Fit.Validation
	factors := describeError(v)
	reason = fmt.Sprintf("%s is closest to the replayed loss on links that were not fitted: %s.", chosen.Method, factors)
	if chosen.Method != best.Method {
		reason = fmt.Sprintf("%s is the simplest model that the trace cannot tell from the closest, %s. It is off by %s.", chosen.Method, best.Method, factors)
	}
	if v.Grade != model.Good {
		warnings = append(warnings, diag.Warnf("no-good-model",
			"no model predicts this trace well: the best is off by %s; rely on the replay where it shows loss", factors))
	}
	if h := v.Packets.Halves; h.Points > 0 && *h.Median > unsteady {
		warnings = append(warnings, diag.Warnf("unsteady-trace",
			"the losses of the trace's two halves differ by a factor of %s at the median, so other hours may differ as much from any model of it", units.Number(*h.Median)))
	}
	return chosen.Model, reason, warnings
}

// recommendUntested prefers multiscale, which alone is also fitted to the links
// on which the trace loses nothing.
func recommendUntested(fitted []entry) (*model.Model, string, []Warning) {
	chosen, why := slices.MinFunc(fitted, simpler), "is the simplest"
	if i := slices.IndexFunc(fitted, func(e entry) bool { return e.Method == Multiscale }); i >= 0 {
		chosen, why = fitted[i], "is the one that was fitted to its loss"
	}
	return chosen.Model, fmt.Sprintf("The trace loses too few packets to rank the models, and %s %s.", chosen.Method, why),
		[]Warning{diag.Warnf("no-good-model", "no model could be checked, because the trace loses too few packets; capture for longer")}
}
