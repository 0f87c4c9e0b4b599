package capacity

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/burstfit/burstfit/capacity/internal/growth"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue"
)

var (
	aheadOption    = option.Name{Go: "capacity.ForecastOptions.Days", Flag: "--ahead"}
	capacityOption = option.Name{Go: "capacity.ForecastOptions.Capacity", Flag: "--capacity"}
)

// Reading is a load, or a link's need, at some time.
type Reading struct {
	Time time.Time
	Load float64
}

// ForecastOptions say what to forecast.
type ForecastOptions struct {
	// Capacity is in the unit of the loads. Without it nothing runs out.
	Capacity float64
	// Days is how far after the last reading the peak is wanted. The default is 90.
	Days int
}

// Trend says where a load is heading.
type Trend string

// The trends.
const (
	Growing    Trend = "growing"
	Falling    Trend = "falling"
	NoTrend    Trend = "no-trend"
	TooFewDays Trend = "too-few-days"
)

// Forecast is where a load is heading. Its dates are as 2006-01-02, in UTC.
type Forecast struct {
	Trend Trend `json:"trend"`
	// GrowthPerDay is a share, and nil unless the load is Growing or Falling.
	GrowthPerDay *float64 `json:"growth_per_day"`
	// Days is the number of days up to LastDay that the trend rests on. Outliers
	// of them were left out of it, and so was the Step, if there is one.
	Days     int    `json:"days"`
	LastDay  string `json:"last_day"`
	Outliers int    `json:"outliers"`
	Step     *Step  `json:"step"`

	// WeekPeak is the highest load of the last seven days, and Headroom the share
	// of the Capacity that it leaves. On DaysOver of them the load was above that.
	WeekPeak *float64 `json:"week_peak"`
	Capacity *float64 `json:"capacity"`
	Headroom *float64 `json:"headroom"`
	DaysOver int      `json:"days_over"`
	// PastCapacity says that the capacity has run out already. One day that lies
	// far above all others does not make it so.
	PastCapacity bool `json:"past_capacity"`

	Peak    ExpectedPeak `json:"peak"`
	RunsOut RunOut       `json:"runs_out"`
	// Warnings also give the reason for each figure that is missing.
	Warnings []queue.Warning `json:"warnings"`
}

// Step is a lasting change of level, by a Factor.
type Step struct {
	Date   string  `json:"date"`
	Factor float64 `json:"factor"`
}

// ExpectedPeak is the highest day of the week that ends on Date, with its 90% interval.
// The figures are nil if there are too few days.
type ExpectedPeak struct {
	Date  string   `json:"date"`
	Value *float64 `json:"value"`
	Low   *float64 `json:"low"`
	High  *float64 `json:"high"`
}

// RunOut holds the days on which the peak, and the two ends of its interval, pass
// the capacity. Each is nil without a growing load, or if it is over five years
// away. If the capacity has run out already, all are the day when it did.
type RunOut struct {
	Date     *string `json:"date"`
	Earliest *string `json:"earliest"`
	Latest   *string `json:"latest"`
}

// ForecastLoad finds the trend in the highest reading of each day, and when it
// passes the capacity. The readings may come in any order, and days may be missing.
func ForecastLoad(readings []Reading, opts ForecastOptions) (*Forecast, error) {
	ahead := cmp.Or(opts.Days, 90)
	if ahead < 0 || ahead > growth.FarthestDays {
		return nil, diag.Usagef("%s is from 1 to %d days, not %d", aheadOption, growth.FarthestDays, ahead)
	}
	if !isLoad(opts.Capacity) {
		return nil, diag.Usagef("%s must be a positive number, not %g", capacityOption, opts.Capacity)
	}
	if len(readings) == 0 {
		return nil, diag.Usagef("a forecast needs at least one reading")
	}
	peaks := growth.Peaks{}
	for _, r := range readings {
		day := growth.DayOf(r.Time)
		if !isLoad(r.Load) {
			return nil, fmt.Errorf("the load of %s is %g; it must be a number from 0", growth.Date(day), r.Load)
		}
		peaks[day] = max(peaks[day], r.Load)
	}
	last, points := peaks.Last(), peaks.Points()
	f := &Forecast{LastDay: growth.Date(last), WeekPeak: new(peaks.OfLastWeek()), Warnings: []queue.Warning{}}
	f.Peak.Date = growth.Date(last + ahead)
	if idle := len(peaks) - len(points); idle > 0 {
		f.warnf(diag.IdleDays, "days without any load are taken as not measured: %s of %s",
			units.Count(idle), units.Count(len(peaks)))
	}
	path := f.follow(points, last+ahead)
	if opts.Capacity > 0 {
		f.compare(opts.Capacity, peaks, path)
	}
	return f, nil
}

func isLoad(x float64) bool { return x >= 0 && !math.IsInf(x, 1) }

func (f *Forecast) warnf(kind diag.Kind, format string, args ...any) {
	f.Warnings = append(f.Warnings, diag.Warnf(kind, format, args...))
}

// follow fills in the trend and the peak. It returns nil if there are too few days.
func (f *Forecast) follow(points []growth.Point, until int) *growth.Path {
	t := growth.Fit(points)
	if t == nil {
		f.Trend = TooFewDays
		f.Days = len(growth.LastYear(points))
		f.warnf(diag.TooFewDays, "a forecast needs %d days within a year, and has %d", growth.FewestDays, f.Days)
		return nil
	}
	f.Days = t.Days
	f.Outliers = t.Outliers
	if t.Step != 0 {
		f.Step = &Step{Date: growth.Date(t.StepDay), Factor: math.Exp(t.Step)}
	}
	if t.Clear {
		f.Trend = map[bool]Trend{true: Growing, false: Falling}[t.Slope > 0]
		f.GrowthPerDay = new(math.Expm1(t.Slope))
	} else {
		f.Trend = NoTrend
		f.warnf(diag.NoTrend, "the last %d days show no trend that chance would not explain, so none leads to a date", t.Days)
	}
	path := t.Path()
	peak := path.Peak(until)
	f.Peak.Value = new(math.Exp(peak.Value))
	f.Peak.Low = new(math.Exp(peak.Low))
	f.Peak.High = new(math.Exp(peak.High))
	return &path
}

// compare fills in all that needs a capacity. The path may be nil.
func (f *Forecast) compare(capacity float64, peaks growth.Peaks, path *growth.Path) {
	f.Capacity = &capacity
	f.Headroom = new(1 - *f.WeekPeak/capacity)
	first, daysOver, lone := peaks.SpellAbove(capacity, path)
	since := growth.Date(first)
	f.DaysOver = daysOver
	f.PastCapacity = daysOver > 0 && !lone
	if lone {
		f.warnf(diag.LonePeak, "the load passed the capacity on %s alone, far above the other days; "+
			"if that recurs, the capacity has run out", since)
	}
	if f.PastCapacity {
		f.RunsOut = RunOut{new(since), new(since), new(since)}
	} else if f.Trend == Growing {
		f.RunsOut = RunOut{
			Date:     path.Passes(capacity, peaks.Last(), func(b growth.Band) float64 { return b.Value }),
			Earliest: path.Passes(capacity, peaks.Last(), func(b growth.Band) float64 { return b.High }),
			Latest:   path.Passes(capacity, peaks.Last(), func(b growth.Band) float64 { return b.Low }),
		}
	}
}
