package capture

import (
	"math"
	"math/big"
	"math/bits"
)

// clock turns the ticks of a pcapng interface into nanoseconds, in integers.
type clock struct {
	perSecond uint64   // ticks
	huge      *big.Int // the same, where it is past 2⁶⁴
	tick      uint64   // ns, where that is a whole number
	offset    int64    // s
}

// setResolution takes the value of if_tsresol: a negative power of ten or, with
// the high bit set, of two.
func (c *clock) setResolution(code byte) {
	base := int64(10)
	if code&0x80 != 0 {
		base = 2
	}
	perSecond := new(big.Int).Exp(big.NewInt(base), big.NewInt(int64(code&0x7f)), nil)
	c.perSecond, c.huge, c.tick = 0, nil, 0
	if !perSecond.IsUint64() {
		c.huge = perSecond
	} else if c.perSecond = perSecond.Uint64(); 1e9%c.perSecond == 0 {
		c.tick = 1e9 / c.perSecond
	}
}

// time rounds to the nearest nanosecond, and reports whether the result fits.
func (c *clock) time(ticks uint64) (int64, bool) {
	var hi, ns uint64
	switch {
	case c.tick != 0:
		hi, ns = bits.Mul64(ticks, c.tick)
	case c.huge != nil:
		x := new(big.Int).SetUint64(ticks)
		x.Mul(x, big.NewInt(1e9)).Add(x, new(big.Int).Rsh(c.huge, 1))
		ns = x.Div(x, c.huge).Uint64()
	default:
		hi, ns = bits.Mul64(ticks, 1e9)
		lo, carry := bits.Add64(ns, c.perSecond/2, 0)
		if hi += carry; hi < c.perSecond {
			ns, _ = bits.Div64(hi, lo, c.perSecond)
			hi = 0
		}
	}
	const limit = math.MaxInt64 / 1_000_000_000
	if tooLate := hi != 0 || ns > math.MaxInt64; tooLate || c.offset > limit || c.offset < -limit {
		return 0, false
	}
	t := int64(ns) + c.offset*1e9
	return t, c.offset <= 0 || t > 0
}
