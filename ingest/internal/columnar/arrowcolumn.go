package columnar

import (
	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/burstfit/burstfit/ingest/internal/table"
)

var unitExponents = map[arrow.TimeUnit]int32{arrow.Second: 0, arrow.Millisecond: -3, arrow.Microsecond: -6, arrow.Nanosecond: -9}

func meaningOf(t arrow.DataType) meaning {
	switch t := t.(type) {
	case *arrow.DictionaryType:
		return meaningOf(t.ValueType)
	case *arrow.RunEndEncodedType:
		return meaningOf(t.Encoded())
	case *arrow.TimestampType:
		if t.TimeZone == "" {
			return localTimes
		}
		return instants
	case *arrow.Date32Type, *arrow.Date64Type:
		return dates
	case *arrow.Time32Type, *arrow.Time64Type:
		return timesOfDay
	case *arrow.DurationType, *arrow.DayTimeIntervalType, *arrow.MonthDayNanoIntervalType:
		return durations
	case *arrow.StringType, *arrow.LargeStringType, *arrow.StringViewType:
		return spelled
	case *arrow.Float16Type:
		return numbers
	}
	if id := t.ID(); arrow.IsInteger(id) || arrow.IsFloating(id) || arrow.IsDecimal(id) {
		return numbers
	}
	return unreadable
}

// decode fills out with the values of an array from a given row.
func (c *column) decode(out []table.Number, values arrow.Array, from int) error {
	if decodeWhole(out, values, from) {
		for i := 0; values.NullN() > 0 && i < len(out); i++ {
			if values.IsNull(from + i) {
				out[i] = table.Number{}
			}
		}
		return nil
	}
	for i := range out {
		if err := c.decodeOne(out[i:i+1], values, from+i); err != nil {
			return badValue{i, err}
		}
	}
	return nil
}

// decodeWhole reads an array of integers or floats, and reports whether it is one.
func decodeWhole(out []table.Number, values arrow.Array, from int) bool {
	var exp int32
	if t, ok := values.DataType().(arrow.TemporalWithUnit); ok {
		exp = unitExponents[t.TimeUnit()]
	}
	switch a := values.(type) {
	case *array.Int8:
		decodeInts(out, a.Int8Values()[from:], 0)
	case *array.Int16:
		decodeInts(out, a.Int16Values()[from:], 0)
	case *array.Int32:
		decodeInts(out, a.Int32Values()[from:], 0)
	case *array.Int64:
		decodeInts(out, a.Int64Values()[from:], 0)
	case *array.Uint8:
		decodeInts(out, a.Uint8Values()[from:], 0)
	case *array.Uint16:
		decodeInts(out, a.Uint16Values()[from:], 0)
	case *array.Uint32:
		decodeInts(out, a.Uint32Values()[from:], 0)
	case *array.Uint64:
		for i := range out {
			out[i] = fromUint(a.Value(from + i))
		}
	case *array.Float32:
		for i := range out {
			out[i] = fromFloat(float64(a.Value(from+i)), 32)
		}
	case *array.Float64:
		for i := range out {
			out[i] = fromFloat(a.Value(from+i), 64)
		}
	case *array.Timestamp:
		decodeInts(out, a.TimestampValues()[from:], exp)
	case *array.Duration:
		decodeInts(out, a.DurationValues()[from:], exp)
	case *array.Time32:
		decodeInts(out, a.Time32Values()[from:], exp)
	case *array.Time64:
		decodeInts(out, a.Time64Values()[from:], exp)
	case *array.Date64:
		decodeInts(out, a.Date64Values()[from:], -3)
	default:
		return false
	}
	return true
}

func decodeInts[T int8 | int16 | ~int32 | ~int64 | uint8 | uint16 | uint32](out []table.Number, values []T, exp int32) {
	for i := range out {
		out[i] = table.FromInt(int64(values[i]), exp)
	}
}

// decodeOne sets out[0] to the value in one row of the other arrays.
func (c *column) decodeOne(out []table.Number, values arrow.Array, row int) (err error) {
	if out[0] = (table.Number{}); values.IsNull(row) {
		if c.meaning == spelled {
			_, err = c.fromString(nil)
		}
		return err
	}
	switch a := values.(type) {
	case *array.Dictionary:
		return c.decode(out, a.Dictionary(), a.GetValueIndex(row))
	case *array.RunEndEncoded:
		return c.decode(out, a.Values(), a.GetPhysicalIndex(row))
	case interface{ Value(int) string }:
		out[0], err = c.fromString([]byte(a.Value(row)))
	case *array.Float16:
		out[0] = fromFloat(float64(a.Value(row).Float32()), 32)
	case *array.Decimal128:
		out[0] = fromBig(a.Value(row).BigInt(), -a.DataType().(arrow.DecimalType).GetScale())
	case *array.Decimal256:
		out[0] = fromBig(a.Value(row).BigInt(), -a.DataType().(arrow.DecimalType).GetScale())
	case *array.Date32:
		out[0] = table.FromInt(int64(a.Value(row))*secondsPerDay, 0)
	case *array.DayTimeInterval:
		out[0], err = fromInterval(0, int64(a.Value(row).Days), int64(a.Value(row).Milliseconds)*1e6)
	case *array.MonthDayNanoInterval:
		out[0], err = fromInterval(int64(a.Value(row).Months), int64(a.Value(row).Days), a.Value(row).Nanoseconds)
	}
	return err
}
