package columnar

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet/metadata"

	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/option"
)

type parquetTable struct {
	file    *io.SectionReader
	meta    *metadata.FileMetaData
	header  table.Header
	columns []parquetColumn // at their first rows
	name    string
	buffers sync.Pool
}

// OpenParquet reads the footer and the first rows of a Parquet file. The unit is the
// one that the options give, if any.
func OpenParquet(ctx context.Context, r *io.SectionReader, name, unit string) (table.Table, error) {
	var tail [8]byte
	if _, err := r.ReadAt(tail[:], r.Size()-8); err != nil || r.Size() < 12 || !IsParquet(tail[4:]) {
		return nil, errors.New("the Parquet file is cut short: it lacks the footer " +
			"without which no row can be read; copy it again")
	}
	t := &parquetTable{file: r, name: name, header: table.Header{Format: "Parquet", Metadata: map[string]string{}}}
	t.buffers.New = func() any { return memory.NewResizableBuffer(allocator) }
	if err := guard(func() error { return t.readHead(ctx, tail, unit) }); err != nil {
		return nil, damaged("Parquet", err)
	}
	return t, nil
}

func (t *parquetTable) readHead(ctx context.Context, tail [8]byte, unit string) (err error) {
	if t.meta, err = readParquetFooter(ctx, t.file, tail); err != nil {
		return err
	}
	for _, pair := range t.meta.KeyValueMetadata() {
		t.header.Metadata[pair.Key] = pair.GetValue()
	}
	exponents := durationExponents(ctx, t.header.Metadata["ARROW:schema"])
	for i := range t.meta.Schema.NumColumns() {
		c := newParquetColumn(t, i, exponents)
		sample, err := c.sample()
		switch _, isValue := errors.AsType[badValue](err); {
		case err == nil || isValue: // the scan reports a bad value
		case c.meaning == spelled: // most strings are not needed
			c.meaning = unreadable
			c.stored += fmt.Sprintf(" (%v)", err)
		default:
			return fmt.Errorf("column %d (%.40s): %w", i+1, c.schema.Path(), err)
		}
		described := c.describe(c.schema.Path(), sample)
		if c.isInterval() && unit != "ms" {
			described.Doubt = fmt.Sprintf("it has the type INTERVAL, whose values Parquet cuts to whole milliseconds; "+
				"write it as a TIMESTAMP or a number, or pass %s to read what is left", option.Unit.Is("ms"))
		}
		t.header.Columns = append(t.header.Columns, described)
		t.columns = append(t.columns, c)
	}
	return nil
}

func (t *parquetTable) Header() *table.Header { return &t.header }

func (t *parquetTable) Close() {}

func (t *parquetTable) Scan(columns table.Selection, sink table.Sink) error {
	rows := &table.Rows{First: tally.Place{File: t.name, Unit: "row", Number: 1}}
	for left := t.meta.NumRows; left > 0; left -= int64(rows.N) {
		rows.First = rows.First.Plus(rows.N)
		rows.N = int(min(left, int64(table.BatchLen)))
		for k, i := range columns {
			if i < 0 {
				continue
			}
			if err := guard(func() error { return t.columns[i].read(rows.Values[k][:rows.N]) }); err != nil {
				return scanError(&t.header, i, rows.First, err)
			}
		}
		if err := sink(rows); err != nil {
			return err
		}
	}
	return nil
}
