package ingest

import (
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// The columns of a trace in every table that Write makes.
const (
	timeColumn = "time_ns"
	sizeColumn = "size_bytes"
)

// The schema's metadata keep what the columns cannot.
const (
	intervalKey = "burstfit.interval_ns"
	outagesKey  = "burstfit.outages_ns" // the time at which each starts
)

func (t *Trace) metadata() map[string]string {
	metadata := map[string]string{}
	if t.Interval() > 0 {
		metadata[intervalKey] = strconv.FormatInt(int64(t.Interval()), 10)
	}
	var starts []string
	for _, o := range t.outages {
		starts = append(starts, strconv.FormatInt(o.start, 10))
	}
	if starts != nil {
		metadata[outagesKey] = strings.Join(starts, " ")
	}
	return metadata
}

func (r *reader) readMetadata(metadata map[string]string) {
	if ns, err := strconv.ParseInt(metadata[intervalKey], 10, 64); err == nil {
		r.origin.interval = max(r.origin.interval, time.Duration(ns))
	}
	for field := range strings.FieldsSeq(metadata[outagesKey]) {
		if start, err := strconv.ParseInt(field, 10, 64); err == nil {
			r.marked = append(r.marked, start)
		}
	}
}

// Schema returns the schema of Records: time_ns (int64) and, if the trace has
// sizes, size_bytes (uint32).
func (t *Trace) Schema() *arrow.Schema {
	fields := []arrow.Field{{Name: timeColumn, Type: arrow.PrimitiveTypes.Int64}}
	if t.hasSizes {
		fields = append(fields, arrow.Field{Name: sizeColumn, Type: arrow.PrimitiveTypes.Uint32})
	}
	return arrow.NewSchema(fields, new(arrow.MetadataFrom(t.metadata())))
}

// Records yields the chunks as Arrow records, without copying them. To keep a
// record beyond its turn, retain it; it is then valid until the trace is closed.
func (t *Trace) Records() iter.Seq[arrow.Record] {
	schema := t.Schema()
	return func(yield func(arrow.Record) bool) {
		for c := range t.Chunks() {
			n := len(c.Times)
			columns := []arrow.Array{wrap(arrow.PrimitiveTypes.Int64, n, arrow.Int64Traits.CastToBytes(c.Times))}
			if t.hasSizes {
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
