// Package render holds what the text, the pages and the tables of figures share.
package render

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"

	"github.com/burstfit/burstfit/internal/parquetfile"
)

// Missing stands in a table for a value that could not be had.
const Missing = "–"

// Or formats a value, or returns a text in place of one that is missing.
func Or(x *float64, format func(float64) string, missing string) string {
	if x == nil {
		return missing
	}
	return format(*x)
}

// Range formats an interval, which may be missing.
func Range(low, high *float64, format func(float64) string) string {
	if low == nil || high == nil {
		return Missing
	}
	return format(*low) + " to " + format(*high)
}

// Choose returns one of two words.
func Choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

// Notes joins those that are not empty.
func Notes(notes ...string) string {
	return strings.Join(slices.DeleteFunc(notes, func(note string) bool { return note == "" }), "; ")
}

// Distinct returns the keys of some items, once each, as they first appear.
func Distinct[T any, K comparable](items []T, key func(T) K) (keys []K) {
	for _, item := range items {
		if k := key(item); !slices.Contains(keys, k) {
			keys = append(keys, k)
		}
	}
	return keys
}

// Parquet writes a record as a file of one row group.
func Parquet(w io.Writer, record arrow.Record) error {
	// The Parquet writer panics when its output fails, so it gets one that cannot.
	var file bytes.Buffer
	rows := array.NewTableFromRecords(record.Schema(), []arrow.Record{record})
	err := pqarrow.WriteTable(rows, &file, max(1, record.NumRows()), parquetfile.Properties(), pqarrow.DefaultWriterProps())
	if err == nil {
		_, err = file.WriteTo(w)
	}
	return err
}
