package model

import (
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
)

// superseded are the warnings about the reading of a trace or the steps of a method. Once a
// model is validated, its measured error says what they cost.
var superseded = []string{
	"empty-file", "skipped-files", "metadata-records", "reordered", "ties", "outage", "short-length",
	"alpha-too-low", "empty-levels", "frame-too-long", "idc-mismatch", "lag1-mismatch", "no-alpha", "no-exact-match", "no-holdout",
	"no-plateau", "not-converged", "not-poisson", "one-burst-unsuitable", "order-limit", "poisson-traffic", "sampled",
	"scv-mismatch", "slow-rate-zero", "ties-spread",
}

// Caveats returns those of the model's warnings that bear on whatever is made of it, each once.
// Without a validation that is all of them, since they are all that is known of its faults.
func (m *Model) Caveats() (caveats []Warning) {
	validated := m.Fit != nil && (m.Fit.Validation != nil || m.Fit.Elastic != nil)
	noGoodModel := slices.ContainsFunc(m.Warnings, diag.NoGoodModel.Is)
	for _, w := range m.Warnings {
		repeats := slices.Contains(caveats, w) || noGoodModel && (diag.InaccurateModel.Is(w) || diag.NotValidated.Is(w))
		if !repeats && (!validated || !slices.Contains(superseded, w.Code)) {
			caveats = append(caveats, w)
		}
	}
	return caveats
}
