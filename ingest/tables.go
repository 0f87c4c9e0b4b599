package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/columnar"
	"github.com/burstfit/burstfit/ingest/internal/export"
	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/spool"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/ingest/internal/text"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// readRows reads a table of arrivals. One that has only its header is an empty file.
func (r *reader) readRows(ctx context.Context, f *source.File, in *Input) error {
	if r.opts.Direction != "" {
		return diag.Usagef("%s is not a capture, so it has no directions; leave %s out, "+
			"or read the capture that it came from", f.Name, option.Direction)
	}
	r.packets.DropHeaders()
	err := r.readTable(ctx, f, in, func(plan *table.Plan) (table.Sink, error) {
		if plan.PerArrival() {
			return r.arrivals.Sink(ctx, plan), r.begin(f.Name, Kind(plan.Kind), plan.Has(table.Size))
		}
		if err := r.begin(f.Name, Counts, plan.Has(table.Size)); err != nil {
			return nil, err
		}
		return r.intervals.Sink(plan, r.opts.Interval)
	})
	if bare, ok := errors.AsType[text.HeaderOnlyError](err); ok && !f.Cut() && r.opts.request().Suits(bare.Names) {
		r.faults.Warnf(diag.EmptyFile, "%s has a header and no rows", f.Name)
		r.hasBareHeader = true
		return nil
	}
	return err
}

// sinkFunc makes the function that takes a table's rows, once their meaning is planned.
type sinkFunc func(*table.Plan) (table.Sink, error)

// readTable plans a text or columnar file and scans it.
func (r *reader) readTable(ctx context.Context, f *source.File, in *Input, start sinkFunc) error {
	if name, remedy := source.Foreign(f.Head()); name != "" {
		return fmt.Errorf("%s is %s, which is not read; %s", f.Name, name, remedy)
	}
	noCapture := diag.Usagef("%s is not a capture, so %s, %s and %s do not apply",
		f.Name, option.Filter, option.Interface, option.Dedup)
	if r.opts.Filter != "" || r.opts.Dedup {
		return noCapture
	}
	if columnar.HasFooter(f.Head()) && f.Plain == nil {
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
	plan, err := table.MakePlan(header, o.request())
	if err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	for _, remark := range plan.Remarks {
		if !slices.Contains(r.remarks, remark) { // one file stands for all that give the same
			r.remarks = append(r.remarks, remark)
			r.faults.Warnf(remark.Kind, "%s %s", f.Name, remark.Predicate)
		}
	}
	interval, outages := export.ReadMetadata(header.Metadata)
	r.interval, r.marked = max(r.interval, interval), append(r.marked, outages...)
	sink, err := start(&plan)
	if err != nil {
		return err
	}
	in.Format, in.Assumed = header.Format, append(in.Assumed, plan.Assumed...)
	err = table.ScanAhead(t, plan.Columns, func(rows *table.Rows) error {
		in.Records += int64(rows.N)
		if err := plan.Convert(rows); err != nil {
			return err
		}
		return cmp.Or(sink(rows), ctx.Err())
	})
	r.faults.Merge(faults)
	return err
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
	case columnar.IsArrowStream(f.Head()):
		return columnar.OpenArrowStream(f.Stream, f.Name, faults)
	}
	return text.Open(ctx, f.Stream, f.Name, text.Options{Decimal: r.opts.Decimal, Link: r.opts.Interface}, faults)
}
