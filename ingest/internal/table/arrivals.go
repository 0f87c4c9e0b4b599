package table

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

const forecastOrCount = "use burstfit forecast for the trend, or pass %s with %s "

func kindChoices() string {
	return fmt.Sprintf("%s or %s (with %s s, ms, us or ns), %s with %s, or %s for lrd", option.Kind.Is(Times),
		option.Kind.Is(Gaps), option.Unit, option.Kind.Is(Counts), option.Interval, option.Kind.Is(Series))
}

// planArrivals plans a table with one row for each arrival.
func (p *planner) planArrivals() error {
	if err := p.chooseMain(); err != nil {
		return err
	}
	main := p.plan.Columns[Main]
	if p.Kind == "" {
		if err := cmp.Or(p.refuseBins(), p.detectKind(main)); err != nil {
			return err
		}
	}
	if guessed := p.Kind == "" || p.Column == "" && len(p.Columns) > 1; guessed && !p.plan.Has(Part) {
		p.plan.Assume("%s holds %s", p.Label(main), p.plan.Kind)
	}
	if err := p.planSizes(); err != nil {
		return err
	}
	if sample := p.Columns[main].Sample; p.plan.Kind == Gaps && len(sample) > 0 {
		p.plan.FirstRowStarts = sample[0].Form == Missing || sample[0].Digits == 0 && p.says(main, "delta")
	}
	if p.plan.FirstRowStarts {
		p.plan.Assume("the first row, which has no gap, is the first arrival")
	}
	return p.planClock()
}

// chooseMain settles the columns of the times or gaps. It never falls back on
// another column because theirs cannot be read.
func (p *planner) chooseMain() error {
	if err := p.joinTime(); err != nil {
		return err
	}
	main, chosen := p.plan.Columns[Main], p.plan.Has(Main)
	if !chosen {
		main = p.mainColumn()
	}
	switch unread, sure := p.unreadableTime(), chosen || main >= 0 && p.isSurelyTime(main); {
	case unread >= 0 && !sure:
		return p.blame(unread)
	case main < 0:
		return diag.Usagef("cannot tell which column holds the arrivals: %s. Pass %s, %s for bytes, and %s",
			p.listing(), option.Column, option.SizeColumn, kindChoices())
	case !chosen && (p.is(main, sizeRole, countRole)):
		return p.notTimes(main)
	}
	p.plan.Columns[Main] = main
	return p.refuseSplit(main)
}

func (p *planner) isSurelyTime(i int) bool {
	s := p.shapes[i]
	if p.is(i, timeRole, gapRole) || p.Columns[i].Type == Seconds {
		return !p.isDay(i)
	}
	return p.is(i, noRole) && s.likeTimes() && !s.likeCounts()
}

func (p *planner) notTimes(i int) error {
	return diag.Usagef("%s is named as amounts, not as times or gaps: %s. "+
		"For amounts per interval pass %s with %s, or %s for lrd",
		p.Label(i), p.listing(), option.Kind.Is(Counts), option.Interval, option.Kind.Is(Series))
}

func (p *planner) timeColumns() []int {
	found := p.free(func(i int) bool {
		return p.roles[i] == timeRole || p.roles[i] != gapRole && p.Columns[i].Type == Seconds
	})
	if sure := without(found, p.isDoubtfulDate); len(sure) > 0 {
		return sure
	}
	return found
}

func (p *planner) isDoubtfulDate(i int) bool {
	return p.Columns[i].Type == Seconds && p.Columns[i].Doubt != ""
}

// mainColumn returns the column of times or gaps, or -1 if there is doubt.
func (p *planner) mainColumn() int {
	byName := [][]int{p.timeColumns(), p.withRole(gapRole)}
	if p.Kind == Gaps {
		slices.Reverse(byName)
	}
	for _, found := range byName {
		if len(found) > 0 {
			return p.finest(found)
		}
	}
	data, isPair := p.data(), len(p.Columns) == 2
	if len(data) == 1 {
		barePair := isPair && p.Columns[0].Type != Text && p.Columns[0].Name == ""
		likeSizes := !p.plan.Has(Size) && !p.shapes[data[0]].likeTimes()
		if barePair && likeSizes && p.Kind == Times {
			return 0 // times that happen to be 1, 2, 3…
		}
		return data[0]
	}
	// Among several, times or gaps stand out by their fractions or their epoch.
	found := without(data, func(i int) bool { return p.shapes[i].likeCounts() })
	if told := p.Kind != "" || p.Unit != ""; len(found) == 0 && (isPair || told) {
		found = data
	}
	if len(found) > 1 {
		found = without(found, func(i int) bool { return p.shapes[i].likeTimes() == (p.Kind == Gaps) })
	}
	switch firstWillDo := p.Kind != "" || len(found) == 2 && !p.shapes[0].long(); {
	case len(found) == 1:
		return found[0]
	case isPair && len(data) == 2 && firstWillDo:
		return 0
	}
	return -1
}

// finest chooses among columns that are all named as times. It takes the first
// unless a later one is finer. A column of days adds nothing to one of whole dates.
func (p *planner) finest(columns []int) int {
	if timed := without(columns, p.isDay); len(timed) > 0 {
		if _, dated := p.dateClock(timed[0]); dated {
			columns = timed
		}
	}
	up, down := p.shapes[columns[0]].steps(1)
	for _, i := range columns[1:] {
		if u, d := p.shapes[i].steps(1); u+d > up+down {
			return -1
		}
	}
	return columns[0]
}

func (p *planner) detectKind(main int) error {
	s, role := p.shapes[main], p.roles[main]
	stated, _ := p.statedUnit(main) // planClock reports a doubt
	up, down := s.steps(1)
	doubt := "could be times or gaps"
	switch {
	case role == gapRole:
		p.plan.Kind = Gaps
	case role == countRole || role == sizeRole:
		return p.notTimes(main)
	case len(s.values) == 0, s.likeTimes(), p.plan.Has(Part), p.Log,
		role == timeRole && (!s.long() || down <= up/2), // gaps would fall as often as they rise
		p.Columns[main].Type == Seconds && !s.likeGaps():
		p.plan.Kind = Times
	case role == timeRole:
		rising := p.free(func(i int) bool { return p.shapes[i].likeTimes() && !p.shapes[i].rowNumbers() })
		if len(rising) > 0 && p.Column == "" {
			return diag.Usagef("%s is named as times, but its values do not rise, and those of %s do: "+
				"choose the times with %s, and the sizes with %s",
				p.Label(main), p.Label(rising[0]), option.Column, option.SizeColumn)
		}
		doubt = "is named as times, but its values do not rise"
	case s.whole && p.Unit == "" && !stated.stated():
		doubt = "holds whole numbers that do not rise, which could be gaps, counts or a series"
		if up+down == 0 {
			doubt = "starts with a constant whole number, which could be a time, a gap or a count"
		}
	case s.likeGaps() && !stated.stated() && p.isMeasured(main):
		return diag.Usagef("%s looks like a load or an amount per interval, not like gaps: "+forecastOrCount+
			"(%s only if they are times between arrivals)",
			p.Label(main), option.Kind.Is(Counts), option.Interval, option.Kind.Is(Gaps))
	case s.likeGaps():
		p.plan.Kind = Gaps
	}
	if p.plan.Kind == "" {
		return diag.Usagef("%s %s: pass %s", p.Label(main), doubt, kindChoices())
	}
	return nil
}
