package trend

import (
	"cmp"
	"slices"
	"time"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/result"
)

// Question says what to forecast. The zero value asks about each link's own rate.
type Question struct {
	// Capacity, in bits or packets per second, stands in for each link's rate.
	Capacity queue.Rate
	// Days is as in [capacity.ForecastOptions].
	Days int
}

// Forecasts returns the week and the forecast of each link that a class's last
// result has. The nights are a site's, oldest first. The links, from the newest
// summary, tell what older nights do not record, and may be nil.
func Forecasts(nights []result.Night, class string, links []result.Link, q Question) ([]result.LinkForecast, error) {
	nights = slices.DeleteFunc(slices.Clone(nights), func(n result.Night) bool { return n.Class != class })
	last := len(nights) - 1
	for last >= 0 && nights[last].NoTraffic() {
		last--
	}
	if last < 0 {
		return nil, nil
	}
	var all []result.LinkForecast
	for _, f := range nights[last].Figures {
		if f.Link == "" || slices.ContainsFunc(all, func(l result.LinkForecast) bool { return l.Link == f.Link }) {
			continue
		}
		link := result.Link{Name: f.Link}
		if i := slices.IndexFunc(links, func(l result.Link) bool { return l.Name == f.Link }); i >= 0 {
			link = links[i]
		}
		forecast, err := newLinkHistory(link, nights).forecast(q)
		if err != nil {
			return nil, err
		}
		all = append(all, forecast)
	}
	return all, nil
}

func newLinkHistory(link result.Link, nights []result.Night) linkHistory {
	h := linkHistory{link: link, unit: result.PacketsPerSecond}
	for _, n := range nights {
		if slices.ContainsFunc(n.Figures, func(f result.Figure) bool { return f.Link == link.Name }) {
			h.nights = append(h.nights, n)
		}
		if n.NoTraffic() && n.Day != "" {
			h.quietDays = append(h.quietDays, n.Day)
		}
	}
	// The unit is that of the last need, or without any that of the capacity.
	bits := result.CapacityBitsFigure
	newest := h.last()
	for _, n := range h.nights {
		if _, ok := h.value(n, result.RequiredFigure); ok {
			bits = result.RequiredBitsFigure
			newest = n
		}
	}
	if _, ok := h.value(newest, bits); ok {
		h.unit = result.BitsPerSecond
	}
	return h
}

func (h linkHistory) forecast(q Question) (result.LinkForecast, error) {
	opts := capacity.ForecastOptions{Capacity: q.Capacity.Value, Days: q.Days}
	switch {
	case opts.Capacity == 0:
		opts.Capacity = h.fixedCapacity()
	case q.Capacity.Unit == queue.PacketsPerSecond:
		h.unit = result.PacketsPerSecond
	case h.unit != result.BitsPerSecond:
		return result.LinkForecast{}, diag.Usagef("link %s has its need in packets only, so give the capacity in pps", h.link.Name)
	}
	l := result.LinkForecast{Site: h.last().Site, Class: h.last().Class, Link: h.link.Name, Week: h.week(), Suited: h.suited()}
	l.Unit = h.unit
	var readings []capacity.Reading
	for _, n := range h.nights {
		day, err := time.Parse(time.DateOnly, n.Day)
		if required, ok := h.required(n); ok && err == nil {
			readings = append(readings, capacity.Reading{Time: day, Load: required})
		}
	}
	if readings == nil {
		l.Forecast.Forecast = withoutDays(l.Week.Required, opts.Capacity)
	} else {
		f, err := capacity.ForecastLoad(readings, opts)
		if err != nil {
			return l, err
		}
		l.Forecast.Forecast = *f
	}
	if l.Week.Required == nil {
		l.Headroom = nil
	}
	h.heedMisses(&l)
	if l.Week.To != h.last().Day {
		l.Warnings = append(l.Warnings, diag.Warnf(diag.NoTraffic, "%s had no traffic to fit, so these figures end with %s",
			l.Week.To, h.last().Label))
	}
	return l, nil
}

// withoutDays stands for the forecast of a link that has no dated need.
func withoutDays(required *float64, limit float64) capacity.Forecast {
	f := capacity.Forecast{Trend: capacity.TooFewDays, WeekPeak: required, Warnings: []diag.Warning{
		diag.Warnf(diag.TooFewDays, "no result has both a date and a required rate"),
	}}
	if limit > 0 {
		f.Capacity = &limit
		if required != nil {
			f.Headroom = new(1 - *required/limit)
			f.PastCapacity = *required > limit
		}
	}
	return f
}

// heedMisses marks a link as past its capacity if it missed its target this week, at this
// capacity or more. The forecast alone overlooks such a day when no higher rate was found for it.
func (h linkHistory) heedMisses(l *result.LinkForecast) {
	if l.Capacity == nil || l.PastCapacity {
		return
	}
	for _, n := range h.lastWeek() {
		if remedy, ok := h.value(n, result.RemedyFigure); ok && remedy <= h.capacity(n) { // no purchase was advised
			continue
		}
		required, _ := h.required(n)
		if h.status(n, "") != capacity.Missed || required > *l.Capacity || cmp.Or(h.capacity(n), *l.Capacity) < *l.Capacity {
			continue
		}
		l.Headroom = nil
		l.PastCapacity = true
		if n.Day != "" {
			l.RunsOut = capacity.RunOut{Date: &n.Day, Earliest: &n.Day, Latest: &n.Day}
		}
		l.Warnings = append(l.Warnings, diag.Warnf(diag.NeedUnknown, "the target was missed in %s, which found no higher rate that meets it; see that report",
			n.Label))
		return
	}
}
