package table

import (
	"cmp"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// forward returns a column's shape with the oldest row first.
func (p *planner) forward(i int) shape {
	for k := range p.Columns {
		if up, down := p.shapes[k].steps(1); k != i && p.isTimeAxis(k) && up+down > 0 {
			if down > up {
				return p.shapes[i].reversed()
			}
			break
		}
	}
	return p.shapes[i]
}

// isNamedCounter reports whether a column's name and its values both are those of a running counter.
func (p *planner) isNamedCounter(i int) bool {
	if !counterName().MatchString(p.Columns[i].Name) || p.isRate(i) {
		return false
	}
	s := p.forward(i)
	up, down := s.steps(1)
	return up > 0 && down <= min(up, 1+up/disorder) || s.wrapsOften()
}

// isCounter reports whether a column evidently is a running counter.
func (p *planner) isCounter(i int) bool {
	if p.Columns[i].Type != Numbers || p.shapes[i].negative || p.isRate(i) {
		return false
	}
	s := p.forward(i)
	if p.isNamedCounter(i) || s.long() && s.wrapsOften() {
		return true
	}
	if !s.onlyRises() || p.Kind == "" && p.mayBeSortedSizes(i) {
		return false
	}
	return s.risesUnevenly() || p.Kind == "" && slices.Max(s.values) > largestPacket
}

// mayBeSortedSizes reports whether a rising column could hold one size for each
// arrival. The larger its values, the more its name and its times must say so.
func (p *planner) mayBeSortedSizes(i int) bool {
	if p.roles[i] == countRole || !p.shapes[i].counts {
		return false
	}
	unit, _ := p.statedAmount(i) // planBytes reports a doubt
	largest := slices.Max(p.shapes[i].values) * cmp.Or(unit.size(), 1)
	polled := slices.ContainsFunc(p.timeColumns(), p.isPolled) || p.plan.Has(Main) && p.isPolled(p.plan.Columns[Main])
	if p.isNamedAsSize(i) {
		return largest <= largestPacket || !polled || p.isOwnTrace()
	}
	polled = polled || p.isPolled(0)
	return largest <= jumboFrame && (p.is(i, sizeRole) || !polled)
}

// isPolled reports whether a column holds the regular times of readings.
func (p *planner) isPolled(i int) bool {
	s := p.shapes[i]
	isClock := p.isClock(i) || s.median >= epochFloor
	return isClock && s.spacing().regular && s.spacing().perValue < 2
}

// holdsCounters reports whether the table is one of times and running counters.
func (p *planner) holdsCounters() bool {
	main, size := p.plan.Columns[Main], p.plan.Columns[Size]
	axis := p.timeAxis()
	found := slices.Concat(p.withRole(sizeRole), p.withRole(countRole))
	if main >= 0 && p.isTimeAxis(main) {
		axis = main
	} else if main >= 0 {
		found = []int{main}
	}
	if axis < 0 || p.Log {
		return false
	}
	// Without a name to go by, only regular readings tell a counter from a second clock.
	polled := p.isPolled(axis)
	switch otherMain := main >= 0 && main != axis; {
	case size >= 0:
		found = []int{size}
	case otherMain && p.is(main, timeRole), otherMain && p.is(main, noRole) && !polled:
		return false
	case len(found) == 0 && polled && p.SizeColumn == "":
		found = p.free(func(i int) bool { return i != axis && p.roles[i] == noRole })
	}
	found = without(found, func(i int) bool { return len(p.shapes[i].values) == 0 || slices.Max(p.shapes[i].values) == 0 })
	return len(found) > 0 && !slices.ContainsFunc(found, func(i int) bool { return !p.isCounter(i) })
}

// doubtRisingSizes refuses sizes that evidently are a running counter, and warns
// of those that may be one.
func (p *planner) doubtRisingSizes(i int) error {
	switch s := p.forward(i); {
	case p.Kind != "" || p.isOwnTrace():
	case p.isCounter(i):
		return diag.Usagef("%s only rises, as a running counter does: pass %s, or %s if each row "+
			"is one arrival of that size", p.Label(i), option.Kind.Is(Counters), option.Kind.Is(p.plan.Kind))
	case s.onlyRises() && (s.risesUnevenly() || slices.Max(s.values) > largestPacket):
		p.plan.Warnf(diag.OnlyRises, "has sizes that only rise in %s; pass %s if they are a running counter, or %s if not",
			p.Label(i), option.Kind.Is(Counters), option.Kind.Is(p.plan.Kind))
	}
	return nil
}
