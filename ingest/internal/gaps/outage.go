package gaps

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

// MaxOutages is a limit because each is listed in the summary and in a converted file.
const MaxOutages = 10_000

const (
	shortestOutage = int64(5 * time.Second) // live links, too, fall silent for seconds
	fewestToJudge  = 2 * longTail           // arrivals
	// A gap stands apart if it is an order of magnitude longer than the next.
	standsApart = 10
	// More isolated gaps than mostIsolated are a pattern of the traffic.
	mostIsolated = 10
	// Hill's estimate depends on how many gaps it takes, so the heavier of two tails is assumed.
	shortTail, longTail = 10, 50
)

// Outages returns the silences that are gaps in the measurement, in order. Spans are those of
// the files, marked holds the starts of outages that they list, and interval is that of counts.
func (s *Stats) Outages(spans []store.Span, marked []int64, interval int64, faults *tally.Faults) []store.Gap {
	found := s.betweenFiles(spans)
	for _, at := range marked {
		if g, ok := s.gapAfter(at); ok && g.Start == at {
			found = append(found, g)
		}
	}
	found = inOrder(found)
	others := slices.DeleteFunc(slices.Clone(s.Longest), func(g store.Gap) bool { return slices.Contains(found, g) })
	if s.Gaps+1 >= fewestToJudge {
		k := isolated(others, max(float64(shortestOutage), standsApart*float64(interval)))
		found = inOrder(append(found, others[:k]...))
		warnOfSilences(others[k:], s.arrivals.Duration(), faults)
	}
	return found
}

func inOrder(silences []store.Gap) []store.Gap {
	slices.SortFunc(silences, func(a, b store.Gap) int { return a.Index - b.Index })
	return slices.Compact(silences)
}

// isolated returns how many of the longest gaps, given longest first, stand apart
// from the rest. Under a Pareto tail of index α, the chance that the k-th longest
// is r times the next is r^(−kα) (Rényi, "On the Theory of Order Statistics",
// 1953), so a heavy tail needs a wider step before its longest gaps count as outages.
func isolated(longest []store.Gap, floor float64) int {
	const (
		chance = 1e-3 // that traffic is taken for an outage
		// More than a few must stand ten times as far apart, and last a minute in place of 5 s.
		few, longerIfMany = 3, 12
	)
	for k := min(mostIsolated, len(longest)-1); k >= 1; k-- {
		length, step, least := float64(longest[k-1].Length()), float64(standsApart), floor
		if k > few {
			step, least = standsApart*standsApart, longerIfMany*floor
		}
		ratio := length / float64(longest[k].Length())
		if length < least || ratio < step {
			continue
		}
		alpha := min(hill(longest[k:], shortTail), hill(longest[k:], longTail))
		if ratio >= 1/chance || math.Pow(ratio, -alpha) < chance {
			return k
		}
	}
	return 0
}

// hill is Hill's (1975) estimate of the tail index from up to n gaps.
func hill(longest []store.Gap, n int) float64 {
	n = min(n, len(longest)-1)
	var sum float64
	for _, s := range longest[:n] {
		sum += math.Log(float64(s.Length()) / float64(longest[n].Length()))
	}
	if sum == 0 {
		return math.Inf(1)
	}
	return float64(n) / sum
}

// Total adds up the lengths of some gaps.
func Total(gaps []store.Gap) (total int64) {
	for _, g := range gaps {
		total += g.Length()
	}
	return total
}

// warnOfSilences points to a few long silences that are taken as traffic though
// they fill over a tenth of the trace, and so lower its mean rate by as much.
func warnOfSilences(longest []store.Gap, duration int64, faults *tally.Faults) {
	for k := len(longest) - 1; k > 0; k-- {
		shortest := longest[k-1].Length()
		if shortest < shortestOutage || shortest/standsApart < longest[k].Length() {
			continue
		}
		if total := Total(longest[:k]); total > duration/10 {
			faults.Warnf(diag.LongSilences, "%s of the time is in %s of %s or more, taken as part of the traffic; "+
				"if the source or the capture was down, pass %s %ds", units.Percent(float64(total)/float64(duration)),
				tally.Plural(k, "silence"), tally.Duration(shortest), option.Outage, shortest/2e9)
		}
		return
	}
}

// betweenFiles returns the silences that no file covers and that are longer than those
// within the files: three times as long, or long enough for half of a typical file.
func (s *Stats) betweenFiles(spans []store.Span) (breaks []store.Gap) {
	if len(spans) < 2 {
		return nil
	}
	slices.SortFunc(spans, func(a, b store.Span) int { return cmp.Compare(a.First, b.First) })
	var lengths []uint64 // a span includes stray timestamps, so it may overflow an int64
	covered := spans[0].Last
	for _, span := range spans {
		if gap, ok := s.gapAfter(covered); ok && span.First > covered {
			breaks = append(breaks, gap)
		}
		covered = max(covered, span.Last)
		lengths = append(lengths, uint64(span.Last-span.First))
	}
	slices.Sort(lengths)
	within, typical := s.longestBut(breaks), lengths[len(lengths)/2]
	return slices.DeleteFunc(breaks, func(g store.Gap) bool {
		farLonger := g.Length()/3 > within
		missingFile := g.Length() > within && uint64(g.Length()) >= typical/2 && s.Gaps+1 >= fewestToJudge
		return within == 0 || !farLonger && !missingFile
	})
}

// longestBut returns the length of the longest gap, leaving out some that are given in order.
func (s *Stats) longestBut(but []store.Gap) (longest int64) {
	for _, g := range s.Longest {
		if !slices.Contains(but, g) {
			return g.Length()
		}
	}
	for g := range s.arrivals.Gaps {
		if len(but) > 0 && but[0] == g {
			but = but[1:]
		} else {
			longest = max(longest, g.Length())
		}
	}
	return longest
}

func (s *Stats) gapAfter(at int64) (g store.Gap, ok bool) {
	if first, last := s.arrivals.Ends(); at < first || at >= last {
		return g, false
	}
	g.Index = s.arrivals.Search(at + 1)
	g.Start, g.End = s.arrivals.Slice(g.Index-1, g.Index+1).Ends()
	return g, true
}

// AtLeast returns the gaps of at least a given length, in order.
func (s *Stats) AtLeast(length time.Duration) (found []store.Gap, _ error) {
	if k := slices.IndexFunc(s.Longest, func(g store.Gap) bool { return g.Length() < int64(length) }); k >= 0 {
		return inOrder(slices.Clone(s.Longest[:k])), nil
	}
	for g := range s.arrivals.Gaps {
		if g.Length() < int64(length) {
			continue
		}
		if found = append(found, g); len(found) > MaxOutages {
			return nil, diag.Usagef("%s %s makes more than the limit of %s outages; choose a longer time",
				option.Outage, length, units.Count(MaxOutages))
		}
	}
	return found, nil
}
