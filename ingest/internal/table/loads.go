package table

import (
	"slices"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// Loads is the kind of a table of dates and loads. Its plan has the column of
// dates first, and that of loads second.
const Loads = "loads"

// Time reads a converted value of the column of dates.
func (p *Plan) Time(n Number) (time.Time, bool) {
	ns, ok := n.Round(p.Shift)
	t := time.Unix(0, ns).UTC()
	return t, ok && t.Unix() >= epochFloor && t.Year() <= 2200
}

// dateClock returns the clock by which most of a column's first values are dates.
func (p *planner) dateClock(i int) (clock, bool) {
	named := nameUnit(p.Columns[i].Name)
	if p.Columns[i].Type == Seconds {
		named = second
	} else if named.size() > 1 {
		named = Unit{} // the grain of epoch times, or the days of a spreadsheet
	}
	for _, c := range slices.Concat([]clock{compactDates, spreadsheetDays}, epochClocks) {
		if otherUnit := named.stated() && !named.equals(c.unit); otherUnit || c.origin != 0 && !c.fits(p.shapes[i]) {
			continue
		}
		dates := 0
		for _, n := range p.Columns[i].Sample {
			if _, ok := (&Plan{Shift: 9}).Time(c.seconds(n)); ok && n.Form != Missing {
				dates++
			}
		}
		if 2*dates > len(p.shapes[i].values) {
			return c, true
		}
	}
	return clock{}, false
}

// dateColumns lists the columns of dates, the surest first. A load in bit/s is as
// large as an epoch time, so a number passes only by its name, or by coming first.
func (p *planner) dateColumns() []int {
	isDate := func(i int) bool {
		_, ok := p.dateClock(i)
		return ok
	}
	written := p.free(func(i int) bool { return p.Columns[i].Type == Seconds && isDate(i) || p.isDoubtfulDate(i) })
	isNumericDate := func(i int) bool { return p.Columns[i].Type == Numbers && isDate(i) }
	named := p.free(func(i int) bool {
		byName := p.is(i, timeRole) || p.says(i, "clock", "day") && !p.is(i, sizeRole, countRole)
		byPlace := p.shapes[i].inOrder() || written == nil && i == 0
		return byName && byPlace && isNumericDate(i)
	})
	if found := slices.Concat(written, named); found != nil {
		return found
	}
	firstOfSeveral := len(p.Columns) > 1 && p.shapes[0].nearEachOther()
	return p.free(func(i int) bool { return i == 0 && firstOfSeveral && isDate(i) })
}

// nearEachOther is true of epoch times, which gain 2% a year, in any order.
func (s shape) nearEachOther() bool { return s.inOrder() || s.spread() < s.median/20 }

func (p *planner) planLoads() (err error) {
	load := p.plan.Columns[Main]
	dates := p.dateColumns()
	if unread := p.unreadableTime(); len(dates) == 0 && unread >= 0 {
		return p.blame(unread)
	}
	if len(dates) == 0 {
		return diag.Usagef("it has no column of dates, such as 2024-03-01 or epoch times: %s; "+
			"if it is a trace, burstfit run takes it, and burstfit lrd a series without dates", p.listing())
	}
	if load < 0 {
		if load, err = p.loadColumn(dates); err != nil {
			return err
		}
		if len(p.Columns) > 2 {
			p.plan.Assume("%s holds the dates, and %s the loads", p.Label(dates[0]), p.Label(load))
		}
	}
	if p.isNamedCounter(load) {
		return diag.Usagef("%s is a running counter, not a load; export its rate, or give the file to burstfit run",
			p.Label(load))
	}
	if p.isCounter(load) {
		p.plan.Warnf(diag.OnlyRises, "has values that only rise in %s, as a running counter's do; "+
			"if it is one, export its rate", p.Label(load))
	}
	p.plan.Columns = Select(dates[0], load)
	c, _ := p.dateClock(dates[0])
	p.setClock(c)
	if u, _ := p.statedAmount(load); u.IsRate() {
		p.plan.LoadUnit = u.Name
	}
	return nil
}

func (p *planner) loadColumn(dates []int) (int, error) {
	found := p.free(func(i int) bool {
		isIndex := p.roles[i] == indexRole || i == 0 && p.shapes[i].rowNumbers()
		isTime := slices.Contains(dates, i) || p.Columns[i].Unit.Dimension == units.Time
		return p.Columns[i].Type == Numbers && !isIndex && !isTime
	})
	switch {
	case len(found) == 0:
		return 0, diag.Usagef("it has no column of loads: %s; if it is a trace, burstfit run takes it", p.listing())
	case len(found) > 1:
		return 0, diag.Usagef("choose the loads with %s: %s", option.Column, p.listing())
	case p.says(found[0], "size", "len", "length"):
		return 0, diag.Usagef("%s holds sizes, as a trace of packets does; "+
			"burstfit run takes traces, or pass %s %d if these are loads", p.Label(found[0]), option.Column, found[0]+1)
	}
	return found[0], nil
}
