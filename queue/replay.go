package queue

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/blocks"
	"github.com/burstfit/burstfit/queue/internal/lanes"
)

// Replay sends a trace through the links, each starting empty, and returns what
// happened. Outages are cut out first. Several sources are copies of the trace,
// shifted in a circle by equal steps. Random service times have a fixed seed.
func Replay(ctx context.Context, t *ingest.Trace, opts Options) (*Result, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	if opts.Slope || opts.Elastic != nil || opts.Asymptotic {
		return nil, diag.Usagef("a trace has no decay slope, elastic senders or asymptotic formulas; fit a model and use predict")
	}
	t = t.WithoutOutages()
	switch {
	case t.Len() < 2:
		return nil, fmt.Errorf("a replay needs 2 or more arrivals, and the trace has %d", t.Len())
	case t.Duration() == 0:
		return nil, errors.New("all arrivals have the same time, so the trace has no rate to replay; check the time column and its unit")
	case t.HasSizes() && opts.PacketSize > 0:
		return nil, errHasSizes
	}
	o := offer{float64(opts.sources()) * float64(t.Len()-1) / t.Duration().Seconds(), opts.PacketSize}
	if bytes := t.Summary().Bytes; bytes != nil {
		o.meanSize = float64(*bytes) / float64(t.Len()-1) // so that all bytes count towards the load
	}
	result, servers, err := layOut(o, opts)
	if err != nil {
		return nil, err
	}
	if opts.sources() > 1 {
		if t, err = blocks.ShiftedCopies(ctx, t, opts.sources()); err != nil {
			return nil, err
		}
		defer t.Close() //nolint:errcheck // only frees a temporary file
		result.warn(diag.Warnf("shifted-copies", "the %d sources are shifted copies of one trace, so they are not independent over times beyond 1/%[1]d of its length", opts.Sources))
	}
	var passes []server
	for _, s := range servers {
		for s.buffers = range slices.Chunk(s.buffers, lanes.Width) {
			passes = append(passes, s)
		}
	}
	warnings := make([][]Warning, len(passes))
	err = forEach(ctx, "replaying", len(passes), func(ctx context.Context, i int) (err error) {
		warnings[i], err = replayPass(ctx, t, o, passes[i], opts)
		return err
	})
	if err != nil {
		return nil, err
	}
	result.warn(slices.Concat(warnings...)...)
	result.explainGaps()
	return result, nil
}

// replayPass fills the points of one server with at most lanes.Width buffers.
func replayPass(ctx context.Context, t *ingest.Trace, o offer, s server, opts Options) ([]Warning, error) {
	service, err := opts.Service.parse()
	if err != nil {
		return nil, err
	}
	// Work is counted in bytes or in mean service times, and growth shortens the gaps.
	unit := 1.0
	if s.discipline != equalPackets {
		unit = o.meanSize
	}
	feed := feeder{drain: s.packetRate * unit / opts.growth() / 1e9, size: unit, sized: s.discipline != equalPackets && t.HasSizes(), last: t.Start()}
	limits := make([]float64, len(s.buffers))
	for i, b := range s.buffers {
		limits[i] = b.limit
	}
	if !opts.Service.deterministic() {
		feed.draw = service.sampler(rand.New(rand.NewPCG(0x73657276, 0x696365)))
	}
	link, counts := lanes.NewWorkLimited(limits, unit), feed.draw != nil || s.discipline == sizedPackets
	if counts {
		link = lanes.NewPacketLimited(limits, unit)
	}
	feed.to = []lanes.Receiver{link}
	watches := make([]watch, len(limits))
	for i, limit := range limits {
		watches[i] = feed.watch(lanes.Limit{Size: limit, Counts: counts, MeanWork: unit}, s.packetRate*unit, t, opts)
	}

	parts := min(blocks.Count, t.Len())
	lostSoFar := make([][]int64, len(limits))
	for b := range parts {
		for chunk := range t.Slice(b*t.Len()/parts, (b+1)*t.Len()/parts).Chunks() {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			feed.send(chunk)
		}
		for i := range limits {
			lostSoFar[i] = append(lostSoFar[i], link.Tally(i).Lost)
		}
	}

	n := float64(t.Len())
	offered := n * unit
	if feed.sized {
		offered = float64(*t.Summary().Bytes)
	}
	var warnings []Warning
	for i, b := range s.buffers {
		tally, p := link.Tally(i), b.point
		p.Loss, p.Overflow = float64(tally.Lost)/n, new(float64(tally.Overflows)/n)
		if s.discipline != equalPackets {
			p.ByteLoss = new(min(1, tally.LostWork/offered))
		}
		if accepted := n - float64(tally.Lost); accepted > 0 {
			p.MeanDelay = new(tally.Stay / accepted / (s.packetRate * unit))
		}
		if tally.Lost > 0 {
			low, high := blocks.Interval(lostSoFar[i])
			p.LossLow, p.LossHigh = new(low/n), new(min(1, high/n))
		}
		warnings = append(warnings, watches[i].fill(p, opts)...)
	}
	return warnings, nil
}
