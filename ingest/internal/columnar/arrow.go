package columnar

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
)

type arrowTable struct {
	streamMessages // for all but a whole file
	reader         *ipc.Reader
	header         table.Header
	columns        []column
	held           []arrow.Record // read for the sample, and not yet scanned
	faults         *tally.Faults
	rows           table.Rows
}

// OpenArrowStream reads an Arrow stream, as far as it is whole.
func OpenArrowStream(s *source.Stream, name string, faults *tally.Faults) (table.Table, error) {
	t := newArrowTable("Arrow stream", s, name, faults)
	return t, t.open(func() error { return t.readHead(&t.streamMessages) })
}

// OpenArrowFile reads an Arrow file by its footer. One that is cut short is read as
// the stream that it contains.
func OpenArrowFile(ctx context.Context, r *io.SectionReader, name string, faults *tally.Faults) (table.Table, error) {
	t := newArrowTable("Arrow", nil, name, faults)
	return t, t.open(func() error {
		if listed, err := readArrowFooter(r); err != nil {
			return err
		} else if listed != nil {
			return t.readHead(listed)
		}
		t.stream, t.inFile = source.NewStream(ctx, io.NewSectionReader(r, 0, r.Size())), true
		head := t.stream.Peek(128)
		t.stream.Skip(int64(len(head) - len(bytes.TrimLeft(head[len(arrowMagic):], "\x00"))))
		return t.readHead(&t.streamMessages)
	})
}

func newArrowTable(format string, s *source.Stream, name string, faults *tally.Faults) *arrowTable {
	t := &arrowTable{streamMessages: streamMessages{stream: s}, faults: faults, header: table.Header{Format: format}}
	t.rows.First = tally.Place{File: name, Unit: "row", Number: 1}
	return t
}

func (t *arrowTable) open(readHead func() error) error {
	err := guard(readHead)
	if err == nil {
		return nil
	}
	defer t.Close()
	if t.reader == nil && (t.cut || t.inFile) {
		err = errors.New("it is cut short, and has lost its schema")
	}
	return cmp.Or(t.streamErr(), damaged("Arrow", err))
}

func (t *arrowTable) streamErr() error {
	if t.stream == nil {
		return nil
	}
	return t.stream.Err()
}

func (t *arrowTable) readHead(messages ipc.MessageReader) (err error) {
	if t.reader, err = ipc.NewReaderFromMessageReader(messages, ipc.WithAllocator(allocator)); err != nil {
		return err
	}
	schema := t.reader.Schema()
	t.header.Metadata = schema.Metadata().ToMap()
	for rows := int64(0); rows < table.SampleRows && len(t.held) < table.SampleRows && t.reader.Next(); {
		record := t.reader.Record()
		record.Retain()
		t.held = append(t.held, record)
		rows += record.NumRows()
	}
	for i, field := range schema.Fields() {
		c := column{meaning: meaningOf(field.Type), stored: fmt.Sprint(field.Type)}
		var sample []table.Number
		for _, record := range t.held {
			if n := min(int(record.NumRows()), table.SampleRows-len(sample)); c.meaning != unreadable {
				sample = append(sample, make([]table.Number, n)...)
				_ = c.decode(sample[len(sample)-n:], record.Column(i), 0) // the scan reports a bad value
			}
		}
		t.header.Columns = append(t.header.Columns, c.describe(field.Name, sample))
		t.columns = append(t.columns, c)
	}
	return t.reader.Err()
}

func (t *arrowTable) Header() *table.Header { return &t.header }

func (t *arrowTable) Close() {
	if t.inFile {
		t.stream.Close()
	}
}

func (t *arrowTable) Scan(columns table.Selection, sink table.Sink) error {
	for {
		var record arrow.Record
		err := guard(func() error {
			record = t.next()
			return t.reader.Err()
		})
		if err != nil || t.streamErr() != nil {
			return fmt.Errorf("%s: %w", t.rows.First, cmp.Or(t.streamErr(), damaged("Arrow", err)))
		}
		if record == nil {
			break
		}
		if err := t.scanRecord(record, columns, sink); err != nil {
			return err
		}
	}
	if streamCut := t.stream != nil && t.stream.Cut(); streamCut || t.cut || t.inFile {
		t.faults.Add(tally.Truncated, 1, t.rows.First)
	}
	return nil
}

// next returns nil after the last record.
func (t *arrowTable) next() (record arrow.Record) {
	if len(t.held) > 0 {
		record, t.held[0] = t.held[0], nil
		t.held = t.held[1:]
	} else if t.reader.Next() {
		record = t.reader.Record()
	}
	return record
}

func (t *arrowTable) scanRecord(record arrow.Record, columns table.Selection, sink table.Sink) error {
	for from := 0; from < int(record.NumRows()); from += table.BatchLen {
		t.rows.N = min(table.BatchLen, int(record.NumRows())-from)
		for k, i := range columns {
			if i < 0 {
				continue
			}
			out := t.rows.Values[k][:t.rows.N]
			if err := guard(func() error { return t.columns[i].decode(out, record.Column(i), from) }); err != nil {
				return scanError(&t.header, i, t.rows.First, err)
			}
		}
		if err := sink(&t.rows); err != nil {
			return err
		}
		t.rows.First = t.rows.First.Plus(t.rows.N)
	}
	return nil
}

// durationExponents returns the exponent of each duration column in an Arrow schema
// that is stored as text. Parquet has no such type, so pandas and polars note it there.
func durationExponents(ctx context.Context, encoded string) map[string]int32 {
	stream := source.NewStream(ctx, base64.NewDecoder(base64.StdEncoding, strings.NewReader(encoded)))
	defer stream.Close()
	exponents := map[string]int32{}
	if reader, err := ipc.NewReaderFromMessageReader(&streamMessages{stream: stream}); err == nil {
		for _, field := range reader.Schema().Fields() {
			if d, ok := field.Type.(*arrow.DurationType); ok {
				exponents[field.Name] = unitExponents[d.Unit]
			}
		}
	}
	return exponents
}
