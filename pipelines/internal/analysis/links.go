package analysis

import (
	"cmp"
	"context"
	"fmt"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/queue"
)

// link is one rate with one buffer.
type link struct {
	capacity.Options
	group   string // the name of the Link that it is part of
	example bool
	// These are as in [result.Link].
	fromCapture, bufferAssumed bool
	oneOf                      string
	namedIn                    queue.RateUnit // as in [result.Link]
}

// expand returns each rate of each Link with each of its buffers, under names that differ.
func (a *analysis) expand(ctx context.Context, given []Link, e examples, example bool) (links []link) {
	taken := map[string]bool{}
	for _, l := range given {
		rates := l.Rates
		if len(rates) == 0 {
			rates = e.loads
		}
		for _, rate := range rates {
			one := link{group: l.Name, example: example, namedIn: rate.Unit, Options: capacity.Options{
				Rate: rate, Queue: l.Queue, Burst: l.Burst, Service: l.Service, Sources: max(l.Sources, 1), PacketSize: l.PacketSize,
				Horizon: a.Horizon.Seconds(), Target: l.Target, RateOnly: example, Hypothetical: example,
			}}
			buffers := l.Buffers
			if len(buffers) == 0 {
				a.complete(ctx, &one, e)
				buffers = []queue.Buffer{one.Buffer}
			}
			if len(buffers) > 1 {
				one.oneOf = cmp.Or(l.Name, rate.String())
				if l.Name != "" && len(rates) > 1 {
					one.oneOf = fmt.Sprintf("%s (%s)", l.Name, rate)
				}
			}
			for _, one.Buffer = range buffers {
				name := fmt.Sprintf("%s, %s", rate, one.room())
				if l.Name != "" && len(rates)*len(buffers) > 1 {
					name = fmt.Sprintf("%s (%s)", l.Name, name)
				} else if l.Name != "" {
					name, one.namedIn = l.Name, ""
				}
				one.Name = uniqueName(taken, name)
				links = append(links, one)
			}
		}
	}
	return links
}

// complete gives a link that has no buffer what the capture shows at its rate, unless that is
// of another kind than was given. Failing that, it gets the usual buffer for its kind.
func (a *analysis) complete(ctx context.Context, l *link, e examples) {
	found, ok := a.planner.AsCaptured(ctx, l.Options)
	whole := l.isFair() || l.Queue == queue.Policer && l.Burst > 0
	switch {
	case ok && !whole && cmp.Or(l.Queue, found.Queue) == found.Queue:
		found.Burst = cmp.Or(l.Burst, found.Burst)
		l.Options, l.fromCapture = found, true
	case l.Queue == queue.Policer:
		l.Buffer = queue.Buffer{Unit: queue.Bytes}
	case l.isFair():
		l.Buffer = queue.Buffer{Value: qdisc.FQCoDelLimit, Unit: queue.Packets}
	case l.Rate.Unit == queue.BitsPerSecond && l.Service != queue.Exponential:
		l.Buffer, l.bufferAssumed = buffer(e.packets, cmp.Or(a.meanSize(), l.PacketSize)), true
	default:
		l.Buffer, l.bufferAssumed = buffer(e.packets, 0), true
	}
}

// isFair reports whether the link is fq_codel, or is taken as that.
func (l link) isFair() bool {
	return cmp.Or(l.Queue, queue.FIFO) != queue.FIFO && l.Queue != queue.Policer
}

// room is part of a link's name, which history goes by. So it has no figure that a capture gave.
func (l link) room() string {
	switch {
	case l.fromCapture:
		return "as captured"
	case l.Queue == queue.Policer && l.Burst == 0:
		return "policer"
	case l.isFair():
		l.Queue = queue.FQCoDel
	}
	return queue.Point{Queue: l.Queue, Buffer: l.Buffer, Burst: l.Burst}.Room()
}

func uniqueName(taken map[string]bool, name string) string {
	free := name
	for n := 2; taken[free]; n++ {
		free = fmt.Sprintf("%s #%d", name, n)
	}
	taken[free] = true
	return free
}

// packetRate returns a link's rate in packets of the mean size per second, or 0 if
// that needs sizes that the traffic lacks.
func (a *analysis) packetRate(rate queue.Rate, sources int, packetSize float64) float64 {
	switch size := cmp.Or(a.meanSize(), packetSize); {
	case rate.Unit == queue.Load:
		return *a.summary.Rate * float64(max(sources, 1)) / rate.Value
	case rate.Unit == queue.PacketsPerSecond:
		return rate.Value
	case size > 0:
		return rate.Value / 8 / size
	}
	return 0
}

// lightestLoad returns the least load of the links that were given, or 0.
func (a *analysis) lightestLoad() (lightest float64) {
	for _, l := range a.Links {
		for _, rate := range l.Rates {
			load := *a.summary.Rate * float64(max(l.Sources, 1)) / a.packetRate(rate, l.Sources, l.PacketSize)
			if load > 0 && load < cmp.Or(lightest, 1) {
				lightest = load
			}
		}
	}
	return lightest
}
