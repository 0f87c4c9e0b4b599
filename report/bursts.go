package report

import (
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report/internal/bursttext"
)

// BurstsJSON writes the bursts of a trace.
func BurstsJSON(w io.Writer, b *capacity.Bursts) error {
	return document.WriteJSON(w, struct {
		Schema int `json:"schema"`
		*capacity.Bursts
	}{schemaVersion, b})
}

// IsBurstNote reports whether a warning only says why a figure is missing, so that
// it stands with the figures and alarms nobody.
func IsBurstNote(w diag.Warning) bool { return diag.NotShown.Is(w) }

// BurstsText writes the bursts of a trace, with the notes among its warnings.
func BurstsText(w io.Writer, b *capacity.Bursts) error {
	var p page
	p.paragraph(bursttext.Peaks(b))
	p.paragraph(bursttext.Billing(b.Billing))
	p.paragraph(bursttext.Queue(b))
	p.peaks(b.Peaks)
	p.episodes(b)
	p.linef("\nToken buckets")
	p.row("  rate", "depth", "delay in a shaper")
	for _, bucket := range b.Buckets {
		rate, depth := bursttext.Bucket(bucket)
		p.row("  "+rate, depth, units.Seconds(bucket.Delay))
	}
	p.text.WriteString(folded(bursttext.BucketNote))
	var notes []string
	for _, w := range b.Warnings {
		if IsBurstNote(w) {
			notes = append(notes, Sentence(w.Message))
		}
	}
	if len(notes) > 0 {
		p.linef("")
		p.paragraph(strings.Join(notes, " "))
	}
	return p.writeTo(w)
}

// paragraph adds a text, if there is one, broken for a terminal.
func (p *page) paragraph(text string) {
	if text == "" {
		return
	}
	for line := range strings.Lines(folded(text)) {
		p.text.WriteString(strings.TrimLeft(line, " "))
	}
}

func (p *page) peaks(peaks []capacity.Peak) {
	if len(peaks) == 0 {
		return
	}
	p.linef("\nPeak rates")
	titles := []string{"  window", "rate", "packets", bursttext.WhenTitle(peaks[0].Time)}
	if len(peaks[0].Senders) > 0 {
		titles = append(titles, "largest sender")
	}
	p.row(titles...)
	for _, peak := range peaks {
		cells := []string{"  " + units.Seconds(peak.Window), bursttext.Rate(peak.BitRate, peak.PacketRate), units.Count(peak.Packets), bursttext.When(peak.Time, peak.At)}
		if len(peak.Senders) > 0 {
			sender := bursttext.Sender(peak.Senders[0])
			if hosts := peak.Senders[0].Hosts; len(hosts) > 0 {
				sender += "; " + bursttext.Hosts(hosts[0])
			}
			cells = append(cells, sender)
		}
		p.row(cells...)
	}
	if slices.ContainsFunc(peaks, bursttext.FewPackets) {
		p.text.WriteString(folded(bursttext.FewPacketsNote))
	}
}

func (p *page) episodes(b *capacity.Bursts) {
	if len(b.Episodes) == 0 {
		return
	}
	p.linef("\nWorst episodes")
	p.row("  #", bursttext.WhenTitle(b.Episodes[0].Time), "length", "volume", "deepest queue", "delay", "dropped")
	for i, e := range b.Episodes {
		p.row("  "+strconv.Itoa(i+1), bursttext.When(e.Time, e.Start), units.Seconds(e.Duration), bursttext.Volume(e),
			bursttext.Depth(b.Link, e.Depth), units.Seconds(e.Delay), units.Count(e.Dropped))
	}
	if b.Episodes[0].Filter == "" {
		return
	}
	p.linef("\nWho sent them, and a Wireshark filter for each")
	for i, e := range b.Episodes {
		number := strconv.Itoa(i + 1)
		for _, s := range e.Senders {
			p.linef("  %-3s %s", number, bursttext.Sender(s))
			number = ""
			for _, h := range s.Hosts {
				p.linef("        %s", bursttext.Hosts(h))
			}
		}
		p.linef("      %s", e.Filter)
	}
}

// burstFindings answers when the bursts were, in the result of a run.
func (s *Site) burstFindings() (findings []Finding) {
	b := s.Bursts
	if b == nil {
		return []Finding{{Text: "They could not be found."}}
	}
	findings = append(findings, Finding{Text: bursttext.Peaks(b)})
	undecided := slices.ContainsFunc(s.Headline.Links, func(l Link) bool { return l.Today != nil && l.Today.Loss == nil })
	switch {
	case b.Link == nil:
	case !s.BacksOff() && !undecided: // else a second loss would rival the verdict's
		findings = append(findings, Finding{Text: bursttext.Queue(b)})
	case b.Link.Dropped > 0:
		findings = append(findings, Finding{Text: bursttext.Overflows(b)})
	}
	for _, w := range b.Warnings {
		if !IsBurstNote(w) && !bursttext.BacksOff(w) {
			findings = append(findings, Finding{Text: Sentence(w.Message)})
		}
	}
	return findings
}
