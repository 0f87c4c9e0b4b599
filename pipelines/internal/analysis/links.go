package analysis

import (
	"cmp"
	"fmt"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/queue"
)

// link is one rate with one buffer.
type link struct {
	capacity.Options
	group   string // the name of the Link that it is part of
	example bool
	namedIn queue.RateUnit // as in [result.Link]
}

// expand returns each rate of each Link with each of its buffers, under names that differ.
func (a *analysis) expand(given []Link, e examples, example bool) (links []link) {
	taken := map[string]bool{}
	for _, l := range given {
		rates := l.Rates
		if len(rates) == 0 {
			rates = e.loads
		}
		for _, rate := range rates {
			buffers := l.Buffers
			switch {
			case len(buffers) > 0:
			case rate.Unit == queue.BitsPerSecond && l.Service != queue.Exponential:
				buffers = []queue.Buffer{buffer(e.packets, cmp.Or(a.meanSize(), l.PacketSize))}
			default:
				buffers = []queue.Buffer{buffer(e.packets, 0)}
			}
			for _, b := range buffers {
				name, namedIn := fmt.Sprintf("%s, %s", rate, b), rate.Unit
				if l.Name != "" && len(rates)*len(buffers) > 1 {
					name = fmt.Sprintf("%s (%s)", l.Name, name)
				} else if l.Name != "" {
					name, namedIn = l.Name, ""
				}
				links = append(links, link{group: l.Name, example: example, namedIn: namedIn, Options: capacity.Options{
					Name: uniqueName(taken, name), Rate: rate, Buffer: b, Service: l.Service, Sources: max(l.Sources, 1), PacketSize: l.PacketSize,
					Horizon: a.Horizon.Seconds(), Target: l.Target, RateOnly: example, Hypothetical: example,
				}})
			}
		}
	}
	return links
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
