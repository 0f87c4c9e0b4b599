package predict

import (
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/link"
)

// The tokens that a bucket lacks, with the bytes that wait for them, follow the same recursion as
// the bytes in a plain queue. So a bucket loses what that many more bytes of buffer would, and a
// packet leaves earlier than from that buffer by the time that the bucket takes to fill.

// bucketsAsBuffers adds each point's burst to its limit. The traffic's largest packet is in bytes.
func bucketsAsBuffers(grid link.Grid, largest float64) link.Grid {
	return func(o link.Offer) (*link.Result, []link.Server, error) {
		o.Largest = largest
		result, servers, err := grid(o)
		if err != nil {
			return nil, nil, err
		}
		for _, p := range result.Points {
			if p.Burst > 0 {
				p.Limit += p.Burst
				p.Packets += p.Burst / o.MeanSize
			}
			if p.Queue == link.Policer {
				p.Buffer.Value = p.Burst // for the solvers' warnings, until restoreBuckets
			}
		}
		return result, servers, nil
	}
}

// restoreBuckets turns the delays of those buffers into the buckets' own.
func restoreBuckets(r *link.Result, quantiles []float64) {
	for _, p := range r.Points {
		switch {
		case p.Queue == link.Policer:
			p.Buffer.Value, p.MeanDelay, p.DelayQuantiles = 0, new(0.0), nil
			for _, share := range quantiles {
				p.DelayQuantiles = append(p.DelayQuantiles, link.Quantile{Share: share})
			}
		case p.Burst > 0 && p.MeanDelay != nil:
			for i, q := range p.DelayQuantiles {
				p.DelayQuantiles[i].Delay = max(0, q.Delay - 8*p.Burst / *p.BitRate)
			}
			p.MeanDelay = nil
			r.Warn(diag.Warnf(diag.ShaperMissing,
				"a model gives the quantiles of a shaper's delay, but not its mean; ask for a quantile, or replay a trace"))
		}
	}
}
