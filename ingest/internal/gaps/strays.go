package gaps

import (
	"fmt"
	"time"

	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

var stray = tally.Fault{
	Kind: diag.StrayTimestamp, Noun: "arrival", What: "with a timestamp far from all the others", Outcome: "left out",
}

// WithoutStrays drops the arrivals at either end, a hundredth at most, that lie
// more than a day, and ten times the length of the bulk, from their neighbours.
func WithoutStrays(arrivals store.Pieces, spans []store.Span, faults *tally.Faults) store.Pieces {
	const fewest, day = 5, float64(24 * time.Hour) // five leave a bulk of three between the ends
	// Differences are unsigned, since strays may be more than 292 years apart.
	length := func(difference int64) float64 { return float64(uint64(difference)) }
	n := arrivals.Len()
	if n < fewest || length(arrivals.Duration()) < day {
		return arrivals
	}
	edge := max(1, n/100)
	far := max(day, standsApart*length(arrivals.Slice(edge, n-edge).Duration()))
	from, to := 0, n
	for g := range arrivals.Slice(0, edge+1).Gaps {
		if length(g.Length()) > far {
			from = g.Index
		}
	}
	for g := range arrivals.Slice(n-edge-1, n).Gaps {
		if length(g.Length()) > far {
			to = min(to, n-edge-1+g.Index)
		}
	}
	if to-from == n {
		return arrivals
	}
	count := tally.Count{Fault: stray, N: int64(n - (to - from))}
	first, last := arrivals.Ends()
	for _, s := range spans {
		if from > 0 && s.First == first {
			count.First = fmt.Sprintf("%s (%s)", s.FirstAt, tally.Time(first))
		} else if from == 0 && s.Last == last {
			count.First = fmt.Sprintf("%s (%s)", s.LastAt, tally.Time(last))
		}
	}
	faults.Counts = append(faults.Counts, count)
	return arrivals.Slice(from, to)
}

// WarnOfSpread doubts the clock of arrivals that cover more time, outages apart, than any capture has.
func WarnOfSpread(subject string, arrivals store.Pieces, outages []store.Gap, faults *tally.Faults) {
	const decade = int64(3653 * 24 * time.Hour)
	if first, last := arrivals.Ends(); last-first-Total(outages) > decade {
		faults.Warnf(diag.LongSilences, "%s is spread over %s, from %s to %s, so its rates mean little; mend the "+
			"wrong times, or check %s", subject, tally.Duration(last-first), tally.Time(first), tally.Time(last), option.Unit)
	}
}
