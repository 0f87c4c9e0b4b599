package text

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/lazy"
)

// Scan implements [table.Table].
func (t *Table) Scan(columns table.Selection, sink table.Sink) error {
	needsCare := func(c column) bool { return c.class != number || c.mark != point }
	plain := t.log == nil && !slices.ContainsFunc(t.columns, needsCare)
	t.hasText = slices.ContainsFunc(t.columns, func(c column) bool { return c.class == word })
	flush := func(skipped int64) (err error) {
		if t.rows.N > 0 {
			err = sink(&t.rows)
		}
		t.rows.First.Number += int64(t.rows.N) + skipped
		t.rows.N = 0
		return err
	}
	for {
		if plain {
			t.stream.Skip(int64(t.plainRows(t.stream.Peek(0), columns)))
		}
		var skipped int64
		if t.rows.N < table.BatchLen {
			text, ended, err := t.nextRow()
			if err == nil && text != nil {
				skipped, err = t.parseRow(text, ended, columns)
			}
			if err != nil || text == nil {
				return cmp.Or(flush(0), err)
			}
		}
		if skipped > 0 || t.rows.N == table.BatchLen {
			if err := flush(skipped); err != nil {
				return err
			}
		}
	}
}

// plainRows is the fast path. It fills the batch with rows of bare numbers, and
// returns their length.
func (t *Table) plainRows(data []byte, columns table.Selection) (length int) {
	width, separator, n := len(t.columns), t.separator, t.rows.N
	if width == 1 && n == 0 && columns == table.Select(0, -1) {
		n, length = table.ParseFixedWidth(data, t.rows.Values[0][:])
	}
	// Only whole lines are read, and a byte follows the last. A line end stops every loop below,
	// so none has to test for the end of the data.
	last := bytes.LastIndexAny(data[:max(0, len(data)-1)], "\r\n")
	for n < table.BatchLen && length < last {
		at := length
		for i := range width {
			for data[at] == ' ' || data[at] == '\t' && separator == blanks {
				at++
			}
			value, size := table.ParsePrefix(data[at:])
			switch i {
			case columns[table.Main]:
				t.rows.Values[table.Main][n] = value
			case columns[table.Size]:
				t.rows.Values[table.Size][n] = value
			case columns[table.Packets]:
				t.rows.Values[table.Packets][n] = value
			case columns[table.Part]:
				t.rows.Values[table.Part][n] = value
			}
			if at = pastCell(data, at+size, separator, i == width-1); size == 0 || at < 0 {
				t.rows.N = n
				return length
			}
		}
		length, n = at, n+1
	}
	t.rows.N = n
	return length
}

// pastCell steps over the separator or the line end that must follow a number.
// It returns -1 if something else does.
func pastCell(data []byte, at int, separator byte, last bool) int {
	if last && data[at] == '\n' {
		return at + 1
	}
	return pastOtherEnd(data, at, separator, last)
}

func pastOtherEnd(data []byte, at int, separator byte, last bool) int {
	if !last {
		if data[at] == separator || data[at] == '\t' && separator == blanks {
			return at + 1
		}
		return -1
	}
	for data[at] == ' ' {
		at++
	}
	switch {
	case data[at] == '\r' && data[at+1] == '\n':
		return at + 2
	case data[at] == '\r' || data[at] == '\n':
		return at + 1
	}
	return -1
}

func (t *Table) place() tally.Place { return t.rows.First.Plus(t.rows.N) }

// nextRow returns nil at the end of the file, and reports whether the row has a
// line end.
func (t *Table) nextRow() (text []byte, ended bool, err error) {
	data, separator := t.stream.Peek(1), t.separator
	if t.header.Log {
		separator = blanks // a quote in a log is a character like any other
	}
	length, next, whole := cutRow(data, separator)
	for !whole && length <= maxLine {
		had := len(data)
		if data = t.stream.Peek(had + 1); len(data) == had {
			break
		}
		length, next, whole = cutRow(data, separator)
	}
	if length > maxLine {
		return nil, false, fmt.Errorf("%s: %w", t.place(), errLongLine)
	}
	if ended = length < next; !ended {
		if err := t.stream.Err(); err != nil {
			return nil, false, source.CannotOpen(t.place().File, err)
		}
		// A number that is cut looks like a whole one.
		if t.stream.Cut() || bytes.HasSuffix(data, []byte{0}) {
			t.faults.Add(tally.Truncated, 1, t.place())
			return nil, false, nil
		}
		if length == 0 {
			return nil, false, nil
		}
		if bytes.ContainsAny(data, "\r\n") {
			return nil, false, fmt.Errorf("%s: a quote is never closed", t.place())
		}
	}
	t.stream.Skip(int64(next))
	return data[:length:length], ended, nil
}

// parseRow adds a row to the batch, and returns how many lines it passed beyond
// that row's own.
func (t *Table) parseRow(text []byte, ended bool, columns table.Selection) (skipped int64, err error) {
	if line := trim(text); isComment(line) {
		if t.fields != "" && bytes.HasPrefix(line, []byte("#fields")) && string(line) != t.fields {
			return 0, fmt.Errorf("%s: a Zeek log with other fields starts here; read the two apart", t.place())
		}
		return 1, nil
	}
	if t.log != nil {
		return t.parseEntry(text, ended, columns)
	}
	if t.cells = split(t.cells[:0], text, t.separator); filled(t.cells) == 0 {
		return 1, nil
	}
	skipped = int64(bytes.Count(text, []byte("\n")))
	switch err = t.parseCells(columns); {
	case err == nil:
		t.rows.N++
		return skipped, nil
	case slices.Contains(t.heading, string(bytes.Join(t.cells, nil))):
		return skipped + 1, nil
	case !ended && t.looksCut():
		t.faults.Add(tally.Truncated, 1, t.place())
		return 1, nil
	}
	return 0, fmt.Errorf("%s: %w", t.place(), err)
}

// looksCut reports whether a bad last row lacks cells or ends within a value.
func (t *Table) looksCut() bool {
	last := t.cells[len(t.cells)-1]
	_, completes := parseNumber(append(slices.Clone(last), '0'), point)
	return len(t.cells) < len(t.columns) || completes || bytes.HasPrefix(last, []byte{'"'})
}

var summaryRow = lazy.Regexp(`(?i)^(totals?|sum|mean|average):?$`)

func (t *Table) parseCells(columns table.Selection) error {
	// Free text may hold any number of separators, but a surplus cell among
	// numbers shifts the others.
	n := filled(t.cells)
	shifted := n > len(t.columns) || t.separator == blanks && n < len(t.columns)
	if shifted && !t.hasText || slices.Max(columns[:]) >= len(t.cells) {
		return fmt.Errorf("the line has %s where the others have %d; mend it, or start it with # to leave it out",
			tally.Plural(n, "value"), len(t.columns))
	}
	if first := t.cells[0]; len(first) > 2 && first[0] > '9' && summaryRow().Match(first) {
		return errors.New("the line is a summary of the others; remove it, or start it with # to leave it out")
	}
	for k, i := range columns {
		if i < 0 {
			continue
		}
		c, cell := &t.columns[i], t.cells[i]
		if c.unitFollows && i+1 < len(t.cells) && !isAbsent(cell) {
			cell = slices.Concat(cell, t.cells[i+1])
		}
		value, ok := c.parse(cell)
		if !ok {
			return fmt.Errorf("%s holds %s, %s; "+mendLine, t.header.Label(i), shown(cell), c.fault(cell))
		}
		t.rows.Values[k][t.rows.N] = value
	}
	return nil
}
