package report

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// Missing stands in a table for a value that could not be had.
const Missing = render.Missing

// page collects lines and tables, so that writing has one error to check.
type page struct{ text bytes.Buffer }

func (p *page) linef(format string, args ...any) { fmt.Fprintf(&p.text, format+"\n", args...) }

// table adds a table, if it has rows.
func (p *page) table(t *table.Table) { p.text.WriteString(t.String()) }

func (p *page) writeTo(w io.Writer) error {
	_, err := p.text.WriteTo(w)
	return err
}

// section adds each table that has rows, after an empty line.
func (p *page) section(tables ...*table.Table) {
	for _, t := range tables {
		if len(t.Rows) > 0 {
			p.linef("")
			p.table(t)
		}
	}
}

// titled adds an empty line, a title, and a table that is indented below it.
func (p *page) titled(title string, t *table.Table) {
	p.linef("\n%s", title)
	for line := range strings.Lines(t.String()) {
		p.text.WriteString("  " + line)
	}
}

// column gives a title to one figure of a T. A cell with nothing to show is empty.
type column[T any] struct {
	title string
	cell  func(T) string
}

type columns[T any] []column[T]

// table has no rows yet. Its first titles are for cells that the caller fills.
func (all columns[T]) table(titles ...string) *table.Table {
	for _, c := range all {
		titles = append(titles, c.title)
	}
	return table.New(titles...)
}

func (all columns[T]) cells(item T) (cells []string) {
	for _, c := range all {
		cells = append(cells, cmp.Or(c.cell(item), Missing))
	}
	return cells
}

// filledBy leaves out the columns that are empty for all of some items.
func (all columns[T]) filledBy(items ...T) columns[T] {
	return slices.DeleteFunc(slices.Clone(all), func(c column[T]) bool {
		return !slices.ContainsFunc(items, func(item T) bool { return c.cell(item) != "" })
	})
}

// optional formats a value that may be missing.
func optional(x *float64, format func(float64) string) string { return render.Or(x, format, Missing) }

// shown formats a figure, or leaves its cell empty.
func shown(x *float64, format func(float64) string) string { return render.Or(x, format, "") }
