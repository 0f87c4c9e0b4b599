package text

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/internal/lazy"
)

// class is what a cell holds.
type class uint8

const (
	absent class = iota
	word
	number
	quantity // a number with its unit
	date
)

// marks is a set of decimal marks.
type marks uint8

const (
	point marks = 1 << iota
	comma
)

var absentWords = []string{"", "na", "nan", "nat", "n/a", "#n/a", "<na>", "null", "none", "-", `\n`}

func isAbsent(cell []byte) bool {
	return len(cell) <= 4 && slices.Contains(absentWords, string(bytes.ToLower(cell)))
}

// classify also returns the decimal marks under which a number can be read.
func classify(cell []byte) (class, marks) {
	if fits := fittingMarks(cell); fits != 0 {
		return number, fits
	}
	if _, ok := table.ReadDate(cell, table.AnyOrder); ok {
		return date, 0
	}
	if isAbsent(cell) {
		return absent, 0
	}
	if digits, unit := cutUnit(cell); len(digits) > 0 {
		if _, ok := table.ParseUnit(string(unit)); ok && fittingMarks(digits) != 0 {
			return quantity, fittingMarks(digits)
		}
	}
	if _, ok := parseDuration(cell); ok {
		return quantity, point
	}
	return word, 0
}

func fittingMarks(cell []byte) (fits marks) {
	for _, mark := range []marks{point, comma} {
		if _, ok := parseNumber(cell, mark); ok {
			fits |= mark
		}
	}
	return fits
}

// grouped matches the whole part of a number with marks between its thousands.
var grouped = map[marks]*regexp.Regexp{
	point: regexp.MustCompile(`^[-+]?[1-9]\d{0,2}((,\d{3})+|([ '’\x{a0}\x{202f}]\d{3})+)$`),
	comma: regexp.MustCompile(`^[-+]?[1-9]\d{0,2}((\.\d{3})+|([ '’\x{a0}\x{202f}]\d{3})+)$`),
}

func parseNumber(cell []byte, mark marks) (table.Number, bool) {
	n, length := table.ParsePrefix(cell)
	if whole := length == len(cell) && length > 0; whole && (mark == point || bytes.IndexByte(cell, '.') < 0) {
		return n, true
	}
	var buffer [64]byte
	plain := buffer[:0]
	if rest, ok := bytes.CutPrefix(cell, []byte("−")); ok {
		plain, cell = append(plain, '-'), rest
	} else if length == 0 {
		return n, false
	}
	separator := []byte{'.'}
	if mark == comma {
		separator[0] = ','
	}
	whole, fraction, hasFraction := bytes.Cut(cell, separator)
	if n, length = table.ParsePrefix(whole); n.Form == table.Whole && length == len(whole) {
		plain = append(plain, whole...)
	} else if grouped[mark].Match(whole) {
		plain = slices.DeleteFunc(append(plain, whole...), func(b byte) bool { return b-'0' > 9 && b != '-' })
	} else {
		return n, false
	}
	if hasFraction {
		plain = append(append(plain, '.'), fraction...)
	}
	n, length = table.ParsePrefix(plain)
	return n, length == len(plain)
}

var addressLike = lazy.Regexp(`\d+\.\d+\.\d+\.\d+|[[:xdigit:]]*::|([[:xdigit:]]{1,4}[:-]){5}`)

// shown returns a cell as a message may quote it.
func shown(cell []byte) string {
	if addressLike().Match(cell) {
		return "an address"
	}
	return fmt.Sprintf("%.32q", toUTF8(cell))
}
