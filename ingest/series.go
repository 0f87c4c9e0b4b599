package ingest

import (
	"context"
	"fmt"
	"math"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// Values is a series of plain numbers. They are finite, and there is at least one.
type Values struct {
	Values   []float64
	Warnings []Warning
	// Assumed lists what neither the files nor an option stated.
	Assumed []string
}

// ReadSeries is [ReadValues] without what was assumed.
func ReadSeries(ctx context.Context, paths []string, opts Options) ([]float64, []Warning, error) {
	v, err := ReadValues(ctx, paths, opts)
	if err != nil {
		return nil, nil, err
	}
	return v.Values, v.Warnings, nil
}

// ReadValues reads one column of plain numbers from text files or tables, one
// file after another.
func ReadValues(ctx context.Context, paths []string, opts Options) (*Values, error) {
	if opts.From != "" || opts.To != "" || opts.Outage > 0 || opts.resizes() {
		return nil, diag.Usagef("a series has neither times nor sizes, so %s, %s, %s, %s, %s and %s do not apply",
			option.From, option.To, option.Outage, option.MTU, option.CellSize, option.Overhead)
	}
	if opts.Direction != "" {
		return nil, diag.Usagef("a series has no directions; leave %s out", option.Direction)
	}
	opts.Kind = Series
	r := &reader{opts: opts}
	var values []float64
	add := func(_ context.Context, rows *table.Rows) error {
		for i, value := range rows.Values[table.Main][:rows.N] {
			switch x := value.Float(); {
			case value.Form == table.Missing:
				r.faults.Add(missingValue, 1, rows.First.Plus(i))
			case math.IsInf(x, 0):
				return fmt.Errorf("%s: the value is infinite, or too large for 64 bits; mend the row", rows.First.Plus(i))
			default:
				values = append(values, x)
			}
		}
		return nil
	}
	err := r.eachFile(ctx, paths, func(f *source.File, in *Input) error {
		if capture.Detect(f.Peek(headLen)) != nil {
			return diag.Usagef("%s is a capture, not a series; leave %s out", f.Name, option.Kind)
		}
		return r.readTable(ctx, f, in, func(table.Plan, *Input) (rowFunc, error) { return add, nil })
	})
	if err != nil {
		return nil, err
	}
	if len(values) == 0 {
		return nil, fmt.Errorf("%s holds no values", r.subject())
	}
	for _, c := range r.faults.Counts {
		r.warnf(c.Kind, "%s", c.Message())
	}
	return &Values{Values: values, Warnings: r.origin.warnings, Assumed: Summary{Inputs: r.origin.inputs}.Assumed()}, nil
}
