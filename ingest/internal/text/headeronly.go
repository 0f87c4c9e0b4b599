package text

import (
	"bytes"
	"errors"
	"slices"
	"strings"
)

// HeaderOnlyError is the error of a file that has one line of names and no rows.
type HeaderOnlyError struct{ Names []string }

func (HeaderOnlyError) Error() string { return errNoNumbers.Error() }

// headerOnly returns a [HeaderOnlyError] in place of errNoNumbers, if the text is one
// line, or one comment, that may name columns.
func headerOnly(head []byte, otherwise error) error {
	if !errors.Is(otherwise, errNoNumbers) {
		return otherwise
	}
	text := strings.TrimPrefix(toUTF8(head), byteOrderMark)
	lines := strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' })
	isContent := func(line string) bool { return !isComment([]byte(line)) && !excelHint().MatchString(line+"\n") }
	last := len(lines) - 1
	if last < 0 || slices.ContainsFunc(lines[:last], isContent) {
		return otherwise
	}
	return HeaderOnlyError{splitNames([]byte(strings.TrimLeft(lines[last], "#%/ ")))}
}

// splitNames splits at the first separator that the line has. Many words between blanks
// are more likely a message in place of the table, so they give no names.
func splitNames(line []byte) (names []string) {
	const mostWords = 3
	separator := byte(blanks)
	if i := bytes.IndexAny(line, "\t;|,"); i >= 0 {
		separator = line[i]
	}
	cells := split(nil, line, separator)
	if separator == blanks && len(cells) > mostWords {
		return nil
	}
	for _, cell := range cells {
		names = append(names, strings.Join(strings.Fields(string(cell)), " "))
	}
	return names
}
