package ingest

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
)

const (
	shortestOutage = int64(5 * time.Second) // live links, too, fall silent for seconds
	maxOutages     = 10_000                 // each is listed in the summary and in a converted file
	fewestToJudge  = 100                    // arrivals; Hill's estimate takes up to 50 gaps
)

// findOutages returns the silences that are gaps in the measurement, in order.
func (r *reader) findOutages(t *Trace) ([]silence, error) {
	switch limit := r.opts.Outage; {
	case limit < 0:
		return nil, nil
	case limit == 0:
		return r.detectOutages(t), nil
	}
	found := t.silences(int64(r.opts.Outage))
	if len(found) > maxOutages {
		return nil, diag.Usagef("%s %s makes more than the limit of %s outages; choose a longer time", option.Outage, r.opts.Outage, units.Count(maxOutages))
	}
	return found, nil
}

func (r *reader) detectOutages(t *Trace) []silence {
	found := t.betweenFiles(r.spans)
	for _, at := range r.marked {
		if s, ok := t.silenceAfter(at); ok && s.start == at {
			found = append(found, s)
		}
	}
	found = inOrder(found)
	others := slices.DeleteFunc(slices.Clone(t.stats().longest), func(s silence) bool { return slices.Contains(found, s) })
	if t.n >= fewestToJudge {
		k := isolated(others, max(shortestOutage, 10*int64(t.Interval())))
		found = inOrder(append(found, others[:k]...))
		r.warnOfSilences(t, others[k:])
	}
	return found
}

func inOrder(silences []silence) []silence {
	slices.SortFunc(silences, func(a, b silence) int { return a.index - b.index })
	return slices.Compact(silences)
}

// isolated returns how many of the longest gaps, given longest first, stand apart
// from the rest. Under a Pareto tail of index α, the chance that the k-th longest
// is r times the next is r^(−kα) (Rényi, "On the Theory of Order Statistics",
// 1953), so a heavy tail needs a wider step before its longest gaps count as outages.
// More than a few must stand out ten times as far; many are a pattern of the traffic.
func isolated(longest []silence, floor int64) int {
	const few, most, chance = 3, 10, 1e-3
	for k := min(most, len(longest)-1); k >= 1; k-- {
		length := longest[k-1].length()
		ratio := float64(length) / float64(longest[k].length())
		if length < floor || ratio < 10 || k > few && (ratio < 100 || length < 12*floor) {
			continue
		}
		alpha := min(hill(longest[k:], 10), hill(longest[k:], 50))
		if ratio >= 1/chance || math.Pow(ratio, -alpha) < chance {
			return k
		}
	}
	return 0
}

// hill is Hill's (1975) estimate of the tail index from up to n gaps.
func hill(longest []silence, n int) float64 {
	n = min(n, len(longest)-1)
	var sum float64
	for _, s := range longest[:n] {
		sum += math.Log(float64(s.length()) / float64(longest[n].length()))
	}
	if sum == 0 {
		return math.Inf(1)
	}
	return float64(n) / sum
}

// warnOfSilences points to a few long silences that are taken as traffic though
// they fill much of the trace.
func (r *reader) warnOfSilences(t *Trace, longest []silence) {
	k := len(longest) - 1
	for k > 0 && (longest[k-1].length() < shortestOutage || longest[k-1].length()/10 < longest[k].length()) {
		k--
	}
	var total int64
	for _, s := range longest[:max(k, 0)] {
		total += s.length()
	}
	if total > int64(t.Duration())/10 {
		shortest := longest[k-1].length()
		r.warnf(diag.LongSilences, "%s of the time is in %s of %s or more, taken as part of the traffic; if the source or the capture was down, pass %s %ds",
			units.Percent(float64(total)/float64(t.Duration())), tally.Plural(k, "silence"), units.Seconds(seconds(shortest)), option.Outage, shortest/2e9)
	}
}

// betweenFiles returns the silences that no file covers and that are longer than
// those within the files: by far, or as long as a missing file.
func (t *Trace) betweenFiles(spans []span) []silence {
	if len(spans) < 2 {
		return nil
	}
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.first, b.first) })
	var breaks []silence
	var lengths []int64
	covered := spans[0].last
	for _, s := range spans {
		if gap, ok := t.silenceAfter(covered); ok && s.first > covered {
			breaks = append(breaks, gap)
		}
		covered = max(covered, s.last)
		lengths = append(lengths, s.last-s.first)
	}
	slices.Sort(lengths)
	within := t.longestBut(breaks)
	return slices.DeleteFunc(breaks, func(s silence) bool {
		farLonger := s.length()/3 > within
		missingFile := s.length() > within && s.length() >= lengths[len(lengths)/2]/2 && t.n >= fewestToJudge
		return within == 0 || !farLonger && !missingFile
	})
}

// longestBut returns the longest gap that is not among some that are in order.
func (t *Trace) longestBut(but []silence) (longest int64) {
	for _, s := range t.stats().longest {
		if !slices.Contains(but, s) {
			return s.length()
		}
	}
	t.eachGap(func(s silence) {
		if len(but) > 0 && but[0] == s {
			but = but[1:]
		} else {
			longest = max(longest, s.length())
		}
	})
	return longest
}

func (t *Trace) silenceAfter(at int64) (silence, bool) {
	if at < t.Start() || at >= t.End() {
		return silence{}, false
	}
	i := t.search(at + 1)
	pair := t.Slice(i-1, i+1)
	return silence{i, pair.Start(), pair.End()}, true
}

// silences returns the gaps of at least a given length, in order. It stops
// past maxOutages.
func (t *Trace) silences(atLeast int64) (found []silence) {
	longest := t.stats().longest
	if k := slices.IndexFunc(longest, func(s silence) bool { return s.length() < atLeast }); k >= 0 {
		return inOrder(slices.Clone(longest[:k]))
	}
	t.eachGap(func(s silence) {
		if s.length() >= atLeast && len(found) <= maxOutages {
			found = append(found, s)
		}
	})
	return found
}

func (t *Trace) eachGap(visit func(silence)) {
	s := silence{start: t.Start()}
	for c := range t.Chunks() {
		for _, s.end = range c.Times {
			if s.index > 0 {
				visit(s)
			}
			s.index++
			s.start = s.end
		}
	}
}
