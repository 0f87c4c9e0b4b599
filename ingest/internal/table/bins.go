package table

import (
	"cmp"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// Times between rows, in seconds.
const (
	fastestPoll    = 1 - jitter // monitoring systems poll once a second at most
	longestSegment = 30         // of streamed video, which are mostly 2 to 10 s
	minute, hour   = 60, 3600
)

// isOwnTrace reports whether the columns are those that burstfit writes, whose
// rows are arrivals whatever they look like.
func (p *planner) isOwnTrace() bool {
	c := p.Columns
	return len(c) == 2 && slices.Contains([]string{"time_s", "time_ns"}, c[0].Name) && c[1].Name == "size_bytes"
}

// refuseBins refuses a table whose rows are intervals rather than arrivals.
func (p *planner) refuseBins() error {
	main := p.plan.Columns[Main]
	if knownArrivals := p.Log || p.isOwnTrace(); knownArrivals || p.is(main, gapRole) || len(p.Columns) == 1 {
		return nil
	}
	var apart spacing
	t := p.trial()
	if t.plan.Kind = Times; t.planClock() == nil {
		if times := t.sampleTimes(); times.inOrder() {
			apart = times.spacing()
		}
	}
	interval := option.Interval
	if apart.regular {
		interval = intervalOf(apart.mean)
	}
	if packets := without(p.withRole(countRole), p.isRate); len(packets) > 0 && (p.Column == "" || apart.regular) {
		return diag.Usagef("%s looks like packets per interval: pass %s with %s, or %s if each row is one arrival",
			p.Label(packets[0]), option.Kind.Is(Counts), interval, option.Kind.Is(Times))
	}
	switch i := p.binnedColumn(apart); {
	case i >= 0 && apart.perValue >= 2 && counterName().MatchString(p.Columns[i].Name):
		return diag.Usagef("%s has several readings for each time, as of several interfaces; keep the rows of one",
			p.Label(i))
	case i >= 0:
		return diag.Usagef("its rows are about %s apart, so %s looks like a load or an amount per interval, "+
			"not like arrivals: "+forecastOrCount+"(%s only if each row is one packet)",
			units.Seconds(apart.usual), p.Label(i), option.Kind.Is(Counts), interval, option.Kind.Is(Times))
	}
	return nil
}

// isMeasured reports whether a column is named as a rate, or stands beside regular times.
func (p *planner) isMeasured(i int) bool {
	axes := p.free(func(k int) bool {
		numbersRows := p.is(k, indexRole) || p.shapes[k].rowNumbers()
		return p.isTimeAxis(k) && !numbersRows && p.shapes[k].spacing().regular
	})
	return len(axes) > 0 || p.says(i, rateWords...) || p.says(i, "load", "traffic")
}

// binnedColumn returns a column that measures the time between rows, or -1.
func (p *planner) binnedColumn(apart spacing) int {
	if apart.usual == 0 || p.SizeColumn == None {
		return -1
	}
	slow, polled := apart.usual > fastestPoll, apart.regular && apart.usual > fastestPoll
	scheduled := apart.regular || p.isDay(p.plan.Columns[Main])
	sizes := without(p.withRole(sizeRole), p.isRate)
	if i := p.plan.Columns[Size]; i >= 0 {
		sizes = []int{i}
	}
	others := without(p.data(), p.isClock)
	lone := len(sizes) == 0 && len(others) == 1 && !p.named
	if lone && p.shapes[others[0]].counts && !p.isRate(others[0]) {
		sizes = others
	}
	if len(sizes) > 0 {
		unit, _ := p.statedAmount(sizes[0]) // planBytes reports a doubt
		bytes := p.shapes[sizes[0]].median * cmp.Or(unit.size(), 1)
		largest := float64(largestPacket)
		if slow {
			largest = jumboFrame
		}
		tooLarge := apart.regular && bytes > largest
		// Segments of video are large and regular too, but seconds apart.
		isSegment := p.isNamedAsSize(sizes[0]) && apart.usual < longestSegment
		if hourly := scheduled && apart.least >= hour; hourly || tooLarge && !isSegment {
			return sizes[0]
		}
		return -1
	}
	for _, i := range others {
		up, down := p.shapes[i].steps(1)
		meanRate := p.isRate(i) && (slow || apart.regular)
		reading := polled && p.shapes[i].long() && up+down > 0
		if minutely := scheduled && apart.usual >= minute; meanRate || reading || minutely {
			return i
		}
	}
	if polled {
		return slices.IndexFunc(p.Columns, func(c Column) bool { return counterName().MatchString(c.Name) })
	}
	return -1
}
