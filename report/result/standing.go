package result

import (
	"slices"
	"time"

	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/model"
)

// Standing gives package standing the facts of a link. Its forecast may be zero.
func (l Link) Standing(f LinkForecast) standing.Link {
	s := standing.Link{
		HasTarget: !l.TargetAssumed, Slow: l.Slow(),
		Week: f.Week, PastCapacity: f.PastCapacity, RunsOut: f.RunsOut.Date, Headroom: f.Headroom,
	}
	s.Today, s.Grown = l.statuses()
	return s
}

// Standing gives package standing the facts of a result. There may be no forecasts.
func (s Summary) Standing(forecasts []LinkForecast) standing.Site {
	h := s.Headline
	site := standing.Site{
		TwoDirections: h.TwoDirections, Congested: h.Unclaimed(), Drifting: len(s.Drift) > 0,
		PoorModel: h.Grade == model.Poor && h.RestsOnModel(),
	}
	for _, l := range h.Links {
		site.Links = append(site.Links, l.Standing(ForecastOf(forecasts, l)))
	}
	return site
}

// ForecastOf returns a link's forecast, which is zero if it has none.
func ForecastOf(forecasts []LinkForecast, l Link) LinkForecast {
	if i := slices.IndexFunc(forecasts, func(f LinkForecast) bool { return f.Link == l.Name }); i >= 0 {
		return forecasts[i]
	}
	return LinkForecast{}
}

// CompareNeed is [standing.CompareNeed] for forecasts.
func CompareNeed(a, b LinkForecast) int {
	return standing.CompareNeed(Link{}.Standing(a), Link{}.Standing(b))
}

// Listing is a site as the index and the metrics show it.
type Listing struct {
	Site, Folder string
	// Ran is the time of its last run. Problems are that run's outcomes that have no
	// result, and Failures how many of them failed.
	Ran      time.Time
	Problems []Outcome
	Failures int
	// Classes has one at least.
	Classes []Class
}

// Class is one class of a site's traffic.
type Class struct {
	Name string
	// Latest is nil if it has no result, and Gap unless its last day had no traffic.
	Latest *Latest
	Gap    *Gap
	// Concerns has one at least, and the most urgent first.
	Concerns []standing.Concern
}

// Gap is a day on which a class had no traffic to fit.
type Gap struct {
	Class  string `json:"class"`
	Day    string `json:"day"`
	Reason string `json:"reason"`
}

// Latest is a result, and the results of its series up to it.
type Latest struct {
	Summary Summary `json:"summary"`
	// Trend is oldest first, and ends with the result itself.
	Trend []Night `json:"trend"`
	// Kept lists the labels in Trend that still have their reports.
	Kept []string `json:"kept"`
	// Links has the week and the forecast of each link.
	Links []LinkForecast `json:"links"`
}

// Night returns the result's own figures.
func (l Latest) Night() Night { return l.Trend[len(l.Trend)-1] }
