package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/columnar"
	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/spool"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/ingest/internal/text"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// maxSize bounds the size in a row, and leaves room for the overhead.
const maxSize = math.MaxInt32

var (
	missingValue = &tally.Fault{Kind: diag.MissingValues, Noun: "row", What: "without a value", Outcome: "left out"}
	missingSize  = &tally.Fault{Kind: diag.MissingSizes, Noun: "arrival", What: "without a size", Outcome: "kept with size 0, so the bytes are understated"}
)

// rowFunc takes a batch of rows.
type rowFunc func(context.Context, *table.Rows) error

// readTable plans a text or columnar file and scans it into the function that
// start makes for the plan.
func (r *reader) readTable(ctx context.Context, f *source.File, in *Input, start func(table.Plan, *Input) (rowFunc, error)) (err error) {
	if name, remedy := source.Foreign(f.Peek(headLen)); name != "" {
		return fmt.Errorf("%s is %s, which is not read; %s", f.Name, name, remedy)
	}
	noCapture := diag.Usagef("%s is not a capture, so %s, %s and %s do not apply", f.Name, option.Filter, option.Interface, option.Dedup)
	if r.opts.Filter != "" || r.opts.Dedup {
		return noCapture
	}
	if columnar.HasFooter(f.Peek(headLen)) && f.Plain == nil {
		// A pipe cannot be read from its end.
		temp, err := spool.CreateTemp(r.opts.Storage.TempDir)
		if err != nil {
			return source.CannotOpen(f.Name, err)
		}
		defer func() { _ = temp.Close() }() // it is a copy
		size, err := io.Copy(temp, f)
		if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
			return source.CannotOpen(f.Name, err)
		}
		f.Plain = io.NewSectionReader(temp, 0, size)
	}
	var faults tally.Faults // of the goroutine that decodes
	t, err := r.openTable(ctx, f, &faults)
	if err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	defer t.Close()
	o, header := r.opts, t.Header()
	if o.Interface != "" && !header.Link {
		return noCapture
	}
	plan, err := table.MakePlan(header, o.tableRequest())
	if err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	in.Format = header.Format
	in.Assumed = append(in.Assumed, plan.Assumed...)
	for _, w := range plan.Warnings {
		r.warnOnce(w, f.Name)
	}
	r.readMetadata(header.Metadata)
	sink, err := start(plan, in)
	if err != nil {
		return err
	}
	err = table.ScanAhead(t, plan.Columns, func(rows *table.Rows) error {
		in.Records += int64(rows.N)
		if err := plan.Convert(rows); err != nil {
			return err
		}
		return cmp.Or(sink(ctx, rows), ctx.Err())
	})
	r.faults.Merge(faults)
	return err
}

func (o Options) tableRequest() table.Request {
	return table.Request{Kind: string(o.Kind), Unit: o.Unit, Column: o.Column, SizeColumn: o.SizeColumn, SizeUnit: o.SizeUnit, Interval: o.Interval}
}

// readRows reads a table of arrivals. One that has only its header is an empty file.
func (r *reader) readRows(ctx context.Context, f *source.File, in *Input) error {
	err := r.readTable(ctx, f, in, r.rowSink)
	if header, ok := errors.AsType[text.HeaderOnlyError](err); ok && !f.Cut() && r.opts.tableRequest().Suits(header.Names) {
		r.warnf(diag.EmptyFile, "%s has a header and no rows", f.Name)
		r.hasBareHeader = true
		return nil
	}
	return err
}

// warnOnce leaves out a warning that an earlier file gave in the same words.
func (r *reader) warnOnce(w Warning, file string) {
	if !slices.ContainsFunc(r.origin.warnings, func(given Warning) bool { return strings.HasSuffix(given.Message, w.Message) }) {
		r.origin.warnings = append(r.origin.warnings, Warning{Code: w.Code, Message: file + " " + w.Message})
	}
}

func (r *reader) openTable(ctx context.Context, f *source.File, faults *tally.Faults) (table.Table, error) {
	var magic [8]byte
	if f.Plain != nil {
		_, _ = f.Plain.ReadAt(magic[:], 0) // a shorter file has no footer
	}
	switch {
	case columnar.IsParquet(magic[:]):
		return columnar.OpenParquet(ctx, f.Plain, f.Name, r.opts.Unit)
	case columnar.HasFooter(magic[:]):
		return columnar.OpenArrowFile(ctx, f.Plain, f.Name, faults)
	case columnar.IsArrowStream(f.Peek(headLen)):
		return columnar.OpenArrowStream(f.Stream, f.Name, faults)
	}
	return text.Open(ctx, f.Stream, f.Name, text.Options{Decimal: r.opts.Decimal, Link: r.opts.Interface}, faults)
}

// rowSink returns the function that turns a file's rows into arrivals.
func (r *reader) rowSink(plan table.Plan, in *Input) (rowFunc, error) {
	hasSizes, kind := plan.Columns[table.Size] >= 0, Kind(plan.Kind)
	if kind == Counters {
		kind = Counts
	}
	if err := r.begin(in.Name, kind, hasSizes); err != nil {
		return nil, err
	}
	if kind == Counts {
		r.intervals.faults = &r.faults
		return r.intervals.sink(r.opts, plan, in)
	}
	a := &arrivalRows{reader: r, plan: plan, hasSizes: hasSizes}
	if r.kind == Gaps && hasSizes && !plan.FirstRowStarts && !r.gaps.started {
		in.Assumed = append(in.Assumed, "each size is that of the arrival which ends the gap, and the first arrival has size 0")
	}
	return a.add, nil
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

// arrivalRows reads a table with one row for each arrival.
type arrivalRows struct {
	*reader
	plan     table.Plan
	hasSizes bool
	carry    carry
	times    [table.BatchLen]int64
	sizes    [table.BatchLen]uint32
	rows     [table.BatchLen]uint16 // where each arrival came from
}

func (a *arrivalRows) add(ctx context.Context, rows *table.Rows) error {
	convert := a.fromTimes
	if a.kind == Gaps {
		convert = a.fromGaps
	}
	n, err := convert(rows)
	if err != nil {
		return err
	}
	for k := 0; a.hasSizes && k < n; k++ {
		if value := &rows.Values[table.Size][a.rows[k]]; value.IsPlain() && value.Digits <= maxSize && a.plan.Bytes.Scale == 0 {
			a.sizes[k] = uint32(value.Digits)
		} else if a.sizes[k], err = a.sizeAt(rows, int(a.rows[k])); err != nil {
			return err
		}
	}
	if a.kind == Times {
		a.extendSpan(a.times[:n], func(k int) tally.Place { return rows.First.Plus(int(a.rows[k])) })
	}
	return a.segmenter.add(ctx, a.times[:n], a.sizes[:n], nil)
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

func (a *arrivalRows) sizeAt(rows *table.Rows, i int) (uint32, error) {
	value := rows.Values[table.Size][i]
	size, ok := value.Count(maxSize)
	if scale := a.plan.Bytes.Scale; scale > 0 {
		size, ok = a.carry.round(value, scale, maxSize)
	}
	switch {
	case ok:
		return uint32(size), nil
	case value.Form == table.Missing && a.plan.SizesOptional:
		a.faults.Add(missingSize, 1, rows.First.Plus(i))
		return 0, nil
	case value.Form == table.Missing:
		return 0, fmt.Errorf("%s: the size is missing; mend the row, or pass %s", rows.First.Plus(i), option.SizeColumn.Is("none"))
	}
	return 0, fmt.Errorf("%s: the size %s is not a whole number of bytes below 2 GiB; mend the row, or pass %s, or another %s",
		rows.First.Plus(i), value, option.SizeUnit, option.SizeColumn)
}

func (a *arrivalRows) fromTimes(rows *table.Rows) (n int, _ error) {
	for i, value := range rows.Values[table.Main][:rows.N] {
		switch t, ok := value.Round(a.plan.Shift); {
		case value.Form == table.Missing:
			a.faults.Add(tally.NoTimestamp, 1, rows.First.Plus(i))
		case !ok:
			a.faults.Add(tally.AbsurdTime, 1, rows.First.Plus(i))
		default:
			a.times[n], a.rows[n] = t, uint16(i)
			n++
		}
	}
	return n, nil
}

func (a *arrivalRows) fromGaps(rows *table.Rows) (n int, _ error) {
	if a.plan.FirstRowStarts {
		rows.Values[table.Main][0] = table.FromInt(0, 0)
		a.plan.FirstRowStarts = false
	} else if !a.gaps.started {
		first := Chunk{Times: []int64{0}}
		if a.hasSizes {
			first.Sizes = []uint32{0}
		}
		if err := a.builder.add(first); err != nil {
			return 0, err
		}
	}
	a.gaps.started = true
	n = a.gaps.advanceWhole(rows.Values[table.Main][:rows.N], a.plan.Shift, a.times[:])
	copy(a.rows[:n], inPlace[:])
	for i := n; i < rows.N; i++ {
		value := rows.Values[table.Main][i]
		switch t, ok := a.gaps.advance(value, a.plan.Shift); {
		case value.Form == table.Missing:
			a.faults.Add(missingValue, 1, rows.First.Plus(i))
		case value.BelowZero():
			return 0, fmt.Errorf("%s: the gap %s is negative; mend the row, or read the arrival times, which get sorted", rows.First.Plus(i), value)
		case !ok:
			return 0, fmt.Errorf("%s: the gaps add up to more than the limit of 292 years; check %s and %s", rows.First.Plus(i), option.Kind, option.Unit)
		default:
			a.times[n], a.rows[n] = t, uint16(i)
			n++
		}
	}
	return n, nil
}
