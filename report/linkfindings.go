package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/units"
)

// mostListed is how many links the findings name. The tables have them all.
const mostListed = 4

// listed returns the links that the findings name, those in trouble first, and a
// finding that counts the rest.
func (s *Site) listed() ([]Link, []Finding) {
	urgency := func(l Link) int { return slices.Index([]Status{Met, Unknown, Missed}, l.Status()) }
	links := slices.SortedStableFunc(slices.Values(s.Headline.Links), func(a, b Link) int { return cmp.Compare(urgency(b), urgency(a)) })
	if len(links) <= mostListed+1 {
		return links, nil
	}
	return links[:mostListed], []Finding{findingf("The report's tables and loss.csv have %d more links.", len(links)-mostListed)}
}

func (s *Site) lossFindings() (findings []Finding) {
	links, rest := s.listed()
	for _, l := range links {
		if l.Today == nil {
			findings = append(findings, Finding{Tag{"failed", Trouble}, fmt.Sprintf("%s: %s.", l.Name, l.Error)})
			continue
		}
		f := findingf("%s: %s", l.title(), l.Today.lossPhrase())
		if l.Grown != nil {
			f.Text += fmt.Sprintf("; with %s times the traffic, %s", units.Number(l.Growth), l.Grown.lossPhrase())
		}
		f.Text += "."
		findings = append(findings, f)
	}
	assumption := "Predictions assume senders that do not back off."
	if len(links) > 0 && links[0].Example {
		assumption = "These links are examples, since none was given. " + assumption
	}
	return slices.Concat(findings, rest, []Finding{{Text: assumption}})
}

// title is the link's name with what the name does not say of it.
func (l Link) title() string {
	p := l.Today.Predicted.Point
	parts := slices.DeleteFunc([]string{linkRate(p), "load " + units.Number(p.Load), p.Buffer.String()}, func(part string) bool { return strings.Contains(l.Name, part) })
	if len(parts) == 0 {
		return l.Name
	}
	return l.Name + " (" + strings.Join(parts, ", ") + ")"
}

func (o *Outlook) lossPhrase() string {
	var notes []string
	if interval := lossInterval(o.Predicted.Point); interval != "" {
		notes = append(notes, interval)
	}
	if o.Replayed != nil {
		notes = append(notes, "replay "+units.Probability(o.Replayed.Loss))
	}
	if len(notes) == 0 {
		return "loss " + o.Predicted.LossText()
	}
	return "loss " + o.Predicted.LossText() + " (" + strings.Join(notes, "; ") + ")"
}

// StatusTag returns how a link stands to its target as a judgement.
func StatusTag(s Status) Tag {
	return map[Status]Tag{Met: {"met", Fine}, Missed: {"missed", Trouble}, Unknown: {"unknown", Doubt}}[s]
}

func (s *Site) needFindings() (findings []Finding) {
	links, rest := s.listed()
	assumed := false
	for _, l := range links {
		if l.Today == nil {
			continue
		}
		f := findingf("%s needs %s", l.Name, l.Today.needPhrase())
		if l.Example {
			f = findingf("With %s of buffer it takes %s", l.Today.Predicted.Buffer, l.Today.Required.phrase())
		}
		f.Text += " for " + TargetText(l.Target, s.Headline.Horizon)
		if l.Grown != nil && l.Example {
			f.Text += "; after growth, " + l.Grown.Required.phrase()
		} else if l.Grown != nil {
			f.Text += "; after growth, " + l.Grown.needPhrase()
		}
		f.Text += "."
		if f.Tag = StatusTag(l.Status()); l.Status() == Missed && l.Today.Status == Met {
			f.Tag = Tag{"missed after growth", Doubt}
		}
		if assumed = assumed || l.Today.Status == NoTarget; !slices.Contains(findings, f) {
			findings = append(findings, f)
		}
	}
	switch {
	case findings == nil:
		return []Finding{findingf("No link could be worked out.")}
	case assumed:
		rest = append(rest, findingf("That loss is assumed where no target was given."))
	}
	return append(findings, rest...)
}

func (o *Outlook) needPhrase() string {
	text := o.Required.phrase()
	if o.RequiredBuffer != nil {
		text += ", or a buffer of " + o.RequiredBuffer.BufferText() + ","
	}
	return text
}

func (c *Capacity) phrase() string {
	switch {
	case c == nil:
		return "a rate that could not be found"
	case c.Extrapolated:
		return fmt.Sprintf("%s (load %s; extrapolated)", c.RateText(), units.Number(c.Load))
	}
	return fmt.Sprintf("%s (load %s)", c.RateText(), units.Number(c.Load))
}
