package burst

import (
	"context"
	"math"
	"slices"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/queue"
)

// replay gives the options as a replay's. A buffer without a limit counts bytes if
// inBytes, so that packets take the time of their sizes.
func (o Options) replay(inBytes bool) queue.Options {
	opts := queue.Options{Rates: o.Rates, Queue: o.Queue, Burst: o.Burst, PacketSize: o.PacketSize}
	buffer := o.Buffer
	if buffer == (queue.Buffer{}) && o.Queue != "" && o.Queue != queue.FIFO {
		return opts
	}
	if buffer == (queue.Buffer{}) || buffer.Unlimited() {
		buffer = queue.Buffer{Value: math.Inf(1), Unit: queue.Packets}
		if inBytes {
			buffer.Unit = queue.Bytes
		}
	}
	opts.Buffers = []queue.Buffer{buffer}
	return opts
}

// layOut has a replay say what the rates and the buffer mean, so that the two agree. It passes
// on what the replay says of the kind of link.
func (s *search) layOut(ctx context.Context, o Options) ([]queue.Point, []diag.Warning, error) {
	if len(o.Rates) == 0 {
		return nil, nil, nil
	}
	inPackets := slices.ContainsFunc(o.Rates, func(r queue.Rate) bool { return r.Unit == queue.PacketsPerSecond })
	result, err := queue.Replay(ctx, s.trace, o.replay(s.unit > 0 && !inPackets))
	if err != nil {
		return nil, nil, err
	}
	return result.Points, slices.DeleteFunc(result.Warnings, func(w diag.Warning) bool {
		return !diag.CakeAsFQCoDel.Is(w) && !diag.BeyondBurst.Is(w) && !diag.OneFlow.Is(w)
	}), nil
}

// server is a link whose clock counts nanoseconds from the first arrival. A packet's size
// is in bytes if the link has a BitRate, and else it is 1.
type server struct {
	Link
	queue qdisc.Link
	size  float64 // of every packet, or 0 if each has its own
}

func (s *search) server(p queue.Point) server {
	l := server{Link: Link{PacketRate: p.PacketRate, Unit: queue.Packets, Queue: p.Queue, Burst: p.Burst}, size: 1}
	perSecond := p.PacketRate
	room := p.Buffer.Value
	if p.ByteLoss != nil {
		perSecond = *p.BitRate / 8
		l.BitRate = p.BitRate
		if l.size = s.unit; s.sized {
			l.size = 0
		}
		if p.Buffer.Unit != queue.Packets || math.IsInf(room, 1) {
			l.Unit = queue.Bytes
		}
	}
	if p.Buffer.Unit == queue.Seconds {
		room *= perSecond
	}
	l.queue = qdisc.Link{
		PerByte: 1e9 / perSecond, MeanSize: perSecond / p.PacketRate, Limit: qdisc.Bytes(room),
		Burst: p.Burst, FairQueue: p.Queue == queue.FQCoDel, Second: 1e9,
	}
	if l.Unit == queue.Packets {
		l.queue.Limit = qdisc.Packets(math.Floor(room + 1e-9))
	}
	if !l.queue.Limit.IsUnlimited() {
		l.Buffer = new(l.queue.Limit.Room)
	}
	return l
}

func (s *search) packet(l *server, c *ingest.Chunk, i int) qdisc.Packet {
	p := qdisc.Packet{Arrival: float64(c.Times[i] - s.trace.Start()), Size: l.size}
	if l.size == 0 {
		p.Size = float64(c.Sizes[i])
	}
	return p
}

// eachPacket gives fq_codel the flows of the headers, if there are any.
func (s *search) eachPacket(ctx context.Context, l *server, visit func(at int64, p qdisc.Packet, weight int64)) error {
	if l.queue.FairQueue && s.trace.HasHeaders() {
		return eachSelected(ctx, s.trace, func(h *ingest.Header) {
			flow := uint32(h.Flow) + uint32(h.Side)
			p := qdisc.Packet{Arrival: float64(h.Time - s.trace.Start()), Size: float64(h.Size), Flow: flow}
			visit(h.Time, p, int64(h.Size))
		})
	}
	for c := range s.trace.Chunks() {
		if err := ctx.Err(); err != nil {
			return err
		}
		for i, t := range c.Times {
			visit(t, s.packet(l, &c, i), s.weight(&c, i))
		}
	}
	return nil
}

// mostPackets returns the most that an unlimited buffer ever holds. A second reader gives
// the queue each packet only when it is the oldest, so that none need be held.
func (s *search) mostPackets(ctx context.Context, l server) (*int64, error) {
	tail := newTrailer(s.trace)
	defer tail.stop()
	l.queue.Limit = qdisc.Unlimited
	q := qdisc.NewDropTail(l.queue)
	tie := qdisc.Tie * l.queue.MeanSize * l.queue.PerByte
	oldestLeaves := q.Enqueue(s.packet(&l, &tail.Chunk, 0))
	var present, most int64
	for c := range s.trace.Chunks() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for _, t := range c.Times {
			for now := float64(t - s.trace.Start()); present > 0 && oldestLeaves <= now+tie; present-- {
				tail.advance()
				oldestLeaves = q.Enqueue(s.packet(&l, &tail.Chunk, tail.i))
			}
			present++
			most = max(most, present)
		}
	}
	return &most, nil
}

// offered is the traffic of a busy period up to some arrival.
type offered struct{ end, packets, weight int64 }

// filling is an [Episode] as it is measured.
type filling struct {
	offered
	start, dropped int64
	depth          float64
	// The longest stay, and the time from the start to the last departure.
	delay, busy float64
}

func (f *filling) worseThan(g *filling) bool {
	return f.dropped > g.dropped || f.dropped == g.dropped && f.depth > g.depth
}

// watcher follows a queue, and keeps its worst episodes.
type watcher struct {
	server
	queue   qdisc.Queue
	origin  int64   // of the link's clock
	slack   float64 // the rounding in a depth
	period  offered
	current filling
	worst   []filling
	top     int
	packets int64 // whose fates are known
}

// depthAt returns the queue in the link's Unit, or the tokens that a policer lacks, at a time
// that never decreases. The link is idle if its queue is empty and any bucket is full.
func (w *watcher) depthAt(now float64) (depth float64, idle bool) {
	qdisc.Settle(w.queue, now, w.note)
	packets, size := w.queue.Backlog(now)
	switch {
	case w.Queue == queue.Policer:
		depth = size
	case w.Unit == queue.Bytes:
		depth = max(size-w.Burst, 0)
	case w.Buffer == nil: // every packet has the size 1
		depth = math.Ceil(size - w.slack)
	default:
		depth = float64(packets)
	}
	return depth, depth <= 0 && (w.Burst == 0 || size <= 0)
}

// offer adds an arrival to the episode, or begins the next with it.
func (w *watcher) offer(at int64, p qdisc.Packet, weight int64) {
	if _, idle := w.depthAt(p.Arrival); idle {
		w.restart(at)
	}
	w.period = offered{at, w.period.packets + 1, w.period.weight + weight}
	qdisc.Offer(w.queue, p, w.note)
	depth, _ := w.depthAt(p.Arrival)
	if w.Queue == queue.Policer {
		w.current.busy = p.Arrival + depth*w.server.queue.PerByte - float64(w.current.start-w.origin)
	}
	if e := &w.current; depth > e.depth+w.slack || at == e.end {
		e.offered = w.period
		e.depth = max(e.depth, depth)
	}
	step := len(w.Depths) - 1
	w.Depths[step] = max(w.Depths[step], depth)
}

// note is the queue's [qdisc.Fate].
func (w *watcher) note(p qdisc.Packet, departure float64) {
	e := &w.current
	w.packets++
	if departure == qdisc.Dropped {
		e.dropped++
		e.offered = w.period
		w.Drops[len(w.Drops)-1]++
		return
	}
	e.delay = max(e.delay, departure-p.Arrival)
	e.busy = departure - float64(e.start-w.origin)
}

// restart ends an episode, and begins the next.
func (w *watcher) restart(at int64) {
	e := &w.current
	if e.dropped > 0 {
		w.Dropped += e.dropped
		w.LossyEpisodes++
	}
	place := len(w.worst)
	for place > 0 && e.worseThan(&w.worst[place-1]) {
		place--
	}
	if place < w.top && (e.packets > 1 || e.dropped > 0) {
		w.worst = slices.Insert(w.worst, place, *e)
		w.worst = w.worst[:min(len(w.worst), w.top)]
	}
	w.period = offered{end: at}
	*e = filling{offered: w.period, start: at}
}

// queueSteps is about the number of points that a chart can tell apart.
const queueSteps = 300

// follow sends the trace through a link.
func (s *search) follow(ctx context.Context, l server, top int) (*Link, []Episode, error) {
	start := s.trace.Start()
	step := int64(s.trace.Duration())/queueSteps + 1
	w := &watcher{server: l, queue: l.queue.New(), origin: start, slack: qdisc.Tie * l.queue.MeanSize, top: top}
	w.Step = float64(step) / 1e9
	err := s.eachPacket(ctx, &l, func(at int64, p qdisc.Packet, weight int64) {
		for next := int64(len(w.Depths)) * step; at-start >= next; next += step {
			depth, _ := w.depthAt(float64(next))
			w.Depths = append(w.Depths, depth)
			w.Drops = append(w.Drops, 0)
		}
		w.offer(at, p, weight)
	})
	if err != nil {
		return nil, nil, err
	}
	qdisc.Settle(w.queue, math.Inf(1), w.note)
	w.restart(s.trace.End())
	w.Loss = float64(w.Dropped) / float64(w.packets)
	for k, depth := range w.Depths {
		w.Depths[k] = math.Round(depth)
	}
	episodes, err := s.episodes(ctx, w)
	return &w.Link, episodes, err
}

// episodes leaves out the ordinary queueing of a link: that which drops nothing, and
// stays below a tenth of the worst queue, or below half if that one overflowed.
func (s *search) episodes(ctx context.Context, w *watcher) ([]Episode, error) {
	notable := 0.1
	if w.Dropped > 0 {
		notable = 0.5
	}
	episodes := []Episode{}
	for _, f := range w.worst {
		if f.dropped == 0 && f.depth < notable*w.worst[0].depth {
			break
		}
		senders, err := s.senders(ctx, f.start, f.end)
		if err != nil {
			return nil, err
		}
		e := Episode{
			Start: s.offset(f.start), Duration: float64(f.end-f.start) / 1e9, Time: s.clock(f.start), EndTime: s.clock(f.end),
			Busy: f.busy / 1e9, Packets: f.packets, Dropped: f.dropped,
			Depth: math.Round(f.depth), Delay: f.delay / 1e9,
			Senders: senders, Filter: displayFilter(f.start, f.end, senders),
		}
		if s.unit > 0 {
			e.Bytes = new(int64(float64(f.weight) * s.unit))
		}
		episodes = append(episodes, e)
	}
	return episodes, nil
}
