package sitepage

import (
	"slices"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/internal/render"
)

// eachOutlook adds a row for each link today, and one after growth. A link's name
// heads only its first. A link with no cells is left out.
func (v view) eachOutlook(t *table, cells func(report.Link, *report.Outlook) []cell) {
	for _, l := range v.Headline.Links {
		if l.Today == nil {
			continue
		}
		today := cells(l, l.Today)
		if today == nil {
			continue
		}
		t.add(append([]cell{text(l.Name).over(l.Particulars())}, today...)...)
		if l.Grown != nil {
			t.add(append([]cell{text("").over("after growth ×" + units.Number(l.Growth))}, cells(l, l.Grown)...)...)
		}
	}
}

func (v view) LinkTable() table {
	t := table{Stacked: true, Head: heading(1, "Link", "Load", "Predicted loss", "Replayed loss", "Mean delay", "Delay quantile",
		"Chance of any loss in "+units.Seconds(v.Headline.Horizon), "Mean time to the first loss")}
	v.eachOutlook(&t, func(_ report.Link, o *report.Outlook) []cell {
		p := o.Predicted
		both := func(figure func(report.Point) *float64, format func(float64) string) cell {
			c := numeric(maybe(figure(p), format))
			if o.Replayed != nil && figure(*o.Replayed) != nil {
				c.Below = "replay " + format(*figure(*o.Replayed))
			}
			return c
		}
		replayed := numeric(report.Missing)
		quantile := both(report.Point.Quantile, units.Seconds)
		if r := o.Replayed; r != nil {
			replayed = numeric(units.Share(r.Loss)).over(lossInterval(*r))
		}
		if o.Disputed {
			replayed.Tag = report.Tag{Word: "disagrees", Tone: report.Doubt}
		}
		if p.Quantile() != nil {
			quantile.Text = units.ExactPercent(p.DelayQuantiles[0].Share) + ": " + quantile.Text
		}
		risk := numeric(maybe(p.OverflowWithinHorizon, report.Chance))
		if p.Unlimited() {
			risk.Text = report.Missing
		} else if r := o.Replayed; r != nil && r.OverflowWithinHorizon != nil {
			risk.Below = "replay " + units.Percent(*r.OverflowWithinHorizon)
		}
		return []cell{
			numeric(units.Number(p.Load)), predictedLoss(p), replayed,
			both(func(p report.Point) *float64 { return p.MeanDelay }, units.Seconds), quantile,
			risk,
			both(func(p report.Point) *float64 { return p.FirstOverflow }, wait),
		}
	})
	return t
}

func predictedLoss(p report.Point) cell {
	return numeric(report.LossText(&capacity.Estimate{Value: p.Loss, Basis: capacity.Model})).over(lossInterval(p))
}

func lossInterval(p report.Point) string {
	switch {
	case p.Extrapolated:
		return "extrapolated"
	case p.LossLow == nil:
		return ""
	}
	return units.Share(*p.LossLow) + " to " + units.Share(*p.LossHigh)
}

func estimateInterval(e *capacity.Estimate) string {
	if e.Low == nil || e.Value < units.LeastShare {
		return ""
	}
	return "up to " + units.Share(*e.High)
}

// wait formats a time that may be beyond anyone's plans.
func wait(seconds float64) string {
	if seconds > 1000*365.25*86400 {
		return "over 1,000 years"
	}
	return units.Seconds(seconds)
}

// BlowUpTable has rows if the recommended model is an N-Burst with a power tail.
func (v view) BlowUpTable() table {
	t := table{Head: heading(1, "Link", "Load", "Blow-up region", "Loads of this region", "Margin to the next")}
	if !slices.ContainsFunc(v.Headline.Links, func(l report.Link) bool { return l.Today != nil && l.Today.Predicted.BlowUp != nil }) {
		return t
	}
	v.eachOutlook(&t, func(_ report.Link, o *report.Outlook) []cell {
		load := numeric(units.Number(o.Predicted.Load))
		b := o.Predicted.BlowUp
		switch {
		case b == nil:
			return []cell{load, numeric(report.Missing), numeric(report.Missing), numeric(report.Missing)}
		case b.Margin == nil:
			return []cell{load, numeric("overloaded"), numeric("above " + maybe(b.BetterBelow, units.Number)), numeric(report.Missing)}
		}
		region := numeric("none")
		loads := "below " + units.Number(*b.WorseAbove)
		if b.Exponent != nil {
			region = numeric(units.Count(b.Region)).over("β = " + units.Number(*b.Exponent))
			loads = units.Number(*b.BetterBelow) + " to " + units.Number(*b.WorseAbove)
		}
		return []cell{load, region, numeric(loads), numeric("+" + units.Percent(*b.Margin-1))}
	})
	return t
}

// SharingTable has the links that several sources share.
func (v view) SharingTable() table {
	t := table{Head: heading(1, "Link", "Mean rate of a source", "Effective bandwidth of a source", "Multiplexing gain")}
	v.eachOutlook(&t, func(l report.Link, o *report.Outlook) []cell {
		c := o.Required
		switch {
		case l.Sources < 2:
			return nil
		case c == nil:
			return slices.Repeat([]cell{numeric(report.Missing)}, 3)
		}
		effective, format := c.EffectiveBandwidth, units.PacketRate
		if c.EffectiveBitRate != nil {
			effective, format = c.EffectiveBitRate, units.BitRate
		}
		return []cell{numeric(format(*effective * c.Load)), numeric(format(*effective)), numeric(maybe(c.MultiplexingGain, units.Number))}
	})
	return t
}

// NeedTable is empty for example links, which the sizing table covers.
func (v view) NeedTable() table {
	t := table{Stacked: true, Head: heading(3, "Link", "Target", "Status", "Loss", "Least rate, with its buffer", "Recommended rate", "Least buffer, at its rate")}
	if links := v.Headline.Links; len(links) == 0 || links[0].Example {
		return t
	}
	v.eachOutlook(&t, func(l report.Link, o *report.Outlook) []cell {
		status := cell{Tag: report.OutlookTag(o), Below: v.breaches(o.Broken)}
		if o.Status == report.NoTarget {
			status.Below = "no target was given"
		}
		loss, recommended := numeric(report.Missing), numeric(report.Missing)
		if o.Loss != nil {
			loss = numeric(report.LossText(o.Loss)).over(render.Notes(report.BasisText(o.Loss.Basis), estimateInterval(o.Loss)))
		}
		if r := o.Recommended; r != nil {
			recommended = numeric(r.RateText()).over("margin " + report.MarginText(r))
			if r.Unsteady {
				recommended.Below += "; too unsteady to be sure"
			}
		}
		buffer := numeric(report.Missing)
		if c := o.RequiredBuffer; c != nil {
			buffer = numeric(c.BufferText()).over(evidence(c))
		} else if o.NoBufferHelps != "" {
			buffer.Text = "none is enough"
		}
		return []cell{text(report.TargetText(l.Target, v.Headline.Horizon)), status, loss, rateCell(o.Required), recommended, buffer}
	})
	return t
}

func (v view) breaches(broken []report.Breach) string {
	var parts []string
	for _, b := range broken {
		if b.Measure != report.Loss { // it has a column
			parts = append(parts, b.Name(v.Headline.Horizon)+" is "+render.Or(b.Value, b.Format, "unbounded"))
		}
	}
	return strings.Join(parts, "; ")
}

func rateCell(c *report.Capacity) cell {
	if c == nil {
		return numeric(report.Missing)
	}
	return numeric(c.RateText()).over(render.Notes("load "+units.Number(c.Load), evidence(c)))
}

// evidence says what a requirement rests on.
func evidence(c *report.Capacity) string {
	return render.Notes(append([]string{report.BasisText(c.Basis)}, c.Caveats()...)...)
}

// SizingTable has a row for each buffer and a column for each loss.
func (v view) SizingTable() table {
	losses := render.Distinct(v.Sizing, func(s report.Sizing) float64 { return s.Loss })
	buffers := render.Distinct(v.Sizing, func(s report.Sizing) string { return s.Required.BufferText() })
	t := table{Head: []cell{text("Buffer")}}
	for _, loss := range losses {
		t.Head = append(t.Head, numeric("Least rate for a loss of "+units.Share(loss)))
	}
	for _, b := range buffers {
		t.add(append([]cell{text(b)}, slices.Repeat([]cell{rateCell(nil)}, len(losses))...)...)
	}
	for _, s := range v.Sizing {
		t.Rows[slices.Index(buffers, s.Required.BufferText())].Cells[1+slices.Index(losses, s.Loss)] = rateCell(&s.Required)
	}
	return t
}
