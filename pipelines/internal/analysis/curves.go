package analysis

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report/result"
)

// sweep stands for the links that differ only in the size of their buffer. For loss, a policer
// is a buffer of its burst.
type sweep struct {
	link
	marked []queue.Buffer
	judged []string
}

// sweepKey is equal for the links of one sweep.
func (l link) sweepKey() link {
	return link{example: l.example, group: l.group, Options: capacity.Options{
		Rate: l.Rate, Buffer: queue.Buffer{Unit: l.Buffer.Unit}, Queue: cmp.Or(l.Queue, queue.FIFO), Burst: l.Burst,
		Service: l.Service, Sources: l.Sources, PacketSize: l.PacketSize,
	}}
}

func sweepsOf(links []link) (sweeps []sweep) {
	for _, l := range links {
		if l.Queue == queue.Policer {
			l.Buffer.Value, l.Burst = l.Burst, 0
		}
		if l.isFair() || l.Buffer.Value == 0 { // fq_codel's loss hardly depends on its buffer
			continue
		}
		i := slices.IndexFunc(sweeps, func(s sweep) bool { return s.sweepKey() == l.sweepKey() })
		if i < 0 {
			i = len(sweeps)
			sweeps = append(sweeps, sweep{link: l})
		}
		if !l.example && !l.Buffer.Unlimited() {
			sweeps[i].marked = append(sweeps[i].marked, l.Buffer)
			sweeps[i].judged = append(sweeps[i].judged, l.Name)
		}
	}
	return sweeps
}

func (s sweep) with(buffers []queue.Buffer) queue.Options {
	return queue.Options{Rates: []queue.Rate{s.Rate}, Buffers: buffers, Burst: s.Burst, Service: s.Service, Sources: s.Sources, PacketSize: s.PacketSize}
}

// forSenders is with, for senders that back off. Those tell a policer from a buffer.
func (s sweep) forSenders(buffers []queue.Buffer) (links []queue.Options) {
	if s.Queue != queue.Policer {
		return []queue.Options{s.with(buffers)}
	}
	for _, b := range buffers {
		link := s.with(nil)
		link.Queue, link.Burst = queue.Policer, b.Value
		links = append(links, link)
	}
	return links
}

// asOwnKind turns the buffers that stood for a policer back into bursts.
func (s sweep) asOwnKind(points []queue.Point) []queue.Point {
	if s.Queue == queue.Policer {
		for i := range points {
			p := &points[i]
			p.Queue, p.Burst, p.Buffer.Value, p.MeanDelay = queue.Policer, p.Buffer.Value, 0, new(0.0)
		}
	}
	return points
}

// perPacket returns a packet of the mean size in the unit of the sweep's buffers.
func (a *analysis) perPacket(s sweep) float64 {
	switch s.Buffer.Unit {
	case queue.Bytes:
		return cmp.Or(a.meanSize(), s.PacketSize)
	case queue.Seconds:
		return 1 / a.packetRate(s.Rate, s.Sources, s.PacketSize)
	}
	return 1
}

// bufferGrid returns the sweep's own buffers among round ones, from two packets to as
// many as the trace has, or a million.
func (a *analysis) bufferGrid(s sweep) []queue.Buffer {
	base, mantissas := 10.0, []float64{1, 2, 3, 5}
	if s.Buffer.Unit == queue.Bytes {
		base, mantissas = 2, []float64{1}
	}
	buffers := slices.Clone(s.marked)
	least, most := 2*a.perPacket(s), min(float64(a.trace.Len()), 1e6)*a.perPacket(s)
	if !(least > 0) || math.IsInf(most, 0) {
		return nil // the link's own answer says what is wrong with it
	}
	for power := math.Floor(math.Log(least) / math.Log(base)); math.Pow(base, power) <= most; power++ {
		for _, mantissa := range mantissas {
			// Dividing gives 0.003 where multiplying gives 0.0030000000000000005.
			if v := mantissa * math.Pow(base, max(power, 0)) / math.Pow(base, max(-power, 0)); v >= least && v <= most {
				buffers = append(buffers, queue.Buffer{Value: v, Unit: s.Buffer.Unit})
			}
		}
	}
	return rising(buffers)
}

// rising returns buffers of one unit in order, each once.
func rising(buffers []queue.Buffer) []queue.Buffer {
	return slices.Compact(slices.SortedFunc(slices.Values(buffers), func(a, b queue.Buffer) int { return cmp.Compare(a.Value, b.Value) }))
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
func (a *analysis) curve(ctx context.Context, s sweep) (c result.LossCurve, warnings []diag.Warning) {
	c = result.LossCurve{Sources: s.Sources, Service: s.Service, Marked: s.marked, Judged: s.judged}
	if !s.example {
		c.Link = cmp.Or(s.group, s.Rate.String())
	}
	opts := s.with(a.bufferGrid(s))
	if s.Sources == 1 || a.trace.Len() <= capacity.DefaultMaxReplayed/s.Sources {
		replayed, err := queue.Replay(ctx, a.trace, opts)
		if err != nil {
			return c, nil
		}
		n := worthShowing(replayed.Points, s.marked)
		c.Replayed = s.asOwnKind(replayed.Points[:n])
		opts.Buffers = opts.Buffers[:n]
	}
	for _, candidate := range a.site.Models {
		if m := candidate.Model; m == nil || m != a.site.Recommended && opts.Sources > 1 {
			continue
		}
		points, shortfall := a.predictCurve(ctx, candidate.Model, opts, a.perPacket(s))
		if points != nil {
			c.Predicted = append(c.Predicted, result.Prediction{Method: string(candidate.Method), Points: s.asOwnKind(points)})
		}
		if shortfall != "" {
			warnings = append(warnings, diag.Warnf(diag.CurveLeftOut, "the loss curve of the %s model %s; %s takes its file",
				candidate.Method, shortfall, option.Name{Go: "queue.Predict", Flag: "`burstfit predict`"}))
		}
	}
	return c, warnings
}

// elasticTasks add senders that back off to the curves of links that were judged with them.
func (a *analysis) elasticTasks(sweeps []sweep) (tasks []task) {
	for i, s := range sweeps {
		if !slices.ContainsFunc(a.site.Headline.Links, func(l result.Link) bool {
			return slices.Contains(s.judged, l.Name) && l.Today != nil && l.Today.Elastic != nil
		}) {
			continue
		}
		tasks = append(tasks, func(ctx context.Context) []diag.Warning {
			var points []queue.Point
			for _, opts := range s.forSenders(a.elasticGrid(s)) {
				opts.Control = a.Control
				replayed, err := a.site.Capture.Replayer.Replay(ctx, opts)
				if err != nil {
					return []diag.Warning{diag.Warnf(diag.CurveLeftOut, "the loss curve of link %s with senders that back off is left out: %v",
						s.Name, err)}
				}
				points = append(points, replayed.Points...)
			}
			a.site.Curves[i].Elastic = points
			return nil
		})
	}
	return tasks
}

// elasticGrid returns the sweep's own buffers and a few about them, since each takes a replay.
func (a *analysis) elasticGrid(s sweep) []queue.Buffer {
	const fewestPackets = 4 // TCP needs about that many in flight to mend a loss without a timeout
	buffers := rising(s.marked)
	least, most := buffers[0].Value, buffers[len(buffers)-1].Value
	for _, v := range []float64{least / 4, least / 2, 2 * most, 4 * most, 16 * most, 64 * most} {
		if s.Buffer.Unit != queue.Seconds {
			v = math.Round(v)
		}
		if v >= fewestPackets*a.perPacket(s) {
			buffers = append(buffers, queue.Buffer{Value: v, Unit: s.Buffer.Unit})
		}
	}
	return rising(buffers)
}

// longestSlotted bounds the curves of slotted models, in packets. Unlike the
// others' their work grows with the buffer.
const longestSlotted = 200

// predictCurve returns the points that are cheap enough, and what it left out.
func (a *analysis) predictCurve(ctx context.Context, m *model.Model, opts queue.Options, perPacket float64) (points []queue.Point, shortfall string) {
	opts.Rough = m != a.site.Recommended || m.States() == 0
	sum, err := model.Sum(model.Part{Model: m, Sources: opts.Sources})
	large := errors.As(err, new(*model.SizeError)) || err == nil && sum.States() > mostDrawnStates
	if large && (opts.Rough || opts.Sources > 1) {
		return nil, "is left out where it has over " + units.Count(mostDrawnStates) + " states"
	}
	if end := slices.IndexFunc(opts.Buffers, func(b queue.Buffer) bool { return b.Value > longestSlotted*perPacket }); m.States() == 0 && end > 0 {
		opts.Buffers = opts.Buffers[:end]
		shortfall = "ends at " + units.Count(longestSlotted) + " packets, since it is slotted"
	}
	predicted, err := queue.Predict(ctx, []*model.Model{m}, opts)
	if err != nil {
		return nil, "is left out: " + err.Error()
	}
	return predicted.Points, shortfall
}
