package link

import (
	"math"

	"github.com/burstfit/burstfit/internal/diag"
)

// Point is one buffer at a server: the figures to fill in, and what the solvers need to know of it.
type Point struct {
	Figures
	Limit      float64 // packets or bytes, as the discipline says; may be infinite
	Packets    float64 // the buffer in packets of the mean size
	Correction float64 // the factor on the loss of a reduced sum; 0 if the sum is exact
}

// Unlimited reports whether the buffer has no limit.
func (p *Point) Unlimited() bool { return math.IsInf(p.Limit, 1) }

// Result has a point for each link, with the rates outer and the buffers inner.
type Result struct {
	Points   []*Point
	Warnings []diag.Warning
}

// Warn adds the warnings that the result does not have yet.
func (r *Result) Warn(warnings ...diag.Warning) { r.Warnings = diag.AddNew(r.Warnings, warnings...) }

// ExplainGaps gives the reason for each delay that is missing.
func (r *Result) ExplainGaps() {
	for _, p := range r.Points {
		switch {
		case p.MeanDelay != nil, p.Asymptotic, p.Queue == Policer:
		case p.Unlimited():
			r.Warn(diag.Warnf(diag.Unstable, "at load %.4g an unlimited queue grows without bound, so it has no mean delay", p.Load))
		default:
			r.Warn(diag.Warnf(diag.NothingFits, "no packet fits a buffer of %s at load %.4g, so there is no mean delay",
				p.Buffer, p.Load))
		}
	}
}

// SetLossGivenOverflow sets that ratio, or says why there is none.
func (p *Point) SetLossGivenOverflow(ratio float64) []diag.Warning {
	if ratio <= 1 {
		p.LossGivenOverflow = new(ratio)
		return nil
	}
	return []diag.Warning{diag.Warnf(diag.ShortHorizon,
		"where an overflow loses more packets than an average horizon brings, there is no loss ratio given one; "+
			"lengthen the horizon")}
}

// NeverOverflows sets the risk of an unlimited buffer.
func (p *Point) NeverOverflows() diag.Warning {
	p.OverflowWithinHorizon = new(0.0)
	return diag.Warnf(diag.NoOverflow, "an unlimited buffer never overflows, so it has no time to the first overflow")
}

// LeastShare is near the end of float64's range, below which digits have no meaning.
const LeastShare = 1e-300

// Share removes the rounding that takes a probability past 1, and makes one below LeastShare 0.
func Share(p float64) float64 {
	if p < LeastShare {
		return 0
	}
	return min(p, 1)
}
