package columnar

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/big"

	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/ingest/internal/text"
)

// meaning is what a column's type says of its values.
type meaning uint8

const (
	unreadable meaning = iota
	numbers
	durations  // in seconds, as the next four are
	instants   // since 1970 in UTC
	localTimes // since 1970 in a zone that the file does not name
	dates
	timesOfDay
	spelled // strings, which may spell numbers or dates
)

// column turns the stored values of one column into numbers, in order.
type column struct {
	meaning meaning
	stored  string // its type, as the format names it
	cells   text.Strings
	// sampled gathers the first strings, while what they spell is not known.
	sampled [][]byte
	known   bool
}

// describe takes the first values, which are placeholders for a column of strings.
func (c *column) describe(name string, sample []table.Number) table.Column {
	described := table.Column{Name: name, Type: table.Seconds, Sample: sample}
	c.known = true
	switch c.meaning {
	case unreadable:
		return table.Column{Name: name, Stored: c.stored}
	case numbers:
		described.Type = table.Numbers
	case localTimes:
		described.Assumed = table.AssumesUTC
	case timesOfDay:
		described.Assumed = table.AssumesNearestDay
		described.OfDay = true
	case spelled:
		described = table.Column{Name: name}
		c.cells = text.DescribeStrings(&described, c.sampled)
		c.sampled = nil
		if len(sample) == 0 && table.Meaningful(name) { // an empty part of a partitioned table
			described.Type = table.Numbers
		}
	}
	return described
}

// fromString takes nil for a row without a value.
func (c *column) fromString(cell []byte) (table.Number, error) {
	if c.known {
		return c.cells.Parse(cell)
	}
	const longest = 200 // no number or date is longer
	c.sampled = append(c.sampled, bytes.Clone(cell[:min(len(cell), longest)]))
	return table.Number{}, nil
}

// badValue is a value that cannot be read, in a file that is sound.
type badValue struct {
	row   int // within what was asked for
	cause error
}

func (b badValue) Error() string { return b.cause.Error() }

var errMonths = errors.New("holds an interval of months, which have no fixed length")

// scanError gives an error in a column of a batch its place.
func scanError(h *table.Header, index int, first tally.Place, err error) error {
	if bad, ok := errors.AsType[badValue](err); ok {
		return fmt.Errorf("%s: %s %w; mend the row", first.Plus(bad.row), h.Label(index), bad.cause)
	}
	return fmt.Errorf("%s, %s: %w", first, h.Label(index), damaged(h.Format, err))
}

const secondsPerDay = 86400

// fromInterval returns seconds. A day has 24 hours.
func fromInterval(months, days, ns int64) (table.Number, error) {
	const longestDays = 100_000 // nanoseconds of that many leave room in an int64
	switch {
	case months != 0:
		return table.Number{}, errMonths
	case max(days, -days) > longestDays/2 || max(ns, -ns) > longestDays/2*secondsPerDay*1e9:
		return table.FromInt(days*secondsPerDay+ns/1e9, 0), nil
	}
	return table.FromInt(days*secondsPerDay*1e9+ns, -9), nil
}

// fromBig returns v·10^exp, to 19 digits.
func fromBig(v *big.Int, exp int32) table.Number {
	if v.IsInt64() {
		return table.FromInt(v.Int64(), exp)
	}
	var digits [80]byte
	n, _ := table.ParsePrefix(v.Append(digits[:0], 10))
	n.Exp += exp
	n.Form = table.Decimal
	return n
}

func fromUint(v uint64) table.Number { return table.Number{Digits: v, Form: table.Whole} }

// fromFloat takes NaN as missing. An infinity becomes a number too large for any
// use, so that it is reported.
func fromFloat(x float64, bitSize int) table.Number {
	if math.IsInf(x, 0) {
		return table.Number{Digits: 1, Exp: 999, Negative: x < 0, Form: table.Decimal}
	}
	return table.FromFloat(x, bitSize)
}
