package method

import (
	"context"

	"github.com/burstfit/burstfit/calibrate/internal/method/twostate"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/model"
)

// Gusella matches a two-state MMPP to the mean rate, the IDC curve and the squared
// coefficient of variation of the gaps (Shah-Heydari, §3.4.2.1).
func Gusella(_ context.Context, p *profile.Profile, _ Options) (*model.Model, error) {
	curve := measureIDC(p)
	if err := curve.checkBursty(p); err != nil {
		return nil, err
	}
	shape, scv := curve.fitShape(p.Rate()), *p.Summary().SCV
	skew, err := shape.SkewFromSCV(scv)
	if err != nil {
		return nil, err
	}
	var e evidence
	source, err := e.sourceWithSkew(shape, skew, "the variance of the gaps")
	if err != nil {
		return nil, err
	}
	e.figure("scv", "squared coefficient of variation of the gaps", scv, "")
	e.shapeFigures(shape)
	e.compareIDC(curve, shape.IDC)
	return e.model(twostate.MMPP(source), 4), nil
}
