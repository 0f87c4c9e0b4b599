package capacity

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/capacity/internal/growth"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
)

// history describes simulated days, whose busy weekdays have a load of 100.
type history struct {
	noise, memory    float64 // the standard deviation of the logarithm, and its lag-1 correlation
	weekend          float64 // the share that is missing then
	outliers, absent float64 // shares of the days
	level            func(daysLeft int) float64
}

func (h history) readings(rng *rand.Rand, days int) (readings []Reading) {
	start := time.Date(2024, 1, 1+rng.IntN(7), 12, 0, 0, 0, time.UTC)
	e := rng.NormFloat64()
	for i := range days {
		e = h.memory*e + math.Sqrt(1-h.memory*h.memory)*rng.NormFloat64()
		r := Reading{start.AddDate(0, 0, i), 100 * math.Exp(h.noise*e)}
		if day := r.Time.Weekday(); day == time.Saturday || day == time.Sunday {
			r.Load *= 1 - h.weekend
		}
		if rng.Float64() < h.outliers {
			r.Load *= []float64{0.1, 3}[rng.IntN(2)]
		}
		if h.level != nil {
			r.Load *= h.level(days - 1 - i)
		}
		if i == days-1 || rng.Float64() >= h.absent {
			readings = append(readings, r)
		}
	}
	return readings
}

// share is that of some simulated histories whose forecast passes a test.
func (h history) share(t *testing.T, days, runs int, capacity float64, test func(*Forecast) bool) float64 {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, uint64(days)))
	passed := 0
	for range runs {
		if test(mustForecast(t, h.readings(rng, days), ForecastOptions{Capacity: capacity})) {
			passed++
		}
	}
	return float64(passed) / float64(runs)
}

func mustForecast(t *testing.T, readings []Reading, opts ForecastOptions) *Forecast {
	t.Helper()
	f, err := ForecastLoad(readings, opts)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// daysTo is +Inf for no date.
func (f *Forecast) daysTo(date *string) float64 {
	if date == nil {
		return math.Inf(1)
	}
	last, _ := time.Parse(time.DateOnly, f.LastDay)
	then, _ := time.Parse(time.DateOnly, *date)
	return then.Sub(last).Hours() / 24
}

func stepAt(daysAgo int, factor float64) func(int) float64 {
	return func(left int) float64 {
		if left >= daysAgo {
			return 1 / factor
		}
		return 1
	}
}

func TestSteadyHistoriesRarelyRunOut(t *testing.T) {
	testenv.Long(t)
	for name, h := range map[string]history{
		"constant":      {},
		"plain":         {noise: 0.08},
		"weekly":        {noise: 0.08, weekend: 0.6},
		"mild weekly":   {noise: 0.02, weekend: 0.2},
		"correlated":    {noise: 0.08, memory: 0.7, weekend: 0.3},
		"slow swings":   {noise: 0.08, memory: 0.95},
		"outliers":      {noise: 0.08, weekend: 0.3, outliers: 0.04},
		"missing days":  {noise: 0.08, memory: 0.5, weekend: 0.6, absent: 0.3},
		"a recent step": {noise: 0.05, weekend: 0.3, level: stepAt(10, 1.5)},
		"an older step": {noise: 0.08, weekend: 0.3, level: stepAt(40, 1.3)},
	} {
		var shares []float64
		for _, days := range []int{10, 14, 28, 90, 365} {
			share := h.share(t, days, min(400, 36500/days), 150, func(f *Forecast) bool { return f.daysTo(f.RunsOut.Date) <= 365 })
			if shares = append(shares, share); share > 0.05 {
				t.Errorf("%s, %d days: %.3f run out within a year", name, days, share)
			}
		}
		t.Logf("%-14s %.3f", name, shares)
	}
}

func TestFastGrowthIsFlagged(t *testing.T) {
	// The need passes the link in five days.
	capacity := 100 * math.Pow(1.05, 5)
	for _, c := range []struct {
		name          string
		days, growing int
		history
	}{
		{"a week", 7, 7, history{noise: 0.01}},
		{"ten days", 10, 10, history{noise: 0.02, weekend: 0.5}},
		{"two weeks", 14, 14, history{noise: 0.04, weekend: 0.5}},
		{"a month", 30, 30, history{noise: 0.08, weekend: 0.5, outliers: 0.04, absent: 0.1}},
		{"after a steady year", 365, 21, history{noise: 0.05, weekend: 0.5}},
		{"after two steady months", 74, 14, history{noise: 0.03, weekend: 0.5}},
	} {
		c.level = func(left int) float64 { return math.Pow(1.05, -float64(min(left, c.growing))) }
		share := c.share(t, c.days, 200, capacity, func(f *Forecast) bool { return f.daysTo(f.RunsOut.Date) <= 10 })
		if t.Logf("%s: %.3f", c.name, share); share < 0.9 {
			t.Errorf("%s: only %.3f run out within ten days", c.name, share)
		}
	}
}

func TestTheRangeHoldsTheTrueDate(t *testing.T) {
	const rate, truth = 0.003, 100
	grown := func(left int) float64 { return math.Exp(-rate * float64(left)) }
	for name, level := range map[string]func(int) float64{
		"compound":            grown,
		"linear":              func(left int) float64 { return 1 - math.Expm1(rate*truth)/truth*float64(left) },
		"despite a step down": func(left int) float64 { return grown(left) * stepAt(60, 0.5)(left) },
	} {
		h := history{noise: 0.03, weekend: 0.5, outliers: 0.02, absent: 0.1, level: level}
		share := h.share(t, 150, 100, 100*math.Exp(rate*truth), func(f *Forecast) bool {
			// Linear growth was faster, as a share, than it will be, so its date comes early.
			late := f.daysTo(f.RunsOut.Date) - truth
			return f.daysTo(f.RunsOut.Earliest) <= truth && truth <= f.daysTo(f.RunsOut.Latest) && late < 25 && (late > -25 || name == "linear")
		})
		if share < 0.9 {
			t.Errorf("%s: right in %.2f", name, share)
		}
	}
}

func TestTheRangeHoldsLastingCompoundGrowth(t *testing.T) {
	h := history{level: func(left int) float64 { return math.Pow(1.05, -float64(left)) }}
	f := mustForecast(t, h.readings(rand.New(rand.NewPCG(1, 2)), 14), ForecastOptions{Capacity: 100 * math.Pow(1.05, 59.5)})
	if days := f.daysTo(f.RunsOut.Earliest); days > 60 {
		t.Errorf("the earliest date is in %g days, and the true one in 60", days)
	}
}

func TestPastTheCapacity(t *testing.T) {
	spike := func(left int) float64 { return map[bool]float64{true: 3, false: 1}[left == 2] }
	for _, c := range []struct {
		name        string
		days        int
		level       func(int) float64
		capacity    float64
		past        bool
		over, since int
	}{
		{"all along", 30, nil, 90, true, 7, -29},
		{"too few days", 2, nil, 90, true, 2, -1},
		{"since a step", 60, stepAt(12, 2), 90, true, 7, -11},
		{"since a step two days ago", 60, stepAt(2, 2), 90, true, 2, -1},
		{"one outlier", 60, spike, 150, false, 1, 0},
	} {
		readings := history{noise: 0.01, level: c.level}.readings(rand.New(rand.NewPCG(1, 2)), c.days)
		slices.Reverse(readings)
		f := mustForecast(t, readings, ForecastOptions{Capacity: c.capacity})
		if f.PastCapacity != c.past || f.DaysOver != c.over || *f.Headroom >= 0 || c.past != (f.daysTo(f.RunsOut.Date) == float64(c.since)) {
			t.Errorf("%s: %+v, out in %g days", c.name, f, f.daysTo(f.RunsOut.Date))
		}
	}
}

// Whatever the days, a forecast is finite and in order.
func TestForecastsOfAwkwardDays(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		h := history{noise: rng.Float64() * float64(rng.IntN(3)), weekend: float64(rng.IntN(3)) / 2, outliers: rng.Float64() / 2, absent: rng.Float64()}
		readings := h.readings(rng, 1+rng.IntN(60))
		f := mustForecast(t, readings, ForecastOptions{Capacity: 500, Days: 1 + rng.IntN(growth.FarthestDays)})
		if p := f.Peak; (p.Value == nil) != (f.Trend == TooFewDays) || p.Value != nil && !(*p.Low <= *p.Value && *p.Value <= *p.High && *p.High < math.Inf(1)) {
			t.Fatalf("%v: %s, %v to %v", readings, f.Trend, *p.Low, *p.High)
		}
		if r := f.RunsOut; f.daysTo(r.Earliest) > f.daysTo(r.Date) || f.daysTo(r.Date) > f.daysTo(r.Latest) {
			t.Fatalf("%v: the dates are out of order", readings)
		}
	}
}

// backtest holds the errors of the logarithm of a week's highest day.
type backtest struct{ forecast, line, unchanged, covered []float64 }

func (b *backtest) add(t *testing.T, all []Reading, origin time.Time, days, ahead int) {
	t.Helper()
	until := func(end time.Time, days int) (part []Reading, peak float64) {
		for _, r := range all {
			if !r.Time.After(end) && r.Time.After(end.AddDate(0, 0, -days)) {
				part = append(part, r)
				peak = max(peak, r.Load)
			}
		}
		return part, peak
	}
	past, _ := until(origin, days)
	_, now := until(origin, 7)
	_, truth := until(origin.AddDate(0, 0, ahead), 7)
	var x, y []float64
	for _, r := range past {
		x = append(x, r.Time.Sub(origin).Hours()/24)
		y = append(y, r.Load)
	}
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	p := mustForecast(t, past, ForecastOptions{Days: ahead}).Peak
	b.forecast = append(b.forecast, math.Abs(math.Log(*p.Value/truth)))
	b.line = append(b.line, math.Abs(math.Log((intercept+slope*float64(ahead))/truth)))
	b.unchanged = append(b.unchanged, math.Abs(math.Log(now/truth)))
	b.covered = append(b.covered, map[bool]float64{true: 1}[*p.Low <= truth && truth <= *p.High])
}

func (b *backtest) means(t *testing.T, name string, from, to int) (forecast, line, covered float64) {
	t.Helper()
	mean := func(x []float64) float64 { return stat.Mean(x[from:to], nil) }
	t.Logf("%s, %d origins: error %.3f, straight line %.3f, no change %.3f, covered %.2f",
		name, to-from, mean(b.forecast), mean(b.line), mean(b.unchanged), mean(b.covered))
	return mean(b.forecast), mean(b.line), mean(b.covered)
}

func TestForecastsOfAnExchangeBeatTheStraightLine(t *testing.T) {
	loads, err := ingest.ReadLoads(t.Context(), testenv.Trace(t, "load/six-daily-max.tsv"), ingest.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var all []Reading
	for i, load := range loads.Values {
		all = append(all, Reading{loads.Times[i], load})
	}
	for _, c := range []struct{ days, ahead int }{{90, 90}, {365, 180}} {
		var b backtest
		tuned := 0
		for origin := time.Date(2011, 1, 1, 0, 0, 0, 0, time.UTC); !origin.AddDate(0, 0, c.ahead).After(all[len(all)-1].Time); origin = origin.AddDate(0, 0, 60) {
			if b.add(t, all, origin, c.days, c.ahead); origin.Year() < 2018 {
				tuned++
			}
		}
		t.Logf("%d days, %d ahead", c.days, c.ahead)
		b.means(t, "from 2018", tuned, len(b.line))
		if forecast, line, covered := b.means(t, "all", 0, len(b.line)); forecast >= line || covered < 0.8 || covered > 0.97 {
			t.Errorf("%d days, %d ahead: error %.3f against %.3f, covered %.2f", c.days, c.ahead, forecast, line, covered)
		}
	}
}

func TestForecastsOfATransatlanticLink(t *testing.T) {
	bits, _, err := ingest.ReadSeries(t.Context(), []string{testenv.Trace(t, "load/cortez-isp-5min.txt")}, ingest.Options{})
	if err != nil {
		t.Fatal(err)
	}
	start := time.Date(2005, 6, 7, 0, 0, 0, 0, time.UTC) // with three weeks or more, the weekday does not matter
	var all []Reading
	for day := range slices.Chunk(bits[:len(bits)/288*288], 288) {
		all = append(all, Reading{start.AddDate(0, 0, len(all)), slices.Max(day)})
	}
	var b backtest
	for _, origin := range all[20 : len(all)-14] {
		b.add(t, all, origin.Time, 21, 14)
	}
	if forecast, line, _ := b.means(t, "21 days, 14 ahead", 0, len(b.line)); forecast >= line {
		t.Errorf("error %.3f against %.3f", forecast, line)
	}
}
