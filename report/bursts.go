package report

import (
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/internal/bursttext"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// BurstsText writes the bursts of a trace, with the notes among its warnings.
func BurstsText(w io.Writer, b *capacity.Bursts) error {
	var p page
	p.paragraph(bursttext.Peaks(b))
	p.paragraph(bursttext.Billing(b.Billing))
	p.paragraph(bursttext.Queue(b))
	p.peaks(b.Peaks)
	p.episodes(b)
	p.titled("Token buckets", bursttext.Buckets(b.Buckets, "rate", "depth", "delay in a shaper"))
	p.text.WriteString(folded(bursttext.BucketNote))
	var notes []string
	for _, w := range b.Warnings {
		if diag.InAnswer.Is(w) {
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
	t := table.New("window", "rate", "packets", bursttext.WhenTitle(peaks[0].Time, false),
		render.Choose(len(peaks[0].Senders) > 0, "largest sender", ""))
	for _, peak := range peaks {
		t.Add(units.Seconds(peak.Window), bursttext.Rate(peak.BitRate, peak.PacketRate), units.Count(peak.Packets),
			bursttext.When(peak.Time, peak.At), largestSender(peak.Senders))
	}
	p.titled("Peak rates", t)
	if slices.ContainsFunc(peaks, bursttext.FewPackets) {
		p.text.WriteString(folded(bursttext.FewPacketsNote))
	}
}

func largestSender(senders []capacity.Sender) string {
	switch {
	case len(senders) == 0:
		return ""
	case len(senders[0].Hosts) == 0:
		return bursttext.Sender(senders[0])
	}
	return bursttext.Sender(senders[0]) + "; " + bursttext.Hosts(senders[0].Hosts[0])
}

func (p *page) episodes(b *capacity.Bursts) {
	if len(b.Episodes) == 0 {
		return
	}
	when := bursttext.WhenTitle(b.Episodes[0].Time, false)
	delays := b.Link.Queue != queue.Policer
	t := table.New("#", when, "length", "volume", bursttext.DepthTitle(b.Link),
		render.Choose(delays, "delay", "full again after"), "dropped")
	for i, e := range b.Episodes {
		t.Add(strconv.Itoa(i+1), bursttext.When(e.Time, e.Start), units.Seconds(e.Duration), bursttext.Volume(e),
			bursttext.Depth(b.Link, e.Depth), render.Choose(delays, units.Seconds(e.Delay), units.Seconds(e.Busy)),
			units.Count(e.Dropped))
	}
	p.titled("Worst episodes", t)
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
	case !s.BacksOff() && !undecided: // otherwise its loss would contradict the verdict's
		findings = append(findings, Finding{Text: bursttext.Queue(b)})
	case b.Link.Dropped > 0:
		findings = append(findings, Finding{Text: bursttext.Overflows(b)})
	}
	for _, w := range b.Warnings {
		if !diag.InAnswer.Is(w) && !diag.ElasticTraffic.Is(w) {
			findings = append(findings, Finding{Text: Sentence(w.Message)})
		}
	}
	return findings
}
