package report

import (
	"slices"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/lrd"
	"github.com/burstfit/burstfit/model"
)

func (s *Site) trafficFindings() []Finding {
	h := s.Headline
	size := findingf("The trace has %s arrivals in %s. Their mean rate is %s.", units.Count(h.Arrivals), units.Seconds(h.Duration), units.PacketRate(h.Rate))
	if s.Trace.Direction != "" {
		size.Text = Sentence("These are the "+Kept(s.Trace)) + " " + size.Text
	}
	findings := append([]Finding{size}, s.senderFindings()...)
	if wording, judged := burstinessWording[s.Burstiness]; judged {
		findings = append(findings, findingf(wording, units.Seconds(s.Dispersion.Window), units.Number(s.Dispersion.Index)))
	}
	return append(findings, dependenceFinding(s.Description.Dependence, s.BacksOff()))
}

// burstinessWording takes a window and its index of dispersion.
var burstinessWording = map[capacity.Burstiness]string{
	capacity.Bursty:      "It is bursty: the count in %s has %s times the variance of Poisson traffic.",
	capacity.Regular:     "Its arrivals are more regular than Poisson traffic: the count in %s has %s times the variance.",
	capacity.PoissonLike: "Its counts vary about as much as those of Poisson traffic, in windows of up to %[1]s.",
}

func dependenceFinding(d *calibrate.Dependence, backsOff bool) Finding {
	if d.Hurst.Value == nil {
		return findingf("Its long-range dependence is %s.", d.Reason)
	}
	var text string
	bothDecided := d.Counts != nil && d.Counts.Verdict != lrd.Undecided && d.Verdict != lrd.Undecided
	switch {
	case bothDecided && d.Counts.Verdict != d.Verdict:
		text = "The tests disagree on whether it is long-range dependent; burstfit lrd shows each."
	case d.Verdict == lrd.LongRange && backsOff: // then a buffer may well stop the loss
		text = "It is long-range dependent."
	case d.Verdict == lrd.LongRange:
		text = "It is long-range dependent, so a larger buffer helps less than a faster link."
	case d.Verdict == lrd.ShortRange:
		text = "It is not long-range dependent."
	case d.Verdict == lrd.NonStationary:
		text = "It is not stationary: " + d.Reason + ". A model averages over that change, so a steadier window says more."
	default:
		text = "Whether it is long-range dependent is undecided: " + d.Reason + "."
	}
	if !HurstIsTold(d.Hurst) {
		return Finding{Text: text + " This trace does not pin down its Hurst parameter."}
	}
	return findingf("%s Its Hurst parameter is %.2f (95%% interval: %s).", text, *d.Hurst.Value, HurstRange(d.Hurst.Low, d.Hurst.High, 2))
}

// GradeTag returns a model's grade as a judgement.
func GradeTag(g model.Grade) Tag {
	return Tag{Word: string(g), Tone: map[model.Grade]Tone{model.Good: Fine, model.Fair: Doubt, model.Poor: Trouble}[g]}
}

func (s *Site) modelFindings() []Finding {
	h := s.Headline
	findings := []Finding{{Tag: GradeTag(h.Grade), Lead: "No model could be checked against this trace.", Text: " " + s.Reason}}
	if h.Grade != model.Untested {
		findings[0] = accuracy(h.Method, s.Recommended.Fit.Validation)
		if slices.ContainsFunc(slices.Concat(s.Warnings, s.Notes), diag.UnsteadyTrace.Is) {
			f := findingf("The trace's two halves themselves differ in loss by more than a factor of 2. Other hours may differ as much, and no model can know how.")
			f.Tag = Tag{Word: "unsteady", Tone: Doubt}
			findings = append(findings, f)
		}
	}
	if p := s.Previous; p != nil && p.SameLink.Points > 0 {
		findings = append(findings, findingf("The model of %s misses this trace's loss by a typical factor of %s. Allowing for the change of rate, the factor is %s.",
			p.Label, Factor(p.SameLink.Median), Factor(p.SameLoad.Median)))
	}
	return findings
}

// accuracy quotes the figure that decided the grade.
func accuracy(method string, v *model.Validation) Finding {
	grade := v.Overall()
	f := Finding{Tag: GradeTag(grade), Lead: "Use " + method + "."}
	fit, links := v.Weakest()
	unseen, unseenGrade := v.Unseen()
	onUnseen := " It could not be checked on traffic that it has not seen."
	if unseenGrade != model.Untested {
		onUnseen = " Fitted to the first half of the trace, it misses the loss of the second by a typical factor of " + Factor(unseen.Median) + "."
	}
	switch {
	case grade == model.Good:
		f.Text = onUnseen
		return f
	case grade != fit.Grade():
		f.Lead = "Use " + method + ", with a margin."
		f.Text = onUnseen
		return f
	case grade == model.Fair:
		f.Lead = "Use " + method + ", with care."
	default:
		f.Lead = "No model fits this trace well."
		f.Text = " The best is " + method + "."
	}
	f.Text += " With " + links + ", it misses the trace's own loss by "
	if typical := (model.Agreement{Points: fit.Points, Median: fit.Median, P90: fit.Median}); typical.Grade() == grade {
		f.Text += "a typical factor of " + Factor(fit.Median) + "."
	} else {
		f.Text += "a factor of " + Factor(fit.P90) + " or more on one link in ten."
	}
	f.Text += " Rely on the replay where it shows loss."
	return f
}
