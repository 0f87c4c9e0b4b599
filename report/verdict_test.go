package report

import (
	"strings"
	"testing"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report/result"
)

func TestVerdictSpeaksOfTheWorstLink(t *testing.T) {
	link := func(name string, status Status) Link { return Link{Name: name, Today: &Outlook{Status: status}} }
	short := link("b", Missed)
	short.Today.Recommended = &capacity.Recommendation{BitRate: new(2e7)}
	growing := link("b", Met)
	growing.Grown = &Outlook{Status: Missed}
	ending := result.LinkForecast{Link: "b", Week: result.Week{To: "2024-03-01"}}
	ending.RunsOut.Date = new("2024-04-01")
	for want, c := range map[string]struct {
		link     Link
		forecast result.LinkForecast
	}{
		"Every link with a target meets it":                                     {link: link("b", Met)},
		"The link “b” misses its target, and should be upgraded to 20 Mbit/s.":  {link: short},
		"The link “b” cannot be judged from this trace.":                        {link: link("b", Unknown)},
		"The link “b” meets its target today, but will miss it after":           {link: growing},
		"The link “b” missed its target on 5 of the last 7 days.":               {link("b", Met), result.LinkForecast{Link: "b", Week: result.Week{Missed: 5}}},
		"The link “b” meets its target today, but runs out of capacity about 2": {link("b", Met), ending},
	} {
		s := &Site{Headline: Headline{Links: []Link{link("a", Met), c.link}}, Forecasts: []result.LinkForecast{c.forecast}}
		got := s.Verdict()
		if !strings.HasPrefix(got.Lead, want) || (got.Tag.Tone == Fine) != strings.HasPrefix(want, "Every") {
			t.Errorf("got %s, want %q", got, want)
		}
	}
}

func TestAGradeQuotesTheFigureThatDecidedIt(t *testing.T) {
	off := func(median, p90 float64) model.Agreement {
		return model.Agreement{Points: 10, Median: &median, P90: &p90}
	}
	for deciding, checks := range map[string]model.Checks{
		"7.00": {Unfitted: off(1.02, 7), Unseen: off(1.02, 1.02)},
		"3.00": {Unfitted: off(3, 4), Unseen: off(1.02, 1.02)},
		"2.50": {Unfitted: off(1.02, 2.5), Unseen: off(1.02, 1.02)},
		"4.00": {Unfitted: off(1.02, 1.02), Unseen: off(4, 9)},
	} {
		if text := accuracy("em", &model.Validation{Packets: checks}).String(); !strings.Contains(text, deciding) || strings.Contains(text, "1.02") {
			t.Errorf("%s decided %q", deciding, text)
		}
	}
}

func TestHurstRangeStaysBetweenZeroAndOne(t *testing.T) {
	for ends, want := range map[[2]float64]string{
		{0.6, 0.9}: "0.60 to 0.90", {-0.06, 1.39}: "too wide to tell", {0.8, 1.1}: "0.80 or more", {-0.1, 0.4}: "0.40 or less", {1.1, 1.3}: "out of range",
	} {
		if got := HurstRange(&ends[0], &ends[1], 2); got != want {
			t.Errorf("%v is %q, want %q", ends, got, want)
		}
	}
}
