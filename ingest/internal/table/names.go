package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// role is what a column's name says that it holds.
type role uint8

const (
	noRole role = iota
	indexRole
	timeRole
	gapRole
	countRole
	sizeRole
)

// The first role with a word in the name wins, so "inter-arrival time" is a gap
// and "packet size" a size.
var roleWords = []struct {
	role  role
	words []string
}{
	{gapRole, []string{"gap", "gaps", "iat", "iats", "ipg", "ipt", "inter", "interarrival", "interarrivals", "interarrivaltime", "delta", "diff", "dt"}},
	{timeRole, []string{"time", "times", "timestamp", "timestamps", "ts", "t", "epoch", "date", "datetime", "arrival"}},
	{sizeRole, []string{"size", "sizes", "len", "length", "bytes", "octets", "pktlen", "pktsize", "wirelen", "caplen"}},
	{indexRole, []string{"no", "nr", "number", "index", "idx", "id", "unnamed", "seq", "row"}},
	{countRole, []string{"count", "counts", "packets", "pkts", "frames", "cells"}},
	{timeRole, []string{"seconds", "sec", "secs"}},
}

// unitWords gives the power of ten from each unit to nanoseconds.
var unitWords = map[string]int{
	"s": 9, "sec": 9, "secs": 9, "second": 9, "seconds": 9,
	"ms": 6, "msec": 6, "msecs": 6, "millis": 6, "millisecond": 6, "milliseconds": 6,
	"us": 3, "µs": 3, "μs": 3, "usec": 3, "usecs": 3, "micros": 3, "microsecond": 3, "microseconds": 3,
	"ns": 0, "nsec": 0, "nsecs": 0, "nanos": 0, "nanosecond": 0, "nanoseconds": 0,
}

// Units names the powers of ten from a unit to nanoseconds.
var Units = map[int]string{9: "s", 6: "ms", 3: "us", 0: "ns"}

// UnitShift returns the power of ten from a unit to nanoseconds.
func UnitShift(unit string) (int, bool) {
	shift, ok := unitWords[unit]
	return shift, ok
}

var camelHump = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)

func words(name string) []string {
	return strings.FieldsFunc(strings.ToLower(camelHump.ReplaceAllString(name, "$1 $2")), func(r rune) bool { return !unicode.IsLetter(r) })
}

func hasWord(name string, wanted ...string) bool {
	return slices.ContainsFunc(words(name), func(w string) bool { return slices.Contains(wanted, w) })
}

func nameRole(name string) role {
	for _, r := range roleWords {
		if hasWord(name, r.words...) {
			return r.role
		}
	}
	return noRole
}

// Meaningful reports whether a name says what a column holds.
func Meaningful(name string) bool { return nameRole(name) != noRole }

func nameUnit(name string) (int, bool) {
	for _, w := range slices.Backward(words(name)) {
		if shift, ok := unitWords[w]; ok {
			return shift, true
		}
	}
	return 0, false
}
