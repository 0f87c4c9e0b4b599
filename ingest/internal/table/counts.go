package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

const (
	jumboFrame    = 9216    // bytes
	largestPacket = 1 << 18 // even if offloading joined it
)

var rateWords = strings.Fields("rate bitrate throughput bandwidth util utilization utilisation percent pct")

// planCounts plans a table of amounts per interval, or of running counters.
func (p *planner) planCounts() error {
	if err := p.chooseAmounts(); err != nil {
		return err
	}
	if err := p.settleCounters(); err != nil {
		return err
	}
	if err := p.planAmounts(); err != nil {
		return err
	}
	if err := p.joinTime(); err != nil {
		return err
	}
	if !p.plan.Has(Main) {
		p.plan.Columns[Main] = p.timeAxis()
	}
	switch unread := p.unreadableTime(); {
	case p.plan.Has(Main) && p.plan.Kind == Counters:
		return p.planReadings()
	case p.plan.Has(Main):
		return p.planIntervals()
	case p.Interval == 0 && unread >= 0:
		return p.blame(unread)
	case p.Interval == 0:
		return diag.Usagef("it has no column of times, so pass the time between readings with %s", option.Interval)
	case unread >= 0:
		p.ignoreTimes(p.blame(unread))
	}
	return nil
}

// chooseAmounts moves the columns that the options name to their slots, or finds them.
func (p *planner) chooseAmounts() error {
	columns := &p.plan.Columns
	if i := columns[Main]; i >= 0 && !p.isTimeAxis(i) {
		columns[Main], columns[Packets] = -1, i
	}
	if columns[Packets] < 0 && columns[Size] < 0 {
		packets, bytes := p.findAmounts()
		if len(packets) > 1 || len(bytes) > 1 || len(packets)+len(bytes) == 0 {
			return diag.Usagef("choose the packets with %s, or the bytes with %s: %s",
				option.Column, option.SizeColumn, p.listing())
		}
		columns[Packets], columns[Size] = append(packets, -1)[0], append(bytes, -1)[0]
	}
	// The unit of a column outweighs the option that named it.
	if i, sizesOpen := columns[Packets], columns[Size] < 0 && p.SizeColumn == ""; i >= 0 && sizesOpen && p.isInBytes(i) {
		columns[Packets], columns[Size] = -1, i
	}
	return nil
}

// findAmounts lists the columns that may hold packets, and bytes.
func (p *planner) findAmounts() (packets, bytes []int) {
	if packets = p.withRole(countRole); p.SizeColumn != None {
		bytes = p.withRole(sizeRole)
	}
	if len(packets)+len(bytes) > 0 {
		return packets, bytes
	}
	packets = without(p.amounts(), func(i int) bool {
		return p.Columns[i].Type == Seconds || len(p.Columns) > 1 && p.isTimeAxis(i)
	})
	bareSecond := len(p.Columns) == 2 && p.Columns[1].Type == Numbers && p.is(1, noRole)
	if len(packets) == 0 && bareSecond && p.isTimeAxis(0) {
		return []int{1}, nil // a counter rises as times do
	}
	return packets, nil
}

func (p *planner) isInBytes(i int) bool {
	u, err := p.statedAmount(i)
	byUnit := err != nil || u.Dimension == units.Size || u.Dimension == units.BitsPerSecond
	byWord := p.SizeUnit != "" || p.says(i, "bytes", "octets")
	return (byUnit || byWord) && !p.is(i, countRole)
}

// settleCounters decides whether the amounts are running counters.
func (p *planner) settleCounters() error {
	chosen := without([]int{p.plan.Columns[Packets], p.plan.Columns[Size]}, func(i int) bool { return i < 0 })
	counters := without(chosen, func(i int) bool { return !p.isCounter(i) })
	switch {
	case p.Kind != Counts || len(counters) == len(chosen):
		p.plan.Kind = Counters
	case slices.ContainsFunc(counters, p.isNamedCounter):
		return diag.Usagef("%s is a running counter, and the other column is not; read one of them, with %s or %s",
			p.Label(counters[0]), option.Column, option.SizeColumn)
	default:
		if i := slices.IndexFunc(chosen, func(i int) bool { return p.forward(i).onlyRises() && !p.isRate(i) }); i >= 0 {
			p.plan.Warnf(diag.OnlyRises, "has values that only rise in %s, and they are added up; "+
				"if they are a running counter, pass %s", p.Label(chosen[i]), option.Kind.Is(Counters))
		}
	}
	return nil
}

// planAmounts settles the units of the packets and the bytes.
func (p *planner) planAmounts() error {
	for _, slot := range []int{Packets, Size} {
		i := p.plan.Columns[slot]
		if i < 0 {
			continue
		}
		unit, err := p.planAmount(slot, i)
		if err != nil {
			return err
		}
		p.heedPeriod(slot, i)
		what, remedy := unit.inFull(), ""
		if !unit.stated() {
			what, remedy = "packets", "; for bytes pass "+option.SizeColumn.String()+" "+strconv.Itoa(i+1)
		}
		namedBytes := slot == Size && p.SizeColumn != "" && unit.equals(oneByte)
		named := namedBytes || slot == Packets && p.Column != ""
		switch told := unit.stated() || named || p.is(i, countRole); {
		case p.plan.Kind == Counters && unit.IsRate():
			return diag.Usagef("%s holds rates, not a running counter: pass %s with %s",
				p.Label(i), option.Kind.Is(Counts), option.Interval)
		case p.plan.Kind == Counters && !told:
			return diag.Usagef("%s is a running counter: pass %s %d if it counts bytes, or %s %d if packets",
				p.Label(i), option.SizeColumn, i+1, option.Column, i+1)
		case p.plan.Kind == Counters:
			p.plan.Assume("%s is a running counter of %s, whose differences are the traffic", p.Label(i), what)
		case unit.IsRate():
			p.plan.Assume("%s holds each interval's mean rate in %s", p.Label(i), what)
		case !named:
			p.plan.Assume("%s holds %s per interval%s", p.Label(i), what, remedy)
		}
	}
	return nil
}

// heedPeriod makes a rate of an amount such as packets/min.
func (p *planner) heedPeriod(slot, i int) {
	amount := &p.plan.Bytes
	if slot == Packets {
		amount = &p.plan.Packets
	}
	match := perPeriod().FindStringSubmatch(p.Columns[i].Name)
	if match != nil && !amount.IsRate && p.plan.Kind == Counts {
		*amount = Amount{cmp.Or(amount.Scale, 1) / timeUnits[strings.ToLower(match[1])].size(), true}
		p.plan.Assume("%s is a rate per %s, which is scaled to the interval", p.Label(i), match[1])
	}
}

// planAmount returns no unit for plain packets.
func (p *planner) planAmount(slot, i int) (Unit, error) {
	stated, _ := p.statedAmount(i) // planBytes reports a doubt
	isRate := p.says(i, rateWords...) || strings.Contains(p.Columns[i].Name, "%")
	switch lacksUnit := isRate && !stated.IsRate() && p.SizeUnit == ""; {
	case stated.Dimension == units.PerSecond && slot == Size:
		return stated, diag.Usagef("%s holds packets, not bytes; name it with %s", p.Label(i), option.Column)
	case stated.Dimension == units.PerSecond:
		p.plan.Packets = Amount{stated.size(), true}
		return stated, nil
	case lacksUnit && (slot == Size || p.Column == ""):
		return stated, diag.Usagef("%s is named as a rate, but has no unit; pass one, as in %s, "+
			"or put it in the name, as in pps. A percentage needs converting first", p.Label(i), option.SizeUnit.Is("Mbit/s"))
	case slot == Size:
		return p.planBytes(i)
	}
	return Unit{}, nil
}

// isTimeAxis reports whether a column gives the times of the rows.
func (p *planner) isTimeAxis(i int) bool {
	s := p.shapes[i]
	switch {
	case p.Columns[i].Type != Numbers:
		return p.Columns[i].Type == Seconds && p.roles[i] != gapRole
	case p.roles[i] == timeRole:
		return s.inOrder() && !p.says(i, "count", "counts") || s.likeTimes()
	case len(p.Columns) == 1 || !p.is(i, noRole, indexRole) || !s.inOrder():
		return false
	}
	_, isEpoch := epochClock(s)
	if i > 0 { // a steady counter can look like epoch times, but it does not rise by one interval in each row
		return isEpoch && s.spacing().regular && near(s.spacing().usual, p.Interval.Seconds())
	}
	return s.spacing().regular && (isEpoch || s.long())
}

// timeAxis returns the finest column that gives the times of the rows, or -1.
func (p *planner) timeAxis() int {
	found := p.free(p.isTimeAxis)
	named := without(found, func(i int) bool { return !slices.Contains(p.timeColumns(), i) })
	if len(named) > 0 {
		found = named
	}
	if len(found) == 0 {
		return -1
	}
	rowsPerTime := func(i int) float64 { return cmp.Or(p.shapes[i].spacing().perValue, math.Inf(1)) }
	return slices.MinFunc(found, func(a, b int) int { return cmp.Compare(rowsPerTime(a), rowsPerTime(b)) })
}

func (p *planner) ignoreTimes(why error) {
	p.plan.Columns[Main], p.plan.Columns[Part], p.plan.clock = -1, -1, clock{}
	p.plan.Warnf(diag.TimesIgnored, "is read row after row, so a missing interval goes unnoticed: %s", why)
}

// planAxis settles the clock of the rows. Where nothing tells its unit, its usual
// step is the interval.
func (p *planner) planAxis() (shape, error) {
	main := p.plan.Columns[Main]
	t := p.trial()
	err := t.planClock()
	stated, _ := p.statedUnit(main)
	step := p.shapes[main].spacing().usual
	unitTold := p.Unit != "" || stated.stated() || p.plan.Has(Part)
	scalable := p.Interval > 0 && step > 0 && !unitTold
	if scalable && (err != nil || t.sampleTimes().median < year1985) {
		unit := second.times(FromFloat(p.Interval.Seconds()/step, 64), "")
		for _, usual := range []Unit{second, millisecond, microsecond, nanosecond} {
			if near(unit.size(), usual.size()) {
				unit = usual
			}
		}
		t, err = p.trial(), nil
		t.setClock(clock{unit: unit})
	}
	if err != nil {
		return shape{}, err
	}
	p.plan = t.plan
	times := p.sampleTimes()
	up, down := times.steps(1)
	p.plan.Dated, p.plan.NewestFirst = times.median >= epochFloor, down > up
	return times, nil
}

func (p *planner) planReadings() error {
	_, err := p.planAxis()
	if !p.plan.Has(Part) {
		p.plan.Assume("%s holds the times of the readings", p.Label(p.plan.Columns[Main]))
	}
	return err
}

// planIntervals checks the times of counts against the interval.
func (p *planner) planIntervals() error {
	main := p.plan.Columns[Main]
	if p.Columns[main].Doubt != "" {
		p.ignoreTimes(p.blame(main))
		return nil
	}
	times, err := p.planAxis()
	if err != nil {
		return err
	}
	apart, interval := times.spacing(), p.Interval.Seconds()
	// Rows may share a time because the clock is coarser than the interval, as minutes are for 10 s.
	coarse := apart.usual > (1+jitter)*interval && apart.perValue < (1+jitter)*apart.usual/interval
	switch shared := apart.perValue > 1+jitter; {
	case apart.usual == 0 || !p.plan.Dated && !times.inOrder(): // as the display times of video frames
		p.plan.Columns[Main], p.plan.Columns[Part], p.plan.clock = -1, -1, clock{}
	case shared && coarse:
		p.plan.Grain = time.Duration(apart.usual * 1e9)
	case shared:
		return diag.Usagef("%s has several rows for each time, as of several interfaces or flows; "+
			"keep the rows of one, or add them up", p.Label(main))
	case !near(apart.usual, interval) && !near(apart.least, interval):
		return diag.Usagef("the times in %s are %s apart, not %s: pass %s",
			p.Label(main), units.Seconds(apart.usual), units.Seconds(interval), intervalOf(apart.mean))
	}
	return nil
}

// intervalOf returns the option for rows that are about so many seconds apart.
func intervalOf(seconds float64) option.Name {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(seconds, 'g', 4, 64), 64)
	if rounded < 1 {
		return option.Interval.Is(strconv.FormatFloat(1e3*rounded, 'g', 3, 64) + "ms")
	}
	return option.Interval.Is(strconv.FormatFloat(rounded, 'f', -1, 64) + "s")
}
