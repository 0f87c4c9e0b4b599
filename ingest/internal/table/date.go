package table

import (
	"bytes"
	"slices"
	"strings"
	"time"
)

// Order says which of the day and the month comes first in 01/03/2024.
type Order uint8

// The orders.
const (
	AnyOrder Order = iota
	DayFirst
	MonthFirst
)

// Date is a time that was written with a calendar or a clock.
type Date struct {
	Number          // s since 1970, or since midnight if it has no day
	HasDay, HasZone bool
	// Zone is the name of a zone whose offset is unknown, and taken as 0.
	Zone string
	// Fields are the numbers of a date such as 01/03/2024, whose order is open.
	Fields [3]int
}

// ParseDate reads a date that leaves no doubt, in a form of [ReadDate]. It refuses
// 01/03/2024, which may be in January or in March, and an unknown zone.
func ParseDate(text []byte) (Date, bool) {
	d, ok := ReadDate(text, AnyOrder)
	return d, ok && d.Fields == [3]int{} && d.Zone == ""
}

// ReadDate reads the forms
//
//	2024-03-01T02:00:00.123456789+01:00   ISO 8601, also with a blank or slashes
//	Mar  1, 2024 02:00:00.123456789 CET   tshark
//	Fri, 1 Mar 2024 02:00:00 GMT          also 01-Mar-24, and [01/Mar/2024:02:00:00 +0000]
//	Fri Mar  1 02:00:00 UTC 2024          date(1)
//	01.03.2024 02:00:00,123               day first
//	3/1/2024 2:00:00 AM                   in the given order, or in any that fits
//	02:00:00.123456                       a time of day
//
// Seconds, their fraction and the zone may be left out; the default zone is UTC.
func ReadDate(text []byte, order Order) (Date, bool) {
	if bytes.IndexByte(text, 0xa0) >= 0 {
		text = bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" "))
	}
	s := dateScanner{rest: text, order: order}
	s.scan()
	return s.Date, !s.failed && len(s.rest) == 0
}

// DateLen returns the length of the date that a row of cells starts with, and
// of its day alone. Both are 0 if there is none.
func DateLen(row []byte) (length, day int) {
	s := dateScanner{rest: row, inRow: true}
	if s.scan(); s.failed {
		return 0, 0
	}
	return len(row) - len(s.rest), s.dayLen
}

type dateScanner struct {
	Date
	rest   []byte
	order  Order
	inRow  bool // other cells may follow
	dayLen int
	failed bool

	year, month, day int
	clock, ns        int64
	offset           int64
}

func (s *dateScanner) scan() {
	length := len(s.rest)
	bracketed := s.take("[") != 0
	if s.HasDay = bytes.IndexByte(s.rest[:min(len(s.rest), 3)], ':') < 0; s.HasDay {
		if s.readDay(); s.failed {
			return
		}
		s.dayLen = length - len(s.rest)
	}
	if !s.HasDay || s.takeLink() {
		s.readClock()
		s.readZone()
	} else if !s.inRow {
		s.readZone()
	}
	if s.HasDay && s.year == 0 {
		s.need(" ")
		s.year = s.number(4, 4, 2040)
		s.failed = s.failed || s.year < 1985 // syslog gives no year, and a size may follow
	}
	if bracketed {
		s.need("]")
	}
	seconds := s.clock - s.offset
	if s.HasDay {
		t := time.Date(s.year, time.Month(s.month), s.day, 0, 0, 0, 0, time.UTC)
		s.failed = s.failed || int(t.Month()) != s.month || t.Day() != s.day
		seconds += t.Unix()
	}
	if s.Number = FromInt(seconds*1e9+s.ns, -9); max(seconds, -seconds) > latest/1e9 {
		s.Number = FromInt(seconds, 0) // too far for nanoseconds, which the caller finds
	}
}

// take consumes and returns the next byte if it is in the set.
func (s *dateScanner) take(set string) byte {
	for i := 0; i < len(set) && len(s.rest) > 0; i++ {
		if s.rest[0] == set[i] {
			s.rest = s.rest[1:]
			return set[i]
		}
	}
	return 0
}

func (s *dateScanner) need(set string) { s.failed = s.take(set) == 0 || s.failed }

// number reads from fewest to most digits, with a value up to limit.
func (s *dateScanner) number(fewest, most, limit int) int {
	value, n := 0, 0
	for ; n < most && n < len(s.rest) && isDigit(s.rest[n]); n++ {
		value = 10*value + int(s.rest[n]-'0')
	}
	s.rest = s.rest[n:]
	s.failed = s.failed || n < fewest || value > limit
	return value
}

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// name consumes one of some names, or three or more of its first letters, and
// returns its number from 1, or 0.
func (s *dateScanner) name(names []string) int {
	n := 0
	for n < len(s.rest) && s.rest[n]|0x20-'a' < 26 {
		n++
	}
	for i := 0; n >= 3 && i < len(names); i++ {
		name := names[i]
		if n <= len(name) && s.rest[0]|0x20 == name[0] && strings.EqualFold(string(s.rest[:n]), name[:n]) {
			s.rest = s.rest[n:]
			return i + 1
		}
	}
	return 0
}

// field reads a number and its count of digits, which is 0 for a month's name.
func (s *dateScanner) field() (value, digits int) {
	if month := s.name(months); month > 0 {
		return month, 0
	}
	before := len(s.rest)
	value = s.number(1, 4, 9999)
	return value, before - len(s.rest)
}

// mark reads what stands between two fields of a day.
func (s *dateScanner) mark() byte {
	mark := s.take("-/., ")
	if s.failed = s.failed || mark == 0; mark == ',' || mark == ' ' {
		s.rest = bytes.TrimLeft(s.rest, " ")
		return ' '
	}
	return mark
}

func (s *dateScanner) readDay() {
	if s.name(weekdays) > 0 {
		s.mark()
	}
	if len(s.rest) > 8 && s.rest[8] == 'T' && len(bytes.TrimLeft(s.rest[:8], "0123456789")) == 0 { // 20240301T
		s.year, s.month, s.day = s.number(4, 4, 9999), s.number(2, 2, 12), s.number(2, 2, 31)
		return
	}
	a, aDigits := s.field()
	mark := s.mark()
	if s.failed {
		return
	}
	b, bDigits := s.field()
	clockFollows := len(s.rest) > 3 && s.rest[0] == ' ' && s.rest[3] == ':'
	if aDigits == 0 && bDigits > 0 && clockFollows {
		s.month, s.day = a, b // the year follows the clock
		return
	}
	if twoNumbers := mark == ' ' && aDigits > 0 && bDigits > 0; s.mark() != mark || twoNumbers {
		s.failed = true
		return
	}
	c, cDigits := s.field()
	s.year = c
	if cDigits == 2 {
		s.year = 1970 + (c+30)%100
	}
	// With points the fields must have their full width, since 1.2.24 and 2024.1.2 may be versions.
	dotted := mark == '.'
	yearFirst := aDigits == 4 && cDigits > 0 && mark != ' '
	shortYear := cDigits == 2 && mark != ' '
	switch {
	case yearFirst && !dotted, yearFirst && cDigits == 2 && bDigits == 2:
		s.year, s.month, s.day = a, b, c
	case cDigits != 4 && !shortYear, shortYear && dotted && aDigits+bDigits < 4, aDigits+bDigits == 0, s.year == 0:
		s.failed = true
	case aDigits == 0:
		s.month, s.day = a, b
	case bDigits == 0 || dotted:
		s.month, s.day = b, a
	case s.order == MonthFirst || s.order == AnyOrder && b > 12:
		s.month, s.day, s.Fields = a, b, [3]int{a, b, c}
	default:
		s.month, s.day, s.Fields = b, a, [3]int{a, b, c}
	}
}

// takeLink consumes what stands between a day and its clock, if a clock follows.
func (s *dateScanner) takeLink() bool {
	if s.take("Tt") != 0 {
		return true
	}
	for _, link := range []string{" ", "  ", ":", "_", " @ ", ", "} {
		rest, found := bytes.CutPrefix(s.rest, []byte(link))
		if partsCells := link == ", " && s.inRow; found && !partsCells && startsClock(rest) {
			s.rest = rest
			return true
		}
	}
	return false
}

func startsClock(text []byte) bool {
	return len(text) > 3 && isDigit(text[0]) && slices.Contains(text[1:3], ':')
}

func (s *dateScanner) readClock() {
	hour := s.number(1, 2, 24)
	basic := s.take(":") == 0 // as in 20240301T020000
	s.clock = 60 * int64(s.number(2, 2, 59))
	hasSeconds := basic || s.take(":") != 0
	if hasSeconds {
		s.clock += int64(s.number(2, 2, 60))
	}
	if digitNext := len(s.rest) > 1 && isDigit(s.rest[1]); hasSeconds && digitNext && s.take(".,") != 0 {
		before := len(s.rest)
		s.ns = int64(s.number(1, 9, 1e9))
		s.ns *= int64(powers[9-(before-len(s.rest))])
		s.rest = bytes.TrimLeft(s.rest, "0123456789")
	}
	half := bytes.TrimPrefix(bytes.TrimPrefix(s.rest, []byte(" ")), []byte("\u202f"))
	twoLetters := len(half) == 2 || len(half) > 2 && half[2] < '0'
	if twoLetters && half[1]|0x20 == 'm' && strings.IndexByte("aApP", half[0]) >= 0 {
		s.failed = s.failed || hour > 12
		if hour %= 12; half[0]|0x20 == 'p' {
			hour += 12
		}
		s.rest = half[2:]
	} else if !hasSeconds && !s.HasDay {
		s.failed = true // 12:30 may be minutes and seconds
	}
	s.clock += 3600 * int64(hour)
}

// readZone reads a name, an offset, or both, of which the offset counts.
func (s *dateScanner) readZone() {
	if len(s.rest) == 0 || string(s.rest) == "Z" {
		s.rest, s.HasZone = nil, len(s.rest) > 0
		return
	}
	rest := bytes.TrimPrefix(s.rest, []byte(" "))
	if s.inRow && !s.HasDay && len(rest) < len(s.rest) {
		return
	}
	n := zoneLen(rest)
	if s.readOffset(rest[n:], n > 0) {
		if name, found := bytes.CutPrefix(s.rest, []byte(" ")); found && zoneLen(name) > 0 {
			s.rest = name[zoneLen(name):]
		} else if !s.inRow && bytes.IndexAny(name, "[(") == 0 {
			s.rest = nil
		}
		return
	}
	endsDate := !s.inRow && s.year > 0 && len(rest) < len(s.rest)
	isName := len(rest) > 1 && rest[0] >= 'A' && !bytes.ContainsAny(rest, "0123456789,;\t]")
	if endsDate && isName {
		n = len(rest)
	}
	if n > 0 {
		var known bool
		if s.offset, known = zoneOffset(rest[:n]); !known {
			s.offset, s.Zone = 0, string(rest[:n])
		}
		s.rest, s.HasZone = rest[n:], true
	}
}

// readOffset reads +01:00, +0100 or +01, and also +1 after UTC or GMT.
func (s *dateScanner) readOffset(text []byte, named bool) bool {
	t := dateScanner{rest: text}
	sign, fewest := t.take("+-"), 2
	if named {
		fewest = 1
	}
	offset := 3600 * int64(t.number(fewest, 2, 14))
	if t.take(":") != 0 || len(t.rest) > 0 && isDigit(t.rest[0]) {
		offset += 60 * int64(t.number(2, 2, 59))
	}
	if sign == 0 || t.failed || t.take(".0123456789") != 0 {
		return false
	}
	if sign == '-' {
		offset = -offset
	}
	s.rest, s.offset, s.HasZone = t.rest, offset, true
	return true
}
