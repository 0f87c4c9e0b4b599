package sitepage

import (
	"fmt"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report"
)

// eachOutlook adds a row for each link today, and one after growth. A link's name
// heads only its first.
func (v view) eachOutlook(t *table, cells func(report.Link, *report.Outlook) []cell) {
	for _, l := range v.Headline.Links {
		if l.Today == nil {
			continue
		}
		t.add(append([]cell{text(l.Name).over(l.Particulars())}, cells(l, l.Today)...)...)
		if l.Grown != nil {
			t.add(append([]cell{text("").over("after growth ×" + units.Number(l.Growth))}, cells(l, l.Grown)...)...)
		}
	}
}

func (v view) LinkTable() table {
	t := table{Head: heading(1, "Link", "Load", "Predicted loss", "Replayed loss", "Mean delay")}
	v.eachOutlook(&t, func(_ report.Link, o *report.Outlook) []cell {
		p := o.Predicted
		replayed, delay := numeric(report.Missing), numeric(maybe(p.MeanDelay, units.Seconds))
		if r := o.Replayed; r != nil {
			replayed, delay.Below = numeric(units.Probability(r.Loss)).over(r.IntervalText()), "replay "+maybe(r.MeanDelay, units.Seconds)
		}
		if o.Disputed {
			replayed.Tag = report.DisputedTag
		}
		return []cell{numeric(units.Number(p.Load)), numeric(p.LossText()).over(p.IntervalText()), replayed, delay}
	})
	return t
}

// NeedTable is empty for example links, which the sizing table covers.
func (v view) NeedTable() table {
	t := table{Head: heading(3, "Link", "Target", "Status", "Least rate, with its buffer", "Least buffer, at its rate")}
	if links := v.Headline.Links; len(links) == 0 || links[0].Example {
		return t
	}
	v.eachOutlook(&t, func(l report.Link, o *report.Outlook) []cell {
		status := cell{Tag: report.StatusTag(o.Status), Below: v.breaches(o.Broken)}
		if o.Status == report.NoTarget {
			status.Below = "no target was given"
		}
		buffer := numeric("none is enough")
		if c := o.RequiredBuffer; c != nil {
			buffer = numeric(c.BufferText()).over(evidence(c))
		}
		return []cell{text(report.TargetText(l.Target, v.Headline.Horizon)), status, rateCell(o.Required), buffer}
	})
	return t
}

func (v view) breaches(broken []report.Breach) string {
	parts := make([]string, len(broken))
	for i, b := range broken {
		if parts[i] = b.Name(v.Headline.Horizon) + " is unbounded"; b.Value != nil {
			parts[i] = b.Name(v.Headline.Horizon) + " is " + b.Format(*b.Value)
		}
		if b.InReplay {
			parts[i] += " in the replay"
		}
	}
	return strings.Join(parts, "; ")
}

func rateCell(c *report.Capacity) cell {
	if c == nil {
		return numeric(report.Missing)
	}
	return numeric(c.RateText()).over(strings.TrimSuffix(fmt.Sprintf("load %s; %s", units.Number(c.Load), evidence(c)), "; "))
}

// evidence says what the trace itself has to say about a link.
func evidence(c *report.Capacity) string {
	switch {
	case c.ReplayedLoss != nil && (*c.ReplayedLoss > 0 || !c.Extrapolated):
		return "replay loses " + units.Probability(*c.ReplayedLoss)
	case c.Extrapolated:
		return "extrapolated"
	}
	return ""
}

// SizingTable has a row for each buffer and a column for each loss.
func (v view) SizingTable() table {
	var losses []float64
	var buffers []string
	for _, s := range v.Sizing {
		if !slices.Contains(losses, s.Loss) {
			losses = append(losses, s.Loss)
		}
		if b := s.Required.BufferText(); !slices.Contains(buffers, b) {
			buffers = append(buffers, b)
		}
	}
	t := table{Head: []cell{text("Buffer")}}
	for _, loss := range losses {
		t.Head = append(t.Head, numeric("Least rate for a loss of "+units.Probability(loss)))
	}
	for _, b := range buffers {
		t.add(append([]cell{text(b)}, slices.Repeat([]cell{rateCell(nil)}, len(losses))...)...)
	}
	for _, s := range v.Sizing {
		t.Rows[slices.Index(buffers, s.Required.BufferText())].Cells[1+slices.Index(losses, s.Loss)] = rateCell(&s.Required)
	}
	return t
}
