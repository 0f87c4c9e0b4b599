package text

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/internal/lazy"
)

// column parses the cells of one column.
type column struct {
	class       class
	mark        marks
	unitFollows bool // in the next cell
	quantities  quantities
	dates       dates
}

// parse returns a missing number for an absent value.
func (c *column) parse(cell []byte) (n table.Number, ok bool) {
	switch c.class {
	case number:
		n, ok = parseNumber(cell, c.mark)
	case quantity:
		n, ok = c.quantities.parse(cell, c.mark)
	default:
		n, ok = c.dates.parse(cell)
	}
	if !ok {
		return table.Number{}, isAbsent(cell)
	}
	return n, true
}

// fault says what is wrong with a cell that cannot be parsed.
func (c *column) fault(cell []byte) string {
	switch d, isDate := table.ReadDate(cell, c.dates.order); {
	case c.class == quantity:
		return "which is not a number with a unit like those above it"
	case c.class != date:
		return "which is not a number"
	case isDate && d.Zone != c.dates.zone:
		return "whose zone differs from those above it by a time that only offsets such as +08:00 would tell"
	}
	return "which is not a time like those above it"
}

// sampleInto describes the column by cell i of the rows.
func (c *column) sampleInto(out *table.Column, rows []row, i int) {
	if first := firstOf(rows, i, c.class); c.class == word || c.class == date {
		out.Varies = slices.ContainsFunc(rows, func(r row) bool { return i < len(r.cells) && !bytes.Equal(r.cells[i], first) })
	}
	switch c.class {
	case date:
		if out.Type = table.Seconds; !c.dates.describe(out, rows, i) {
			c.class, out.Type, out.LikeTime = word, table.Text, true
			return
		}
	case number, quantity:
		if out.Type = table.Numbers; c.mark == comma {
			out.Assumed = "the decimal mark is a comma"
		}
		if c.class == quantity {
			out.Unit = c.quantities.begin(firstOf(rows, i, quantity))
		}
	default:
		if cell := firstOf(rows, i, word); hasDigit().Match(cell) {
			out.Example, out.LikeTime = shown(cell), looksLikeTime(cell)
		}
		return
	}
	for _, r := range rows {
		var n table.Number
		if i < len(r.cells) {
			n, _ = c.parse(r.cells[i]) // the scan reports a bad cell
		}
		out.Sample = append(out.Sample, n)
	}
}

// firstOf returns the first cell of a class in column i, or nil.
func firstOf(rows []row, i int, wanted class) []byte {
	for _, r := range rows {
		if i < len(r.cells) && r.classes[i] == wanted {
			return r.cells[i]
		}
	}
	return nil
}

var (
	hasDigit = lazy.Regexp(`\d`)
	timeLike = lazy.Regexp(`\b\d?\d:\d\d\b|\b(19|20)\d\d[-/年]\d|\d[-/. ]\pL*\.? ?(19|20)\d\d\b|` +
		`^[\[(]?\d{9,}(\.\d+)?\D+$|^[-+\[(]?\d+\.\d+ ?[^\d.]+$|^PT?\d`)
)

func looksLikeTime(cell []byte) bool { return timeLike().Match(cell) && !addressLike().Match(cell) }

// Strings reads a column that Parquet or Arrow holds as strings, by the rules for
// the cells of a text file.
type Strings struct{ column column }

// DescribeStrings fills in what a column holds from its first cells, and returns
// the reader of all of them. A nil cell has no value.
func DescribeStrings(out *table.Column, cells [][]byte) Strings {
	rows := make([]row, len(cells))
	for i, cell := range cells {
		cell = trim(cell)
		kind, _ := classify(cell)
		rows[i] = row{cells: [][]byte{cell}, classes: []class{kind}}
	}
	found := surveyColumn(rows, 0)
	c := column{class: found.class()}
	c.mark, out.Doubt = found.decide(0, ',')
	c.sampleInto(out, rows, 0)
	return Strings{c}
}

// Parse reads the column's next cell.
func (s *Strings) Parse(cell []byte) (table.Number, error) {
	n, ok := s.column.parse(trim(cell))
	if !ok {
		return n, fmt.Errorf("holds %s, %s", shown(cell), s.column.fault(trim(cell)))
	}
	return n, nil
}
