package ingest

import (
	"strconv"
	"time"

	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
)

var stray = tally.Fault{Kind: diag.StrayTimestamp, Noun: "arrival", What: "with a timestamp far from all the others", Outcome: "left out"}

// withoutStrays drops the arrivals at either end, a hundredth at most, that lie
// more than a day, and ten times the length of the bulk, from their neighbours.
func (r *reader) withoutStrays(t *Trace) *Trace {
	const fewest = 5 // leaves a bulk of three between the ends
	if t.n < fewest || uint64(t.End()-t.Start()) < uint64(24*time.Hour) {
		return t
	}
	edge := max(1, t.n/100)
	bulk := t.Slice(edge, t.n-edge)
	// Differences are unsigned, since strays may be more than 292 years apart.
	far := max(24*float64(time.Hour), 10*float64(uint64(bulk.End()-bulk.Start())))
	from, to := 0, t.n
	t.Slice(0, edge+1).eachGap(func(s silence) {
		if float64(uint64(s.length())) > far {
			from = s.index
		}
	})
	t.Slice(t.n-edge-1, t.n).eachGap(func(s silence) {
		if float64(uint64(s.length())) > far && to == t.n {
			to = t.n - edge - 1 + s.index
		}
	})
	if to-from == t.n {
		return t
	}
	var place string
	for _, s := range r.spans {
		if from > 0 && s.first == t.Start() {
			place = s.firstAt.String() + " (" + formatTime(s.first) + ")"
		} else if from == 0 && s.last == t.End() {
			place = s.lastAt.String() + " (" + formatTime(s.last) + ")"
		}
	}
	r.faults.Counts = append(r.faults.Counts, tally.Count{Fault: stray, N: int64(t.n - (to - from)), First: place})
	return t.Slice(from, to)
}

// formatTime gives a date, unless the clock seems to start at the trace.
func formatTime(ns int64) string {
	if ns < firstEpoch {
		return strconv.FormatFloat(seconds(ns), 'f', -1, 64) + " s"
	}
	return time.Unix(0, ns).UTC().Format(time.RFC3339Nano)
}
