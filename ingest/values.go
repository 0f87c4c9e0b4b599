package ingest

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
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
	if timed := opts.From != "" || opts.To != "" || opts.Outage > 0; timed || opts.resizes() {
		return nil, diag.Usagef("a series has neither times nor sizes, so %s, %s, %s, %s, %s and %s do not apply",
			option.From, option.To, option.Outage, option.MTU, option.CellSize, option.Overhead)
	}
	if opts.Direction != "" {
		return nil, diag.Usagef("a series has no directions; leave %s out", option.Direction)
	}
	opts.Kind = Series
	r := newReader(opts)
	var values []float64
	add := func(rows *table.Rows) error {
		for i, value := range rows.Values[table.Main][:rows.N] {
			switch x := value.Float(); {
			case value.Form == table.Missing:
				r.faults.Add(tally.MissingValue, 1, rows.First.Plus(i))
			case math.IsInf(x, 0):
				return rows.Errorf(i, "the value is infinite, or too large for 64 bits; mend the row")
			default:
				values = append(values, x)
			}
		}
		return nil
	}
	err := r.eachFile(ctx, paths, func(ctx context.Context, f *source.File, in *Input) error {
		if capture.Detect(f.Head()) != nil {
			return diag.Usagef("%s is a capture, not a series; leave %s out", f.Name, option.Kind)
		}
		return r.readTable(ctx, f, in, func(*table.Plan) (table.Sink, error) { return add, nil })
	})
	if err != nil {
		return nil, err
	}
	if len(values) == 0 {
		return nil, fmt.Errorf("%s holds no values", r.subject())
	}
	return &Values{Values: values, Warnings: r.faults.All(), Assumed: Summary{Inputs: r.inputs}.Assumed()}, nil
}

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
	r := newReader(Options{Kind: table.Loads, Column: opts.Column, Decimal: opts.Decimal})
	if err := (Options{Decimal: opts.Decimal}).Check(); err != nil {
		return nil, err
	}
	f, err := source.Open(ctx, path, opts.Stdin)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if len(f.Peek(1)) == 0 {
		return nil, fmt.Errorf("%s is empty", f.Name)
	}
	if capture.Detect(f.Head()) != nil {
		return nil, diag.Usagef("%s is a capture, not a series of dates and loads; "+
			"burstfit run takes captures, and its history can then be forecast", f.Name)
	}
	loads := &Loads{}
	err = r.readTable(ctx, f, &Input{}, func(plan *table.Plan) (table.Sink, error) {
		loads.Unit, loads.Assumed = plan.LoadUnit, plan.Assumed
		return func(rows *table.Rows) error { return r.addLoads(loads, plan, rows) }, nil
	})
	if err != nil {
		return nil, err
	}
	if len(loads.Values) == 0 {
		return nil, fmt.Errorf("%s holds no row with both a date and a load", f.Name)
	}
	loads.Warnings = r.faults.All()
	return loads, nil
}

func (r *reader) addLoads(loads *Loads, plan *table.Plan, rows *table.Rows) error {
	for i := range rows.N {
		when, load := rows.Values[table.Main][i], rows.Values[table.Size][i]
		switch t, ok := plan.Time(when); {
		case when.Form == table.Missing || load.Form == table.Missing:
			r.faults.Add(tally.MissingValue, 1, rows.First.Plus(i))
		case !ok:
			return rows.Errorf(i, "the time is not a date from 1973 to 2200; mend the row")
		case load.BelowZero() || math.IsInf(load.Float(), 0):
			return rows.Errorf(i, "the load %s is negative or too large; mend the row, or choose another %s",
				units.Number(load.Float()), option.Column)
		default:
			loads.Times = append(loads.Times, t)
			loads.Values = append(loads.Values, load.Float())
		}
	}
	return nil
}
