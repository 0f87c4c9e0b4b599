// Package replay sends a trace through drop-tail queues and token buckets by Lindley's recursion,
// or through fq_codel, and measures their loss, delay and risk of overflow.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/queue/internal/link"
)

// Offer returns the traffic of one source: a trace without its outages.
func Offer(t *ingest.Trace, opts link.Request) (link.Offer, error) {
	opts.Sources = 1
	return offer(t.WithoutOutages(), opts)
}

func offer(t *ingest.Trace, opts link.Request) (link.Offer, error) {
	switch {
	case t.Len() < 2:
		return link.Offer{}, fmt.Errorf("a replay needs 2 or more arrivals, and the trace has %d", t.Len())
	case t.Duration() == 0:
		return link.Offer{}, errors.New("all arrivals have the same time, so the trace has no rate to replay; check the time column and its unit")
	case t.HasSizes() && opts.PacketSize > 0:
		return link.Offer{}, link.HasSizes()
	}
	o := link.Offer{Rate: float64(opts.Sources) * float64(t.Len()-1) / t.Duration().Seconds(), MeanSize: opts.PacketSize}
	o.Largest = opts.PacketSize
	if bytes := t.Summary().Bytes; bytes != nil {
		o.MeanSize = float64(*bytes) / float64(t.Len()-1) // so that all bytes count towards the load
	}
	if t.HasSizes() && opts.Queue != "" { // a plain queue need not pay for this pass
		for c := range t.Chunks() {
			o.Largest = max(o.Largest, float64(slices.Max(c.Sizes)))
		}
	}
	return o, nil
}

// Run fills the points of a grid.
func Run(ctx context.Context, t *ingest.Trace, grid link.Grid, opts link.Request) (*link.Result, error) {
	t = t.WithoutOutages()
	o, err := offer(t, opts)
	if err != nil {
		return nil, err
	}
	result, servers, err := grid(o)
	if err := cmp.Or(err, checkCopies(t, opts.Sources)); err != nil {
		return nil, err
	}
	if opts.Sources > 1 && opts.Queue != link.FQCoDel {
		if t, err = ShiftedCopies(ctx, t, opts.Sources); err != nil {
			return nil, err
		}
		defer t.Close() //nolint:errcheck // only frees a temporary file
	}
	if opts.Sources > 1 {
		result.Warn(diag.Warnf(diag.ShiftedCopies, "the %d sources are shifted copies of one trace, so they are not independent over times beyond 1/%[1]d of its length", opts.Sources))
	}
	var passes []link.Server
	for _, s := range servers {
		for s.Points = range slices.Chunk(s.Points, Width) {
			passes = append(passes, s)
		}
	}
	err = result.Solve(ctx, "replaying", passes, func(ctx context.Context, s link.Server) ([]diag.Warning, error) {
		if opts.Queue == link.FQCoDel {
			return flowTrace{t, opts}.replay(ctx, s)
		}
		return replayPass(ctx, t, o, s, opts)
	})
	result.ExplainGaps()
	return result, err
}

// replayPass fills the points of one server with at most Width buffers.
func replayPass(ctx context.Context, t *ingest.Trace, o link.Offer, s link.Server, opts link.Request) ([]diag.Warning, error) {
	// Work is counted in bytes or in mean service times, and growth shortens the gaps.
	unit := 1.0
	if s.Discipline != link.EqualPackets {
		unit = o.MeanSize
	}
	feed := feeder{drain: s.PacketRate * unit / opts.Growth / 1e9, size: unit, sized: s.Discipline != link.EqualPackets && t.HasSizes(), last: t.Start()}
	if opts.Service.Random {
		feed.draw = opts.Service.Sampler(rand.New(rand.NewPCG(0x73657276, 0x696365)))
	}
	counts := feed.draw != nil || s.Discipline == link.SizedPackets
	limits := make([]float64, len(s.Points))
	links := make([]qdisc.Link, len(s.Points))
	observers := make([]observer, len(s.Points))
	for i, p := range s.Points {
		limits[i] = p.Limit + p.Burst
		links[i] = inWork(qdisc.Limit{Room: p.Limit, Counts: counts}, unit)
		links[i].Burst = p.Burst
		observers[i] = feed.observe(links[i], s.PacketRate*unit, t, opts)
	}
	queues := NewWorkLimited(limits, unit)
	if isShaper := opts.Queue == link.FIFO; counts || isShaper {
		queues = newDropTails(links...)
	}
	feed.to = append(feed.to, queues)

	parts := min(blocks, t.Len())
	lostSoFar := make([][]int64, len(limits))
	for b := range parts {
		for chunk := range t.Slice(b*t.Len()/parts, (b+1)*t.Len()/parts).Chunks() {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			feed.send(chunk)
		}
		for i := range limits {
			lostSoFar[i] = append(lostSoFar[i], queues.Tally(i).Lost)
		}
	}

	n := float64(t.Len())
	offered := n * unit
	if feed.sized {
		offered = float64(*t.Summary().Bytes)
	}
	var warnings []diag.Warning
	for i, p := range s.Points {
		tally := queues.Tally(i)
		if p.Queue == link.Policer {
			tally.Stay = 0 // the fast path took the bucket for a buffer
		}
		tally.fill(p, n, s.PacketRate*unit, lostSoFar[i])
		p.Overflow = new(float64(tally.Overflows) / n)
		if s.Discipline != link.EqualPackets {
			p.ByteLoss = new(min(1, tally.LostWork/offered))
		}
		warnings = append(warnings, observers[i].fill(p, opts)...)
	}
	return warnings, nil
}

// fill sets the loss and the mean delay of n packets. So much of a stay passes in a second.
func (t Tally) fill(p *link.Point, n, perSecond float64, lostSoFar []int64) {
	p.Loss = float64(t.Lost) / n
	if accepted := n - float64(t.Lost); accepted > 0 {
		p.MeanDelay = new(t.Stay / accepted / perSecond)
	}
	if t.Lost > 0 {
		low, high := bootstrapInterval(lostSoFar)
		p.LossLow, p.LossHigh = new(low/n), new(min(1, high/n))
	}
}

// Losses come in clusters as long as the longest bursts, and few, long blocks keep
// each cluster together. Of the resamples, ten lie beyond each end of the interval.
const blocks, resamples = 20, 400

// bootstrapInterval returns a 95% interval for a total, given its running value at
// the end of each block, from drawing blocks with replacement (Carlstein, "The use
// of subseries values for estimating the variance of a general statistic from a
// stationary sequence", 1986).
func bootstrapInterval(soFar []int64) (low, high float64) {
	n := len(soFar)
	soFar = append([]int64{0}, soFar...)
	totals := make([]float64, resamples)
	rng := rand.New(rand.NewPCG(0x626c6f63, 0x6b73))
	for i := range totals {
		for k := range blocks {
			if b := int(rng.Float64() * float64(n)); k < n {
				totals[i] += float64(soFar[b+1] - soFar[b])
			}
		}
	}
	slices.Sort(totals)
	const tail = resamples / 40
	return totals[tail], totals[resamples-1-tail]
}
