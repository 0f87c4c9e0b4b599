package trend

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/result"
)

// needing returns a result for each need, in Mbit/s, from Monday 2024-03-04 on. The
// link has 10 Mbit/s and packets of 10,000 bits. The first release recorded no status.
func needing(recorded bool, needs ...float64) (nights []result.Night) {
	for i, need := range needs {
		all := figures{{Name: result.RateFigure, Value: 50 * need}}
		all.add("load", "up", new(need/20))
		all.add(result.RequiredFigure, "up", new(100*need))
		all.add(result.RequiredBitsFigure, "up", new(1e6*need))
		if recorded {
			o := &result.Outlook{Status: map[bool]capacity.Status{true: capacity.Missed, false: capacity.Met}[need > 10]}
			o.Predicted.PacketRate = 1000
			o.Predicted.BitRate = new(1e7)
			all.status(result.Link{Name: "up", Today: o})
		}
		day := time.Date(2024, 3, 4+i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		nights = append(nights, result.Night{Label: day, Day: day, Figures: all})
	}
	return nights
}

func onlyForecast(t *testing.T, nights []result.Night, links []result.Link, q Question) result.LinkForecast {
	t.Helper()
	all, err := Forecasts(nights, "", links, q)
	if err != nil || len(all) != 1 {
		t.Fatalf("got %v, %v", all, err)
	}
	return all[0]
}

func TestAQuietWeekendHidesNoBadWeek(t *testing.T) {
	for _, recorded := range []bool{true, false} {
		nights := needing(recorded, 12, 12, 12, 12, 12, 2, 2, 10.5, 11, 10.8, 10.6, 10.7, 2.4, 2.3)
		// A second window of a day counts once.
		nights = append(nights[:10:10], nights[9:]...)
		l := onlyForecast(t, nights, nil, Question{})
		if w := l.Week; w.Days != 7 || w.Missed != 5 || *w.Required != 11e6 || w.WorstDay != "2024-03-12" {
			t.Errorf("recorded %t: %+v", recorded, w)
		}
		if *l.Capacity != 1e7 || !l.PastCapacity || math.Abs(*l.Headroom+0.1) > 1e-9 {
			t.Errorf("recorded %t: %+v", recorded, l.Forecast)
		}
		if l = onlyForecast(t, nights, nil, Question{Capacity: queue.Rate{Value: 22e6, Unit: queue.BitsPerSecond}}); l.PastCapacity || *l.Headroom != 0.5 {
			t.Errorf("recorded %t, a faster link: %+v", recorded, l.Forecast)
		}
	}
}

func TestGrowthGivesALinkItsDate(t *testing.T) {
	var needs []float64
	for day := range 14 {
		needs = append(needs, 8*math.Pow(1.05, float64(day-13)))
	}
	// 8 × 1.05⁵ is the first above 10.
	l := onlyForecast(t, needing(false, needs...), nil, Question{})
	if l.Week.Missed != 0 || !l.RunsOutSoon() || *l.RunsOut.Date != "2024-03-22" || math.Abs(*l.GrowthPerDay-0.05) > 1e-9 {
		t.Errorf("%+v, on %s", l, *l.RunsOut.Date)
	}
	if l = onlyForecast(t, needing(false, needs...), []result.Link{{Name: "up", Example: true, TargetAssumed: true}}, Question{}); l.Capacity != nil || l.Week.HasTarget {
		t.Errorf("an example link: %+v", l)
	}
}

func TestAMissWithoutANeedLeavesNoHeadroom(t *testing.T) {
	nights := needing(true, 5, 5, 11, 5)
	nights[2].Figures = append(nights[2].Figures[:2:2], nights[2].Figures[4:]...)
	if l := onlyForecast(t, nights, nil, Question{}); l.Week.Missed != 1 || l.Headroom != nil || !l.PastCapacity {
		t.Errorf("%+v", l)
	}
}

func TestALinkSizedInPacketsIsFollowedInPackets(t *testing.T) {
	nights := needing(true, 5)
	nights[0].Figures = slices.DeleteFunc(nights[0].Figures, func(f result.Figure) bool { return f.Name == result.RequiredBitsFigure })
	if l := onlyForecast(t, nights, nil, Question{}); l.Unit != result.PacketsPerSecond || *l.Headroom != 0.5 {
		t.Errorf("%+v", l)
	}
}
