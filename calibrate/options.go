package calibrate

import (
	"cmp"
	"strings"
	"time"

	"github.com/burstfit/burstfit/calibrate/internal/method"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// Options say how to calibrate. A zero leaves the choice to the method, and an
// option that the method has no use for is an error. [Auto] passes each to those
// of its methods that take it.
type Options struct {
	Method Method
	// States is the order of the model. N minisources have N+1 states. For
	// [Multiscale] it is an upper limit.
	States int
	// Frame is the time over which arrivals are counted.
	Frame time.Duration
	// Iterations is the budget of a method that iterates.
	Iterations int
	// Split is the most on-off sources that are active in a reduction's slow state.
	Split int
	// LightestLoad is the least load of the links that the model is meant for.
	// [Multiscale] extends its grid down to it; other methods do not read it.
	LightestLoad float64
	// OneBurst overrides the choices of that method.
	OneBurst OneBurstOptions
}

// OneBurstOptions fix what [OneBurst] would otherwise find from the trace.
type OneBurstOptions struct {
	// Gaps below ShortGap give the rate within bursts, and gaps above LongGap the
	// length of silences.
	ShortGap, LongGap time.Duration
	// BackgroundRate is in arrivals per second.
	BackgroundRate *float64
	// Alpha is the tail index of the bursts' lengths, above 1.
	Alpha float64
	// Phases sets how far their power tail reaches; 1 gives exponential bursts.
	Phases int
}

// Check reports a mistake in the options, without reading any data.
func (o Options) Check() error {
	_, err := o.procedure()
	return err
}

// procedure returns the method, after checking the options against it.
func (o Options) procedure() (procedure, error) {
	p, err := lookUp(cmp.Or(o.Method, Auto))
	if err != nil {
		return p, err
	}
	if p.name == Auto {
		_, err := CompareOptions{Options: o}.jobs()
		return p, err
	}
	b := o.OneBurst
	background := *cmp.Or(b.BackgroundRate, new(0.0))
	for _, field := range []struct {
		name                     option.Name
		ofOneBurst, given, valid bool
		remedy                   string
	}{
		{method.FrameOption, false, o.Frame != 0, o.Frame > 0, "a time above 0"},
		{method.IterationsOption, false, o.Iterations != 0, o.Iterations > 0, "1 or more"},
		{method.SplitOption, false, o.Split != 0, o.Split > 0, "1 or more"},
		{method.ShortGapOption, true, b.ShortGap != 0, b.ShortGap > 0, "a time above 0"},
		{method.LongGapOption, true, b.LongGap != 0, b.LongGap > 0 && b.LongGap >= b.ShortGap,
			"a time above 0, and no shorter than " + method.ShortGapOption.String()},
		{method.BackgroundRateOption, true, b.BackgroundRate != nil, background >= 0, "a rate of 0 or more"},
		{method.AlphaOption, true, b.Alpha != 0, b.Alpha > 1 && b.Alpha <= 100, "above 1 and at most 100"},
		{method.PhasesOption, true, b.Phases != 0, b.Phases > 0 && b.Phases <= 100, "from 1 to 100"},
	} {
		takes := func(p procedure) bool { return p.takes == field.name || (p.name == OneBurst && field.ofOneBurst) }
		switch {
		case !field.given:
		case !takes(p):
			return p, notTaken(field.name, p.name, takes)
		case !field.valid:
			return p, diag.Usagef("%s must be %s", field.name, field.remedy)
		}
	}
	switch least, most := p.states[0], p.states[1]; {
	case o.States == 0, o.States == p.only:
	case most == 0:
		return p, notTaken(method.StatesOption, p.name, func(p procedure) bool { return p.states[1] > 0 })
	case o.States < least || o.States > most:
		return p, diag.Usagef("%s is %d; %s takes %d to %d", method.StatesOption, o.States, p.name, least, most)
	}
	return p, nil
}

func notTaken(given option.Name, name Method, takes func(procedure) bool) error {
	takers := option.Name{Go: "calibrate.Options.Method", Flag: "--method"}.Is(strings.Join(words(methodsWith(takes)), ", "))
	return diag.Usagef("%s %w for %s, which is for %s", name, option.ErrNoUse, given, takers)
}

func (o Options) forMethod() method.Options {
	b := o.OneBurst
	return method.Options{
		States: o.States, Frame: o.Frame.Seconds(), Iterations: o.Iterations, Split: o.Split, LightestLoad: o.LightestLoad,
		ShortGap: b.ShortGap.Seconds(), LongGap: b.LongGap.Seconds(), BackgroundRate: b.BackgroundRate, Alpha: b.Alpha, Phases: b.Phases,
	}
}
