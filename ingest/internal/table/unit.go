package table

import (
	"math/bits"
	"strings"

	"github.com/burstfit/burstfit/internal/lazy"
	"github.com/burstfit/burstfit/internal/units"
)

// Unit is factor·10^exp seconds, bytes, bit/s or packets per second. The zero
// value is no unit.
type Unit struct {
	Name      string
	Dimension units.Dimension
	factor    uint64
	exp       int32
}

var (
	second      = Unit{"s", units.Time, 1, 0}
	millisecond = Unit{"ms", units.Time, 1, -3}
	microsecond = Unit{"us", units.Time, 1, -6}
	nanosecond  = Unit{"ns", units.Time, 1, -9}
	tick        = Unit{"100ns", units.Time, 1, -7}
	day         = Unit{"d", units.Time, 864, 2}
	oneByte     = Unit{"B", units.Size, 1, 0}
)

var timeUnits = func() map[string]Unit {
	known := map[string]Unit{}
	for u, spellings := range map[Unit]string{
		{"fs", units.Time, 1, -15}: "fs fsec femtosecond",
		{"ps", units.Time, 1, -12}: "ps psec picos picosecond",
		nanosecond:                 "ns nsec nano nanosec nanosecond nanoseconde nanosekunden nanosegundo",
		microsecond: "us µs μs usec µsec μsec usecond micro microsec microsecond " +
			"microseconde mikrosekunden microsegundo",
		millisecond: "ms msec msecond milli millisec millisecond milisecond " + //nolint:misspell // as people write it
			"milliseconde millisekunden milisegundo",
		{"10ms", units.Time, 1, -2}: "cs csec centisecond timetick",
		second:                      "s sec second seconde sekunden segundo",
		{"min", units.Time, 6, 1}:   "min minute",
		{"h", units.Time, 36, 2}:    "h hr hour",
		day:                         "d day",
	} {
		for spelling := range strings.FieldsSeq(spellings) {
			if known[spelling] = u; len([]rune(spelling)) > 2 || spelling == "hr" {
				known[spelling+"s"] = u
			}
		}
	}
	return known
}()

const (
	prefixPattern = `((?i:kilo|mega|giga|tera|[kmgt]i?))?[ _]?`
	sizePattern   = prefixPattern + `((?i:bits?|bytes?|octets?|b))`
	ratePattern   = prefixPattern + `((?i:bits?|bytes?|octets?|packets?|pkts?|pck|b|p))(?i:ps|(?:/|[ _]per[ _]|_)s(?:ec(?:ond)?)?)`
)

var (
	sizeAlone = lazy.Regexp(`^` + sizePattern + `$`)
	rateAlone = lazy.Regexp(`^` + ratePattern + `$`)
)

// ParseUnit reads a unit of time, size or rate, or a multiple of one of time,
// such as 100ns. It refuses kb, which people write for bits and for bytes.
func ParseUnit(text string) (Unit, bool) {
	n, length := ParsePrefix([]byte(text))
	spelling := strings.TrimSpace(text[length:])
	if len(spelling) > 2 { // US is a country, and S a flag
		spelling = strings.ToLower(spelling)
	}
	if u, ok := timeUnits[spelling]; ok && (length == 0 || n.isPositive()) {
		if length > 0 {
			u = u.times(n, text)
		}
		return u, true
	}
	if match := rateAlone().FindStringSubmatch(text); match != nil {
		return rateUnit(match), true
	}
	if match := sizeAlone().FindStringSubmatch(text); match != nil && match[2] != "b" {
		return sizeUnit(match), true
	}
	return Unit{}, false
}

// ParseSizeUnit is [ParseUnit] for an option, which may also be a multiple of a
// size, such as the 512B of a sector.
func ParseSizeUnit(text string) (Unit, bool) {
	n, length := ParsePrefix([]byte(text))
	u, ok := ParseUnit(strings.TrimSpace(text[length:]))
	if ok && u.Dimension == units.Size && n.isPositive() {
		return u.times(n, text), true
	}
	return ParseUnit(text)
}

func (u Unit) times(n Number, name string) Unit {
	for n = n.In(u); n.Digits > 0 && n.Digits%10 == 0; n.Exp++ {
		n.Digits /= 10
	}
	return Unit{name, u.Dimension, n.Digits, n.Exp}
}

// prefixed returns the unit with a prefix such as k, Mi or giga.
func (u Unit) prefixed(prefix string) Unit {
	if prefix == "" {
		return u
	}
	letter := strings.ToUpper(prefix[:1])
	power := 1 + strings.Index("KMGT", letter)
	if len(prefix) == 2 {
		return Unit{letter + "i" + u.Name, u.Dimension, u.factor << (10 * power), u.exp}
	}
	return Unit{letter + u.Name, u.Dimension, u.factor, u.exp + int32(3*power)}
}

func sizeUnit(match []string) Unit {
	if strings.HasPrefix(strings.ToLower(match[2]), "bit") {
		return Unit{"bit", units.Size, 125, -3}.prefixed(match[1])
	}
	return oneByte.prefixed(match[1])
}

func rateUnit(match []string) Unit {
	u := Unit{"bit/s", units.BitsPerSecond, 1, 0}
	switch what := strings.ToLower(match[2]); {
	case what[0] == 'p':
		u = Unit{"pps", units.PerSecond, 1, 0}
	// In a name that is all capitals, such as MBPS, the B is no sign of bytes.
	case strings.HasPrefix(what, "by"), what[0] == 'o', match[2] == "B" && match[0] != strings.ToUpper(match[0]):
		u = Unit{"B/s", units.BitsPerSecond, 8, 0}
	}
	return u.prefixed(match[1])
}

// Base returns the unit that [Number.In] converts to.
func (u Unit) Base() Unit {
	names := map[units.Dimension]string{
		units.Time: "s", units.Size: "B", units.BitsPerSecond: "bit/s", units.PerSecond: "pps",
	}
	return Unit{names[u.Dimension], u.Dimension, 1, 0}
}

// IsRate reports whether the unit is one of bits, bytes or packets per second.
func (u Unit) IsRate() bool {
	return u.Dimension == units.BitsPerSecond || u.Dimension == units.PerSecond
}

func (u Unit) stated() bool { return u.factor > 0 }

func (u Unit) equals(v Unit) bool {
	return u.Dimension == v.Dimension && u.factor == v.factor && u.exp == v.exp
}

func (u Unit) size() float64 { return Number{Digits: u.factor, Exp: u.exp}.Float() }

// In returns n of a unit in its base unit, to 19 digits.
func (n Number) In(u Unit) Number {
	hi, lo := bits.Mul64(n.Digits, u.factor)
	for ; hi > 0; n.Exp++ {
		lo, _ = bits.Div64(hi%10, lo, 10)
		hi /= 10
	}
	n.Digits = lo
	n.Exp += u.exp
	return n
}
