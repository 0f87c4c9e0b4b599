package table

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

// Form is how a number was written.
type Form uint8

// The forms.
const (
	Missing Form = iota
	Whole        // with neither a fraction nor an exponent
	Decimal
)

// Number is ±Digits·10^Exp. It keeps 19 significant digits, which a float64
// would not: an epoch time in nanoseconds needs them all.
type Number struct {
	Digits   uint64
	Exp      int32
	Negative bool
	Form     Form
}

var powers = func() (p [20]uint64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = 10 * p[i-1]
	}
	return p
}()

// FromInt returns v·10^exp.
func FromInt(v int64, exp int32) Number {
	n := Number{Digits: uint64(v), Exp: exp, Form: Whole}
	if v < 0 {
		n.Digits, n.Negative = -n.Digits, true
	}
	if exp != 0 {
		n.Form = Decimal
	}
	return n
}

// FromFloat returns the shortest decimal that rounds to x at the given number of
// bits, which is what a text file of x would hold.
func FromFloat(x float64, bitSize int) Number {
	var text [32]byte
	n, _ := ParsePrefix(strconv.AppendFloat(text[:0], x, 'e', -1, bitSize))
	return n
}

func isDigit(b byte) bool { return b-'0' <= 9 }

// ParsePrefix reads the number that text starts with, and returns its length in
// bytes, which is 0 if there is none.
func ParsePrefix(text []byte) (n Number, length int) {
	i := 0
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		n.Negative, i = text[0] == '-', 1
	}
	start, exp := i, 0
	var digits uint64
	for ; i < len(text) && isDigit(text[i]); i++ {
		// A 64-bit counter needs a twentieth digit.
		if digit := uint64(text[i] - '0'); digits < 1e18 || exp == 0 && digits <= (math.MaxUint64-digit)/10 {
			digits = 10*digits + digit
		} else {
			exp++
		}
	}
	n.Form = Whole
	if i < len(text) && text[i] == '.' {
		var kept int
		digits, kept, i = fraction(text, i+1, digits)
		n.Form = Decimal
		exp -= kept
		start++
	}
	if i == start {
		return Number{}, 0
	}
	if i+1 < len(text) && text[i]|0x20 == 'e' {
		if power, size := exponent(text[i+1:]); size > 0 {
			n.Form = Decimal
			exp += power
			i = i + 1 + size
		}
	}
	n.Digits, n.Exp = digits, int32(exp)
	return n, i
}

// fraction appends the digits from text[i], and returns how many it kept and
// where they end. It takes up to eight at a time, as in Lemire, "Number Parsing
// at a Gigabyte per Second" (2021), without a branch on their count.
func fraction(text []byte, i int, digits uint64) (_ uint64, kept, end int) {
	for i+8 <= len(text) {
		v := binary.LittleEndian.Uint64(text[i:]) ^ 0x3030303030303030
		count := bits.TrailingZeros64((v|(v+0x7676767676767676))&0x8080808080808080) / 8
		if digits >= powers[19-count] {
			break
		}
		digits = digits*powers[count] + eightDigits(v<<uint(64-8*count))
		kept += count
		i += count
		if count < 8 {
			return digits, kept, i
		}
	}
	for ; i < len(text) && isDigit(text[i]); i++ {
		if digits < 1e18 {
			digits, kept = 10*digits+uint64(text[i]-'0'), kept+1
		}
	}
	return digits, kept, i
}

// eightDigits joins a digit from each byte, the lowest byte first.
func eightDigits(v uint64) uint64 {
	v = v * (1 + 10<<8) >> 8 & 0x00ff00ff00ff00ff
	v = v * (1 + 100<<16) >> 16 & 0x0000ffff0000ffff
	return v * (1 + 10000<<32) >> 32
}

func exponent(text []byte) (power, length int) {
	i := 0
	if text[0] == '-' || text[0] == '+' {
		i++
	}
	start := i
	for ; i < len(text) && isDigit(text[i]); i++ {
		power = min(10*power+int(text[i]-'0'), 1e8)
	}
	switch {
	case i == start:
		return 0, 0
	case text[0] == '-':
		return -power, i
	}
	return power, i
}

// One is the unit of the fraction that Split returns.
const One = 1_000_000_000_000_000_000

// Split returns the whole part of |n|·10^shift and its fraction in units of
// 1/One, and reports whether the whole part fits an int64.
func (n Number) Split(shift int) (whole int64, fraction uint64, ok bool) {
	switch e := int(n.Exp) + shift; {
	case n.Digits == 0 || e < -37:
		return 0, 0, true
	case e >= len(powers):
		return 0, 0, false
	case e >= 0:
		hi, lo := bits.Mul64(n.Digits, powers[e])
		return int64(lo), 0, hi == 0 && lo <= math.MaxInt64
	case e >= -18:
		return int64(n.Digits / powers[-e]), n.Digits % powers[-e] * powers[18+e], true
	default:
		return 0, n.Digits / powers[-e-18], true
	}
}

// Scaled is the fast path of Split. It returns n·10^shift if that is
// a whole number from 0 to 2⁶² by its exponent alone.
func (n Number) Scaled(shift int) (_ int64, ok bool) {
	e := uint(int(n.Exp) + shift)
	if e >= uint(len(powers)) || n.Negative || n.Form == Missing {
		return 0, false
	}
	hi, lo := bits.Mul64(n.Digits, powers[e])
	return int64(lo), hi|lo>>62 == 0
}

// Round returns n·10^shift to the nearest integer, if that fits an int64.
func (n Number) Round(shift int) (int64, bool) {
	whole, fraction, ok := n.Split(shift)
	if fraction >= One/2 {
		whole++
	}
	if n.Negative {
		return -whole, ok
	}
	return whole, ok
}

// Count returns n if it is a whole number from 0 to limit, however written.
func (n Number) Count(limit int64) (int64, bool) {
	whole, fraction, ok := n.Split(0)
	isWhole := ok && n.Form != Missing && fraction == 0
	return whole, isWhole && whole <= limit && !n.BelowZero()
}

// IsPlain reports whether n is just its digits.
func (n Number) IsPlain() bool { return n.Exp == 0 && !n.Negative && n.Form != Missing }

func (n Number) isPositive() bool { return !n.Negative && n.Digits > 0 }

// BelowZero is false for -0.
func (n Number) BelowZero() bool { return n.Negative && n.Digits != 0 }

// Float returns the nearest float64, which may be infinite.
func (n Number) Float() (x float64) {
	if e := int(n.Exp); n.Digits < 1<<53 && e <= 0 && e >= -22 { // both are exact
		x = float64(n.Digits) / math.Pow10(-e)
	} else {
		x, _ = strconv.ParseFloat(strconv.FormatUint(n.Digits, 10)+"e"+strconv.Itoa(e), 64) // ±Inf is the answer then
	}
	if n.Negative {
		return -x
	}
	return x
}

func (n Number) String() string { return strconv.FormatFloat(n.Float(), 'g', -1, 64) }
