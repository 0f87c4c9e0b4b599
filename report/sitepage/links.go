package sitepage

import (
	"slices"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// byOutlook fills a table with a row for each link today, and one after growth. A link's
// name heads only its first. A link with no cells is left out.
func (v view) byOutlook(t *table.Table, cells func(report.Link, *report.Outlook) []cell) *table.Table {
	for _, l := range v.Headline.Links {
		if l.Today == nil {
			continue
		}
		today := cells(l, l.Today)
		if today == nil {
			continue
		}
		t.AddCells(slices.Insert(today, 0, over(l.Name, l.Particulars()))...)
		if l.Grown != nil {
			t.AddCells(slices.Insert(cells(l, l.Grown), 0, over("", "after growth ×"+units.Number(l.Growth)))...)
		}
	}
	return t
}

func (v view) LinkTable() *table.Table {
	t := table.New("Link").Numbers("Load", "Predicted loss", "Replayed loss", "Mean delay", "Delay quantile",
		"Chance of any loss in "+units.Seconds(v.Headline.Horizon), "Mean time to the first loss")
	t.Stacked = true
	return v.byOutlook(t, func(_ report.Link, o *report.Outlook) []cell {
		p, r, replayed := o.Predicted, report.Point{}, missing
		if o.Replayed != nil {
			r = *o.Replayed
			replayed = over(units.Share(r.Loss), lossInterval(r))
		}
		if o.Disputed {
			replayed.Tag = table.Tag{Word: "disagrees", Tone: table.Doubt}
		}
		quantile := over(render.Missing, replayNote(r.Quantile(), units.Seconds))
		if q := p.DelayQuantiles; len(q) > 0 {
			quantile.Text = units.ExactPercent(q[0].Share) + ": " + units.Seconds(q[0].Delay)
		}
		risk := missing
		if !p.Unlimited() {
			risk = over(maybe(p.OverflowWithinHorizon, units.Chance), replayNote(r.OverflowWithinHorizon, units.Percent))
		}
		predicted := report.LossText(&capacity.Estimate{Value: p.Loss, Basis: capacity.Model})
		if !o.HasPrediction() {
			predicted = render.Missing
		}
		return []cell{
			text(units.Number(o.Best().Load)), over(predicted, lossInterval(p)), replayed,
			over(maybe(p.MeanDelay, units.Seconds), replayNote(r.MeanDelay, units.Seconds)), quantile, risk,
			over(maybe(p.FirstOverflow, wait), replayNote(r.FirstOverflow, wait)),
		}
	})
}

func replayNote(x *float64, format func(float64) string) string {
	return render.Or(x, func(x float64) string { return "replay " + format(x) }, "")
}

// ElasticTable has the links that were replayed with senders that back off.
func (v view) ElasticTable() *table.Table {
	t := table.New("Link").Numbers("Load", "Loss in the capture today", "Simulated loss",
		"Mean delay", "Median transfer time", "Slowdown")
	t.Stacked = true
	return v.byOutlook(t, func(_ report.Link, o *report.Outlook) []cell {
		p := o.Elastic
		if p == nil {
			return nil
		}
		transfers := missing
		if times := p.TransferTime; times != nil {
			transfers = over(units.Seconds(times.Median), "95% within "+units.Seconds(times.P95))
		}
		return []cell{
			text(units.Number(p.Load)), text(maybe(o.ObservedLoss, units.Share)),
			over(units.Share(p.Loss), maybe(p.LossLow, units.Share)+" to "+maybe(p.LossHigh, units.Share)),
			text(maybe(p.MeanDelay, units.Seconds)), transfers, text(maybe(p.Slowdown, units.Number)),
		}
	})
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
func (v view) BlowUpTable() *table.Table {
	t := table.New("Link").Numbers("Load", "Blow-up region", "Loads of this region", "Margin to the next")
	hasRegions := func(l report.Link) bool { return l.Today != nil && l.Today.Predicted.BlowUp != nil }
	if !slices.ContainsFunc(v.Headline.Links, hasRegions) {
		return t
	}
	return v.byOutlook(t, func(_ report.Link, o *report.Outlook) []cell {
		load, b := units.Number(o.Predicted.Load), o.Predicted.BlowUp
		switch {
		case b == nil:
			return []cell{text(load), missing, missing, missing}
		case b.Margin == nil:
			return table.Cells(load, "overloaded", "above "+maybe(b.BetterBelow, units.Number), render.Missing)
		}
		region, loads := text("none"), "below "+units.Number(*b.WorseAbove)
		if b.Exponent != nil {
			region = over(units.Count(b.Region), "β = "+units.Number(*b.Exponent))
			loads = render.Range(b.BetterBelow, b.WorseAbove, units.Number)
		}
		return []cell{text(load), region, text(loads), text("+" + units.Percent(*b.Margin-1))}
	})
}

// SharingTable has the links that several sources share.
func (v view) SharingTable() *table.Table {
	t := table.New("Link").Numbers("Mean rate of a source", "Effective bandwidth of a source", "Multiplexing gain")
	return v.byOutlook(t, func(l report.Link, o *report.Outlook) []cell {
		c := o.Required
		switch {
		case l.Sources < 2:
			return nil
		case c == nil:
			return []cell{missing, missing, missing}
		}
		effective, format := c.EffectiveBandwidth, units.PacketRate
		if c.EffectiveBitRate != nil {
			effective, format = c.EffectiveBitRate, units.BitRate
		}
		return table.Cells(format(*effective*c.Load), format(*effective), maybe(c.MultiplexingGain, units.Number))
	})
}

// NeedTable is empty for example links, which the sizing table covers.
func (v view) NeedTable() *table.Table {
	t := table.New("Link", "Target", "Status").
		Numbers("Loss", "Least rate, with its buffer", "Recommended rate", "Least buffer, at its rate")
	t.Stacked = true
	if links := v.Headline.Links; len(links) == 0 || links[0].Example {
		return t
	}
	return v.byOutlook(t, func(l report.Link, o *report.Outlook) []cell {
		status := cell{Tag: report.OutlookTag(o), Below: v.breaches(o.Broken)}
		if o.Status == report.NoTarget {
			status.Below = "no target was given"
		}
		loss, recommended, buffer := missing, missing, missing
		if o.Loss != nil {
			loss = over(report.LossText(o.Loss), render.Notes(v.otherBasis(o.Loss.Basis), estimateInterval(o.Loss)))
		}
		if r := o.Recommended; r != nil {
			recommended = over(r.RateText(), render.Notes("margin "+report.MarginText(r), render.Choose(r.Unsteady, "too unsteady to be sure", "")))
		}
		if c := o.RequiredBuffer; c != nil {
			buffer = over(render.Choose(c.Queue == queue.Policer, "a burst of ", "")+c.BufferText(), v.evidence(c))
		} else if o.NoBufferHelps != "" {
			buffer = text("none is enough")
		}
		target := text(report.TargetText(l.Target, v.Headline.Horizon))
		return []cell{target, status, loss, v.rateCell(o.Required), recommended, buffer}
	})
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

func (v view) rateCell(c *report.Capacity) cell {
	if c == nil {
		return missing
	}
	return over(c.RateText(), render.Notes("load "+units.Number(c.Load), v.evidence(c)))
}

// evidence says what sets a requirement apart from the others.
func (v view) evidence(c *report.Capacity) string {
	return render.Notes(append([]string{v.otherBasis(c.Basis)}, c.Caveats()...)...)
}

// UsualBasis words what most rates in the tables rest on. The page says it once.
func (v view) UsualBasis() string {
	var usual capacity.Basis
	counts := map[capacity.Basis]int{}
	count := func(c *report.Capacity) {
		if c == nil {
			return
		}
		if counts[c.Basis]++; counts[c.Basis] > counts[usual] {
			usual = c.Basis
		}
	}
	for _, l := range v.Headline.Links {
		if l.Today != nil {
			count(l.Today.Required)
		}
	}
	for _, s := range v.Sizing {
		count(&s.Required)
	}
	return report.BasisText(usual)
}

func (v view) otherBasis(b capacity.Basis) string {
	return render.Choose(report.BasisText(b) == v.UsualBasis(), "", report.BasisText(b))
}

// SizingTable has a row for each buffer and a column for each loss.
func (v view) SizingTable() *table.Table {
	losses := render.Distinct(v.Sizing, func(s report.Sizing) float64 { return s.Loss })
	buffers := render.Distinct(v.Sizing, func(s report.Sizing) string { return s.Required.BufferText() })
	t := table.New("Buffer")
	for _, loss := range losses {
		t.Numbers("Least rate for a loss of " + units.Share(loss))
	}
	for _, b := range buffers {
		t.AddCells(append([]cell{text(b)}, slices.Repeat([]cell{missing}, len(losses))...)...)
	}
	for _, s := range v.Sizing {
		row := t.Rows[slices.Index(buffers, s.Required.BufferText())]
		row.Cells[1+slices.Index(losses, s.Loss)] = v.rateCell(&s.Required)
	}
	return t
}
