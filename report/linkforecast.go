package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/report/internal/table"
	"github.com/burstfit/burstfit/report/result"
)

// LinkForecastsJSON writes all links, and at the top the most urgent one again.
// There is at least one.
func LinkForecastsJSON(w io.Writer, links []result.LinkForecast) error {
	urgent := slices.MinFunc(links, result.CompareNeed)
	urgent.Warnings = []diag.Warning{}
	for _, l := range links {
		urgent.Warnings = append(urgent.Warnings, l.NamedWarnings()...)
	}
	return document.WriteJSON(w, struct {
		Schema int `json:"schema"`
		result.LinkForecast
		Links []result.LinkForecast `json:"links"`
	}{schemaVersion, urgent, links})
}

// LinkForecastsText writes each link's forecast, the most urgent first.
func LinkForecastsText(w io.Writer, links []result.LinkForecast) error {
	var p page
	for i, l := range slices.SortedStableFunc(slices.Values(links), result.CompareNeed) {
		if i > 0 {
			p.linef("")
		}
		p.linef("%s: %s", Plain(l.Site), Plain(l.Name()))
		p.linef("%s", needSentence(l))
		t := forecastTable(l.Forecast, needFormat(l.Unit))
		t.Add("target", WeekText(l.Week))
		p.section(t)
	}
	return p.writeTo(w)
}

func needSentence(l result.LinkForecast) string {
	sentence := forecastSentence(l.Forecast, "need")
	if l.Suited && l.Trend != capacity.TooFewDays {
		sentence += " That is with a buffer that suits the rate."
	}
	return sentence
}

// weekTable has a row for each link of a site.
func weekTable(links []result.LinkForecast, site string) *table.Table {
	t := table.New("link", "last seven days", "worst day needed", "capacity", "headroom", "trend", "runs out")
	for _, l := range links {
		if l.Site != site {
			continue
		}
		need := optional(l.Week.Required, needFormat(l.Unit))
		if l.Week.WorstDay != "" {
			need += " on " + l.Week.WorstDay
		}
		date, detail := runOutText(l.Forecast)
		if detail != "" {
			date += " (" + detail + ")"
		}
		t.Add(Plain(l.Name()), WeekText(l.Week), need, optional(l.Capacity, l.Unit.Format),
			optional(l.Headroom, headroomText), trendText(l.Forecast.Forecast), date)
	}
	return t
}

// needFormat rounds a required rate up, as a report does.
func needFormat(unit result.Unit) func(float64) string {
	return func(rate float64) string {
		need := capacity.Requirement{PacketRate: rate}
		if unit == result.BitsPerSecond {
			need.BitRate = &rate
		}
		return need.RateText()
	}
}

// WeekText says on how many days a target was met or missed.
func WeekText(w result.Week) string {
	quiet := "no traffic to fit on " + daysText(w.NoTraffic)
	switch {
	case w.NoTraffic == 0:
		return targetDaysText(w)
	case w.Days == 0:
		return "not judged: " + quiet
	}
	return targetDaysText(w) + "; " + quiet
}

func targetDaysText(w result.Week) string {
	if !w.HasTarget {
		return "no target"
	}
	var parts []string
	add := func(what string, days int) {
		if days > 0 {
			parts = append(parts, fmt.Sprintf("%s on %d of %s", what, days, daysText(w.Days)))
		}
	}
	add("missed", w.Missed)
	add("not judged", w.Unjudged)
	if parts == nil {
		add("met", w.Days)
	}
	if w.MissedAfterGrowth > w.Missed {
		add("after growth missed", w.MissedAfterGrowth)
	}
	return strings.Join(parts, "; ")
}

func runOutText(f result.Forecast) (date, detail string) {
	switch {
	case f.PastCapacity && f.RunsOut.Date != nil:
		return "already", "since " + *f.RunsOut.Date
	case f.PastCapacity:
		return "already", ""
	case f.RunsOut.Date != nil:
		return *f.RunsOut.Date, runOutRange(f.RunsOut)
	case f.Capacity == nil || f.Trend == capacity.TooFewDays:
		return Missing, ""
	}
	return "not in sight", ""
}
