// Package units reads quantities with their units and scales them for people.
package units

import (
	"math"
	"strconv"
	"strings"
)

type step struct {
	size float64
	name string
}

var (
	timeSteps = []step{{1e-9, "ns"}, {1e-6, "µs"}, {1e-3, "ms"}, {1, "s"}, {60, "min"}, {3600, "h"}, {86400, "days"}, {365.25 * 86400, "years"}}
	byteSteps = []step{{1, "B"}, {1 << 10, "KiB"}, {1 << 20, "MiB"}, {1 << 30, "GiB"}, {1 << 40, "TiB"}}
	bitSteps  = []step{{1, "bit/s"}, {1e3, "kbit/s"}, {1e6, "Mbit/s"}, {1e9, "Gbit/s"}, {1e12, "Tbit/s"}}
)

// Seconds formats a time, such as "3.14 ms".
func Seconds(s float64) string {
	if s == 0 {
		return "0 s"
	}
	text := scaled(s, timeSteps)
	if text == "1 days" || text == "1 years" {
		return strings.TrimSuffix(text, "s")
	}
	return text
}

// Bytes formats a size, such as "64 KiB".
func Bytes(b float64) string { return scaled(b, byteSteps) }

// BitRate formats a rate given in bits per second, such as "155 Mbit/s".
func BitRate(bps float64) string { return scaled(bps, bitSteps) }

// PacketRate formats a rate given in packets per second, such as "20,000 pps".
func PacketRate(pps float64) string { return Number(pps) + " pps" }

func scaled(x float64, steps []step) string {
	unit := steps[0]
	for _, s := range steps {
		// A value that rounds up to the next unit, at three digits, is shown in it.
		if math.Abs(x) >= s.size*0.9995 {
			unit = s
		}
	}
	return Number(x/unit.size) + " " + unit.name
}

// Number formats x to three significant digits, keeping every whole digit up to
// 10¹².
func Number(x float64) string {
	switch a := math.Abs(x); {
	case a >= 100 && a < 1e12:
		return Count(int64(math.Round(x)))
	case a != 0 && a < 1e-3 || a >= 1e12:
		return exponential(x)
	default:
		return strconv.FormatFloat(x, 'g', 3, 64)
	}
}

// Chance formats a predicted probability, which is never certain.
func Chance(p float64) string {
	switch {
	case p < 1e-4:
		return PredictedShare(p)
	case p > 0.999:
		return "over 99.9%"
	}
	return Percent(p)
}

// Factor formats an error factor, such as "1.05". Of a huge one the digits mean nothing.
func Factor(f float64) string {
	switch {
	case f >= 1e6:
		return "over 1e6"
	case f < 10:
		return strconv.FormatFloat(f, 'f', 2, 64)
	}
	return Number(f)
}

// Percent formats a share, such as "12.5%".
func Percent(share float64) string { return Number(100*share) + "%" }

const (
	// LeastShare is one packet in a billion. Below it, zeros are too many to count.
	LeastShare = 1e-9
	// negligible is the share below which digits mean nothing.
	negligible = 1e-15
)

// Share formats a loss, or a chance, for people: "2.19%", "0.0002%", "4.06e-9%" or "under 1e-13%".
func Share(share float64) string {
	if share > 0 && share < negligible {
		return "under " + DecimalPercent(negligible)
	}
	return DecimalPercent(share)
}

// PredictedShare is like [Share], for a value that is 0 only by underflow.
func PredictedShare(share float64) string { return Share(max(share, math.SmallestNonzeroFloat64)) }

// DecimalPercent is like [Percent], and has an exponent only below [LeastShare].
func DecimalPercent(share float64) string {
	if share >= 1e-4 || share < LeastShare {
		return Percent(share)
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(100*share, 'e', 2, 64), 64) // FormatFloat wrote it
	return strconv.FormatFloat(rounded, 'f', -1, 64) + "%"
}

func exponential(x float64) string {
	mantissa, exponent, ok := strings.Cut(strconv.FormatFloat(x, 'e', 2, 64), "e")
	if !ok {
		return mantissa
	}
	power, _ := strconv.Atoi(exponent) // FormatFloat wrote it
	return strings.TrimSuffix(strings.TrimRight(mantissa, "0"), ".") + "e" + strconv.Itoa(power)
}

// Count formats n with commas between thousands.
func Count[T int | int64](n T) string {
	s := strconv.FormatInt(int64(n), 10)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// ExactPercent formats a share that a user gave, with all its digits, such as "99.999%".
func ExactPercent(share float64) string { return strconv.FormatFloat(100*share, 'g', 13, 64) + "%" }
