package analysis

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
)

// sweep stands for the links that differ only in the size of their buffer.
type sweep struct {
	link
	marked []queue.Buffer
}

func sweepsOf(links []link) (sweeps []sweep) {
	for _, l := range links {
		i := slices.IndexFunc(sweeps, func(s sweep) bool {
			a, b := s.opts, l.opts
			return s.example == l.example && s.group == l.group && a.Rates[0] == b.Rates[0] && a.Buffers[0].Unit == b.Buffers[0].Unit &&
				a.Service == b.Service && a.Sources == b.Sources && a.PacketSize == b.PacketSize
		})
		if i < 0 {
			i, sweeps = len(sweeps), append(sweeps, sweep{link: l})
		}
		if b := l.opts.Buffers[0]; !l.example && !math.IsInf(b.Value, 0) {
			sweeps[i].marked = append(sweeps[i].marked, b)
		}
	}
	return sweeps
}

// ladder returns the sweep's own buffers among round ones, from two packets to as
// many as the trace has, or a million.
func (a *analysis) ladder(s sweep) []queue.Buffer {
	unit, perPacket, base, rungs := s.opts.Buffers[0].Unit, 1.0, 10.0, []float64{1, 2, 3, 5}
	switch unit {
	case queue.Bytes:
		perPacket, base, rungs = cmp.Or(a.meanSize(), s.opts.PacketSize), 2, []float64{1}
	case queue.Seconds:
		perPacket = 1 / a.capacity(s.opts.Rates[0], s.opts.Sources, s.opts.PacketSize)
	}
	buffers := slices.Clone(s.marked)
	least, most := 2*perPacket, min(float64(a.trace.Len()), 1e6)*perPacket
	if !(least > 0) || math.IsInf(most, 0) {
		return nil // the link's own answer says what is wrong with it
	}
	for power := math.Floor(math.Log(least) / math.Log(base)); math.Pow(base, power) <= most; power++ {
		for _, rung := range rungs {
			// Dividing gives 0.003 where multiplying gives 0.0030000000000000005.
			if v := rung * math.Pow(base, max(power, 0)) / math.Pow(base, max(-power, 0)); v >= least && v <= most {
				buffers = append(buffers, queue.Buffer{Value: v, Unit: unit})
			}
		}
	}
	slices.SortFunc(buffers, func(a, b queue.Buffer) int { return cmp.Compare(a.Value, b.Value) })
	return slices.Compact(buffers)
}

// worthShowing returns how many points reach a little past the last one that
// loses packets or is marked.
func worthShowing(points []queue.Point, marked []queue.Buffer) int {
	const past, fewest = 3, 7
	last := 0
	for i, p := range points {
		if p.Loss > 0 || slices.Contains(marked, p.Buffer) {
			last = i
		}
	}
	return min(len(points), max(last+1+past, fewest))
}

// curve replays a sweep and predicts it by every model. It is empty if the link
// makes no sense for the trace.
func (a *analysis) curve(ctx context.Context, s sweep) (c report.LossCurve, warnings []diag.Warning) {
	c = report.LossCurve{Sources: s.opts.Sources, Service: s.opts.Service, Marked: s.marked}
	if !s.example {
		c.Link = cmp.Or(s.group, s.opts.Rates[0].String())
	}
	opts := s.opts
	opts.Buffers = a.ladder(s)
	replayed, err := a.replay(ctx, opts)
	if err != nil {
		return c, nil
	}
	if replayed.Points != nil {
		n := worthShowing(replayed.Points, s.marked)
		c.Replayed, opts.Buffers = replayed.Points[:n], opts.Buffers[:n]
	}
	var sources string
	if opts.Sources > 1 {
		sources = " of " + units.Count(opts.Sources) + " sources"
	}
	for _, candidate := range a.site.Models {
		m := candidate.Model
		if opts.Rough = m != a.site.Recommended; m == nil || opts.Rough && opts.Sources > 1 {
			continue
		}
		if tooLargeToDraw(m, opts) {
			warnings = append(warnings, diag.Warnf("curve-left-out",
				"the %s model%s has too many states to draw its loss against buffer; `burstfit predict` takes its file", candidate.Method, sources))
			continue
		}
		predicted, err := queue.Predict(ctx, []*model.Model{m}, opts)
		if err != nil {
			warnings = append(warnings, diag.Warnf("curve-left-out", "the %s model has no loss curve with buffers in %s: %v", candidate.Method, opts.Buffers[0].Unit, err))
			continue
		}
		c.Predicted = append(c.Predicted, report.Prediction{Method: string(candidate.Method), Points: predicted.Points})
	}
	return c, warnings
}

// tooLargeToDraw makes an exception for the recommended model of one source.
func tooLargeToDraw(m *model.Model, opts queue.Options) bool {
	sum, err := model.Sum(model.Part{Model: m, Sources: opts.Sources})
	return (opts.Rough || opts.Sources > 1) && (errors.As(err, new(*model.SizeError)) || err == nil && sum.States() > mostDrawnStates)
}
