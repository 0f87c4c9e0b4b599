package report

import (
	"fmt"
	"io"
	"math"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
	"github.com/burstfit/burstfit/report/result"
)

// ForecastText writes the forecast of a series of loads.
func ForecastText(w io.Writer, f result.Forecast) error {
	var p page
	p.linef("%s", forecastSentence(f, "load"))
	p.section(forecastTable(f, f.Unit.Format))
	return p.writeTo(w)
}

// forecastTable has what a forecast rests on.
func forecastTable(f result.Forecast, peakFormat func(float64) string) *table.Table {
	t := table.New()
	if f.Capacity != nil {
		t.Add("capacity", f.Unit.Format(*f.Capacity))
	}
	t.Add("highest day", optional(f.WeekPeak, peakFormat)+render.Choose(f.LastDay != "", ", in the week to "+f.LastDay, ""))
	if f.Headroom != nil {
		t.Add("headroom", headroomText(*f.Headroom))
	}
	t.Add("trend", trendText(f.Forecast))
	t.Add("days used", units.Count(f.Days))
	if f.Step != nil {
		t.Add("step", fmt.Sprintf("%s on %s, which is not taken for a trend", changeText(f.Step.Factor-1), f.Step.Date))
	}
	if f.Outliers > 0 {
		t.Add("outliers", daysText(f.Outliers)+", left out of the trend")
	}
	if k := f.Peak; k.Value != nil {
		t.Add("expected peak", fmt.Sprintf("%s, in the week to %s (90%% range %s to %s)",
			f.Unit.Format(*k.Value), k.Date, f.Unit.Format(*k.Low), f.Unit.Format(*k.High)))
	}
	return t
}

// forecastSentence gives the answer. The subject is what grows.
func forecastSentence(f result.Forecast, subject string) string {
	switch {
	case f.PastCapacity && f.DaysOver > 0:
		return fmt.Sprintf("The %s is already past the capacity, since %s. It was above it on %d of the last 7 days.",
			subject, *f.RunsOut.Date, f.DaysOver)
	case f.PastCapacity:
		return fmt.Sprintf("The %s is already past the capacity.", subject)
	case f.RunsOut.Date != nil:
		return fmt.Sprintf("The capacity runs out about %s (%s).", *f.RunsOut.Date, runOutRange(f.RunsOut))
	case f.DaysOver > 0:
		return fmt.Sprintf("The %s passed the capacity on one of the last 7 days, which stands alone.", subject)
	case f.Trend == capacity.TooFewDays:
		return "There are too few days for a forecast. It takes a week."
	case f.Trend == capacity.NoTrend && f.Capacity != nil && *f.Peak.High > *f.Capacity:
		return fmt.Sprintf("The %s shows no trend. It may still wander past the capacity by %s.", subject, f.Peak.Date)
	case f.Trend == capacity.NoTrend:
		return fmt.Sprintf("The %s shows no trend.", subject)
	case f.Trend == capacity.Falling:
		return fmt.Sprintf("The %s is falling.", subject)
	case f.Capacity == nil:
		return fmt.Sprintf("The %s is growing. Give --capacity to learn when it runs out.", subject)
	case f.RunsOut.Earliest != nil:
		return fmt.Sprintf("The %s is growing, but the capacity should last five years (until %s at the least).",
			subject, *f.RunsOut.Earliest)
	}
	return fmt.Sprintf("The %s is growing, but the capacity should last five years.", subject)
}

// runOutRange takes a run-out that has a date.
func runOutRange(r capacity.RunOut) string {
	if r.Latest == nil {
		return *r.Earliest + " at the earliest"
	}
	return fmt.Sprintf("between %s and %s", *r.Earliest, *r.Latest)
}

// trendText gives growth over the longest period in which it stays modest.
func trendText(f capacity.Forecast) string {
	switch f.Trend {
	case capacity.TooFewDays:
		return "too few days"
	case capacity.NoTrend:
		return "no trend"
	}
	const (
		fastPerDay, briskPerDay = 0.01, 0.002 // which would read as 35% a month, and 107% a year
		daysForYear             = 180         // fewer do not vouch for a year
	)
	days, period := 365.0, "year"
	switch rate := math.Abs(*f.GrowthPerDay); {
	case rate >= fastPerDay:
		days, period = 1, "day"
	case rate >= briskPerDay || f.Days < daysForYear:
		days, period = 30, "month"
	}
	return changeText(math.Pow(1+*f.GrowthPerDay, days)-1) + " a " + period
}

func changeText(share float64) string {
	if share < 0 {
		return "down " + roughPercent(-share)
	}
	return "up " + roughPercent(share)
}

func headroomText(headroom float64) string {
	if headroom < 0 {
		return "none, " + roughPercent(-headroom) + " over"
	}
	return roughPercent(headroom)
}

// roughPercent keeps two digits, which is all that a forecast has.
func roughPercent(share float64) string {
	if share < 0.0995 {
		return units.Percent(math.Round(1000*share) / 1000)
	}
	return units.Percent(math.Round(100*share) / 100)
}

func daysText(n int) string { return units.Count(n) + render.Choose(n == 1, " day", " days") }
