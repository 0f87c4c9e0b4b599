package method

import (
	"context"

	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// Poisson matches the mean rate alone.
func Poisson(_ context.Context, p *profile.Profile, _ Options) (*model.Model, error) {
	var e evidence
	e.warnIfNotPoisson(p)
	return e.model(model.Poisson{Rate: p.Rate()}, 1), nil
}

func (e *evidence) warnIfNotPoisson(p *profile.Profile) {
	d, found := measureIDC(p).departure(p)
	if !found {
		return
	}
	kind := "burstier"
	if excess(p, d) < 0 {
		kind = "smoother"
	}
	e.warnf(diag.NotPoisson, "the trace is %s than this Poisson model: its index of dispersion over %s is %s, not 1",
		kind, units.Seconds(d.Window), units.Number(d.Index))
}
