package text

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/internal/lazy"
)

// dates parses a column of dates, or of times of day.
type dates struct {
	order        table.Order
	hasDay       bool
	lacksSeconds bool   // 02:00 is hours and minutes, as it stands beside a date
	zone         string // if its offset is unknown
	beyond       []byte // more of the file, which may settle the order
}

var hoursAndMinutes = lazy.Regexp(`^\d?\d:\d\d$`)

func (c *dates) parse(cell []byte) (table.Number, bool) {
	if c.lacksSeconds {
		cell = slices.Concat(cell, []byte(":00"))
	}
	d, ok := table.ReadDate(cell, c.order)
	orderKnown := c.order != table.AnyOrder || d.Fields[0] == 0 || max(d.Fields[0], d.Fields[1]) > 12
	sameForm := d.HasDay == c.hasDay && d.Zone == c.zone
	return d.Number, ok && sameForm && orderKnown
}

// describe settles the form of column i. It returns false if the cells may well
// be something else, such as the ports 1/1/12 and 1/2/12.
func (c *dates) describe(out *table.Column, rows []row, i int) bool {
	cell := firstOf(rows, i, date)
	var first table.Date
	if !c.lacksSeconds {
		first, _ = table.ReadDate(cell, table.AnyOrder)
	}
	c.hasDay, c.zone = first.HasDay, first.Zone
	out.OfDay, out.Zone = !first.HasDay, first.Zone
	switch {
	case !first.HasDay:
		out.Assumed = table.AssumesNearestDay
	case !first.HasZone:
		out.Assumed = table.AssumesUTC
	}
	if first.Fields[0] == 0 {
		return true
	}
	if c.order = c.findOrder(rows, i); c.order == table.AnyOrder {
		out.Doubt = fmt.Sprintf("dates such as %s may have the day or the month first, and no row tells; "+
			"write them as 2024-03-01T02:00:00Z, or as epoch times", shown(cell))
		return out.Name == "" || table.Meaningful(out.Name)
	}
	return true
}

var openDate = lazy.Regexp(`\b(\d\d?)[-/](\d\d?)[-/](?:19|20)\d\d\b`)

// findOrder looks for a day past the twelfth.
func (c *dates) findOrder(rows []row, i int) table.Order {
	var largest, changes, previous [3]int
	for _, r := range rows {
		if i >= len(r.cells) || r.classes[i] != date {
			continue
		}
		d, _ := table.ReadDate(r.cells[i], table.AnyOrder)
		for k, field := range d.Fields {
			if largest[k] = max(largest[k], field); field != previous[k] {
				changes[k]++
			}
		}
		previous = d.Fields
	}
	hasCentury := largest[2] > 99
	if hasCentury && max(largest[0], largest[1]) <= 12 {
		for _, match := range openDate().FindAllSubmatch(c.beyond, -1) {
			for k := range 2 {
				field, _ := strconv.Atoi(string(match[k+1])) // they are digits
				largest[k] = max(largest[k], field)
			}
		}
	}
	switch yearLast := hasCentury || changes[0] > changes[2]; { // 24/03/01 may start with its year
	case largest[0] > 12 && largest[1] <= 12 && yearLast:
		return table.DayFirst
	case largest[1] > 12 && largest[0] <= 12:
		return table.MonthFirst
	}
	return table.AnyOrder
}
