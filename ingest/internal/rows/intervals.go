package rows

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/burstfit/burstfit/ingest/internal/segment"
	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// A row that comes so many intervals after the last shows that one is missing. That is
// two intervals, less a quarter for the jitter of polling.
const missed = 1.75

var repeatedTime = &tally.Fault{
	Kind: diag.RepeatedTimes, Noun: "row", What: "not later than the one before",
	Outcome: "each is taken as the next interval; remove them if they are copies",
}

// reading is a row of counts or of counters.
type reading struct {
	time       int64
	amounts    [2]uint64 // packets and bytes
	file, line uint32
}

// Intervals lays the rows of counts and counters out in time.
type Intervals struct {
	Sizes  *segment.Segmenter // says how bytes are cut into packets
	Faults *tally.Faults

	rows countRows
	plan table.Plan // of the latest file
	// pending rows are not laid out yet, since a later file with dates may hold earlier ones.
	pending  []reading
	files    []tally.Place
	interval int64
	carries  [2]carry
}

func (v *Intervals) place(at reading) tally.Place { return v.files[at.file].Plus(int(at.line)) }

// Sink returns the function that takes a file's rows. It adds to what the plan assumes.
func (v *Intervals) Sink(plan *table.Plan, interval time.Duration) (table.Sink, error) {
	if !plan.Dated || !v.plan.Dated || plan.Kind != v.plan.Kind {
		if err := v.flush(); err != nil {
			return nil, err
		}
	}
	v.plan, v.interval = *plan, cmp.Or(int64(interval), v.interval)
	v.rows.begin(v.Sizes, plan)
	file, row := uint32(len(v.files)), int64(0)
	v.files = append(v.files, tally.Place{})
	return func(rows *table.Rows) error {
		v.files[file] = tally.Place{File: rows.First.File, Unit: rows.First.Unit}
		if plan.Has(table.Main) || plan.Kind == table.Counters {
			v.pending = grown(v.pending, rows.N)
		}
		for i := range rows.N {
			at := reading{time: row * v.interval, file: file, line: uint32(rows.First.Plus(i).Number)}
			if err := v.add(rows, i, at); err != nil {
				return rows.Errorf(i, "%w", err)
			}
			row++
		}
		return nil
	}, nil
}

// grown doubles a full slice, where append would copy a large one far more often.
func grown[T any](s []T, n int) []T {
	if len(s)+n > cap(s) {
		return slices.Grow(s, len(s)+n)
	}
	return s
}

func (v *Intervals) add(rows *table.Rows, i int, at reading) (err error) {
	timed, running := v.plan.Has(table.Main), v.plan.Kind == table.Counters
	if when := rows.Values[table.Main][i]; timed {
		var ok bool
		if at.time, ok = when.Round(v.plan.Shift); when.Form == table.Missing {
			v.Faults.Add(tally.NoTimestamp, 1, v.place(at))
			return nil
		} else if !ok {
			v.Faults.Add(tally.AbsurdTime, 1, v.place(at))
			return nil
		}
	}
	for k, slot := range [2]int{table.Packets, table.Size} {
		switch value := rows.Values[slot][i]; {
		case !v.plan.Has(slot):
		case value.Form != table.Missing:
			if at.amounts[k], err = v.amount(k, value); err != nil {
				return err
			}
		case timed || running:
			v.Faults.Add(tally.MissingValue, 1, v.place(at))
			return nil
		default:
			return errors.New("the count is missing; write 0 if nothing arrived")
		}
	}
	if !timed && !running {
		return v.rows.add(v.rows.end, v.interval, at.amounts)
	}
	v.pending = append(v.pending, at)
	return nil
}

// amount returns the packets (k is 0) or the bytes that a value stands for.
func (v *Intervals) amount(k int, value table.Number) (uint64, error) {
	unit := [2]table.Amount{v.plan.Packets, v.plan.Bytes}[k]
	if unit.IsRate {
		unit.Scale *= float64(v.interval) / 1e9
	}
	if unit.Scale == 0 && value.IsPlain() {
		return value.Digits, nil
	}
	n, ok := value.Count(math.MaxInt64)
	if unit.Scale > 0 {
		if v.plan.Kind == table.Counters {
			v.carries[k] = 0 // equal readings must stay equal
		}
		n, ok = v.carries[k].round(value, unit.Scale, 1<<62)
	}
	if !ok {
		return 0, fmt.Errorf("%s is not a count, which is a whole number from 0; for rates or kilobytes "+
			"pass %s, and for other numbers %s to lrd", value, option.SizeUnit, option.Kind.Is("series"))
	}
	return uint64(n), nil
}

// flush lays out the pending rows, after any others.
func (v *Intervals) flush() error {
	readings := v.pending
	if v.pending = nil; len(readings) == 0 {
		return nil
	}
	if v.plan.NewestFirst {
		slices.Reverse(readings)
	}
	if v.plan.Dated && !slices.IsSortedFunc(readings, byTime) {
		slices.SortStableFunc(readings, byTime)
	}
	first, last := slices.MinFunc(readings, byTime), slices.MaxFunc(readings, byTime)
	if float64(last.time)-float64(first.time) > math.MaxInt64/2 {
		return fmt.Errorf("%s: its time is over a century after that of %s; mend the row", v.place(last), v.place(first))
	}
	if v.plan.Kind == table.Counters {
		return v.layCounters(readings)
	}
	return v.layCounts(readings)
}

func byTime(a, b reading) int { return cmp.Compare(a.time, b.time) }

// layCounts puts each row in the interval after the last, unless its time shows
// that some are missing.
func (v *Intervals) layCounts(readings []reading) error {
	grain := max(v.interval, int64(v.plan.Grain))
	before, since := readings[0].time-grain, v.rows.end-grain // the latest time, and where its first row was put
	for _, at := range readings {
		start, step := v.rows.end, at.time-before
		switch {
		case float64(step) >= missed*float64(grain):
			if start = since + (step+v.interval/2)/v.interval*v.interval; start < since {
				return fmt.Errorf("%s: %w", v.place(at), store.ErrSpan)
			}
			start = max(start, v.rows.end)
		case step < 0 || step < grain/4 && grain == v.interval:
			v.Faults.Add(repeatedTime, 1, v.place(at))
		}
		if step != 0 {
			before, since = at.time, start
		}
		if err := v.rows.add(start, v.interval, at.amounts); err != nil {
			return fmt.Errorf("%s: %w", v.place(at), err)
		}
	}
	return nil
}

// Finish returns the packets, the interval, and the last time before each place that lacks intervals.
func (v *Intervals) Finish() (_ store.Pieces, interval time.Duration, holes []int64, _ error) {
	if err := v.flush(); err != nil {
		return nil, 0, nil, err
	}
	v.rows.closed = v.plan.Kind == table.Counters
	for _, packets := range v.rows.holes {
		holes = append(holes, v.rows.timeOf(packets-1))
	}
	return v.rows.pieces(), time.Duration(v.interval), holes, nil
}
