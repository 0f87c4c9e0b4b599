package report

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/lrd"
)

// Sentence turns a message, which begins in lower case, into a sentence.
func Sentence(message string) string {
	first, size := utf8.DecodeRuneInString(message)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(message[size:], ".") + "."
}

// VerdictText is a verdict for people.
func VerdictText(v lrd.Verdict) string {
	switch v {
	case lrd.LongRange:
		return "long-range dependent"
	case lrd.NonStationary:
		return "not stationary"
	}
	return string(v)
}

// Factor formats an error factor, which may be missing or astronomical.
func Factor(f *float64) string { return optional(f, units.Factor) }

// Chance formats a predicted probability, which is never certain.
func Chance(p float64) string { return units.Chance(p) }

// TargetText lists a target's bounds. The horizon is in seconds.
func TargetText(target []Bound, horizon float64) string {
	parts := make([]string, len(target))
	for i, b := range target {
		parts[i] = b.Name(horizon) + " ≤ " + limitText(b)
	}
	return strings.Join(parts, " and ")
}

// limitText keeps the digits of a share, however small.
func limitText(b Bound) string {
	if b.IsDelay() || b.Limit >= units.LeastShare {
		return b.Format(b.Limit)
	}
	return units.DecimalPercent(b.Limit)
}

// LossText gives a link's loss by its best evidence.
func LossText(e *capacity.Estimate) string {
	switch {
	case e.Basis == capacity.Model && e.Value < units.LeastShare:
		return "none expected"
	case e.Value == 0:
		return "none"
	}
	return units.Share(e.Value)
}

// HurstIsTold reports whether an estimate is a possible H, and rules out some others.
func HurstIsTold(h lrd.Interval) bool {
	possible := h.Value != nil && *h.Value > 0 && *h.Value < 1
	return possible && (*h.Low > 0 || *h.High < 1)
}

// HurstRange words an interval for H. An end beyond 0 to 1, where H lies, is left open.
func HurstRange(low, high *float64, places int) string {
	if low == nil || high == nil {
		return Missing
	}
	from, to := strconv.FormatFloat(*low, 'f', places, 64), strconv.FormatFloat(*high, 'f', places, 64)
	switch {
	case *low >= 1 || *high <= 0:
		return "out of range"
	case *low < 0 && *high > 1:
		return "too wide to tell"
	case *low < 0:
		return to + " or less"
	case *high > 1:
		return from + " or more"
	}
	return from + " to " + to
}
