package sitepage

import (
	"cmp"
	"slices"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// decision shows what to do about a link, or how much room it has.
type decision struct {
	Title, Note string
	// Bars is nil if the trace tells neither.
	Bars     *table.Table
	Commands []string
	Curve    figure
}

// Decision is that of the link which the verdict speaks of.
func (v view) Decision() decision { return v.decide(v.Leading()) }

// OtherDecisions are those of the first few other links. A curve that several share is drawn once.
func (v view) OtherDecisions() (all []decision) {
	const most = 4 // the tables have every link
	drawn := []string{v.Decision().Curve.Title}
	for _, l := range v.Headline.Links {
		if l.Name == v.Leading().Name || len(all) == most {
			continue
		}
		d := v.decide(l)
		if slices.Contains(drawn, d.Curve.Title) {
			d.Curve = figure{}
		}
		if d.Bars != nil || d.Curve.SVG != "" {
			all, drawn = append(all, d), append(drawn, d.Curve.Title)
		}
	}
	return all
}

func (v view) decide(l report.Link) (d decision) {
	if l.Example || l.Today == nil || l.Today.Loss == nil {
		return d
	}
	switch advice := l.Advice(); {
	case len(advice.Remedies) > 0:
		d = remedyBars(l, advice.Remedies)
		d.Title, d.Commands = "What each remedy buys", v.Commands(l)
		d.Bars.Rows[1].Chosen = true
	case advice.Probing != nil:
		d = remedyBars(l, []capacity.Remedy{advice.Probing.Best})
		d.Title = "What the largest sensible buffer buys"
	case l.Status() == report.Met:
		d = decision{Title: "How much room it has", Bars: rateBars(l)}
	case l.TargetAssumed || advice.Upgrade != nil || advice.AtLeast != nil:
		d = decision{Title: "What rate it needs", Bars: rateBars(l)}
	}
	d.Note = l.Name + d.Note
	if l.TargetAssumed {
		d.Note += ", for " + report.TargetText(l.Target, v.Headline.Horizon)
	}
	d.Curve = v.ownCurve(l)
	return d
}

// bound returns what the user's target allows of a measure. It is zero if the target is silent.
func bound(l report.Link, m capacity.Measure) report.Bound {
	if i := slices.IndexFunc(l.Target, func(b report.Bound) bool { return b.Measure == m }); i >= 0 && !l.TargetAssumed {
		return l.Target[i]
	}
	return report.Bound{}
}

// remedyBars draws each figure of the table of remedies against its target.
func remedyBars(l report.Link, remedies []capacity.Remedy) (d decision) {
	o := *l.Today
	if l.Advice().ForGrowth {
		o, d.Note = *l.Grown, ", after growth"
	}
	// The table is that of a link with just this outlook and these remedies.
	o.Remedies, l.Today, l.Grown = remedies, &o, nil
	now := o.Judged()
	if o.Loss != nil {
		now.Loss = o.Loss.Value
	}
	losses, delays, slowdowns := []*float64{&now.Loss}, []*float64{now.MeanDelay}, []*float64{now.Slowdown}
	for _, r := range remedies {
		losses, delays, slowdowns = append(losses, &r.Loss), append(delays, r.MeanDelay), append(slowdowns, r.Slowdown)
	}
	t := report.RemedyTable(l)
	figures := [][]*float64{losses, delays, slowdowns}
	for i, measure := range []capacity.Measure{capacity.Loss, capacity.MeanDelay, capacity.Slowdown} {
		b := bound(l, measure)
		addBars(t, 1+i, figures[i], b.Limit)
		if b.Limit > 0 {
			t.Columns[1+i].Text += " (dashed: target, " + b.Format(b.Limit) + ")"
		}
	}
	if last := len(t.Columns) - 1; now.Slowdown == nil { // only senders that back off have one
		t.Columns = t.Columns[:last]
		for i := range t.Rows {
			t.Rows[i].Cells = t.Rows[i].Cells[:last]
		}
	}
	d.Bars = t
	return d
}

// rateBars draws what the traffic needs against the rate that the link has.
func rateBars(l report.Link) *table.Table {
	link := l.Today.Best()
	has, format := link.PacketRate, units.PacketRate
	if link.ByteLoss != nil {
		has, format = *link.BitRate, units.BitRate
	}
	t := table.New("").Numbers("Rate (dashed: the link, " + link.RateText() + ")")
	t.Add("mean traffic", format(link.Load*has))
	rates := []*float64{new(link.Load * has)}
	add := func(name, text string, bits *float64, packets float64) {
		t.Add(name, text)
		rates = append(rates, cmp.Or(bits, &packets))
	}
	for _, o := range []*report.Outlook{l.Today, l.Grown} {
		if o == nil || o.Required == nil {
			continue
		}
		when := render.Choose(o == l.Grown, ", after growth", "")
		add("least rate that meets the target"+when, o.Required.RateText(), o.Required.BitRate, o.Required.PacketRate)
		if r := o.Recommended; r != nil && !r.Unsteady {
			add("with a margin of "+report.MarginText(r)+when, r.RateText(), r.BitRate, r.PacketRate)
		}
	}
	addBars(t, 1, rates, has)
	return t
}

// addBars gives the cells of a column a bar each, on one scale from 0. A value may be nil, and the limit 0.
func addBars(t *table.Table, column int, values []*float64, limit float64) {
	end := limit
	for _, value := range values {
		end = max(end, *cmp.Or(value, &end))
	}
	for i, value := range values {
		if value != nil && end > 0 {
			t.Rows[i].Cells[column].Bar = &table.Bar{Length: *value / end, Limit: limit / end}
		}
	}
}
