// Package method holds the calibration methods of the literature, one to a file.
// Each measures what it needs from a trace's profile, and leaves the mathematics
// to a sub-package, where it is tested on exact statistics.
//
// "Shah-Heydari" is "MMPP modeling of ATM multimedia traffic" (1998), and "Schwefel" is
// "Performance analysis of intermediate systems serving aggregated ON/OFF traffic" (2000).
package method

import (
	"context"

	"github.com/burstfit/burstfit/calibrate/internal/profile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/model"
)

// Fit calibrates a model, with its diagnostics and warnings. It may leave the sizes out.
// The trace has a duration and, except for [Poisson], over 100 arrivals.
// If the data admit no such model the error is a [*bound.Error].
type Fit func(context.Context, *profile.Profile, Options) (*model.Model, error)

// Reduce is a method that matches a smaller model to a given one, in the same way.
type Reduce func(context.Context, *model.Model, Options) (*model.Model, error)

// Options are those of package calibrate, checked, with times in seconds. Zero
// leaves a choice to the method.
type Options struct {
	States     int
	Frame      float64
	Iterations int
	Split      int

	LightestLoad float64
	// Holdout says that the model is only tried on the rest of its trace, and then dropped.
	Holdout bool

	ShortGap, LongGap float64
	BackgroundRate    *float64
	Alpha             float64
	Phases            int
}

// The options, as messages name them.
var (
	StatesOption         = option.Name{Go: "calibrate.Options.States", Flag: "--states"}
	FrameOption          = option.Name{Go: "calibrate.Options.Frame", Flag: "--frame"}
	IterationsOption     = option.Name{Go: "calibrate.Options.Iterations", Flag: "--iterations"}
	SplitOption          = option.Name{Go: "calibrate.Options.Split", Flag: "--split"}
	ShortGapOption       = option.Name{Go: "calibrate.OneBurstOptions.ShortGap", Flag: "--short-gap"}
	LongGapOption        = option.Name{Go: "calibrate.OneBurstOptions.LongGap", Flag: "--long-gap"}
	BackgroundRateOption = option.Name{Go: "calibrate.OneBurstOptions.BackgroundRate", Flag: "--background-rate"}
	AlphaOption          = option.Name{Go: "calibrate.OneBurstOptions.Alpha", Flag: "--alpha"}
	PhasesOption         = option.Name{Go: "calibrate.OneBurstOptions.Phases", Flag: "--phases"}
)

// evidence collects what a method has to say beside its parameters.
type evidence struct {
	model.Diagnostics
	warnings []diag.Warning
}

func (e *evidence) figure(name, label string, value float64, unit string) {
	e.Figures = append(e.Figures, model.Figure{Name: name, Label: label, Value: value, Unit: unit})
}

// plot adds a curve, unless it has no points.
func (e *evidence) plot(c model.Curve) {
	if len(c.X.Values) > 0 {
		e.Curves = append(e.Curves, c)
	}
}

func addPoint(c *model.Curve, x, y float64, modelled ...float64) {
	c.X.Values = append(c.X.Values, x)
	c.Y.Values = append(c.Y.Values, y)
	c.Model = append(c.Model, modelled...)
}

func (e *evidence) warnf(kind diag.Kind, format string, args ...any) {
	e.warnings = append(e.warnings, diag.Warnf(kind, format, args...))
}

func (e *evidence) model(p model.Process, freeParameters int) *model.Model {
	e.FreeParameters = freeParameters
	return &model.Model{Process: p, Fit: &model.Fit{Diagnostics: e.Diagnostics}, Warnings: e.warnings}
}
