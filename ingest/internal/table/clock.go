package table

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// clock says what time a number stands for.
type clock struct {
	unit   Unit
	origin int64  // s from the clock's zero to 1970
	about  string // empty for a plain unit
}

var (
	compactDates    = clock{about: "dates such as 20240301 or 20240301020000, in UTC"}
	spreadsheetDays = clock{day, 25569 * 86400, "spreadsheet days since 1900, in UTC"}
	// epochClocks are told apart by their magnitude.
	epochClocks = []clock{
		{tick, 11644473600, "Windows ticks of 100 ns since 1601"},
		{tick, 62135596800, ".NET ticks of 100 ns since the year 1"},
		{unit: second}, {unit: millisecond}, {unit: microsecond}, {unit: nanosecond},
	}
	// otherClocks need their unit stated.
	otherClocks = []clock{spreadsheetDays, {microsecond, 11644473600, "microseconds since 1601"}}
)

// A guess from the magnitude must give a date between these, in s since 1970.
const (
	year1985 = 473385600
	year2000 = 946684800
	year2040 = 2208988800
)

// latest is 2261, in ns since 1970. An int64 holds it with some months to spare.
const latest = 9.2e18

// tooLate stands for a time that no int64 of nanoseconds holds.
var tooLate = Number{Digits: 1, Exp: 999, Form: Decimal}

// seconds returns the time that n stands for.
func (c clock) seconds(n Number) Number {
	switch {
	case n.Form == Missing:
		return n
	case c == compactDates:
		return compactDate(n)
	case c.origin == 0:
		return n.In(c.unit)
	}
	whole, fraction, ok := n.In(c.unit).Split(0)
	if whole -= c.origin; !ok || n.Negative || max(whole, -whole) > latest/1e9 {
		return tooLate
	}
	ns := int64(fraction / 1e9)
	if c == spreadsheetDays { // a spreadsheet keeps milliseconds; the rest is rounding
		ns = (ns + 5e5) / 1e6 * 1e6
	}
	return FromInt(whole*1e9+ns, -9)
}

func compactDate(n Number) Number {
	whole, fraction, _ := n.Split(0)
	text := strconv.FormatInt(whole, 10)
	const layout = "20060102150405" // which may end after the day or the minute
	if len(text) != len(layout) && (fraction > 0 || !slices.Contains([]int{8, 12}, len(text))) {
		return tooLate
	}
	t, err := time.Parse(layout[:len(text)], text)
	if err != nil || t.Year() < 1970 || t.Year() > 2200 {
		return tooLate
	}
	return FromInt(t.UnixNano()+int64(fraction/1e9), -9)
}

// fits reports whether the values are plausible dates by this clock.
func (c clock) fits(s shape) bool {
	low, high := s.quartiles()
	first, last := c.seconds(FromFloat(low, 64)).Float(), c.seconds(FromFloat(high, 64)).Float()
	earliest := float64(year1985)
	if c.origin != 0 {
		earliest = year2000 // earlier .NET ticks are as large as the nanoseconds of 1989
	}
	return first >= earliest && last <= year2040 && high < 1.25*low // a sample spans under a decade
}

func (p *planner) setClock(c clock) {
	if c.about != "" {
		p.plan.Assume("the times are %s", c.about)
	}
	if p.Columns[p.plan.Columns[Main]].OfDay && !p.plan.Has(Part) && p.plan.Kind != Gaps {
		p.plan.days = new(dayClock)
	} else if c.unit.factor == 1 && c.origin == 0 && !p.plan.Has(Part) {
		p.plan.Shift = 9 + int(c.unit.exp)
		return
	}
	p.plan.clock, p.plan.Shift = c, 9
}

// dayClock lets times of day run on past midnight.
type dayClock struct {
	previous int64
	started  bool
}

// runOn puts a time of day on the day that brings it nearest to the last one.
func (c *dayClock) runOn(n Number) Number {
	const length = 86400e9 // ns
	t, ok := n.Round(9)
	if !ok || math.Abs(float64(t)) > latest || math.Abs(float64(c.previous)) > latest {
		return tooLate
	}
	if c.started {
		t += int64(math.Round((float64(c.previous)-float64(t))/length)) * length
	}
	c.previous, c.started = t, true
	return FromInt(t, -9)
}

// Convert turns the main values of rows into seconds where no power of ten does,
// and adds the other part of a split time. It takes the batches in order.
func (p *Plan) Convert(rows *Rows) error {
	if p.clock == (clock{}) {
		return nil
	}
	for i := range rows.N {
		part := rows.Values[Part][i]
		if p.fractional && (part.BelowZero() || part.In(p.part.unit).Float() > 1) {
			return rows.Errorf(i, "%s %s is not a fraction of a second; mend the row", part, p.part.unit.Name)
		}
		n := p.convert(rows.Values[Main][i], part)
		if p.days != nil && n.Form != Missing {
			n = p.days.runOn(n)
		}
		rows.Values[Main][i] = n
	}
	return nil
}

func (p *Plan) convert(main, part Number) Number {
	if p.clock != (clock{}) {
		main = p.clock.seconds(main)
	}
	if !p.Has(Part) || main.Form == Missing {
		return main
	}
	if part.Form == Missing {
		return part
	}
	a, aFits := main.Round(9)
	b, bFits := p.part.seconds(part).Round(9)
	if !aFits || !bFits || math.Abs(float64(a)+float64(b)) > latest {
		return tooLate
	}
	return FromInt(a+b, -9)
}

// sampleTimes returns the first times by the planned clock, in seconds.
func (p *planner) sampleTimes() shape {
	times := Column{Type: Seconds, OfDay: p.plan.days != nil}
	for i, n := range p.Columns[p.plan.Columns[Main]].Sample {
		var part Number
		if k := p.plan.Columns[Part]; k >= 0 && i < len(p.Columns[k].Sample) {
			part = p.Columns[k].Sample[i]
		}
		n = p.plan.convert(n, part)
		n.Exp += int32(p.plan.Shift - 9)
		times.Sample = append(times.Sample, n)
	}
	return shapeOf(&times)
}

// statedUnit returns the unit of time that the file states for a column, if any.
func (p *planner) statedUnit(i int) (Unit, error) {
	c := p.Columns[i]
	if c.Type == Seconds || c.Unit.Dimension == units.Time {
		return second, nil
	}
	guess, isEpoch := epochClock(p.shapes[i])
	// Beside epoch times, the "hour" of a name is their grain.
	u, hasFormula := nameUnit(c.Name), formula().MatchString(c.Name)
	if isGrain := isEpoch && u.size() > 1; u.stated() && !hasFormula && !isGrain {
		return u, nil
	}
	noted, vague := p.notedUnits(i, units.Time)
	name := words(c.Name)
	// SNMP gives sysUpTime in hundredths of a second, and NetFlow in thousandths.
	isUpTime := slices.Equal(name, []string{"sys", "up", "time"})
	if unclear := anyOf(name, "min", "h") || anyOf(name, vagueUnits[units.Time]...); unclear || hasFormula || isUpTime {
		vague = c.Name
	}
	switch {
	case len(noted) == 0 && vague != "" && !isEpoch:
		return Unit{}, diag.Usagef("%q does not say how long the unit of %s is: pass %s, as in %s or %s",
			vague, p.Label(i), option.Unit, option.Unit.Is("10ms"), option.Unit.Is("100ns"))
	case len(noted) == 0:
		return Unit{}, nil
	case isEpoch && !guess.unit.equals(noted[0]):
		noted = append(noted, guess.unit)
	}
	if len(noted) > 1 {
		return Unit{}, diag.Usagef("by its values and the lines above them, %s may be in %s or in %s: pass %s",
			p.Label(i), noted[0].Name, noted[1].Name, option.Unit)
	}
	return noted[0], nil
}

func epochClock(s shape) (clock, bool) {
	if s.median >= epochFloor && compactDates.fits(s) {
		return compactDates, true
	}
	if i := slices.IndexFunc(epochClocks, func(c clock) bool { return c.fits(s) }); i >= 0 {
		return epochClocks[i], true
	}
	return clock{}, false
}

// planClock settles the unit and the origin of the main column. An option comes
// first, then what the file states, and only then a guess.
func (p *planner) planClock() error {
	main := p.plan.Columns[Main]
	c := p.Columns[main]
	given, _ := ParseUnit(p.Unit)
	if c.Type == Seconds || c.Unit.Dimension == units.Time {
		if p.setClock(clock{unit: second}); given.stated() && !given.equals(second) {
			p.plan.Assume("%s does not apply to %s, which has a unit of its own", option.Unit, p.Label(main))
		}
		return nil
	}
	unit, err := p.statedUnit(main)
	switch {
	case given.stated():
		p.warnOfConflict(main, unit, given, option.Unit)
		unit = given
	case err != nil:
		return err
	case !unit.stated():
		return p.guessClock(main)
	case !nameUnit(c.Name).stated():
		p.plan.Assume("the unit is %s, as a line above the rows says", unit.Name)
	}
	for _, known := range slices.Concat(otherClocks, epochClocks) {
		if p.plan.Kind != Gaps && known.unit.equals(unit) && known.fits(p.shapes[main]) {
			p.setClock(known)
			return nil
		}
	}
	p.setClock(clock{unit: unit})
	return nil
}

func (p *planner) warnOfConflict(column int, stated, given Unit, opt option.Name) {
	if stated.stated() && !stated.equals(given) {
		p.plan.Warnf(diag.UnitConflict, "gives %s in %s, but is read with %s",
			p.Label(column), stated.Name, opt.Is(given.Name))
	}
}

func (p *planner) guessClock(main int) error {
	name, s := p.Columns[main].Name, p.shapes[main]
	c, isEpoch := epochClock(s)
	switch {
	case p.plan.Kind == Gaps:
		c = clock{unit: second}
		p.doubtSeconds(name, s)
	case isEpoch:
		const sparse = 600 // s; arrivals so far apart are more likely in a finer unit
		apart := s.spacing().usual * c.unit.size()
		plainWhole := s.whole && c.about == "" && p.plan.Kind == Times
		if plainWhole && !s.spacing().regular && apart > sparse {
			p.plan.Warnf(diag.UnitAssumed, "has times that are taken as %s since 1970, which puts most "+
				"arrivals over %s apart; if that is wrong, pass %s", c.unit.Name, units.Seconds(apart), option.Unit)
		}
	case hasWord(name, "date", "day") && compactDates.fits(s):
		c = compactDates
	case spreadsheetDays.fits(s) &&
		(hasWord(name, "date", "datetime", "serial", "excel") || areClockTimes(p.Columns[main].Sample)):
		c = spreadsheetDays
	case s.median >= 1e3*epochFloor || s.whole && s.median >= epochFloor:
		return diag.Usagef("%s has times such as %.21g, which are no date from 1985 to 2040 in any usual unit, so their "+
			"magnitude does not tell the unit: pass %s s, ms, us or ns", p.Label(main), math.Round(s.median), option.Unit)
	default:
		c = clock{unit: second}
		p.doubtSeconds(name, s)
	}
	if p.setClock(c); c.about == "" {
		p.plan.Assume("the unit is %s", c.unit.Name)
	}
	return nil
}

// doubtSeconds warns where seconds are a weak guess.
func (p *planner) doubtSeconds(name string, s shape) {
	warn := func(format string, args ...any) { p.plan.Warnf(diag.UnitAssumed, format, args...) }
	switch {
	case p.plan.Has(Part) || len(s.values) == 0:
	case s.whole:
		warn("holds whole numbers, which are taken as seconds; if they are not, pass %s ms, us or ns", option.Unit)
	case strings.ContainsAny(name, "([") && !hasWord(name, "utc", "gmt", "local", "epoch", "unix", "relative", "absolute"):
		warn("has no known unit in the name %q, so seconds are taken; if that is wrong, pass %s", name, option.Unit)
	case p.plan.Kind == Gaps:
	case s.median >= epochFloor:
		warn("has times that are taken as seconds, though that dates them to the year %d; "+
			"if they are not, pass %s ms, us or ns", time.Unix(int64(s.median), 0).UTC().Year(), option.Unit)
	case spreadsheetDays.fits(s):
		warn("has times that are taken as seconds, but may be a spreadsheet's days; pass %s or %s",
			option.Unit.Is("s"), option.Unit.Is("d"))
	}
}

// areClockTimes reports whether numbers, as days, are whole seconds or whole
// milliseconds to their last digit, more often than chance would make them.
func areClockTimes(sample []Number) bool {
	decimals := int32(0)
	distinct := map[float64]bool{}
	for _, n := range sample {
		if n.Digits > 0 {
			decimals = max(decimals, -second.times(n, "").exp)
			distinct[n.Float()] = true
		}
	}
	for _, perDay := range []float64{86400, 86400e3} {
		slack := perDay * (0.5*math.Pow10(-int(decimals)) + 2e-11) // the rounding of the text, and of float64
		whole := math.Pow(2*slack, float64(len(distinct))) < 1e-4  // the chance that other numbers pass
		for days := range distinct {
			whole = whole && math.Abs(days*perDay-math.Round(days*perDay)) <= slack
		}
		if whole {
			return true
		}
	}
	return false
}
