package method

import (
	"context"
	"math"
	"strings"

	"github.com/burstfit/burstfit/calibrate/internal/method/bound"
	"github.com/burstfit/burstfit/calibrate/internal/method/threshold"
	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

const (
	// leastAlpha keeps the mean of a burst from resting on its longest phase alone.
	leastAlpha = 1.05
	// searchedPhases reaches bursts of millions of times the mean at any α up to 2.
	searchedPhases = 40
)

// oneBurst is a calibration under way.
type oneBurst struct {
	evidence
	Options
	trace *profile.Profile
	// signs lists, in a few words each, what speaks against the model.
	signs []string
}

// OneBurst is Schwefel's threshold calibration of one on-off source with power-tailed
// bursts (§4.3–4.4), with the signs of a mismatch (§4.5).
func OneBurst(ctx context.Context, p *profile.Profile, opts Options) (*model.Model, error) {
	c := &oneBurst{Options: opts, trace: p}
	estimates, err := c.measure(ctx)
	if err != nil {
		return nil, err
	}
	if err := c.chooseAlpha(ctx); err != nil {
		return nil, err
	}
	source, matrices, err := c.choosePhases(ctx, estimates)
	if err != nil {
		return nil, err
	}
	c.compare(source, matrices)
	free := 4
	if source.Phases > 1 {
		free += 2
	}
	return c.model(source, free), nil
}

func (c *oneBurst) measure(ctx context.Context) (threshold.Estimates, error) {
	e := threshold.Estimates{MeanGap: 1 / c.trace.Rate()}
	sample, err := c.sampleDistinctGaps(ctx, c.trace)
	if err != nil {
		return e, err
	}
	if scv, least := *c.trace.Summary().SCV, 1+scvMargin(c.trace); scv <= least {
		return e, bound.Above("scv", "the squared coefficient of variation of the gaps", scv, least, threshold.Unsuitable)
	}
	g := threshold.NewGaps(sample, *c.trace.Summary().Resolution)
	// Far above the mean gap any trace has a plateau, at its mean rate.
	short, ok := c.choose(g.Below, g.Curve(g.Below, g.Quantile(0.02), max(g.Mean(), g.Quantile(0.75))), c.ShortGap, plateauSearch{
		name: "short", label: "Rate within bursts, from the gaps below a threshold", value: model.Axis{Label: "Λ", Unit: "1/s", Log: true},
	})
	if !ok {
		return e, bound.Above("short-gaps", "the number of thresholds below which the gaps could be exponential", 0, 0,
			"the gaps within bursts are too regular or too few, so the 1-Burst model does not suit this trace; "+
				"try multiscale or another "+ShortGapOption.String())
	}
	long, ok := c.choose(g.Above, g.Curve(g.Above, max(short.Threshold, g.Quantile(0.5)), g.Quantile(1)), c.LongGap, plateauSearch{
		name: "long", label: "Mean excess of the gaps above a threshold", value: model.Axis{Label: "mean excess", Unit: "s", Log: true},
	})
	if !ok {
		return e, bound.Above("long-gaps", "the number of thresholds with a dozen gaps above them", 0, 0,
			"the trace has too few silences to calibrate the 1-Burst model; capture for longer, or try another "+LongGapOption.String())
	}
	e.Ending, e.Silence = short.Value, long.Value
	if err := e.Check(); err != nil {
		return e, err
	}
	if c.BackgroundRate != nil && *c.BackgroundRate >= e.MostBackground() {
		return e, bound.Below("background-rate", "the background rate, in pps,", *c.BackgroundRate, e.MostBackground(),
			"with more the silences would be shorter than the trace's; lower "+BackgroundRateOption.String()+" or leave it out")
	}
	return e, nil
}

// plateauSearch names one of the two thresholds in the diagnostics.
type plateauSearch struct {
	name, label string
	value       model.Axis
}

// choose returns the estimate at the user's threshold, or else on the curve's plateau.
func (c *oneBurst) choose(estimate func(float64) (threshold.Point, bool), curve []threshold.Point, given float64, s plateauSearch) (threshold.Point, bool) {
	stretch, found := threshold.Plateau(curve)
	if len(stretch) == 0 {
		stretch = curve
	}
	if given > 0 {
		p, ok := estimate(given)
		if !ok {
			return p, false
		}
		stretch = []threshold.Point{p}
	}
	if len(stretch) == 0 {
		return threshold.Point{}, false
	}
	chosen := threshold.Centre(stretch)
	used := [2]float64{stretch[0].Threshold, stretch[len(stretch)-1].Threshold}
	plot := model.Curve{Name: s.name + "_gaps", Label: s.label, X: model.Axis{Label: "threshold", Unit: "s", Log: true}, Y: s.value, Used: &used}
	for _, p := range curve {
		addPoint(&plot, p.Threshold, p.Value, chosen.Value)
	}
	c.plot(plot)
	c.figure(s.name+"_gap", "threshold for "+s.name+" gaps", chosen.Threshold, "s")
	if !found {
		c.signs = append(c.signs, "the "+s.name+" gaps show no plateau")
		c.warnf(diag.NoPlateau, "the estimate from the %s gaps changes with their threshold and has no plateau; it was taken at %s",
			s.name, units.Seconds(chosen.Threshold))
	}
	return chosen, true
}

func (c *oneBurst) chooseAlpha(ctx context.Context) error {
	if c.Alpha > 0 || c.Phases == 1 {
		return nil
	}
	alpha, err := c.trace.Alpha(ctx)
	switch {
	case err != nil && (ctx.Err() != nil || c.Phases > 1):
		return err
	case err != nil:
		c.Phases = 1
		c.warnf(diag.NoAlpha, "the bursts are exponential, because their tail index is not known: %v", err)
	case alpha < leastAlpha:
		c.Alpha = leastAlpha
		c.warnf(diag.AlphaTooLow, "the gaps give a tail index of %s, which points to a trend or a shift in the rate; the model has %v",
			units.Number(alpha), leastAlpha)
	default:
		c.Alpha = alpha
	}
	return nil
}

// choosePhases returns the model whose IDC curve, which rises as far as the power
// tail reaches, fits the trace's best. A further phase must earn its place.
func (c *oneBurst) choosePhases(ctx context.Context, e threshold.Estimates) (best model.NBurst, matrices model.MAP, err error) {
	first, last := 1, searchedPhases
	if c.Phases > 0 {
		first, last = c.Phases, c.Phases
	}
	curve := measureIDC(c.trace)
	summary := c.trace.Summary()
	least := math.Inf(1)
	for phases := first; phases <= last && phases <= max(first, best.Phases)+4; phases++ {
		if err := ctx.Err(); err != nil {
			return best, matrices, err
		}
		var p model.NBurst
		if c.BackgroundRate != nil {
			p = e.Solve(*c.BackgroundRate, c.Alpha, phases)
		} else {
			p = e.MatchLag1(*summary.Lag1, c.Alpha, phases)
		}
		m, err := (&model.Model{Process: p}).MAP()
		if err != nil {
			return best, matrices, err
		}
		if phases > first && p.MaxBurstSize()/p.PeakRate > summary.Duration {
			break
		}
		if cost := curve.misfit(m.IDC) + 2*float64(phases); cost < least { // Akaike's penalty
			best, matrices, least = p, m, cost
		}
	}
	return best, matrices, nil
}

// compare checks the model against the statistics that it was not solved for.
func (c *oneBurst) compare(p model.NBurst, matrices model.MAP) {
	s := c.trace.Summary()
	scv, lag1 := matrices.SCV(), matrices.Autocorrelation(1)[1]
	c.figure("burst_packets", "mean packets in a burst", p.PeakRate*p.MeanOn, "")
	c.figure("max_burst_packets", "packets at which the power tail ends", p.MaxBurstSize(), "")
	c.figure("scv", "squared coefficient of variation of the gaps", *s.SCV, "")
	c.figure("model_scv", "that coefficient in the model", scv, "")
	c.figure("lag1", "correlation of neighbouring gaps", *s.Lag1, "")
	c.figure("model_lag1", "that correlation in the model", lag1, "")
	c.compareIDC(measureIDC(c.trace), matrices.IDC)
	if ratio := scv / *s.SCV; max(ratio, 1/ratio) > 1.3 {
		c.signs = append(c.signs, "the model misses the variance of the gaps")
		c.warnf(diag.SCVMismatch, "the gaps' squared coefficient of variation is %s in the model and %s in the trace", units.Number(scv), units.Number(*s.SCV))
	}
	if noise := 3 / math.Sqrt(float64(s.Arrivals)); c.BackgroundRate == nil && math.Abs(lag1-*s.Lag1) > 0.02+noise {
		c.signs = append(c.signs, "no background rate gives the gaps' correlation")
		c.warnf(diag.Lag1Mismatch, "neighbouring gaps have a correlation of %s in the trace, and the nearest that a background rate gives is %s",
			units.Number(*s.Lag1), units.Number(lag1))
	}
	if len(c.signs) > 0 {
		c.warnf(diag.OneBurstUnsuitable, "the 1-Burst model does not suit this trace: %s", strings.Join(c.signs, "; "))
	}
}
