package tcp

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/errfactor"
	"github.com/burstfit/burstfit/internal/memo"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/replay"
)

const (
	// enoughPackets is what the replays of one link add up to, in at most mostReplays. More
	// would lessen their noise below the method's error.
	enoughPackets, mostReplays = 600_000, 8
	// MostPackets bounds the memory of one replay, at about 1 GB.
	MostPackets = 2e7

	// The factors within which 95% of the losses of a real queue lay, beside the noise of
	// the replays, for a capture on a roomy link and on a congested one. See docs/reference/accuracy.md.
	roomyError, congestedError = 1.7, 2
	// otherStackError is the same above the loss with a late HyStart, for the CUBIC of ns-3.
	otherStackError = 1.5
)

// Study replays the same traffic on many links. It is not safe for concurrent use, but its forks are.
type Study struct {
	// Offer is the traffic before any scaling.
	Offer link.Offer
	// MostScale is the most by which it may be multiplied.
	MostScale float64
	// Draw returns the demand of one replay, multiplied by a scale.
	Draw func(scale float64, seed uint64) (*flows.Demand, error)
	// Error is the factor within which the method puts 95% of real losses.
	Error float64
	// Rough makes do with a quarter of the packets, and so twice the noise.
	Rough bool
	// LinuxOnly leaves other stacks out of the intervals, which a search does not read.
	LinuxOnly bool

	runs *memo.Table[replayID, run]

	// What holds for the latest scale. A search tries many links at one.
	scale   float64
	demands []*flows.Demand
	roomy   float64 // the 95th percentile of the transfer times on an infinitely fast link
}

// NewStudy returns a study of one demand, which is not empty.
func NewStudy(d *flows.Demand) *Study {
	packets, bytes := d.Offered()
	d = withoutCaptured(d)
	s := &Study{
		Offer:     link.Offer{Rate: float64(packets) / d.Duration, MeanSize: float64(bytes) / float64(packets)},
		MostScale: MostPackets / float64(packets),
		Draw: func(scale float64, seed uint64) (*flows.Demand, error) {
			return scaled(d, scale, rand.New(rand.NewPCG(seed, 0x7363616c65))), nil
		},
		Error: roomyError,
		runs:  new(memo.Table[replayID, run]),
	}
	if d.Bottleneck != nil {
		s.Error = congestedError
	}
	return s
}

// withoutCaptured leaves out what the connections sent in the capture, which each replay would
// have to step over.
func withoutCaptured(d *flows.Demand) *flows.Demand {
	lean := *d
	lean.Packets = nil
	for _, p := range d.Packets {
		if p.Fixed {
			lean.Packets = append(lean.Packets, p)
		}
	}
	return &lean
}

// Fork returns a study that shares the results of its replays with this one.
func (s *Study) Fork() *Study { return new(*s) }

// replayID tells the replays of a study apart.
type replayID struct {
	scale     float64
	senders   Senders
	link      qdisc.Link
	quantiles string
}

// measureOnce replays draw i of the demands at a scale.
func (s *Study) measureOnce(ctx context.Context, scale float64, i int, l qdisc.Link, senders Senders, quantiles []float64) (run, error) {
	id := replayID{scale, senders.plus(i), l, fmt.Sprint(quantiles)}
	return s.runs.Get(id, func() (run, error) { return measure(ctx, s.demands[i], l, id.senders, quantiles) })
}

// FixedLoss returns what the first link of a grid loses of some packets that keep their
// times, but for growth. It takes a tenth of the time of a replay.
func (s *Study) FixedLoss(packets []flows.Packet, grid link.Grid, growth float64) (float64, error) {
	_, servers, err := grid(s.Offer)
	if err != nil {
		return 0, err
	}
	queue := qdisc.NewDropTail(servers[0].Link(servers[0].Points[0]))
	shrink := 1 / growth
	var lost int
	for _, p := range packets {
		if queue.Enqueue(qdisc.Packet{Arrival: p.At * shrink, Size: float64(p.Size)}) == qdisc.Dropped {
			lost++
		}
	}
	return float64(lost) / float64(max(len(packets), 1)), nil
}

// Run fills the points of a grid.
func (s *Study) Run(ctx context.Context, grid link.Grid, req link.Request, senders Senders) (*link.Result, error) {
	result, servers, err := grid(link.Offer{Rate: s.Offer.Rate * float64(req.Sources), MeanSize: s.Offer.MeanSize})
	if err != nil {
		return nil, err
	}
	if err := s.prepare(ctx, float64(req.Sources)*req.Growth, senders); err != nil {
		return nil, err
	}
	n := len(s.demands)
	var points []*measurement
	for _, server := range servers {
		for _, p := range server.Points {
			points = append(points, &measurement{Point: p, link: server.Link(p), runs: make([]run, n), late: make([]run, n)})
		}
	}
	late := senders
	late.LateHyStart = true
	err = link.ForEach(ctx, "replaying", len(points)*n, func(ctx context.Context, job int) (err error) {
		m, i := points[job/n], job%n
		m.runs[i], err = s.measureOnce(ctx, s.scale, i, m.link, senders, req.Quantiles)
		if m.late[i] = m.runs[i]; err == nil && m.runs[i].hyStarted && !s.LinuxOnly {
			m.late[i], err = s.measureOnce(ctx, s.scale, i, m.link, late, nil)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, m := range points {
		m.fill(s)
		if m.Load >= 1 {
			result.Warn(diag.Warnf(diag.Overloaded, "at load %.3g the link cannot carry the demand: transfers fall ever further behind, however little it loses", m.Load))
		}
		if m.MeanDelay == nil {
			result.Warn(diag.Warnf(diag.NothingFits, "no packet fits a buffer of %s, so there is no mean delay", m.Buffer))
		}
	}
	return result, nil
}

// prepare draws the demands for a scale, and times their transfers on a roomy link.
func (s *Study) prepare(ctx context.Context, scale float64, senders Senders) error {
	if scale == s.scale {
		return nil
	}
	if scale > s.MostScale {
		return diag.Usagef("sources and growth multiply the traffic by %.4g, and an elastic replay of it goes up to %.4g; ask for less, or take a shorter part of the capture or a shorter period_s in the model", scale, s.MostScale)
	}
	s.scale = 0
	s.demands = nil
	enough := int64(enoughPackets)
	if s.Rough {
		enough /= 4
	}
	for packets := int64(0); packets < enough && len(s.demands) < mostReplays; {
		d, err := s.Draw(scale, senders.plus(len(s.demands)).Seed)
		if err != nil {
			return err
		}
		s.demands = append(s.demands, d)
		offered, _ := d.Offered()
		packets += offered
	}
	runs := make([]run, len(s.demands))
	err := link.ForEach(ctx, "replaying", len(runs), func(ctx context.Context, i int) (err error) {
		runs[i], err = s.measureOnce(ctx, scale, i, qdisc.Roomy, senders, nil)
		return err
	})
	if err != nil {
		return err
	}
	s.scale = scale
	s.roomy = 0
	if times := meanTimes(runs); times != nil {
		s.roomy = times.P95
	}
	return nil
}

// run sums up one replay.
type run struct {
	Tally
	hyStarted bool
	times     *flows.Spread
	delays    []link.Quantile
}

func measure(ctx context.Context, d *flows.Demand, l qdisc.Link, senders Senders, quantiles []float64) (run, error) {
	var watch qdisc.Fate
	var delays *replay.Histogram
	if len(quantiles) > 0 {
		delays = new(replay.Histogram)
		watch = delays.Add
	}
	outcome, err := Replay(ctx, d, l, senders, watch)
	r := run{Tally: outcome.Tally, hyStarted: outcome.HyStarted, times: flows.SpreadOf(outcome.TransferTimes)}
	for _, share := range quantiles {
		if delay, ok := delays.Quantile(share); ok {
			r.delays = append(r.delays, link.Quantile{Share: share, Delay: delay})
		}
	}
	return r, err
}

// meanTimes averages over the runs that had transfers.
func meanTimes(runs []run) *flows.Spread {
	var sum flows.Spread
	var n float64
	for _, r := range runs {
		if r.times != nil {
			sum.Median += r.times.Median
			sum.P95 += r.times.P95
			n++
		}
	}
	if n == 0 {
		return nil
	}
	return &flows.Spread{Median: sum.Median / n, P95: sum.P95 / n}
}

// measurement is a point with its replays.
type measurement struct {
	*link.Point
	link qdisc.Link
	// The replays with Linux's senders, and the same with a late HyStart.
	runs, late []run
}

func (m *measurement) fill(s *Study) {
	all := total(m.runs)
	for _, r := range m.runs {
		for k, q := range r.delays {
			if k == len(m.DelayQuantiles) {
				m.DelayQuantiles = append(m.DelayQuantiles, link.Quantile{Share: q.Share})
			}
			m.DelayQuantiles[k].Delay += q.Delay / float64(len(m.runs))
		}
	}
	m.Loss = lossOf(m.runs)
	if m.link.PerByte > 0 {
		m.ByteLoss = new(float64(all.LostBytes) / float64(max(all.Bytes, 1)))
	}
	if all.Lost < all.Packets {
		m.MeanDelay = new(all.Delay / float64(all.Packets-all.Lost))
	}
	if m.TransferTime = meanTimes(m.runs); m.TransferTime != nil && s.roomy > 0 {
		m.Slowdown = new(max(1, m.TransferTime.P95/s.roomy))
	}

	low, high := interval(m.runs, s.Error)
	// A capture of a roomy link cannot show when its senders leave slow start.
	if late := lossOf(m.late); late > m.Loss {
		m.LateSlowStartLoss = &late
		_, lateHigh := interval(m.late, otherStackError)
		high = max(high, lateHigh)
	}
	m.LossLow, m.LossHigh = &low, &high
}

func total(runs []run) (all Tally) {
	for _, r := range runs {
		all.add(r.Tally)
	}
	return all
}

func lossOf(runs []run) float64 {
	all := total(runs)
	return float64(all.Lost) / float64(max(all.Packets, 1))
}

// interval returns that of a loss at 95%. The noise from one replay to the next, which a real
// link has too, and the method's error are independent, and about normal in the logarithm.
func interval(runs []run, methodError float64) (low, high float64) {
	// The floor keeps a factor meaningful where few are lost.
	floor := errfactor.VisibleLosses * float64(len(runs)) / float64(max(total(runs).Packets, 1))
	var noise float64
	if len(runs) > 1 {
		logs := make([]float64, len(runs))
		for i := range runs {
			logs[i] = math.Log(lossOf(runs[i:i+1]) + floor)
		}
		noise = stat.StdDev(logs, nil)
	}
	factor := math.Exp(math.Hypot(1.96*noise, math.Log(methodError)))
	loss := lossOf(runs) + floor
	return max(0, loss/factor-floor), min(1, loss*factor-floor)
}
