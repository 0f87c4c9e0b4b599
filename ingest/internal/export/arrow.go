package export

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"

	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/internal/parquetfile"
)

// The columns of a trace in every table that Write makes.
const (
	timeColumn = "time_ns"
	sizeColumn = "size_bytes"
)

// The schema's metadata keep what the columns cannot.
const (
	intervalKey = "burstfit.interval_ns"
	outagesKey  = "burstfit.Outages_ns" // the time at which each starts
)

func (t *Trace) metadata() map[string]string {
	metadata := map[string]string{}
	if t.Interval > 0 {
		metadata[intervalKey] = strconv.FormatInt(int64(t.Interval), 10)
	}
	var starts []string
	for _, o := range t.Outages {
		starts = append(starts, strconv.FormatInt(o.Start, 10))
	}
	if starts != nil {
		metadata[outagesKey] = strings.Join(starts, " ")
	}
	return metadata
}

// ReadMetadata returns the interval and the starts of the outages that a written table lists.
func ReadMetadata(metadata map[string]string) (interval time.Duration, outages []int64) {
	if ns, err := strconv.ParseInt(metadata[intervalKey], 10, 64); err == nil {
		interval = time.Duration(ns)
	}
	for field := range strings.FieldsSeq(metadata[outagesKey]) {
		if start, err := strconv.ParseInt(field, 10, 64); err == nil {
			outages = append(outages, start)
		}
	}
	return interval, outages
}

// Schema returns the schema of the records.
func (t *Trace) Schema() *arrow.Schema {
	fields := []arrow.Field{{Name: timeColumn, Type: arrow.PrimitiveTypes.Int64}}
	if t.HasSizes {
		fields = append(fields, arrow.Field{Name: sizeColumn, Type: arrow.PrimitiveTypes.Uint32})
	}
	return arrow.NewSchema(fields, new(arrow.MetadataFrom(t.metadata())))
}

// Records wraps chunks as Arrow records.
func (t *Trace) Records(chunks iter.Seq[store.Chunk]) iter.Seq[arrow.Record] {
	schema := t.Schema()
	return func(yield func(arrow.Record) bool) {
		for c := range chunks {
			n := len(c.Times)
			columns := []arrow.Array{wrap(arrow.PrimitiveTypes.Int64, n, arrow.Int64Traits.CastToBytes(c.Times))}
			if t.HasSizes {
				columns = append(columns, wrap(arrow.PrimitiveTypes.Uint32, n, arrow.Uint32Traits.CastToBytes(c.Sizes)))
			}
			record := array.NewRecord(schema, columns, int64(n))
			more := yield(record)
			record.Release()
			if !more {
				return
			}
		}
	}
}

func wrap(kind arrow.DataType, n int, values []byte) arrow.Array {
	return array.MakeFromData(array.NewData(kind, n, []*memory.Buffer{nil, memory.NewBufferBytes(values)}, nil, 0, 0))
}

type recordWriter interface {
	Write(arrow.Record) error
	Close() error
}

func writeRecords(ctx context.Context, w recordWriter, t *Trace) error {
	for record := range t.Records(reporting(ctx, t.Arrivals)) {
		if err := w.Write(record); err != nil {
			return err
		}
	}
	return cmp.Or(ctx.Err(), w.Close())
}

func writeParquet(ctx context.Context, w io.Writer, t *Trace) error {
	properties := parquetfile.Properties(parquet.WithDictionaryFor(timeColumn, false),
		parquet.WithEncodingFor(timeColumn, parquet.Encodings.DeltaBinaryPacked))
	// The writer would close a w that can be closed.
	file, err := pqarrow.NewFileWriter(t.Schema(), struct{ io.Writer }{w}, properties, pqarrow.DefaultWriterProps())
	if err != nil {
		return err
	}
	return writeRecords(ctx, file, t)
}

func writeArrowStream(ctx context.Context, w io.Writer, t *Trace) error {
	return writeRecords(ctx, ipc.NewWriter(w, ipc.WithSchema(t.Schema())), t)
}

func writeArrowFile(ctx context.Context, w io.Writer, t *Trace) error {
	file, err := ipc.NewFileWriter(&positioned{Writer: w}, ipc.WithSchema(t.Schema()))
	if err != nil {
		return err
	}
	return writeRecords(ctx, file, t)
}

// positioned serves the Arrow file writer, which seeks only to learn where it is.
type positioned struct {
	io.Writer
	at int64
}

func (p *positioned) Write(data []byte) (int, error) {
	n, err := p.Writer.Write(data)
	p.at += int64(n)
	return n, err
}

func (p *positioned) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.ErrUnsupported
	}
	return p.at, nil
}
