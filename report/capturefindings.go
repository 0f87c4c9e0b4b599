package report

import (
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
)

// BacksOff reports whether some link is judged with senders that do.
func (s *Site) BacksOff() bool {
	return slices.ContainsFunc(s.Headline.Links, func(l Link) bool { return l.Today != nil && l.Today.Elastic != nil })
}

// congestionFindings tell of a full link in the capture that no verdict speaks of.
func (s *Site) congestionFindings() []Finding {
	if !s.Headline.Unclaimed() {
		return nil
	}
	return []Finding{{
		Tag: tagOf(standing.Congested),
		Lead: fmt.Sprintf("The capture shows %s, which drops %s of its packets.",
			bottleneckText(s.Connections.Bottleneck), units.Share(s.bottleneckLoss())),
		Text: " No link below with a target has that rate. If it is yours, give its rate and a target.",
	}}
}

// bottleneckLoss is the loss on the bottleneck's side of the capture point.
func (s *Site) bottleneckLoss() float64 {
	switch c := s.Connections; {
	case !c.Congested():
		return 0
	case c.Bottleneck.Before:
		return c.Loss.Before()
	}
	return s.Connections.Loss.After()
}

// doubtFindings say what the verdicts should be read with.
func (s *Site) doubtFindings() (findings []Finding) {
	if s.Capture != nil && !s.BacksOff() {
		findings = append(findings, Finding{Tag: Tag{Word: "no elastic replay", Tone: Doubt},
			Text: "The capture's TCP senders could not be replayed reliably. These losses are for senders that do not back off, and may be ten times too high."})
	}
	if h := s.Headline; h.RestsOnModel() && (h.Grade == model.Poor || h.Grade == model.Untested) {
		findings = append(findings, Finding{Tag: Tag{Word: string(h.Grade) + " model", Tone: Doubt}, Text: "Figures by the model are not to be relied on. A longer capture needs it less."})
	}
	for _, drift := range s.Drift {
		findings = append(findings, Finding{Tag: tagOf(standing.Drifting), Text: Sentence(drift.Message)})
	}
	return findings
}

// senderFindings say what the trace shows of its link and its senders.
func (s *Site) senderFindings() (findings []Finding) {
	if c := s.Saturation; c != nil && !c.Steady() {
		findings = append(findings, findingf("A link held it to %s for %s of the time.", units.BitRate(c.Rate), units.Percent(c.TimeShare)))
	}
	c, share := s.Capture, s.Trace.ElasticShare
	if c == nil || share == nil {
		return findings
	}
	f := findingf("TCP and QUIC, whose senders back off, carry %s of its bytes. They make %s transfers.", units.Percent(*share), units.Count(c.Transfers))
	if c.RoundTrip != nil {
		f.Text += " The median round trip takes " + units.Seconds(c.RoundTrip.Median) + "."
	}
	findings = append(findings, f)
	const worthALine = 10 // lost packets; fewer may be stray retransmissions
	if elsewhere := c.Loss.Share() - s.bottleneckLoss(); elsewhere*float64(c.Loss.Packets) >= worthALine {
		findings = append(findings, findingf(
			"Of its TCP data, %s was lost at no link that the traffic is seen to share. That counts against a link only if it rises when the traffic presses on that link.", units.Share(elsewhere)))
	}
	return findings
}

func (s *Site) transfersFindings() []Finding {
	if !s.BacksOff() {
		return nil
	}
	f := findingf("The verdicts above do not rest on what follows, which is for senders that do not back off.")
	if s.Transfers != nil {
		f.Text = "For senders that back off, give predict and plan " + ModelPath(calibrate.Transfers) + ". " + f.Text
	}
	return []Finding{f}
}
