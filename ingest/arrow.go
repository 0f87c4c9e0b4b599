package ingest

import (
	"iter"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// The columns of a trace in every table that Write makes.
const (
	timeColumn = "time_ns"
	sizeColumn = "size_bytes"
)

// Schema returns the schema of Records: time_ns (int64) and, if the trace has
// sizes, size_bytes (uint32).
func (t *Trace) Schema() *arrow.Schema {
	fields := []arrow.Field{{Name: timeColumn, Type: arrow.PrimitiveTypes.Int64}}
	if t.hasSizes {
		fields = append(fields, arrow.Field{Name: sizeColumn, Type: arrow.PrimitiveTypes.Uint32})
	}
	return arrow.NewSchema(fields, nil)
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
