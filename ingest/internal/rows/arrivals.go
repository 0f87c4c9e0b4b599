// Package rows turns the rows of a table into arrivals. A row is one arrival's time or gap, an
// interval's count of packets and bytes, or a reading of running counters.
package rows

import (
	"context"
	"math"

	"github.com/burstfit/burstfit/ingest/internal/segment"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// maxSize bounds the size in a row, and leaves room for the overhead.
const maxSize = math.MaxInt32

var missingSize = &tally.Fault{
	Kind: diag.MissingSizes, Noun: "arrival", What: "without a size",
	Outcome: "kept with size 0, so the bytes are understated",
}

// Arrivals reads the tables of one trace that have a row for each arrival.
type Arrivals struct {
	Out    *segment.Segmenter
	Faults *tally.Faults

	gaps  gapClock
	plan  *table.Plan // of the current file
	carry carry
	times [table.BatchLen]int64
	sizes [table.BatchLen]uint32
	rows  [table.BatchLen]uint16 // where each arrival came from
}

// Sink returns the function that takes a file's rows. It adds to what the plan assumes.
func (a *Arrivals) Sink(ctx context.Context, plan *table.Plan) table.Sink {
	a.plan, a.carry = plan, 0
	addsFirst := plan.Kind == table.Gaps && !plan.FirstRowStarts && !a.gaps.started
	if addsFirst && plan.Has(table.Size) {
		plan.Assume("each size is that of the arrival which ends the gap, and the first arrival has size 0")
	}
	return func(rows *table.Rows) error { return a.add(ctx, rows) }
}

func (a *Arrivals) add(ctx context.Context, rows *table.Rows) (err error) {
	var n int
	if a.plan.Kind == table.Times {
		n = a.fromTimes(rows)
		a.Out.Builder.Note(a.times[:n], func(k int) tally.Place { return rows.First.Plus(int(a.rows[k])) })
	} else if n, err = a.fromGaps(rows); err != nil {
		return err
	}
	inBytes := a.plan.Bytes.Scale == 0
	for k := 0; a.Out.Builder.HasSizes && k < n; k++ {
		if value := &rows.Values[table.Size][a.rows[k]]; value.IsPlain() && value.Digits <= maxSize && inBytes {
			a.sizes[k] = uint32(value.Digits)
		} else if a.sizes[k], err = a.sizeAt(rows, int(a.rows[k])); err != nil {
			return err
		}
	}
	return a.Out.Add(ctx, a.times[:n], a.sizes[:n], nil)
}

func (a *Arrivals) sizeAt(rows *table.Rows, i int) (uint32, error) {
	value := rows.Values[table.Size][i]
	size, ok := value.Count(maxSize)
	if scale := a.plan.Bytes.Scale; scale > 0 {
		size, ok = a.carry.round(value, scale, maxSize)
	}
	switch {
	case ok:
		return uint32(size), nil
	case value.Form == table.Missing && a.plan.SizesOptional:
		a.Faults.Add(missingSize, 1, rows.First.Plus(i))
		return 0, nil
	case value.Form == table.Missing:
		return 0, rows.Errorf(i, "the size is missing; mend the row, or pass %s", option.SizeColumn.Is("none"))
	}
	return 0, rows.Errorf(i, "the size %s is not a whole number of bytes below 2 GiB; mend the row, "+
		"or pass %s, or another %s", value, option.SizeUnit, option.SizeColumn)
}

func (a *Arrivals) fromTimes(rows *table.Rows) (n int) {
	for i, value := range rows.Values[table.Main][:rows.N] {
		switch t, ok := value.Round(a.plan.Shift); {
		case value.Form == table.Missing:
			a.Faults.Add(tally.NoTimestamp, 1, rows.First.Plus(i))
		case !ok:
			a.Faults.Add(tally.AbsurdTime, 1, rows.First.Plus(i))
		default:
			a.times[n], a.rows[n] = t, uint16(i)
			n++
		}
	}
	return n
}

func (a *Arrivals) fromGaps(rows *table.Rows) (n int, _ error) {
	if a.plan.FirstRowStarts {
		rows.Values[table.Main][0] = table.FromInt(0, 0)
		a.plan.FirstRowStarts = false
	} else if !a.gaps.started {
		if err := a.Out.Builder.Add([]int64{0}, []uint32{0}); err != nil {
			return 0, err
		}
	}
	a.gaps.started = true
	n = a.gaps.advanceWhole(rows.Values[table.Main][:rows.N], a.plan.Shift, a.times[:])
	copy(a.rows[:n], tally.InPlace[:])
	for i := n; i < rows.N; i++ {
		value := rows.Values[table.Main][i]
		switch t, ok := a.gaps.advance(value, a.plan.Shift); {
		case value.Form == table.Missing:
			a.Faults.Add(tally.MissingValue, 1, rows.First.Plus(i))
		case value.BelowZero():
			return 0, rows.Errorf(i, "the gap %s is negative; mend the row, or read the arrival times, which get sorted",
				value)
		case !ok:
			return 0, rows.Errorf(i, "the gaps add up to more than the limit of 292 years; check %s and %s",
				option.Kind, option.Unit)
		default:
			a.times[n], a.rows[n] = t, uint16(i)
			n++
		}
	}
	return n, nil
}

// carry is what rounding has left over, so that the sum of many values is right.
type carry float64

// round returns value·scale as a whole number, if that is from 0 to limit.
func (c *carry) round(value table.Number, scale, limit float64) (int64, bool) {
	exact := value.Float()*scale + float64(*c)
	if value.Form == table.Missing || value.BelowZero() || exact > limit {
		return 0, false
	}
	whole := math.Floor(exact + 0.5)
	*c = carry(exact - whole)
	return int64(whole), true
}

// gapClock sums gaps in decimal, to 10⁻¹⁸ ns, so that the sum does not drift.
type gapClock struct {
	ns       int64
	fraction uint64
	started  bool
}

// advance returns the time after a gap, rounded, and whether that fits.
func (c *gapClock) advance(gap table.Number, shift int) (int64, bool) {
	ns, fraction, ok := gap.Split(shift)
	if !ok || ns > math.MaxInt64-2-c.ns {
		return 0, false
	}
	fraction += c.fraction
	c.ns, c.fraction = c.ns+ns+int64(fraction/table.One), fraction%table.One
	return c.ns + int64(c.fraction/(table.One/2)), true
}

// advanceWhole is the fast path. It fills in the times after the leading gaps
// that are whole nanoseconds, and returns their number.
func (c *gapClock) advanceWhole(gaps []table.Number, shift int, times []int64) (n int) {
	now, rounding := c.ns, int64(c.fraction/(table.One/2))
	for ; n < len(gaps); n++ {
		ns, ok := gaps[n].Scaled(shift)
		if !ok || ns > math.MaxInt64-2-now {
			break
		}
		now += ns
		times[n] = now + rounding
	}
	c.ns = now
	return n
}
