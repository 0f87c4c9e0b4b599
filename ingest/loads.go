package ingest

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// Loads is a series of loads with their times, as a monitoring system exports it.
type Loads struct {
	Times  []time.Time
	Values []float64
	// Unit is that of the values, such as "Mbit/s", or empty if the file does not tell.
	Unit     string
	Warnings []Warning
	// Assumed lists what neither the file nor an option stated.
	Assumed []string
}

// ReadLoads reads a text file or a table that has a column of dates or epoch times,
// and one of loads. Of the options it heeds Column, which names the loads, Decimal
// and Stdin. There is at least one value, and none is negative.
func ReadLoads(ctx context.Context, path string, opts Options) (*Loads, error) {
	r := &reader{opts: Options{Kind: table.Loads, Column: opts.Column, Decimal: opts.Decimal, Stdin: opts.Stdin}}
	if err := (Options{Decimal: opts.Decimal}).Check(); err != nil {
		return nil, err
	}
	f, err := source.Open(ctx, path, cmp.Or(opts.Stdin, io.Reader(os.Stdin)))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if len(f.Peek(1)) == 0 {
		return nil, fmt.Errorf("%s is empty", f.Name)
	}
	if capture.Detect(f.Peek(headLen)) != nil {
		return nil, diag.Usagef("%s is a capture, not a series of dates and loads; burstfit run takes captures, and its history can then be forecast", f.Name)
	}
	loads := &Loads{}
	err = r.readTable(ctx, f, &Input{}, func(plan table.Plan, in *Input) (rowFunc, error) {
		loads.Unit, loads.Assumed = plan.LoadUnit, in.Assumed
		return func(_ context.Context, rows *table.Rows) error { return r.addLoads(loads, plan, rows) }, nil
	})
	if err != nil {
		return nil, err
	}
	if len(loads.Values) == 0 {
		return nil, fmt.Errorf("%s holds no row with both a date and a load", f.Name)
	}
	loads.Warnings = r.origin.warnings
	for _, c := range r.faults.Counts {
		loads.Warnings = append(loads.Warnings, Warning{Code: c.Kind.String(), Message: c.Message()})
	}
	return loads, nil
}

func (r *reader) addLoads(loads *Loads, plan table.Plan, rows *table.Rows) error {
	for i := range rows.N {
		when, load := rows.Values[table.Main][i], rows.Values[table.Size][i]
		switch t, ok := plan.Time(when); {
		case when.Form == table.Missing || load.Form == table.Missing:
			r.faults.Add(missingValue, 1, rows.First.Plus(i))
		case !ok:
			return fmt.Errorf("%s: the time is not a date from 1973 to 2200; mend the row", rows.First.Plus(i))
		case load.BelowZero() || math.IsInf(load.Float(), 0):
			return fmt.Errorf("%s: the load %s is negative or too large; mend the row, or choose another %s", rows.First.Plus(i), units.Number(load.Float()), option.Column)
		default:
			loads.Times = append(loads.Times, t)
			loads.Values = append(loads.Values, load.Float())
		}
	}
	return nil
}
