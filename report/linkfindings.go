package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report/internal/render"
)

// mostListed is how many links the findings name. The tables have them all.
const mostListed = 4

// listed returns the links that the findings name, those in trouble first, and a
// finding that counts the rest.
func (s *Site) listed() ([]Link, []Finding) {
	links := byUrgency(s.Headline.Links, s.Forecasts)
	if len(links) <= mostListed+1 {
		return links, nil
	}
	return links[:mostListed], []Finding{findingf("The report's tables and loss.csv have %d more links.", len(links)-mostListed)}
}

// BasisText names a basis in a few words.
func BasisText(b capacity.Basis) string {
	return map[capacity.Basis]string{
		capacity.Observed: "seen in the capture", capacity.Elastic: "with TCP backing off", capacity.Replay: "by the replay", capacity.Model: "by the model",
	}[b]
}

// basisClause names any basis but the usual one for TCP, which its note gives once.
func basisClause(b capacity.Basis) string {
	return render.Choose(b == capacity.Elastic, "", ", "+BasisText(b))
}

// basisNotes explain the bases that the findings name.
var basisNotes = map[capacity.Basis]string{
	capacity.Elastic: "The figures are from playing the capture's transfers through each link, with senders that back off as TCP does.",
	capacity.Replay:  "The replay sends every packet through the link at its captured time, so no sender backs off.",
	capacity.Model:   "The model answers where the trace cannot, as for a loss of less than one of its packets.",
}

func (s *Site) verdictFindings() []Finding {
	findings := s.congestionFindings()
	links, rest := s.listed()
	var notes []string
	if len(links) > 0 && links[0].Example {
		notes = append(notes, "These links are examples; give your own with --rate, --buffer and --loss.")
	}
	given := map[string]bool{} // the reasons so far
	for _, l := range links {
		findings = append(findings, verdictFinding(l, s.Headline.Horizon, given))
		notes = addBasisNotes(addBasisNotes(notes, l.Today), l.Grown)
	}
	findings = append(findings, rest...)
	for _, note := range notes {
		findings = append(findings, Finding{Text: note})
	}
	return findings
}

func addBasisNotes(notes []string, o *Outlook) []string {
	if o == nil || o.Loss == nil {
		return notes
	}
	bases := []capacity.Basis{o.Loss.Basis, o.Basis}
	if o.Elastic != nil && o.Status == Missed { // its remedies rest on that
		bases = append(bases, capacity.Elastic)
	}
	for _, basis := range bases {
		if note := basisNotes[basis]; note != "" && !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
	}
	return notes
}

var statusVerbs = map[Status]string{Met: "meets", Missed: "misses", Unknown: "cannot be judged against"}

// verdictFinding refers to a reason that is among those given, and adds its own to them.
func verdictFinding(l Link, horizon float64, given map[string]bool) Finding {
	today := l.Today
	if today == nil {
		return Finding{tagOf(standing.Failures), l.Name, ": " + l.Error + "."}
	}
	reason := Sentence(today.Reason)
	if reason != "" && given[today.Reason] {
		reason = "The reason is as above."
	}
	given[today.Reason] = true

	f := Finding{Tag: tagOf(concernOf(l, nil)), Lead: l.Name, Text: bracketed(l.Particulars())}
	outlook := outlookText(today, l.Target, horizon)
	if p := today.Best(); l.Example {
		f.Lead = "At load " + units.Number(today.Predicted.Load)
		f.Text = fmt.Sprintf(" (%s), a buffer of %s", p.RateText(), p.Buffer)
	} else if !l.TargetAssumed {
		f.Text += fmt.Sprintf(" %s its target, %s.", statusVerbs[today.Status], TargetText(l.Target, horizon))
		outlook = "It " + outlook
	}
	if today.Status == Unknown && today.Loss == nil {
		outlook = ""
	}
	f.Text += spaced(outlook, reason)

	o := l.Grown
	if o == nil || o.Loss == nil && o.Reason == today.Reason {
		return f
	}
	given[o.Reason] = true
	f.Text += " At " + units.Number(l.Growth) + " times the traffic it"
	if o.Status != today.Status && o.Loss != nil {
		f.Text += " " + statusVerbs[o.Status] + " the target. It then"
	}
	f.Text += spaced(outlookText(o, l.Target, horizon), Sentence(o.Reason))
	return f
}

// spaced puts a space before each part that is not empty.
func spaced(parts ...string) (text string) {
	for _, part := range parts {
		if part != "" {
			text += " " + part
		}
	}
	return text
}

// outlookText goes on from a link's name to say what it loses, and what else is amiss.
func outlookText(o *Outlook, target []Bound, horizon float64) string {
	sentences := []string{lossPhrase(o) + "."}
	if o.LinuxOnly {
		sentences = append(sentences, "Senders that leave slow start later than Linux's would lose "+units.Share(*o.Judged().LateSlowStartLoss)+".")
	} else if mayMiss(o, target) {
		sentences = append(sentences, "Within the noise of that figure, it could be "+units.Share(*o.Loss.High)+".")
	}
	slow := o.Slow
	for _, b := range o.Broken {
		switch b.Measure {
		case Loss:
		case capacity.Slowdown:
			slow = true
		case capacity.Load:
			sentences = append(sentences, fmt.Sprintf("It cannot carry its traffic, which is %s times its rate.", units.Number(*b.Value)))
		default:
			sentences = append(sentences, fmt.Sprintf("Its %s is %s%s.",
				b.Name(horizon), render.Or(b.Value, b.Format, "unbounded"), basisClause(b.Basis)))
		}
	}
	if slow {
		sentences = append(sentences, "Its slowest transfers take "+units.Number(*o.Judged().Slowdown)+" times as long as on a roomy link.")
	}
	return strings.Join(sentences, " ")
}

// mayMiss reports whether the interval of a loss that meets its target reaches beyond it.
func mayMiss(o *Outlook, target []Bound) bool {
	if o.Loss == nil || o.Loss.High == nil || o.Loss.Value == 0 {
		return false
	}
	return o.Status == Met && slices.ContainsFunc(target, func(b Bound) bool { return b.Measure == Loss && *o.Loss.High > b.Limit })
}

func lossPhrase(o *Outlook) string {
	p, loss := o.Best(), o.Loss
	switch {
	case loss == nil:
		return "has a loss that the trace cannot tell"
	case p.Unlimited() && loss.Value == 0:
		if p.MeanDelay == nil || p.Load >= 1 {
			return "loses nothing, but its queue grows without bound"
		}
		return "loses nothing, at a mean delay of " + units.Seconds(*p.MeanDelay)
	case loss.Basis == capacity.Model && loss.Value < units.LeastShare:
		return "is expected to lose nothing" + basisClause(loss.Basis)
	case loss.Value == 0:
		return "loses nothing" + basisClause(loss.Basis)
	}
	return "loses " + units.Share(loss.Value) + " of its packets" + basisClause(loss.Basis)
}

func bracketed(parts ...string) string {
	if notes := render.Notes(parts...); notes != "" {
		return " (" + notes + ")"
	}
	return ""
}
