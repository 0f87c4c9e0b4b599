package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report/internal/render"
)

func (s *Site) needFindings() (findings []Finding) {
	links, rest := s.listed()
	assumed := false
	for i, l := range links {
		toldOf := l.OneOf != "" && slices.ContainsFunc(links[:i], func(other Link) bool { return other.OneOf == l.OneOf })
		if l.Today == nil || !isSized(l.Today) || toldOf {
			continue
		}
		assumed = assumed || l.TargetAssumed
		if f := s.needFinding(l); !slices.Contains(findings, f) {
			findings = append(findings, f)
		}
	}
	switch {
	case findings == nil:
		return []Finding{findingf("No link could be sized.")}
	case assumed:
		rest = append(rest, findingf("That loss is assumed where no target was given."))
	}
	return append(findings, rest...)
}

// isSized reports whether a verdict has a need, or a reason for having none.
func isSized(o *Outlook) bool { return o.Required != nil || o.NoRate != "" || o.RequiredBuffer != nil }

func (s *Site) needFinding(l Link) Finding {
	f := Finding{Lead: cmp.Or(l.OneOf, l.Name)}
	if s.goesByRate(l) {
		f.Lead = s.subject(l)
	}
	if f.Text = advised(l); f.Text != "" {
		return f
	}
	if l.Example {
		f.Lead = "A buffer of " + l.Today.Predicted.Buffer.String()
	}
	if l.TargetAssumed {
		f.Text = ", for " + TargetText(l.Target, s.Headline.Horizon) + ","
	}
	o := l.Today
	if o.Status == Missed {
		f.Text += " already"
	}
	f.Text += " needs " + ratePhrase(o) + "."
	switch r := o.Recommended; {
	case r == nil:
	case !l.Example && !r.Unsteady && r.FitsIn(o.Best().Point):
		f.Text += fmt.Sprintf(" With a margin for the next period that is %s, which it has.", r.RateText())
	case r.Unsteady:
		f.Tag = Tag{Word: "too unsteady", Tone: Doubt}
		fallthrough
	default:
		f.Text += " " + RecommendationText(r)
	}
	f.Text += bufferSentence(o)
	if o := l.Grown; o != nil && (o.Required != nil || o.NoRate != l.Today.NoRate) {
		f.Text += " After growth it needs " + ratePhrase(o) + "."
		if r := o.Recommended; r != nil && (l.Example || !r.FitsIn(o.Best().Point)) {
			f.Text += " Plan for " + r.RateText() + " then."
		}
	}
	return f
}

// advised goes on from a link's name. It is empty if the advice is only a rate that the link needs.
func advised(l Link) string {
	switch a := l.Advice(); {
	case a.NothingToDo:
		return ": nothing to do. It has room to spare."
	case a.Probing != nil && a.Probing.Best.Purchase:
		return ": " + remedyClause(a.Probing.Best) + ", to carry its demand, and choose another target."
	case a.Probing != nil:
		return ": choose another target. A faster link alone would hardly lower its loss."
	case a.FarAbove != nil && a.FarAbove.Basis != capacity.Elastic:
		return ": if its senders did not back off, it would need " + a.FarAbove.RateText() + ". TCP may need far less."
	case a.FarAbove != nil:
		return ": no setting meets its target, and no rate near its demand."
	case len(a.Remedies) == 0:
		return ""
	default:
		return ": " + remedyClause(a.Remedies[0]) + render.Choose(a.ForGrowth, ", which allows for growth.", ".") + marginText(a.Remedies)
	}
}

// marginText says what allows for a busier period.
func marginText(remedies []capacity.Remedy) string {
	i := slices.IndexFunc(remedies, func(r capacity.Remedy) bool { return r.Purchase })
	switch {
	case i < 0:
		return ""
	case i == 0 && remedies[i].Ground == capacity.Nights:
		return " It needed that in the busiest of its last results."
	case i == 0:
		return fmt.Sprintf(" That rate has a margin of %.0f%%, since the next period may be busier.", 100*(remedies[i].Margin-1))
	}
	return " To have a margin for busier periods too, " + remedyClause(remedies[i]) + "."
}

func ratePhrase(o *Outlook) string {
	switch c := o.Required; {
	case c != nil:
		return c.RateText() + bracketed(c.Caveats()...)
	case o.Status == Missed && o.NoRate != "":
		return "more than it has" + bracketed(o.NoRate)
	}
	return "a rate that could not be found" + bracketed(o.NoRate, o.Reason)
}

// bufferSentence gives the other way to meet a target that is not met.
func bufferSentence(o *Outlook) string {
	switch c := o.RequiredBuffer; {
	case o.Status == Met:
	case c != nil:
		return " At its present rate it would need " + c.BufferText() + " of " + RoomName(c.Queue) + bracketed(c.Caveats()...) + "."
	case o.NoBufferHelps != "":
		return " No " + RoomName(o.Judged().Queue) + " is enough at its present rate."
	}
	return ""
}

// MarginText gives a margin as what it adds, such as "30%".
func MarginText(r *capacity.Recommendation) string { return fmt.Sprintf("%.0f%%", 100*(r.Margin-1)) }

// RecommendationText gives a recommended rate, its margin and the ground for that.
func RecommendationText(r *capacity.Recommendation) string {
	parts := "A quarter of the trace is empty, or cannot be sized."
	if r.PartsDiffer != nil {
		parts = "The needs of the trace's quarters differ by a factor of " + units.Factor(*r.PartsDiffer) + "."
	}
	switch {
	case r.Unsteady:
		return fmt.Sprintf("The traffic is too unsteady for a sensible margin. %s Even %s may not hold. Capture for %s or more.",
			parts, r.RateText(), units.Seconds(r.CaptureFor))
	case r.Ground == capacity.Nights:
		return fmt.Sprintf("Plan for %s. It needed that in the busiest of its last %d results.", r.RateText(), r.Nights+1)
	}
	return fmt.Sprintf("Plan for %s. That adds %s, since the next period may be busier.", r.RateText(), MarginText(r))
}
