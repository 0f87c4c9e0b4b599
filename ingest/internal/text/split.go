package text

import (
	"bytes"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/internal/lazy"
)

// blanks as a separator stands for any run of spaces and tabs.
const blanks = ' '

// cutLine returns the length of the first line, and of it with its end, which is
// LF, CRLF or CR. Whole is false if data hold no certain end.
func cutLine(data []byte) (length, next int, whole bool) {
	for i, b := range data {
		if b > '\r' {
			continue
		}
		if b == '\n' {
			return i, i + 1, true
		}
		if b == '\r' {
			if i+1 < len(data) && data[i+1] == '\n' {
				return i, i + 2, true
			}
			return i, i + 1, i+1 < len(data)
		}
	}
	return len(data), len(data), false
}

// cutRow is cutLine, but passes the line ends within a quoted cell.
func cutRow(data []byte, separator byte) (length, next int, whole bool) {
	length, next, whole = cutLine(data)
	if separator == blanks || bytes.IndexByte(data[:length], '"') < 0 || isComment(trim(data[:length])) {
		return length, next, whole
	}
	for i := 0; i < length; i++ {
		if data[i] != '"' || i > 0 && data[i-1] != separator {
			continue
		}
		closing := closingQuote(data[i:])
		if closing < 0 {
			return len(data), len(data), false
		}
		if i += closing; i >= length {
			length, next, whole = cutLine(data[i:])
			length, next = length+i, next+i
		}
	}
	return length, next, whole
}

// closingQuote returns the index of the quote that closes text[0], or -1.
func closingQuote(text []byte) int {
	for i := 1; i < len(text); i++ {
		if text[i] == text[0] {
			if i+1 == len(text) || text[i+1] != text[0] {
				return i
			}
			i++
		}
	}
	return -1
}

// trim removes white space, byte-order marks (joined files have several), and
// the end mark of DOS.
func trim(text []byte) []byte {
	if n := len(text); n > 0 && text[0]-'!' < 0x5e && text[n-1]-'!' < 0x5e { // both ends are visible ASCII
		return text
	}
	return bytes.Trim(text, " \t\f\v\x1a\u00a0\u200b"+byteOrderMark)
}

// sheetError matches what a spreadsheet writes for a formula that failed.
var sheetError = lazy.Regexp(`^#(N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?)`)

func isComment(line []byte) bool {
	if len(line) > 0 && line[0] == '#' {
		return !sheetError().Match(line)
	}
	return len(line) > 0 && line[0] == '%' || bytes.HasPrefix(line, []byte("//"))
}

// split appends a row's cells, trimmed and without their quotes.
func split(cells [][]byte, row []byte, separator byte) [][]byte {
	if separator == blanks {
		return splitBlanks(cells, trim(row))
	}
	row = bytes.TrimPrefix(row, []byte(byteOrderMark))
	for {
		for len(row) > 0 && row[0] == ' ' {
			row = row[1:]
		}
		from := max(quotedLen(row), dayLen(row, separator))
		end := bytes.IndexByte(row[from:], separator)
		if end < 0 {
			return append(cells, unquote(trim(row)))
		}
		cells = append(cells, unquote(trim(row[:from+end])))
		row = row[from+end+1:]
	}
}

func splitBlanks(cells [][]byte, row []byte) [][]byte {
	for len(row) > 0 && (row[0] != '#' || !isComment(row)) {
		end := wordEnd(row, quotedLen(row))
		if end+1 < len(row) {
			end = dateEnd(row, end)
		}
		cells = append(cells, unquote(row[:end]))
		row = bytes.TrimLeft(row[end:], " \t")
	}
	return cells
}

// dateInitials start the months and the weekdays. The brace is what [ becomes by the bit that lowers a letter.
const dateInitials = "jfmasondtw{"

// dateEnd returns the end of a row's first cell: that of its first word, unless a date of several
// words starts there. Quick tests come first, since to parse a date is slow.
func dateEnd(row []byte, word int) int {
	next := row[word+1:]
	startsClock := len(next) > 2 && (next[1] == ':' || next[2] == ':')
	if isoDay := word == len("2024-03-01") && row[4] == '-' && row[word] == ' '; isoDay && startsClock {
		if end := wordEnd(row, word+1); end+1 >= len(row) || row[end+1]-'0' <= 9 {
			return end
		}
	}
	if row[0]-'0' > 9 && strings.IndexByte(dateInitials, row[0]|0x20) < 0 {
		return word
	}
	clockMayFollow := startsClock || next[0] == '@' || next[0] == ' '
	if longNumber := row[0]-'0' <= 9 && word > 2; longNumber && !clockMayFollow && bytes.IndexByte(row[:word], ':') < 0 {
		return word
	}
	if length, _ := table.DateLen(row); length > word && length == wordEnd(row, length) {
		return length
	}
	return word
}

// dayLen returns the length of the "Mar  1, 2024" that a row starts with, whose
// comma separates no cells, or 0.
func dayLen(row []byte, separator byte) int {
	if separator != ',' || len(row) == 0 || row[0] < 'A' {
		return 0
	}
	_, day := table.DateLen(row)
	return day
}

func wordEnd(row []byte, i int) int {
	for i < len(row) && row[i] != ' ' && row[i] != '\t' {
		i++
	}
	return i
}

// quotedLen returns the length of the quoted text that row starts with, or 0.
func quotedLen(row []byte) int {
	if len(row) == 0 || !isQuote(row[0]) {
		return 0
	}
	return closingQuote(row) + 1
}

func isQuote(b byte) bool { return b == '"' || b == '\'' }

func unquote(cell []byte) []byte {
	if n := len(cell); n >= 2 && isQuote(cell[0]) && cell[n-1] == cell[0] {
		return trim(cell[1 : n-1])
	}
	return cell
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}
