package state

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"

	"github.com/burstfit/burstfit/internal/parquetfile"
	"github.com/burstfit/burstfit/report/result"
)

// The history has a row for each figure, so that its columns stay the same
// whatever links and methods a site takes up.
var historyTexts = [...]string{"site", "label", "day", "class", "window", "method", "link", "figure"}

const (
	valueColumn = len(historyTexts)
	driftColumn = valueColumn + 1
)

func historySchema() *arrow.Schema {
	var columns []arrow.Field
	for _, name := range historyTexts {
		columns = append(columns, arrow.Field{Name: name, Type: arrow.BinaryTypes.String})
	}
	return arrow.NewSchema(append(columns,
		arrow.Field{Name: "value", Type: arrow.PrimitiveTypes.Float64}, arrow.Field{Name: "drift", Type: arrow.FixedWidthTypes.Boolean}), nil)
}

// WriteHistory writes a site's history file. The Parquet writer panics if w fails, so give it a buffer.
func WriteHistory(w io.Writer, nights []result.Night) error {
	b := array.NewRecordBuilder(memory.DefaultAllocator, historySchema())
	defer b.Release()
	for _, n := range nights {
		for _, f := range n.Figures {
			for i, text := range [...]string{n.Site, n.Label, n.Day, n.Class, n.Window, n.Method, f.Link, f.Name} {
				b.Field(i).(*array.StringBuilder).Append(strings.ToValidUTF8(text, "\uFFFD"))
			}
			b.Field(valueColumn).(*array.Float64Builder).Append(f.Value)
			b.Field(driftColumn).(*array.BooleanBuilder).Append(f.Drift)
		}
	}
	record := b.NewRecord()
	defer record.Release()
	table := array.NewTableFromRecords(record.Schema(), []arrow.Record{record})
	return pqarrow.WriteTable(table, w, max(1, record.NumRows()), parquetfile.Properties(), pqarrow.DefaultWriterProps())
}

// ReadHistory reads what [WriteHistory] wrote.
func ReadHistory(ctx context.Context, content []byte) (nights []result.Night, err error) {
	defer func() {
		// The Parquet reader panics on some damage, and so would a column of another type.
		if cause := recover(); cause != nil {
			nights, err = nil, fmt.Errorf("not a history: %v", cause)
		}
	}()
	table, err := pqarrow.ReadTable(ctx, bytes.NewReader(content), nil, pqarrow.ArrowReadProperties{}, memory.DefaultAllocator)
	if err != nil {
		return nil, fmt.Errorf("not a history: %w", err)
	}
	defer table.Release()
	for i, want := range historySchema().Fields() {
		if i >= table.Schema().NumFields() || table.Schema().Field(i).Name != want.Name {
			return nil, fmt.Errorf("not a history: column %d is not %s", i+1, want.Name)
		}
	}
	records := array.NewTableReader(table, 0)
	defer records.Release()
	for records.Next() {
		nights = appendNights(nights, records.Record())
	}
	return nights, nil
}

func appendNights(nights []result.Night, r arrow.Record) []result.Night {
	for row := range int(r.NumRows()) {
		var t [len(historyTexts)]string
		for i := range t {
			t[i] = r.Column(i).(*array.String).Value(row)
		}
		if len(nights) == 0 || nights[len(nights)-1].Label != t[1] {
			nights = append(nights, result.Night{Site: t[0], Label: t[1], Day: t[2], Class: t[3], Window: t[4], Method: t[5]})
		}
		n := &nights[len(nights)-1]
		n.Figures = append(n.Figures, result.Figure{Link: t[6], Name: t[7],
			Value: r.Column(valueColumn).(*array.Float64).Value(row), Drift: r.Column(driftColumn).(*array.Boolean).Value(row)})
	}
	return nights
}
