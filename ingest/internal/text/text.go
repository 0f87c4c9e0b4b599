// Package text reads tables of numbers as people and programs write them. It
// finds the encoding, the separator, the decimal mark and the header by itself.
package text

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/transform"

	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/charset"
)

const (
	maxLine    = 1 << 20
	maxColumns = 4096
	headLen    = 2 * maxLine
)

const mendLine = "mend the line, or start it with # to leave it out"

var (
	errLongLine = errors.New("a line is longer than the limit of 1 MiB, or a quote is never closed; " +
		"write one arrival on each line")
	errWide = fmt.Errorf("it has more than the limit of %d columns; write one arrival on each line", maxColumns)
)

// Table is an open text file.
type Table struct {
	file      *source.Stream
	stream    *source.Stream // the file as UTF-8 or a code page
	faults    *tally.Faults
	header    table.Header
	separator byte
	columns   []column
	hasText   bool
	fields    string   // the line that names the columns of a Zeek log
	log       log      // nil for rows of cells
	heading   []string // the rows above the data, which joined files repeat
	rows      table.Rows
	cells     [][]byte
}

// Options say what a file may not tell.
type Options struct {
	// Decimal is "point", "comma", or empty to detect the mark.
	Decimal string
	// Link is the link to keep of a simulator's trace.
	Link string
}

// Open looks at the start of a stream.
func Open(ctx context.Context, s *source.Stream, name string, opts Options, faults *tally.Faults) (*Table, error) {
	t := &Table{file: s, stream: s, faults: faults}
	t.rows.First = tally.Place{File: name, Unit: "line"}
	encoding, encodingName := charset.Wide(s.Peek(512))
	if encoding != nil {
		t.stream = source.NewStream(ctx, transform.NewReader(s, encoding.NewDecoder()))
	}
	if err := t.readHead(opts); err != nil {
		t.Close()
		return nil, err
	}
	formats := map[byte]string{',': "CSV", '\t': "TSV", ';': "CSV with semicolons"}
	t.header.Format = cmp.Or(t.header.Format, formats[t.separator], "text")
	if encoding != nil {
		t.header.Format += " in " + encodingName
	}
	return t, nil
}

func (t *Table) readHead(opts Options) error {
	head := t.stream.Peek(headLen)
	if err := t.stream.Err(); err != nil {
		return err
	}
	if len(head) >= headLen || t.stream.Cut() {
		head = head[:bytes.LastIndexAny(head, "\r\n")+1]
		if len(head) == 0 && !t.stream.Cut() && !isBinary(t.stream.Peek(0)) {
			return errLongLine
		}
	}
	if start := t.stream.Peek(0); len(start) > 0 && isBinary(start) {
		return errors.New("its format is unknown: it is not pcap, pcapng, ERF, Parquet, Arrow or text. " +
			"If Wireshark opens it, convert it with: editcap -F pcapng FILE converted.pcapng")
	}
	if err := refuseDocument(head); err != nil {
		return err
	}
	head = bytes.TrimRight(head, "\x00")
	if err := t.detectLog(head, opts.Link); err != nil || t.header.Log {
		return err
	}
	return headerOnly(head, t.readColumns(head, map[string]marks{"point": point, "comma": comma}[opts.Decimal]))
}

func (t *Table) readColumns(head []byte, mark marks) (err error) {
	if t.separator, err = findSeparator(head, mark); err != nil {
		return explainTimes(head, err)
	}
	s := takeSample(head, t.separator, table.SampleRows)
	if s.matching == 0 {
		return errNoNumbers
	}
	if s.width > maxColumns {
		return errWide
	}
	first := t.describe(s, head, mark)
	t.stream.Skip(int64(first.offset))
	t.rows.First.Number = first.line
	return nil
}

// explainTimes points to a time that cannot be read, in a file without numbers.
func explainTimes(head []byte, otherwise error) error {
	for _, r := range takeSample(head, '\t', fewRows).rows {
		if errors.Is(otherwise, errNoNumbers) && looksLikeTime(r.cells[0]) {
			return fmt.Errorf("line %d holds %s, which is not a form of time that is read; "+
				"write the times as numbers, or as dates such as 2024-03-01T02:00:00Z", r.line, shown(r.cells[0]))
		}
	}
	return otherwise
}

// Header describes the table.
func (t *Table) Header() *table.Header { return &t.header }

// Close stops the decoding, if there is any.
func (t *Table) Close() {
	if t.stream != t.file {
		t.stream.Close()
	}
}

const byteOrderMark = "\ufeff"

// toUTF8 decodes a name. Digits are the same in all legacy code pages, so the
// guess of Windows-1252 can at worst garble a name.
func toUTF8(name []byte) string {
	if !utf8.Valid(name) {
		name, _ = charmap.Windows1252.NewDecoder().Bytes(name) // it maps every byte
	}
	return string(name)
}

// isBinary looks for more control characters than a stray one in a name. One random byte
// in twelve is such a character, so one in 32 leaves room on both sides.
func isBinary(head []byte) bool {
	head = bytes.TrimRight(head[:min(len(head), 1024)], "\x00")
	controls := 0
	for _, b := range head {
		if b < '\t' || b > '\r' && b < 0x1a {
			controls++
		}
	}
	return len(head) == 0 || controls > len(head)/32
}
