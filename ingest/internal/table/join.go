package table

import (
	"cmp"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// joinTime finds a time that is split over two columns: a date and a time of day,
// or seconds and their fraction. Either may be the one that an option names.
func (p *planner) joinTime() error {
	lead := p.plan.Columns[Main]
	if lead < 0 {
		lead = p.mainColumn()
	}
	if found := slices.Concat(p.timeColumns(), p.withRole(gapRole), p.data()); lead < 0 && len(found) > 0 {
		lead = found[0]
	}
	if lead < 0 {
		return nil
	}
	others := p.free(func(i int) bool { return i != lead })
	slices.SortStableFunc(others, func(a, b int) int { return max(a-lead, lead-a) - max(b-lead, lead-b) })
	for _, other := range others {
		for _, pair := range [][2]int{{lead, other}, {other, lead}} {
			main, part := pair[0], pair[1]
			c, err := p.partClock(main, part)
			if err != nil {
				return err
			}
			if c != (clock{}) {
				p.plan.Columns[Main], p.plan.Columns[Part], p.plan.part = main, part, c
				p.plan.fractional = !p.isDay(part)
				p.assumeJoined()
				return nil
			}
		}
	}
	return nil
}

func (p *planner) assumeJoined() {
	main, part := p.plan.Columns[Main], p.plan.Columns[Part]
	if p.plan.fractional {
		p.plan.Assume("%s holds seconds, and %s their fraction in %s",
			p.Label(main), p.Label(part), p.plan.part.unit.Name)
	} else {
		p.plan.Assume("%s holds dates, and %s their times of day", p.Label(part), p.Label(main))
	}
}

// partClock returns the clock of a column that completes the main one, or none.
func (p *planner) partClock(main, part int) (clock, error) {
	if p.Columns[main].OfDay && p.isDay(part) {
		c, _ := p.dateClock(part)
		return c, nil
	}
	unit, err := p.fractionUnit(main, part)
	return clock{unit: unit}, err
}

// isDay reports whether a column holds dates without a time.
func (p *planner) isDay(i int) bool {
	c := p.Columns[i]
	if mayBe := c.Type == Seconds || c.Type == Numbers && p.says(i, "date", "day"); c.OfDay || !mayBe {
		return false
	}
	dates, ok := p.dateClock(i)
	hasTime := func(n Number) bool { return math.Mod(dates.seconds(n).Float(), day.size()) != 0 }
	return ok && !slices.ContainsFunc(c.Sample, hasTime)
}

// fractionUnit returns the unit of a column that holds the fractions of another's
// whole seconds, or none.
func (p *planner) fractionUnit(main, part int) (Unit, error) {
	name := p.Columns[part].Name
	hasNumbers := p.Columns[part].Type == Numbers && len(p.shapes[part].values) > 0
	if !hasNumbers || !isNamedAsFraction(name, p.Columns[main].Name) || !p.holdsWholeSeconds(main) {
		return Unit{}, nil
	}
	unit, largest := nameUnit(name), slices.Max(p.shapes[part].values)
	if !p.shapes[part].counts {
		if largest < 1 && !unit.stated() && hasWord(name, "frac", "fraction", "subsec") {
			return second, nil
		}
		return Unit{}, nil
	}
	rises, falls, restarts := p.withinSeconds(main, part)
	if unit.stated() {
		byName := nameUnit(p.Columns[main].Name).stated() || Meaningful(name) || unit.equals(nanosecond)
		evident := byName || rises > 4*falls // a measurement, such as a delay, falls as often as it rises
		if unit.exp < 0 && largest*unit.size() < 1 && evident {
			return unit, nil
		}
		return Unit{}, nil
	}
	// Without a unit the evidence must be strong: within a second only a stray packet falls.
	climbs := rises >= fewValues/2 && falls <= rises/50
	oneEpochSecond := p.shapes[main].median >= epochFloor && p.shapes[main].spacing().usual == 0
	if fits := climbs && (restarts > 0 || oneEpochSecond); !fits || part != main+1 {
		return Unit{}, nil
	}
	for _, unit := range []Unit{millisecond, microsecond, nanosecond} {
		// Fractions that restart fill most of a second. Past a million, only nanoseconds are left.
		share := largest * unit.size()
		fills, onlyOneLeft := restarts > 0 && share > 0.5, unit == nanosecond && share > 1e-3
		if share < 1 && (fills || onlyOneLeft) {
			return unit, nil
		}
	}
	return Unit{}, diag.Usagef("%s looks like fractions of the seconds in %s, in a unit that it does not tell; "+
		"name the columns in a first line, as sec and usec or nsec, or pass %s if it holds sizes",
		p.Label(part), p.Label(main), option.SizeColumn)
}

func (p *planner) holdsWholeSeconds(i int) bool {
	given, _ := ParseUnit(p.Unit)
	if unit := cmp.Or(nameUnit(p.Columns[i].Name), given); unit.stated() && !unit.equals(second) {
		return false
	}
	if p.is(i, sizeRole, countRole, indexRole) || p.shapes[i].median >= 1e3*epochFloor {
		return false
	}
	if p.Columns[i].Type == Numbers && p.isDay(i) {
		return false
	}
	return !slices.ContainsFunc(p.shapes[i].values, func(v float64) bool { return v != math.Floor(v) })
}

// isNamedAsFraction is true of tv_usec beside tv_sec and of no name, but not of rtt_us.
func isNamedAsFraction(name, whole string) bool {
	return !slices.ContainsFunc(words(name), func(w string) bool {
		_, isUnit := timeUnits[w]
		return !isUnit && wordRole(w) != timeRole && !hasWord(whole+" frac fraction subsec sub part", w)
	})
}

// withinSeconds counts how often the part rises and falls while the main column
// stays, and how often it falls as that moves on.
func (p *planner) withinSeconds(main, part int) (rises, falls, restarts int) {
	seconds, parts := p.Columns[main].Sample, p.Columns[part].Sample
	for i := 1; i < min(len(seconds), len(parts)); i++ {
		switch step, stays := parts[i].Float()-parts[i-1].Float(), seconds[i] == seconds[i-1]; {
		case stays && step > 0:
			rises++
		case stays && step < 0:
			falls++
		case step < 0:
			restarts++
		}
	}
	return rises, falls, restarts
}

// heedDates looks for dates that cannot be joined to the times of day.
func (p *planner) heedDates(main int) error {
	if dated := p.plan.Has(Part) && !p.plan.fractional; dated || !p.Columns[main].OfDay || p.Kind == Gaps {
		return nil
	}
	for i, c := range p.Columns {
		up, down := p.shapes[i].steps(1)
		switch isDate := p.says(i, "date", "day") || p.isDoubtfulDate(i); {
		case i == main || !isDate:
		case c.Type == Seconds && c.Doubt == "" && !p.isDay(i): // it is a whole time of its own
		case c.Varies && (c.Type == Text || c.Doubt != ""):
			return p.blame(i)
		case up+down > 0:
			return p.goesOn(main, i)
		default:
			p.plan.Warnf(diag.TimesIgnored, "has dates in %s that are not read, "+
				"so its times of day must be less than 12 hours apart; write dates such as 2024-03-01", p.Label(i))
		}
	}
	return nil
}

func (p *planner) goesOn(main, other int) error {
	return diag.Usagef("the time in %s goes on in %s, in a way that is not read; "+
		"write it in one column, as 2024-03-01T02:00:00.123Z or in seconds", p.Label(main), p.Label(other))
}

// refuseSplit refuses times that go on in a column which was not joined.
func (p *planner) refuseSplit(main int) error {
	_, down := p.shapes[main].steps(1)
	// A piece of a time, such as its minute or its microsecond, is small and starts again.
	restarts := down > 0 && p.Columns[main].Type == Numbers && p.shapes[main].median < 1e6
	namedAsTime := p.is(main, timeRole) || p.is(main, noRole) && nameUnit(p.Columns[main].Name).stated()
	isPiece := p.isDay(main) || restarts && namedAsTime
	for _, i := range p.free(func(int) bool { return true }) {
		name := words(p.Columns[i].Name)
		isHour := len(name) == 1 && anyOf(name, "hour", "minute", "hh")
		isOtherPiece := isHour || p.isDay(i) && p.shapes[i].spacing().usual > 0
		split := !p.plan.Has(Part) && isPiece && isOtherPiece
		fraction, _ := p.fractionUnit(main, i) // joinTime reports a doubt
		if split || p.Columns[main].OfDay && fraction.stated() {
			return p.goesOn(main, i)
		}
	}
	return p.heedDates(main)
}
