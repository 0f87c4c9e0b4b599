package analysis

import (
	"cmp"
	"context"
	"math"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/result"
)

// MostNamed is the most packets whose headers a run keeps only to name the senders of
// bursts. They take 1.2 GiB of spool.
const MostNamed = 20_000_000

// findBursts takes the trace with its outages, which clock times depend on.
func (a *analysis) findBursts(ctx context.Context, captured *ingest.Trace) error {
	var opts capacity.BurstOptions
	if p := lossiest(a.site.Headline.Links); p != nil {
		opts.Buffer, opts.Queue, opts.Burst = p.Buffer, p.Queue, p.Burst
		opts.Rates = []queue.Rate{{Value: p.PacketRate, Unit: queue.PacketsPerSecond}}
		if p.ByteLoss != nil {
			opts.Rates[0] = queue.Rate{Value: *p.BitRate, Unit: queue.BitsPerSecond}
			if !captured.HasSizes() {
				opts.PacketSize = math.Round(*p.BitRate / 8 / p.PacketRate)
			}
		}
	}
	var err error
	if a.site.Bursts, err = capacity.FindBursts(ctx, captured, opts); err != nil {
		a.warn(diag.Warnf(diag.NotShown, "the bursts could not be found: %v", err))
	}
	return ctx.Err()
}

// lossiest returns the replay that loses the most, of the links that carry the trace
// alone, or nil.
func lossiest(links []result.Link) (worst *result.Point) {
	for _, l := range links {
		if l.Sources > 1 || l.Today == nil || l.Today.Replayed == nil {
			continue
		}
		if p := l.Today.Replayed; worst == nil || cmp.Or(cmp.Compare(p.Loss, worst.Loss), cmp.Compare(p.Load, worst.Load)) > 0 {
			worst = p
		}
	}
	return worst
}
