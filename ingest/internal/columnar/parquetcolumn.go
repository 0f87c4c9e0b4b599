package columnar

import (
	"encoding/binary"
	"errors"
	"math/big"

	"github.com/apache/arrow/go/v15/arrow/float16"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"

	"github.com/burstfit/burstfit/ingest/internal/table"
)

// parquetColumn reads one column through all row groups.
type parquetColumn struct {
	column
	table     *parquetTable
	index     int
	schema    *schema.Column
	exp       int32
	unsigned  bool
	fromBytes func([]byte) (table.Number, error) // nil for a column of strings
	nextGroup int
	chunk     file.ColumnChunkReader
}

var timeExponents = map[schema.TimeUnitType]int32{
	schema.TimeUnitMillis: -3, schema.TimeUnitMicros: -6, schema.TimeUnitNanos: -9,
}

// newParquetColumn takes the exponents of the columns that are durations.
func newParquetColumn(t *parquetTable, i int, exponents map[string]int32) parquetColumn {
	c := parquetColumn{table: t, index: i, schema: t.meta.Schema.Column(i)}
	c.meaning, c.stored = numbers, c.schema.LogicalType().String()
	switch logical := c.schema.LogicalType().(type) {
	case *schema.TimestampLogicalType:
		c.meaning, c.exp = localTimes, timeExponents[logical.TimeUnit()]
		if logical.IsAdjustedToUTC() {
			c.meaning = instants
		}
	case *schema.TimeLogicalType:
		c.meaning, c.exp = timesOfDay, timeExponents[logical.TimeUnit()]
	case schema.DateLogicalType:
		c.meaning = dates
	case schema.IntervalLogicalType:
		c.meaning, c.fromBytes = durations, fromParquetInterval
	case *schema.DecimalLogicalType:
		c.exp = -logical.Scale()
		c.fromBytes = decimalReader(c.exp)
	case schema.Float16LogicalType:
		c.fromBytes = func(b []byte) (table.Number, error) {
			return fromFloat(float64(float16.FromLEBytes(b).Float32()), 32), nil
		}
	case *schema.IntLogicalType:
		c.unsigned = !logical.IsSigned()
	case schema.StringLogicalType, schema.EnumLogicalType, schema.JSONLogicalType:
		c.meaning = spelled
	case schema.NoLogicalType:
		c.stored = c.schema.PhysicalType().String()
		c.meaning = bareMeanings[c.schema.PhysicalType()]
	default:
		c.meaning = unreadable
	}
	if exp, ok := exponents[c.schema.Path()]; ok && c.schema.PhysicalType() == parquet.Types.Int64 {
		c.meaning, c.exp = durations, exp
	}
	if c.schema.MaxRepetitionLevel() > 0 {
		c.meaning, c.stored = unreadable, "list of "+c.stored
	}
	return c
}

// bareMeanings are those of the physical types. Hive and Impala do not mark their strings.
var bareMeanings = map[parquet.Type]meaning{
	parquet.Types.Int32: numbers, parquet.Types.Int64: numbers, parquet.Types.Float: numbers, parquet.Types.Double: numbers,
	parquet.Types.Int96: instants, parquet.Types.ByteArray: spelled,
}

func (c *parquetColumn) isInterval() bool {
	return c.meaning == durations && c.schema.PhysicalType() == parquet.Types.FixedLenByteArray
}

// sample returns the first values, and stays at the first row.
func (c *parquetColumn) sample() (values []table.Number, err error) {
	if c.meaning == unreadable {
		return nil, nil
	}
	err = guard(func() error {
		values = make([]table.Number, min(max(c.table.meta.NumRows, 0), table.SampleRows))
		return c.read(values)
	})
	c.nextGroup, c.chunk = 0, nil
	return values, err
}

func (c *parquetColumn) read(out []table.Number) error {
	for n := 0; n < len(out); {
		if c.chunk == nil || !c.chunk.HasNext() {
			if err := c.openGroup(); err != nil {
				return err
			}
			continue
		}
		got, err := c.readChunk(out[n:])
		if bad, ok := errors.AsType[badValue](err); ok {
			return badValue{n + bad.row, bad.cause}
		} else if err != nil {
			return err
		}
		if got == 0 {
			return errors.New("a page is empty")
		}
		n += got
	}
	return nil
}

func (c *parquetColumn) openGroup() error {
	if c.chunk != nil && c.chunk.Err() != nil {
		return c.chunk.Err()
	}
	if c.nextGroup == len(c.table.meta.RowGroups) {
		return errors.New("it has fewer rows than the footer says")
	}
	chunk, err := c.table.meta.RowGroup(c.nextGroup).ColumnChunk(c.index)
	if err != nil {
		return err
	}
	c.chunk = file.NewColumnReader(c.schema, newPages(c.table.file, chunk, c.schema), allocator, &c.table.buffers)
	c.nextGroup++
	return nil
}

func (c *parquetColumn) readChunk(out []table.Number) (int, error) {
	defined := c.schema.MaxDefinitionLevel()
	switch r := c.chunk.(type) {
	case *file.Int32ColumnChunkReader:
		return readNumbers(out, defined, r.ReadBatch, func(v int32) table.Number {
			switch {
			case c.unsigned:
				return fromUint(uint64(uint32(v)))
			case c.meaning == dates:
				return table.FromInt(int64(v)*secondsPerDay, 0)
			}
			return table.FromInt(int64(v), c.exp)
		})
	case *file.Int64ColumnChunkReader:
		return readNumbers(out, defined, r.ReadBatch, func(v int64) table.Number {
			if c.unsigned {
				return fromUint(uint64(v))
			}
			return table.FromInt(v, c.exp)
		})
	case *file.Int96ColumnChunkReader:
		return readNumbers(out, defined, r.ReadBatch, fromInt96)
	case *file.Float32ColumnChunkReader:
		return readNumbers(out, defined, r.ReadBatch, func(v float32) table.Number { return fromFloat(float64(v), 32) })
	case *file.Float64ColumnChunkReader:
		return readNumbers(out, defined, r.ReadBatch, func(v float64) table.Number { return fromFloat(v, 64) })
	case *file.ByteArrayColumnChunkReader:
		return readBytes(c, out, r.ReadBatch)
	case *file.FixedLenByteArrayColumnChunkReader:
		return readBytes(c, out, r.ReadBatch)
	}
	return 0, errors.New("its type is not numeric")
}

// batchReader is the ReadBatch of a column chunk.
type batchReader[T any] func(size int64, values []T, definitions, repetitions []int16) (rows int64, count int, err error)

// readNumbers spreads the values, which Parquet packs, over the rows that have one.
func readNumbers[T any](out []table.Number, defined int16, read batchReader[T], convert func(T) table.Number) (int, error) {
	values, levels := make([]T, len(out)), make([]int16, len(out))
	rows, count, err := read(int64(len(out)), values, levels, nil)
	values = values[:count:count]
	for i := range int(rows) {
		if out[i] = (table.Number{}); levels[i] == defined {
			out[i], values = convert(values[0]), values[1:]
		}
	}
	return int(rows), err
}

// readBytes is readNumbers for values that may be wrong.
func readBytes[T ~[]byte](c *parquetColumn, out []table.Number, read batchReader[T]) (int, error) {
	values, levels := make([]T, len(out)), make([]int16, len(out))
	rows, count, err := read(int64(len(out)), values, levels, nil)
	values = values[:count:count]
	for i := 0; i < int(rows) && err == nil; i++ {
		var value []byte
		defined := levels[i] == c.schema.MaxDefinitionLevel()
		if defined {
			value, values = values[0], values[1:]
		}
		if out[i] = (table.Number{}); c.meaning == spelled {
			out[i], err = c.fromString(value)
		} else if defined {
			out[i], err = c.fromBytes(value)
		}
		if err != nil {
			return i, badValue{i, err}
		}
	}
	return int(rows), err
}

// fromInt96 reads the nanoseconds of a day, and its Julian number.
func fromInt96(v parquet.Int96) table.Number {
	const julian1970 = 2_440_588
	day, ns := int64(binary.LittleEndian.Uint32(v[8:])), int64(binary.LittleEndian.Uint64(v[:8]))
	n, _ := fromInterval(0, day-julian1970, ns) // it has no months
	return n
}

// fromParquetInterval reads months, days and milliseconds.
func fromParquetInterval(b []byte) (table.Number, error) {
	part := func(i int) int64 { return int64(binary.LittleEndian.Uint32(b[4*i:])) }
	return fromInterval(part(0), part(1), part(2)*1e6)
}

// decimalReader reads big-endian two's complement.
func decimalReader(exp int32) func([]byte) (table.Number, error) {
	var v, wrap big.Int
	return func(b []byte) (table.Number, error) {
		v.SetBytes(b)
		if len(b) > 0 && b[0] >= 0x80 {
			v.Sub(&v, wrap.Lsh(big.NewInt(1), uint(8*len(b))))
		}
		return fromBig(&v, exp), nil
	}
}
