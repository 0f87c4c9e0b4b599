package text

import (
	"bytes"
	"slices"
	"strconv"
	"time"

	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/internal/lazy"
	"github.com/burstfit/burstfit/internal/units"
)

// quantities parses a column whose cells carry their unit, such as "12.5 Mb/s"
// or "+0.5s". Its values are in the base unit of the first cell.
type quantities struct {
	dimension units.Dimension
	// The latest unit is most often the next too.
	spelling string
	unit     table.Unit
}

func (q *quantities) begin(cell []byte) table.Unit {
	_, spelling := cutUnit(cell)
	unit, ok := table.ParseUnit(string(spelling))
	if !ok {
		unit, _ = table.ParseUnit("s") // it is a duration
	}
	q.dimension = unit.Dimension
	return unit.Base()
}

func (q *quantities) parse(cell []byte, mark marks) (table.Number, bool) {
	digits, spelling := cutUnit(cell)
	n, ok := parseNumber(digits, mark)
	if ok && len(spelling) == 0 {
		return n, n.Digits == 0 // in any unit
	}
	if string(spelling) != q.spelling {
		q.spelling = string(spelling)
		q.unit, _ = table.ParseUnit(q.spelling)
	}
	if ok && q.unit.Dimension == q.dimension {
		if n = n.In(q.unit); q.dimension == units.Time {
			n.Form = table.Decimal // it is no count
		}
		return n, true
	}
	n, ok = parseDuration(cell)
	return n, ok && q.dimension == units.Time
}

// cutUnit parts a cell after its last digit.
func cutUnit(cell []byte) (digits, unit []byte) {
	end := bytes.LastIndexAny(cell, "0123456789") + 1
	return cell[:end], bytes.TrimLeft(cell[end:], " \u00a0\u202f")
}

var daysAndClock = lazy.Regexp(`^(\d{1,5}) days?,? (\d?\d:\d\d:\d\d[.\d]*)$`)

// parseDuration reads Go's "1m2.5s" and Python's "0 days 00:01:02.5", in seconds.
func parseDuration(cell []byte) (table.Number, bool) {
	if len(cell) == 0 || cell[0]-'0' > 9 {
		return table.Number{}, false
	}
	if cell[len(cell)-1] == 's' {
		d, err := time.ParseDuration(string(cell))
		return table.FromInt(int64(d), -9), err == nil
	}
	match := daysAndClock().FindSubmatch(cell)
	if match == nil {
		return table.Number{}, false
	}
	days, _ := strconv.ParseInt(string(match[1]), 10, 64) // they are digits
	clock, ok := table.ParseDate(match[2])
	ns, _ := clock.Round(9) // at most a day
	return table.FromInt(days*int64(24*time.Hour)+ns, -9), ok
}

// unitColumns returns the columns that hold the unit of the number before them,
// as "875.2 ms" does where blanks part the cells. Single letters alone are more
// likely events or types of frame.
func unitColumns(rows []row, width int) (found []int) {
	for i := 1; i < width; i++ {
		numbers, withUnit, spelled := 0, 0, false
		for _, r := range rows[:min(len(rows), trialRows)] {
			if i >= len(r.cells) || r.classes[i-1] != number {
				continue
			}
			if numbers++; r.classes[i] != word {
				continue
			}
			if _, ok := table.ParseUnit(string(r.cells[i])); ok {
				withUnit++
				spelled = spelled || len(r.cells[i]) > 1
			}
		}
		if spelled && 10*withUnit >= 9*numbers { // nine in ten, since a 0 may stand without its unit
			found = append(found, i)
		}
	}
	return found
}

// joinUnits appends the units in column i to the numbers before them.
func joinUnits(rows []row, i int) {
	for _, r := range rows {
		if i < len(r.cells) && r.classes[i-1] == number {
			r.cells[i-1] = slices.Concat(r.cells[i-1], r.cells[i])
			r.classes[i-1], _ = classify(r.cells[i-1])
		}
	}
}
