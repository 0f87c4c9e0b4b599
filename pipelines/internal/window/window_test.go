package window

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
)

func rule(t *testing.T, text string) Rule {
	t.Helper()
	r, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func noon(t *testing.T, day, zone string) time.Time {
	t.Helper()
	z, err := time.LoadLocation(zone)
	if err != nil {
		t.Fatal(err)
	}
	date, _ := time.ParseInLocation(time.DateTime, day+" 12:00:00", z)
	return date
}

func TestParseRefuses(t *testing.T) {
	for _, text := range []string{"", "busy", "each", "each 60", "each 25h", "busiest 1.5s", "9-11", "09:00-09:00", "24:00-01:00", "09:60-10:00", "09:00-24:01"} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}

func TestSpanGoesByTheWallClock(t *testing.T) {
	for _, c := range []struct {
		rule, day, zone, from string
		hours                 float64
	}{
		{"whole", "2024-03-31", "Europe/Berlin", "03-30 23:00", 23},
		{"whole", "2024-10-27", "Europe/Berlin", "10-26 22:00", 25},
		{"9:00-11:30", "2024-03-31", "Europe/Berlin", "03-31 07:00", 2.5},
		{"02:30-04:00", "2024-03-31", "Europe/Berlin", "03-31 01:00", 1}, // 02:30 is skipped
		{"22:00-02:00", "2024-06-01", "Asia/Kolkata", "06-01 16:30", 4},
		{"whole", "2024-09-08", "America/Santiago", "09-08 04:00", 23}, // so is this midnight
		{"whole", "2024-11-03", "America/Havana", "11-03 04:00", 25},   // this one comes twice
		{"02:00-03:00", "2024-03-31", "Europe/Berlin", "03-31 01:00", 0},
		{"01:00-02:00", "2024-10-27", "Europe/Berlin", "10-26 23:00", 1},
	} {
		from, to := rule(t, c.rule).Span(noon(t, c.day, c.zone))
		if got := from.UTC().Format("01-02 15:04"); got != c.from || to.Sub(from).Hours() != c.hours {
			t.Errorf("%+v: %s for %s", c, got, to.Sub(from))
		}
	}
}

func TestEachWindowOfADayWithAnHourTwice(t *testing.T) {
	date := noon(t, "2024-10-27", "Europe/Berlin")
	from, to := Rule{}.Span(date)
	var times []int64
	for at := from; at.Before(to); at = at.Add(time.Minute) {
		times = append(times, at.UnixNano())
	}
	trace, _ := ingest.FromArrivals(times, nil)
	cuts, err := rule(t, "each 1h").Apply(t.Context(), trace, date)
	var slots []string
	for _, c := range cuts {
		if slots = append(slots, c.Slot); c.Trace.Len() != 60 || c.Warnings != nil {
			t.Errorf("%s holds %d arrivals: %v", c.Slot, c.Trace.Len(), c.Warnings)
		}
	}
	if err != nil || len(slots) != 25 || !slices.Equal(slots[:5], []string{"0000", "0100", "0200", "0200b", "0300"}) {
		t.Errorf("slots %v, error %v", slots, err)
	}
}

// The second route reads each arrival's window off the wall clock.
func TestEachWindowFollowsTheWallClock(t *testing.T) {
	for zone, days := range map[string][]string{
		"Europe/Berlin":       {"2024-03-31", "2024-10-27"},
		"America/New_York":    {"2024-03-10", "2024-11-03"},
		"Australia/Lord_Howe": {"2024-10-06", "2024-04-07"}, // by half an hour
		"America/Santiago":    {"2024-09-08", "2024-04-06"}, // at midnight, and back to 23:00
		"America/Havana":      {"2024-03-10", "2024-11-03"}, // at midnight, and back to it
	} {
		for _, day := range days {
			for _, length := range []string{"15min", "30min", "1h", "2h", "3h", "6h", "12h", "24h"} {
				t.Run(fmt.Sprint(zone, day, length), func(t *testing.T) { checkDay(t, rule(t, "each "+length), noon(t, day, zone)) })
			}
		}
	}
}

func checkDay(t *testing.T, r Rule, date time.Time) {
	var times []int64
	want := map[string]int{}
	for at := date.Add(-day); at.Before(date.Add(day)); at = at.Add(5 * time.Minute) {
		if at.Day() == date.Day() {
			times = append(times, at.UnixNano())
			shown := (time.Duration(60*at.Hour()+at.Minute()) * time.Minute).Truncate(r.length)
			want[time.Time{}.Add(shown).Format("1504")]++
		}
	}
	trace, _ := ingest.FromArrivals(times, nil)
	cuts, err := r.Apply(t.Context(), trace, date)
	if err != nil {
		t.Fatal(err)
	}
	got, seen := map[string]int{}, map[string]bool{}
	next, end := r.Span(date)
	for _, c := range cuts {
		if c.From != next.UnixNano() || seen[c.Slot] {
			t.Errorf("%s starts at %s, not at %s, or comes twice", c.Slot, time.Unix(0, c.From), next)
		}
		next = time.Unix(0, c.To)
		seen[c.Slot] = true
		got[strings.TrimSuffix(c.Slot, "b")] += c.Trace.Len()
	}
	if !maps.Equal(got, want) || !next.Equal(end) {
		t.Errorf("the windows hold %v and end at %s, want %v and %s", got, next, want, end)
	}
}

func TestAFixedWindowNeedsACalendarAndSaysWhatItLacks(t *testing.T) {
	date := noon(t, "2024-03-01", "UTC")
	trace, _ := ingest.FromArrivals([]int64{date.UnixNano() - 1, date.UnixNano(), date.Add(time.Minute).UnixNano()}, nil)
	r := rule(t, "12:00-13:00")
	if _, err := r.Apply(t.Context(), trace, time.Time{}); err == nil {
		t.Error("no error without a date")
	}
	cuts, err := r.Apply(t.Context(), trace, date)
	if err != nil || cuts[0].Trace.Len() != 2 || len(cuts[0].Warnings) != 1 {
		t.Errorf("cuts %+v, error %v", cuts, err)
	}
}

func TestWindowsAgainstBruteForce(t *testing.T) {
	busiest, each := rule(t, "busiest 1min"), rule(t, "each 1min")
	testenv.Property(t, func(rt *rapid.T) {
		times := append(rapid.SliceOfN(rapid.Int64Range(-200e9, 200e9), 1, 60).Draw(rt, "times"), -200e9, 200e9)
		slices.Sort(times)
		sizes := rapid.SliceOfN(rapid.Uint32Range(1, 1500), len(times), len(times)).Draw(rt, "sizes")
		trace, _ := ingest.FromArrivals(times, sizes)
		var most int64
		for from := int64(-260e9); from <= 200e9; from += 1e9 {
			var sum int64
			for i, at := range times {
				if from <= at && at < from+60e9 {
					sum += int64(sizes[i])
				}
			}
			most = max(most, sum)
		}
		if cuts, _ := busiest.Apply(t.Context(), trace, time.Time{}); *cuts[0].Trace.Summary().Bytes != most {
			rt.Fatalf("the busiest minute has %d bytes, want %d", *cuts[0].Trace.Summary().Bytes, most)
		}
		cuts, _ := each.Apply(t.Context(), trace, time.Time{})
		total := 0
		for _, c := range cuts {
			if total += c.Trace.Len(); c.Trace.Start() < c.From || c.Trace.End() >= c.To {
				rt.Fatalf("window %s holds arrivals outside it", c.Slot)
			}
		}
		if total != len(times) {
			rt.Fatalf("the windows hold %d arrivals of %d", total, len(times))
		}
	})
}
