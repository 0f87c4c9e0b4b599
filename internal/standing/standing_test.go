package standing

import (
	"slices"
	"testing"
)

func TestWhatASiteShows(t *testing.T) {
	met := Link{HasTarget: true, Today: Met}
	for name, c := range map[string]struct {
		site Site
		want []Concern
	}{
		"nothing yet":        {Site{Failures: true}, []Concern{NoResult, Failures}},
		"a failure":          {Site{Links: []Link{met}, Failures: true}, []Concern{Failures, Healthy}},
		"an idle day":        {Site{Links: []Link{met}, NoTraffic: true}, []Concern{NoTraffic}},
		"one link unjudged":  {Site{Links: []Link{met, {Today: Unknown}}}, []Concern{Unjudged}},
		"an earlier miss":    {Site{Links: []Link{{Today: Met, Week: Week{Missed: 1}, PastCapacity: true}}}, []Concern{MissedThisWeek}},
		"full, no target":    {Site{Links: []Link{{PastCapacity: true}}}, []Concern{OverCapacity, NothingToJudge}},
		"slow and it misses": {Site{Links: []Link{{Today: Missed, Slow: true}}}, []Concern{MissedToday}},
	} {
		if got := c.site.Concerns(); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestAWeekIsHealthyOnlyIfEveryDayIs(t *testing.T) {
	for day, want := range map[[2]Status]Concern{
		{Met, Met}: Healthy, {Missed, Missed}: MissedThisWeek, {Unknown, NoTarget}: Unjudged,
		{Met, Unknown}: Unjudged, {Met, Missed}: MissedAfterGrowth,
	} {
		var w Week
		CountDay(&w, day[0], day[1])
		CountDay(&w, Met, Met)
		if got := OfWeek(w); got != want || w.Days != 2 {
			t.Errorf("a day of %v makes %d days %s, want %s", day, w.Days, got, want)
		}
	}
}

func TestTheEdgesOfDates(t *testing.T) {
	soon := func(to, date string) bool { return Link{Week: Week{To: to}, RunsOut: &date}.RunsOutSoon() }
	if !soon("2024-01-01", "2024-03-31") || soon("2024-01-01", "2024-04-01") || soon("", "2024-01-02") {
		t.Error("soon is not the 90 days after a dated result")
	}
	if IsOutOfDate("2024-02-29", "2024-03-01") || !IsOutOfDate("2024-02-28", "2024-03-01") || IsOutOfDate("", "2024-03-01") {
		t.Error("out of date is not two days behind")
	}
}
