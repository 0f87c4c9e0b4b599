package method

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/method/twostate"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/solve"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// idcCurve is a trace's index of dispersion for counts, by rising window.
type idcCurve []profile.Dispersion

// measureIDC leaves out the windows that would show the clock, not the traffic.
func measureIDC(p *profile.Profile) idcCurve {
	curve := p.IDC()
	for len(curve) > 0 && curve[0].Window < resolution(p)*(1-1e-9) {
		curve = curve[1:]
	}
	return curve
}

// excess is how far an index lies above Poisson traffic's, in standard errors.
// There (k−1)·IDC is χ² with k−1 degrees of freedom, whose cube root is nearly
// normal (Wilson and Hilferty, 1931). Windows that do not hold a whole number of the
// clock's ticks add to the variance, which is taken off first.
func excess(p *profile.Profile, d profile.Dispersion) float64 {
	index := d.Index
	if tick := resolution(p); tick > 0 {
		_, part := math.Modf(d.Window / tick)
		index -= part * (1 - part) * tick * tick * p.Rate() / d.Window
	}
	variance := 2 / (9 * float64(d.Windows-1))
	return (math.Cbrt(index) - 1 + variance) / math.Sqrt(variance)
}

// significant is the excess that Poisson traffic passes at any of some twenty
// windows about once in a thousand traces.
var significant = distuv.UnitNormal.Quantile(1 - 0.001/20)

// extremes returns the windows that are furthest below and above Poisson traffic.
func (c idcCurve) extremes(p *profile.Profile) (smoothest, burstiest profile.Dispersion) {
	byExcess := func(a, b profile.Dispersion) int { return cmp.Compare(excess(p, a), excess(p, b)) }
	return slices.MinFunc(c, byExcess), slices.MaxFunc(c, byExcess)
}

// departure returns a window at which the traffic is not Poisson, if there is one.
func (c idcCurve) departure(p *profile.Profile) (profile.Dispersion, bool) {
	if len(c) == 0 {
		return profile.Dispersion{}, false
	}
	smoothest, burstiest := c.extremes(p)
	if excess(p, burstiest) > significant {
		return burstiest, true
	}
	return smoothest, excess(p, smoothest) < -significant
}

// checkBursty demands a trace that is significantly burstier than Poisson traffic.
func (c idcCurve) checkBursty(p *profile.Profile) error {
	if len(c) < 2 {
		return bound.Above("ticks", "the number of clock ticks in the trace", p.Summary().Duration/resolution(p), 32, coarseClock)
	}
	if _, d := c.extremes(p); excess(p, d) <= significant {
		limit := math.Pow(1+significant*math.Sqrt(2/(9*float64(d.Windows-1))), 3)
		return bound.Above("idc", "the index of dispersion over "+units.Seconds(d.Window), d.Index, max(limit, d.Index),
			"on no time scale is the trace measurably burstier than Poisson traffic; try poisson or multiscale")
	}
	return nil
}

// logError returns the logarithm of a model's index over the trace's, and the
// variance that sampling gives it. No MMPP comes near an index far below 1.
func logError(d profile.Dispersion, index float64) (logRatio, variance float64) {
	return math.Log(index / max(d.Index, 0.5)), 2 / float64(d.Windows-1)
}

// misfit is a sum of squared errors in which no window counts as more exact than
// 5%, or the shortest would outweigh all the others.
func (c idcCurve) misfit(idc func(window float64) float64) (sum float64) {
	for _, d := range c {
		logRatio, variance := logError(d, idc(d.Window))
		sum += logRatio * logRatio / (variance + 0.05*0.05)
	}
	return sum
}

// fitShape returns the two-state curve of least misfit.
func (c idcCurve) fitShape(rate float64) twostate.Shape {
	at := func(logDecay float64) twostate.Shape {
		with := func(logRise float64) twostate.Shape {
			return twostate.WithLimit(rate, 1+math.Exp(logRise), math.Exp(logDecay))
		}
		return with(solve.GoldenMinimum(func(x float64) float64 { return c.misfit(with(x).IDC) }, -8, 24, 8))
	}
	slowest, fastest := 0.25/c[len(c)-1].Window, 8/c[0].Window
	return at(solve.GoldenMinimum(func(x float64) float64 { return c.misfit(at(x).IDC) }, math.Log(slowest), math.Log(fastest), 2*len(c)))
}

// compareIDC adds the plot of the trace's curve and the model's, and warns where
// they differ by more than twofold and more than sampling explains.
func (e *evidence) compareIDC(c idcCurve, idc func(window float64) float64) {
	curve := model.Curve{
		Name: "idc", Label: "Index of dispersion for counts",
		X: model.Axis{Label: "window", Unit: "s", Log: true}, Y: model.Axis{Label: "variance / mean", Log: true},
	}
	var worst profile.Dispersion
	worstError := math.Ln2
	for _, d := range c {
		if d.Index <= 0 {
			continue
		}
		index := idc(d.Window)
		addPoint(&curve, d.Window, d.Index, index)
		logRatio, variance := logError(d, index)
		if unexplained := math.Abs(logRatio) - 3*math.Sqrt(variance); unexplained > worstError {
			worst, worstError = d, unexplained
		}
	}
	e.plot(curve)
	if worst.Windows > 0 {
		fault := "smooth"
		if idc(worst.Window) > worst.Index {
			fault = "bursty"
		}
		e.warnf(diag.IDCMismatch, "over %s the model's index of dispersion is %s and the trace's %s, so the model is too %s on that time scale",
			units.Seconds(worst.Window), units.Number(idc(worst.Window)), units.Number(worst.Index), fault)
	}
}

func (e *evidence) shapeFigures(s twostate.Shape) {
	e.figure("idc_limit", "index of dispersion over long windows", s.Limit(), "")
	e.figure("correlation_time", "correlation time of the rate", 1/s.Decay, "s")
}
