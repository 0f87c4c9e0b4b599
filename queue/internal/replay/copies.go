package replay

import (
	"context"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
)

// MostMerged bounds the temporary file of merged copies at about 12 GB.
const MostMerged = 1e9

func checkCopies(t *ingest.Trace, n int) error {
	if all := float64(n) * float64(t.Len()); n > 1 && all > MostMerged {
		return diag.Usagef("%d sources make %.3g packets, and at most %.0g are replayed; "+
			"shorten the trace with %s, or fit a model and use predict", n, all, MostMerged, option.To)
	}
	return nil
}

// periodOf returns the nanoseconds in a trace and one more mean gap.
func periodOf(t *ingest.Trace) int64 {
	return int64(t.Duration()) + int64(t.Duration())/int64(t.Len()-1) + 1
}

// shiftOf returns how much later a source's copy is.
func shiftOf(period int64, source, sources int) int64 {
	return int64(float64(period) * float64(source) / float64(sources))
}

// ShiftedCopies merges n copies of a trace, each shifted in a circle by a further
// nth of its length. The caller closes the result.
func ShiftedCopies(ctx context.Context, t *ingest.Trace, n int) (*ingest.Trace, error) {
	period := periodOf(t)
	var merged ingest.Builder
	defer merged.Close() //nolint:errcheck // only frees a temporary file
	var times []int64
	for source := range n {
		shift := shiftOf(period, source, n)
		for c := range t.Chunks() {
			times = times[:0]
			for _, time := range c.Times {
				if time -= t.Start() + period - shift; time < 0 {
					time += period
				}
				times = append(times, time)
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if err := merged.Append(times, c.Sizes); err != nil {
				return nil, err
			}
		}
	}
	return merged.Finish(ctx)
}
