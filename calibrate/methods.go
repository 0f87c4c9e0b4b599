package calibrate

import (
	"slices"

	"github.com/burstfit/burstfit/calibrate/internal/method"
	"github.com/burstfit/burstfit/calibrate/internal/multiscale"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/option"
)

// Method names a way to calibrate a model. The empty name means [Auto].
type Method string

// Methods for [Fit], each with the kind of model that it returns.
const (
	Auto           Method = "auto"            // the best predictor of the trace's loss
	Multiscale     Method = "multiscale"      // map, fitted to the replayed loss
	Poisson        Method = "poisson"         // poisson
	OneBurst       Method = "one-burst"       // n-burst with one source
	MMPPMoments    Method = "mmpp-moments"    // minisources with one source; also for Reduce
	MMPPPDF        Method = "mmpp-pdf"        // minisources
	EM             Method = "em"              // mmpp, by maximum likelihood
	KeyParameters  Method = "key-parameters"  // mmpp with two states; also for Reduce
	Gusella        Method = "gusella"         // mmpp with two states
	KangSung       Method = "kang-sung"       // mmpp with two states
	MeierHellstern Method = "meier-hellstern" // mmpp with two states, or poisson
	Histogram      Method = "histogram"       // mmpp with a state for each level of the rate
	Maglaris       Method = "maglaris"        // minisources that are silent when off
	SSMP           Method = "ssmp"            // ssmp
)

// Transfers is the method of [FitTransfers]. [Fit] takes it for a capture that was read with
// its headers. Other traces have none, so it is not among [Methods].
const Transfers Method = "transfers"

// Methods that only [Reduce] takes, from on-off sources to a two-state MMPP.
const (
	AsymptoticMatching Method = "asymptotic-matching"
	SigmaMatching      Method = "sigma-matching"
	IDCMatching        Method = "idc-matching"
)

// procedure is a method's entry in the registry.
type procedure struct {
	name   Method
	fit    method.Fit
	reduce method.Reduce
	// takes is the option that it heeds, if any, beside the order and [OneBurstOptions].
	takes option.Name
	// states is the range of Options.States, if the method has an order.
	states [2]int
	// only is the number of states of a method that has no order to choose, if it is fixed.
	only int
}

var procedures = []procedure{
	{name: Auto},
	{name: Multiscale, fit: multiscale.Fit, states: [2]int{1, multiscale.MaxStates}},
	{name: Poisson, fit: method.Poisson, only: 1},
	{name: OneBurst, fit: method.OneBurst},
	{name: MMPPMoments, fit: method.Moments, reduce: method.ReduceByMoments, takes: method.FrameOption, only: 2},
	{name: MMPPPDF, fit: method.PDF, takes: method.FrameOption, states: [2]int{2, 1024}},
	{name: EM, fit: method.EM, takes: method.IterationsOption, states: [2]int{1, 16}},
	{name: KeyParameters, fit: method.KeyParameters, reduce: method.ReduceByKeyParameters, takes: method.FrameOption, only: 2},
	{name: Gusella, fit: method.Gusella, only: 2},
	{name: KangSung, fit: method.KangSung, only: 2},
	{name: MeierHellstern, fit: method.MeierHellstern, takes: method.IterationsOption, only: 2},
	{name: Histogram, fit: method.Histogram, takes: method.FrameOption, states: [2]int{2, 256}},
	{name: Maglaris, fit: method.Maglaris, takes: method.FrameOption, states: [2]int{2, 1024}},
	{name: SSMP, fit: method.SSMP, takes: method.IterationsOption, states: [2]int{1, 8}},
	{name: Transfers},
	{name: AsymptoticMatching, reduce: method.ReduceByAsymptote, takes: method.SplitOption, only: 2},
	{name: SigmaMatching, reduce: method.ReduceBySigma, takes: method.SplitOption, only: 2},
	{name: IDCMatching, reduce: method.ReduceByIDC, takes: method.SplitOption, only: 2},
}

// Methods returns the methods that [Fit] takes for any trace.
func Methods() []Method { return methodsWith(func(p procedure) bool { return p.takesTrace() == nil }) }

// Reductions returns the methods that [Reduce] takes.
func Reductions() []Method { return methodsWith(func(p procedure) bool { return p.reduce != nil }) }

func (p procedure) takesTrace() error {
	if p.name == Transfers {
		return diag.Usagef("%s models senders that back off, and cannot be compared with methods whose senders do not; fit it alone", p.name)
	}
	if p.fit == nil && p.name != Auto {
		return diag.Usagef("%s reduces a model of kind on-off, and takes no trace", p.name)
	}
	return nil
}

func methodsWith(has func(procedure) bool) []Method {
	var names []Method
	for _, p := range procedures {
		if has(p) {
			names = append(names, p.name)
		}
	}
	return names
}

func words(methods []Method) []string {
	names := make([]string, len(methods))
	for i, m := range methods {
		names[i] = string(m)
	}
	return names
}

func lookUp(name Method) (procedure, error) {
	i := slices.IndexFunc(procedures, func(p procedure) bool { return p.name == name })
	if i < 0 {
		all := methodsWith(func(procedure) bool { return true })
		return procedure{}, diag.Usagef("unknown method %q; %s", name, document.Suggest(string(name), words(all)))
	}
	return procedures[i], nil
}
