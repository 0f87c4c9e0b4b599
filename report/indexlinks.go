package report

import (
	"cmp"
	"html/template"
	"slices"

	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report/chart"
	"github.com/burstfit/burstfit/report/result"
)

// indexLink is one link of an [indexRow], in words.
type indexLink struct {
	Name, Week, Loss, Reason         string
	Need, Capacity, Headroom, Advice string
	WorstDay, Trend, RunsOut, When   string
	Line                             template.HTML
	// Used is the percentage of the capacity that the need takes, up to 100.
	Used *float64
	// The tones colour the week, the bar and the date.
	WeekTone, UsedTone, DateTone Tone
}

// shownLinks returns those that have a forecast, the most urgent first. Of links that
// are examples, one that has a need will do.
func shownLinks(l *result.Latest) []Link {
	forecast := func(link Link) result.LinkForecast { return result.ForecastOf(l.Links, link) }
	links := slices.DeleteFunc(slices.Clone(l.Summary.Headline.Links), func(link Link) bool { return forecast(link).Link == "" })
	if len(links) > 0 && links[0].Example {
		i := max(0, slices.IndexFunc(links, func(link Link) bool { return forecast(link).Week.Required != nil }))
		return links[i : i+1]
	}
	slices.SortStableFunc(links, func(a, b Link) int { return result.CompareNeed(forecast(a), forecast(b)) })
	return byUrgency(links, l.Links)
}

func newIndexLink(c result.Class, link Link, f result.LinkForecast) indexLink {
	row := indexLink{
		Name: f.Link, Week: WeekText(f.Week), WorstDay: f.Week.WorstDay, Need: "unknown",
		Trend: trendText(f.Forecast.Forecast), Line: needLine(c.Latest.Trend, f),
	}
	if f.Week.Required != nil {
		row.Need = needFormat(f.Unit)(*f.Week.Required)
	}
	row.RunsOut, row.When = runOutText(f.Forecast)
	if f.Capacity != nil {
		row.Capacity = f.Unit.Format(*f.Capacity)
	}
	if f.Headroom != nil {
		row.Used = new(min(100, 100*(1-*f.Headroom)))
		row.Headroom = roughPercent(*f.Headroom) + " spare"
		if *f.Headroom < 0 {
			row.Headroom = roughPercent(-*f.Headroom) + " over"
			row.UsedTone = Trouble
		}
	}
	if week := standing.OfWeek(f.Week); week != standing.Healthy {
		row.WeekTone = tagOf(week).Tone
	}
	switch {
	case f.PastCapacity:
		row.DateTone = Trouble
	case f.RunsOutSoon():
		row.DateTone = Doubt
	}
	row.addLastDay(link, f)
	if c.Gap != nil { // the last day has no loss to show, and was not judged
		row.Loss = ""
		row.WeekTone = cmp.Or(row.WeekTone, Doubt)
	}
	return row
}

// needLine draws the need of the last results.
func needLine(trend []Night, f result.LinkForecast) template.HTML {
	var needs []float64
	for _, n := range trend {
		if need, ok := n.Value(f.NeedFigure(), f.Link); ok {
			needs = append(needs, need)
		}
	}
	if len(needs) < 2 {
		return ""
	}
	return chart.Sparkline("The need of the last results", needs, false)
}

// addLastDay adds what only the newest result tells.
func (r *indexLink) addLastDay(link Link, f result.LinkForecast) {
	if link.Example {
		r.Name = "an example link"
		return
	}
	o := link.Today
	if o == nil {
		r.Reason = link.Error
		return
	}
	r.Reason = o.Reason
	switch {
	case o.Loss != nil:
		r.Loss = roughLoss(o.Loss.Value) + basisClause(o.Loss.Basis)
	case o.Basis == "":
		r.Loss = roughLoss(o.Best().Loss)
	}
	switch advice, c := link.Advice(), o.Recommended; {
	case len(advice.Remedies) > 0:
		r.Advice = remedyClause(advice.Remedies[0])
	case advice.Probing != nil:
		r.Advice = "no sensible rate meets the target; " + units.DecimalPercent(advice.Probing.SuitableLoss) + " would suit"
	case o.Status == Missed && advice.Upgrade == nil && advice.AtLeast == nil:
	case c != nil && link.Standing(f).ShouldBuy(*cmp.Or(c.BitRate, &c.PacketRate)):
		r.Advice = "with a margin, buy " + c.RateText()
	}
}

func roughLoss(loss float64) string {
	switch {
	case loss == 0:
		return "none"
	case loss < 1e-5:
		return "under 0.001%"
	}
	return units.Share(loss)
}
