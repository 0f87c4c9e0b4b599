package report

import "github.com/burstfit/burstfit/internal/standing"

// concernWords has each concern as the index's badge, as the tag of a report's finding, and
// in a run's line for the site. A word is empty where the concern is shown otherwise, or not at all.
var concernWords = map[standing.Concern]struct {
	tone             Tone
	badge, tag, line string
}{
	standing.NoResult:          {Trouble, "no result", "", ""},
	standing.MissedToday:       {Trouble, "target missed", "missed", "target missed"},
	standing.MissedThisWeek:    {Trouble, "missed this week", "missed this week", ""},
	standing.OverCapacity:      {Trouble, "over capacity", "over capacity", "over capacity"},
	standing.Failures:          {Trouble, "failures", "failed", ""},
	standing.NoTraffic:         {Doubt, "no traffic", "", ""},
	standing.TwoDirections:     {Trouble, "two directions as one", "", "two directions taken as one"},
	standing.Congested:         {Trouble, "congested", "congested", "congested"},
	standing.Unjudged:          {Doubt, "link not judged", "unknown", "target not judged"},
	standing.MissedAfterGrowth: {Doubt, "target missed after growth", "missed after growth", "target missed after growth"},
	standing.Slow:              {Doubt, "slow transfers", "met, but slow", "slow transfers"},
	standing.RunsOutSoon:       {Doubt, "runs out soon", "runs out soon", ""},
	standing.Drifting:          {Doubt, "drift", "drift", "drift"},
	standing.OutOfDate:         {Doubt, "out of date", "", ""},
	standing.PoorModel:         {Doubt, "poor model", "", ""},
	standing.Healthy:           {Fine, "target met", "met", ""},
	standing.NothingToJudge:    {"", "no target", "", ""},
}

func tagOf(c standing.Concern) Tag { return Tag{Word: concernWords[c].tag, Tone: concernWords[c].tone} }

// OutlookTag returns how a link stands to its target by one verdict.
func OutlookTag(o *Outlook) Tag {
	return tagOf(standing.Link{HasTarget: true, Today: o.Status, Slow: o.Slow}.Concern())
}
