package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// The kinds, as the options spell them.
const (
	Times    = "times"
	Gaps     = "gaps"
	Counts   = "counts"
	Counters = "counters"
	Series   = "series"
)

// None is the column of sizes that leaves them out.
const None = "none"

// Request holds the options that bear on a table. Empty ones are to be detected.
type Request struct {
	Kind, Unit, Column, SizeColumn, SizeUnit string
	Interval                                 time.Duration
}

// Suits reports whether a header without rows is that of the table which is asked
// for: it has each column that is named and, failing a name, one of times or gaps.
func (r Request) Suits(names []string) bool {
	named := false
	for _, column := range []string{r.Column, r.SizeColumn} {
		switch position, err := strconv.Atoi(column); {
		case column == "" || column == None:
		case err == nil && position >= 1 && position <= len(names):
		case slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, strings.TrimSpace(column)) }):
			named = true
		default:
			return false
		}
	}
	return named || slices.ContainsFunc(names, func(name string) bool {
		const mostWords = 3 // more are a message
		role := nameRole(name)
		return (role == timeRole || role == gapRole) && len(strings.Fields(name)) <= mostWords
	})
}

// Plan says how to read a table.
type Plan struct {
	Kind    string
	Columns Selection
	// Shift is the power of ten from the main values to nanoseconds, once they
	// have been through [Plan.Convert].
	Shift int
	// FirstRowStarts is set where a row's gap precedes its own packet and the
	// first row has none, as in tshark's frame.time_delta.
	FirstRowStarts bool
	// Bytes and Packets say what the values in the slots Size and Packets stand for.
	Bytes, Packets Amount
	// SizesOptional lets a row lack its size.
	SizesOptional bool
	// Dated says that the times of counts or counters are a calendar's, and
	// NewestFirst that they fall. Grain is their step where rows share a time.
	Dated, NewestFirst bool
	Grain              time.Duration
	// LoadUnit is that of a column of loads, if the table tells it.
	LoadUnit string
	Findings

	clock, part clock
	fractional  bool      // the part is a fraction of a second, not a date
	days        *dayClock // nil unless times of day run on past midnight
}

// Has reports whether a column is read into a slot.
func (p *Plan) Has(slot int) bool { return p.Columns[slot] >= 0 }

// PerArrival reports whether each row is one arrival.
func (p *Plan) PerArrival() bool { return p.Kind == Times || p.Kind == Gaps }

type planner struct {
	Request
	*Header
	plan   Plan
	shapes []shape
	roles  []role
	named  bool
}

// MakePlan decides what the columns mean, or says which options would settle it.
func MakePlan(h *Header, r Request) (Plan, error) {
	p := &planner{Request: r, Header: h}
	p.plan = Plan{Kind: r.Kind, SizesOptional: h.Log, Findings: h.clone()}
	for i := range h.Columns {
		c := &h.Columns[i]
		p.shapes = append(p.shapes, shapeOf(c))
		p.roles = append(p.roles, roleOf(c))
		p.named = p.named || Meaningful(c.Name)
	}
	main, err := p.find(option.Column, r.Column)
	if err != nil {
		return Plan{}, err
	}
	size, err := p.find(option.SizeColumn, r.SizeColumn)
	if err != nil {
		return Plan{}, err
	}
	if main >= 0 && main == size {
		return Plan{}, diag.Usagef("%s and %s are both %s", option.Column, option.SizeColumn, p.Label(main))
	}
	p.plan.Columns = Select(main, size)
	switch {
	case r.Kind == Series:
		err = p.planSeries()
	case r.Kind == Loads:
		err = p.planLoads()
	case r.Kind == Counts, r.Kind == Counters, r.Kind == "" && p.holdsCounters():
		err = p.planCounts()
	default:
		err = p.planArrivals()
	}
	if err == nil {
		err = p.heedColumns()
	}
	return p.plan, err
}

// roleOf goes by the unit in a column's cells where its name says nothing.
func roleOf(c *Column) role {
	switch r := nameRole(c.Name); {
	case c.Unit.Dimension == units.PerSecond:
		return countRole
	case c.Unit.IsRate(), r == noRole && c.Unit.Dimension == units.Size:
		return sizeRole
	default:
		return r
	}
}

// is reports whether column i has one of some roles.
func (p *planner) is(i int, roles ...role) bool { return slices.Contains(roles, p.roles[i]) }

// says reports whether the name of column i has one of some words.
func (p *planner) says(i int, wanted ...string) bool { return hasWord(p.Columns[i].Name, wanted...) }

// isClock reports whether column i holds times by its name or by its type.
func (p *planner) isClock(i int) bool { return p.is(i, timeRole) || p.Columns[i].Type == Seconds }

func without[T any](list []T, drop func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(list), drop)
}

// heedColumns takes over what the reader says of the chosen columns.
func (p *planner) heedColumns() error {
	for _, i := range p.plan.Columns {
		if i < 0 {
			continue
		}
		c := &p.Columns[i]
		if c.Doubt != "" {
			return diag.Usagef("%s: %s", p.Label(i), c.Doubt)
		}
		joined := c.OfDay && p.plan.Has(Part)
		if c.Assumed != "" && !joined && !slices.Contains(p.plan.Assumed, c.Assumed) {
			p.plan.Assume("%s", c.Assumed)
		}
		if c.Zone != "" {
			p.plan.Warnf(diag.ZoneUnknown, "has times in the zone %q, which is ambiguous or unknown; they are taken as UTC, "+
				"so gaps are right but dates may be hours off; write an offset such as +08:00, or epoch times", c.Zone)
		}
	}
	return nil
}

// trial returns a copy on which to try a reading.
func (p *planner) trial() *planner {
	t := *p
	t.plan.Findings = p.plan.clone()
	return &t
}

// unreadableTime returns the first column that should hold times and holds text, or -1.
func (p *planner) unreadableTime() int {
	for i, c := range p.Columns {
		if expected := c.LikeTime || p.is(i, timeRole, gapRole); expected && c.Type == Text && !p.says(i, "zone") {
			return i
		}
	}
	return -1
}

// blame says that a column's times cannot be read.
func (p *planner) blame(i int) error {
	c, holds := p.Columns[i], "holds no times in a form that is read"
	if c.Doubt != "" {
		return diag.Usagef("%s: %s", p.Label(i), c.Doubt)
	}
	if c.Stored != "" {
		holds = "has the type " + c.Stored + ", which is not read"
	} else if c.Example != "" {
		holds = "holds " + c.Example + ", which is not a form of time that is read"
	}
	return diag.Usagef("%s %s; write the times as numbers, or as dates such as 2024-03-01T02:00:00Z",
		p.Label(i), holds)
}

// find returns the column that an option names, or -1 if it names none.
func (p *planner) find(opt option.Name, name string) (int, error) {
	if name == "" || name == None && opt == option.SizeColumn {
		return -1, nil
	}
	i := slices.IndexFunc(p.Columns, func(c Column) bool { return c.Name == name })
	if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= len(p.Columns) {
		i = position - 1
	} else if i < 0 {
		i = slices.IndexFunc(p.Columns, func(c Column) bool { return strings.EqualFold(c.Name, strings.TrimSpace(name)) })
	}
	switch {
	case i < 0:
		return 0, diag.Usagef("%s names no column; %s", opt.Is(name), p.listing())
	case opt == option.Column && i == p.unreadableTime():
		return 0, p.blame(i)
	case p.Columns[i].Type == Text:
		return 0, diag.Usagef("%s: %s holds neither numbers nor dates such as 2024-03-01T02:00:00Z; %s",
			opt.Is(name), p.Label(i), p.listing())
	}
	return i, nil
}

// listing describes the columns. It shows no value, which might be an address.
func (p *planner) listing() string {
	const mostListed = 12
	var parts []string
	for i, c := range p.Columns[:min(len(p.Columns), mostListed)] {
		holds := "numbers"
		switch s := p.shapes[i]; {
		case c.Unit.IsRate():
			holds = "rates"
		case c.Type == Text:
			holds = "text"
		case c.Type == Seconds:
			holds = "times"
		case s.rowNumbers():
			holds = "row numbers"
		case s.likeTimes():
			holds = "rising numbers"
		case s.whole:
			holds = "whole numbers"
		}
		parts = append(parts, p.Label(i)+" has "+holds)
	}
	if more := len(p.Columns) - len(parts); more > 0 {
		parts = append(parts, fmt.Sprintf("and there are %d more", more))
	}
	return strings.Join(parts, ", ")
}

// free lists the columns of values that are not taken yet and pass a test.
func (p *planner) free(test func(i int) bool) []int {
	var found []int
	for i, c := range p.Columns {
		if c.Type != Text && !slices.Contains(p.plan.Columns[:], i) && test(i) {
			found = append(found, i)
		}
	}
	return found
}

func (p *planner) withRole(r role) []int { return p.free(func(i int) bool { return p.roles[i] == r }) }

// data lists the free columns, less one that numbers the rows.
func (p *planner) data() []int {
	all := p.free(func(int) bool { return true })
	if len(all) == 1 && !p.plan.Has(Main) {
		return all
	}
	return p.free(func(i int) bool {
		numbersRows := i == 0 && p.is(i, noRole) && p.shapes[i].rowNumbers()
		return !numbersRows && !p.is(i, indexRole)
	})
}

// amounts lists the data columns that are not a time axis.
func (p *planner) amounts() []int {
	data := p.data()
	if len(data) == 1 {
		return data
	}
	return slices.DeleteFunc(data, func(i int) bool {
		return p.isClock(i) || p.is(i, noRole) && p.shapes[i].surelyRises()
	})
}

func (p *planner) planSeries() error {
	series := p.plan.Columns[Main]
	if series < 0 {
		series = p.plan.Columns[Size]
	}
	if series < 0 {
		found := p.amounts()
		if len(found) != 1 {
			return diag.Usagef("choose the series with %s: %s", option.Column, p.listing())
		}
		if series = found[0]; len(p.Columns) > 1 {
			p.plan.Assume("%s holds the series", p.Label(series))
		}
	}
	if p.plan.Columns = Select(series, -1); p.isCounter(series) {
		p.plan.Warnf(diag.OnlyRises, "has values that only rise in %s, as a running counter's do; "+
			"to analyse its traffic, pass %s", p.Label(series), option.Kind.Is(Counters))
	}
	return nil
}
