package units

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
)

// Dimension is what a quantity measures.
type Dimension int

// The dimensions, each with its base unit.
const (
	Plain         Dimension = iota // a bare number
	Time                           // seconds
	Size                           // bytes
	Packets                        // packets
	BitsPerSecond                  // bits per second
	PerSecond                      // packets per second
)

// Quantity is a number in its dimension's base unit.
type Quantity struct {
	Value     float64
	Dimension Dimension
}

var quantityPattern = regexp.MustCompile(`^(` + decimalPattern + `)[\s\p{Zs}]*(.*)$`)

// Case matters: 1 MB is eight times 1 Mb, so only spellings that leave no doubt
// are listed.
var known = func() map[string]Quantity {
	m := map[string]Quantity{"": {1, Plain}}
	add := func(d Dimension, size float64, names ...string) {
		for _, name := range names {
			m[name] = Quantity{size, d}
		}
	}
	add(Time, 1e-9, "ns")
	add(Time, 1e-6, "us", "µs", "μs")
	add(Time, 1e-3, "ms")
	add(Time, 1, "s", "sec")
	add(Time, 60, "m", "min")
	add(Time, 3600, "h")
	add(Time, 86400, "d")
	add(Packets, 1, "packets", "packet", "pkts", "cells")
	add(Size, 1, "bytes")
	for prefix, size := range map[string]float64{"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12} {
		add(Size, size, prefix+"B")
		add(BitsPerSecond, size, prefix+"bit/s", prefix+"bps", prefix+"b/s")
		add(BitsPerSecond, 8*size, prefix+"B/s")
		add(PerSecond, size, prefix+"pps")
	}
	for prefix, size := range map[string]float64{"Ki": 1 << 10, "Mi": 1 << 20, "Gi": 1 << 30, "Ti": 1 << 40} {
		add(Size, size, prefix+"B")
		add(BitsPerSecond, 8*size, prefix+"B/s")
	}
	return m
}()

// Parse reads a finite number and its unit, such as "64KiB" or "155 Mbit/s".
func Parse(text string) (Quantity, error) {
	match := quantityPattern.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return Quantity{}, fmt.Errorf("%q does not start with a number", text)
	}
	if separated.MatchString(match[0]) {
		return Quantity{}, fmt.Errorf("%q is not clear; %s", text, SeparatorAdvice)
	}
	unit, ok := known[match[2]]
	if !ok {
		return Quantity{}, fmt.Errorf("%q has the unknown unit %q", text, match[2])
	}
	value, err := ParseNumber(match[1])
	if err != nil || math.IsInf(value*unit.Value, 0) {
		return Quantity{}, fmt.Errorf("%q is too large", text)
	}
	return Quantity{value * unit.Value, unit.Dimension}, nil
}

// ParseDuration reads a time such as "40ms", "5min" or "1h30m". A bare number
// is refused, because its unit would be a guess.
func ParseDuration(text string) (time.Duration, error) {
	if d, err := time.ParseDuration(text); err == nil {
		return d, nil
	}
	q, err := Parse(text)
	if err != nil || q.Dimension != Time {
		return 0, fmt.Errorf("%q is not a time: write a number and a unit (ns, us, ms, s, min, h or d), such as 40ms", text)
	}
	ns := math.Round(q.Value * 1e9)
	if math.Abs(ns) >= math.MaxInt64 {
		return 0, fmt.Errorf("%q is longer than the limit of 292 years", text)
	}
	return time.Duration(ns), nil
}

// ParseBytes reads a size such as "1500", "1500B" or "256MiB".
func ParseBytes(text string) (int64, error) {
	q, err := Parse(text)
	isSize := err == nil && (q.Dimension == Size || q.Dimension == Plain)
	if !isSize || q.Value < 0 || q.Value >= 1<<62 {
		return 0, fmt.Errorf("%q is not a size: write a number and a unit (B, kB, KiB, MB, MiB, GB or GiB), such as 64KiB", text)
	}
	return int64(math.Round(q.Value)), nil
}
