// Package standing decides how a link or a site stands, from verdicts that are already made.
// It holds the one ranking of urgency. The report, the terminal, the index, the metrics and
// the exit code only put its answers into their own words.
package standing

import (
	"cmp"
	"slices"
)

// Concern is a reason to look at a link or a site.
type Concern string

// The concerns. Results store them by these names.
const (
	NoResult          Concern = "no-result"
	MissedToday       Concern = "missed"
	MissedThisWeek    Concern = "missed-this-week"
	OverCapacity      Concern = "over-capacity"
	Failures          Concern = "failures"
	NoTraffic         Concern = "no-traffic"
	TwoDirections     Concern = "two-directions"
	Congested         Concern = "congested"
	Unjudged          Concern = "not-judged"
	MissedAfterGrowth Concern = "missed-after-growth"
	Slow              Concern = "slow"
	RunsOutSoon       Concern = "runs-out-soon"
	Drifting          Concern = "drift"
	OutOfDate         Concern = "out-of-date"
	PoorModel         Concern = "poor-model"
	Healthy           Concern = "met"
	NothingToJudge    Concern = "no-target"
)

// ranking has the most urgent first. A link that is not judged may be failing now, so it
// outranks one that will fail later.
var ranking = []Concern{
	NoResult, MissedToday, MissedThisWeek, OverCapacity, Failures, NoTraffic, TwoDirections, Congested,
	Unjudged, MissedAfterGrowth, Slow, RunsOutSoon, Drifting, OutOfDate, PoorModel, Healthy, NothingToJudge,
}

// Compare puts the more urgent concern first.
func Compare(a, b Concern) int {
	return cmp.Compare(slices.Index(ranking, a), slices.Index(ranking, b))
}

// hides lists, for a concern, those that add nothing to it or that it makes untrue.
var hides = map[Concern][]Concern{
	MissedToday:       {MissedThisWeek, OverCapacity, MissedAfterGrowth, Healthy, NothingToJudge},
	MissedThisWeek:    {OverCapacity, Healthy, NothingToJudge},
	NoTraffic:         {Healthy, NothingToJudge},
	Unjudged:          {Healthy, NothingToJudge},
	MissedAfterGrowth: {Healthy, NothingToJudge},
	Healthy:           {NothingToJudge},
}

// ranked returns the concerns that hold and that no other hides, the most urgent first.
func ranked(holds map[Concern]bool) (concerns []Concern) {
	var hidden []Concern
	for _, c := range ranking {
		if holds[c] && !slices.Contains(hidden, c) {
			concerns = append(concerns, c)
			hidden = append(hidden, hides[c]...)
		}
	}
	return concerns
}

// Site is what is known of one class of a site's traffic.
type Site struct {
	// Links is empty if there is no result.
	Links []Link
	// These hold as the concerns of the same names do.
	Failures, NoTraffic, TwoDirections, Congested, Drifting, OutOfDate, PoorModel bool
}

// Concerns returns at least one, the most urgent first.
func (s Site) Concerns() []Concern {
	holds := map[Concern]bool{
		NoResult: len(s.Links) == 0 && !s.NoTraffic, Failures: s.Failures, NoTraffic: s.NoTraffic,
		TwoDirections: s.TwoDirections, Congested: s.Congested,
		Drifting: s.Drifting, OutOfDate: s.OutOfDate, PoorModel: s.PoorModel,
	}
	for _, l := range s.Links {
		for _, c := range l.concerns() {
			holds[c] = true
		}
	}
	return ranked(holds)
}
