package text

import (
	"bytes"
	"fmt"

	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/lazy"
)

// log reads a tool's output, in which only some lines are arrivals.
type log interface {
	// entry returns the arrival on a line, if there is one.
	entry(line []byte) (e entry, found bool, err error)
}

// entry may lack its size.
type entry struct{ time, size table.Number }

// detectLog describes the table if a known tool wrote it, and then sets header.Log.
func (t *Table) detectLog(head []byte, link string) error {
	head = bytes.TrimPrefix(head, []byte(byteOrderMark))
	if bytes.HasPrefix(head, []byte("#separator ")) || bytes.HasPrefix(head, []byte("#fields\t")) {
		return t.describeZeek(head)
	}
	if err := t.detectSimulator(head, link); err != nil || t.header.Log {
		return err
	}
	return t.detectTcpdump(head)
}

// A log has headings, payloads or other events between its arrivals. It is known by one line in
// sparsestLog, and sampleLines then hold a full sample.
const sparsestLog, sampleLines = 4, 5 * table.SampleRows

func firstLines(head []byte, limit int) (lines [][]byte) {
	for len(head) > 0 && len(lines) < limit {
		length, next, _ := cutLine(head)
		lines, head = append(lines, plainLine(head[:length])), head[next:]
	}
	return lines
}

var colourCode = lazy.Regexp(`\x1b\[[\d;]*[mK]`)

// plainLine undoes what a terminal or a web page does to a line that is copied from it.
func plainLine(line []byte) []byte {
	if bytes.IndexByte(line, 0x1b) >= 0 {
		line = colourCode().ReplaceAll(line, nil)
	}
	if bytes.Contains(line, []byte("\u00a0")) {
		line = bytes.ReplaceAll(line, []byte("\u00a0"), []byte(" "))
	}
	return trim(line)
}

// useLog makes a log the source of the rows. Its table has the given columns, of
// which the last is named size; the one at timeAt has the times.
func (t *Table) useLog(l log, format string, sample []entry, timeAt int, names ...string) {
	t.log, t.separator, t.rows.First.Number = l, blanks, 1
	t.header.Format, t.header.Log = format, true
	t.header.Columns = make([]table.Column, len(names))
	for i, name := range names {
		t.header.Columns[i].Name = name
	}
	times, sizes := &t.header.Columns[timeAt], &t.header.Columns[len(names)-1]
	times.Type, sizes.Type = table.Seconds, table.Numbers
	for _, e := range sample {
		times.Sample, sizes.Sample = append(times.Sample, e.time), append(sizes.Sample, e.size)
	}
}

// sampleOf passes over bad lines, which the scan reports.
func sampleOf(l log, lines [][]byte) (sample []entry) {
	for _, line := range lines {
		if e, found, err := l.entry(line); found && err == nil && len(sample) < table.SampleRows {
			sample = append(sample, e)
		}
	}
	return sample
}

// parseEntry is parseRow for a log.
func (t *Table) parseEntry(line []byte, ended bool, columns table.Selection) (skipped int64, _ error) {
	line = plainLine(line)
	e, found, err := t.log.entry(line)
	switch {
	case err != nil && !ended:
		t.faults.Add(tally.Truncated, 1, t.place())
		return 1, nil
	case err != nil:
		return 0, fmt.Errorf("%s: %w", t.place(), err)
	case !found:
		if n := droppedByKernel(line); n > 0 {
			t.faults.Add(tally.Dropped, n, t.place())
		}
		return 1, nil
	}
	for slot, i := range columns {
		if t.rows.Values[slot][t.rows.N] = e.time; i == len(t.header.Columns)-1 {
			t.rows.Values[slot][t.rows.N] = e.size
		}
	}
	t.rows.N++
	return 0, nil
}

// numberAfter returns the whole number after the first marker that has one, and
// the text after that number.
func numberAfter(text []byte, marker string) (n int64, rest []byte, found bool) {
	for {
		if _, text, found = bytes.Cut(text, []byte(marker)); !found {
			return 0, nil, false
		}
		if value, length := table.ParsePrefix(text); value.Form == table.Whole {
			n, found = value.Count(1 << 31)
			return n, text[length:], found
		}
	}
}

func sizeOf(n int64, known bool) table.Number {
	if !known {
		return table.Number{}
	}
	return table.FromInt(n, 0)
}
