// Package table is what text files and columnar files have in common: columns of
// exact numbers, and the rules that decide what each column means.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/parallel"
)

// Type is what a column holds.
type Type uint8

// The types.
const (
	Text    Type = iota // or anything else that is no number
	Numbers             // in a unit that the file does not fix
	Seconds             // dates, clock times or durations, given in seconds
)

// Column describes a column by its first values.
type Column struct {
	Name   string // empty without a header
	Type   Type
	Sample []Number
	// Stored is the type of a Parquet or Arrow column that cannot be read.
	Stored string
	// Unit is that of the values, if the cells state one, as "12.5 Mb/s" does.
	Unit Unit
	// OfDay is set for times of day.
	OfDay bool
	// Zone is the name of the dates' zone, if its offset is unknown.
	Zone string
	// Example is a quoted cell of a text column, and LikeTime says that it looks
	// like a time.
	Example  string
	LikeTime bool
	// Varies is set if the first cells of a column of text or dates differ.
	Varies bool
	// Assumed is what reading the column takes for granted, and Doubt why it
	// cannot be read without an option. Both are usually empty.
	Assumed, Doubt string
}

// Header describes a table.
type Header struct {
	Format  string
	Columns []Column
	// Notes are the comments and titles above the rows, which may state units.
	Notes []string
	// Log is set for a tool's log: each row is one arrival, and may lack its size.
	Log bool
	// Link is set if the rows are those of the link that was asked for.
	Link bool
	Findings
	Metadata map[string]string
}

// Remark is a warning about a file. Its sentence is the file's name and then the predicate.
type Remark struct {
	Kind      diag.Kind
	Predicate string
}

// Findings are what a table's reader and its plan have to say about it.
type Findings struct {
	Assumed []string
	Remarks []Remark
}

// Assume notes what neither the file nor an option stated.
func (f *Findings) Assume(format string, args ...any) {
	f.Assumed = append(f.Assumed, fmt.Sprintf(format, args...))
}

// Warnf adds a remark.
func (f *Findings) Warnf(kind diag.Kind, predicate string, args ...any) {
	f.Remarks = append(f.Remarks, Remark{kind, fmt.Sprintf(predicate, args...)})
}

func (f Findings) clone() Findings { return Findings{slices.Clone(f.Assumed), slices.Clone(f.Remarks)} }

// SampleRows is how many rows of a table are looked at before its columns are given a meaning.
const SampleRows = 4000

// What reading a column of times may take for granted.
const (
	AssumesUTC        = "dates without a zone are in UTC"
	AssumesNearestDay = "times of day are less than 12 hours apart"
)

// BatchLen is the greatest number of rows in a batch.
const BatchLen = len(tally.InPlace)

// The slots of a Selection.
const (
	Main    = iota // times, gaps or a series
	Size           // bytes, or loads
	Packets        // packets per interval
	Part           // the rest of a time that is split over two columns
	slots
)

// Selection holds the column to read into each slot, or -1.
type Selection [slots]int

// Select returns the selection of a main column and one of sizes.
func Select(main, size int) Selection { return Selection{main, size, -1, -1} }

// Rows is a batch of rows, with the values of the selected columns in their slots.
type Rows struct {
	N      int
	Values [slots][BatchLen]Number
	// First is the place of the first row. The others follow without a break.
	First tally.Place
}

// Errorf returns an error that starts with the place of row i.
func (r *Rows) Errorf(i int, format string, args ...any) error {
	return fmt.Errorf("%s: %w", r.First.Plus(i), fmt.Errorf(format, args...))
}

// Sink takes the batches of a table in order.
type Sink func(*Rows) error

// Table is an open file of rows.
type Table interface {
	Header() *Header
	// Scan hands all rows to sink, with the values of the given columns. A
	// column of -1 is not read.
	Scan(columns Selection, sink Sink) error
	Close()
}

// Label names a column in a message.
func (h *Header) Label(i int) string {
	if name := h.Columns[i].Name; name != "" {
		return fmt.Sprintf("column %d (%.40s)", i+1, name)
	}
	return fmt.Sprintf("column %d", i+1)
}

// A bundle is long enough that handing it to another core costs next to nothing.
const (
	bundleLen = 16
	bundles   = 3
)

var errStopped = errors.New("the scan was stopped")

// ScanAhead is t.Scan, but decodes in another goroutine while sink works. A panic there
// comes back to the caller.
func ScanAhead(t Table, columns Selection, sink Sink) (err error) {
	free, full := make(chan []Rows, bundles), make(chan []Rows, bundles)
	for range bundles - 1 {
		free <- nil
	}
	var decoder parallel.Group
	decoder.Go(func() error {
		var bundle []Rows
		defer close(full)
		defer func() { full <- bundle }()
		return t.Scan(columns, func(rows *Rows) error {
			if bundle = appendRows(bundle, rows, columns); len(bundle) < bundleLen {
				return nil
			}
			full <- bundle
			var wanted bool
			if bundle, wanted = <-free; !wanted {
				return errStopped
			}
			return nil
		})
	})
	defer func() {
		close(free)
		err = cmp.Or(err, decoder.Wait()) // the sink's is from an earlier row
	}()
	for bundle := range full {
		for i := range bundle {
			if err := sink(&bundle[i]); err != nil {
				return err
			}
		}
		free <- bundle[:0]
	}
	return nil
}

func appendRows(bundle []Rows, rows *Rows, columns Selection) []Rows {
	if len(bundle) == 1 { // a short file needs no more
		bundle = slices.Grow(bundle, bundleLen-1)
	}
	bundle = slices.Grow(bundle, 1)[:len(bundle)+1]
	out := &bundle[len(bundle)-1]
	out.N, out.First = rows.N, rows.First
	for k, column := range columns {
		if column >= 0 {
			copy(out.Values[k][:], rows.Values[k][:rows.N])
		}
	}
	return bundle
}
