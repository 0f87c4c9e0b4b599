// Package transfers sums up the connections of a capture in the laws of a [model.Transfers].
package transfers

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstfit/burstfit/flows"
	"github.com/burstfit/burstfit/model"
)

// census counts what the connections of a demand show.
type census struct {
	*flows.Demand
	sizes                                   sizes
	perConnection, pauses, thinkTimes       *classes
	roundTrips, linkRates, windows, flights *classes

	hostBytes                        []float64
	paced                            float64 // bytes
	later, timed                     float64 // transfers
	packets, handshakes, headerBytes float64
	largestSegment                   uint32
}

// Fit returns the model of a demand's connections, of which it has one or more. It has their
// bytes, and as nearly as one segment size allows their packets.
func Fit(ctx context.Context, d *flows.Demand) (model.Transfers, error) {
	c := &census{
		Demand: d, hostBytes: make([]float64, len(d.Hosts)), sizes: sizes{cells: map[cellKey]cell{}},
		perConnection: newClasses(1.99, 1), pauses: newClasses(2, 1e-3), thinkTimes: newClasses(4, 1e-3),
		roundTrips: newClasses(1.5, 1e-4), linkRates: newClasses(2, 1e5), windows: newClasses(2, 4096), flights: newClasses(2, flows.InitialWindow),
	}
	for i := range d.Connections {
		c.add(&d.Connections[i])
	}
	connections, bytes := float64(len(d.Connections)), floats.Sum(c.hostBytes)
	p := model.Transfers{
		ConnectionRate: connections / d.Duration, PerConnection: c.perConnection.law(1), Pauses: c.pauses.law(0), ThinkTimes: c.thinkTimes.law(0),
		TimedShare: short(c.timed / max(c.later, 1)), OpenShare: short((connections - c.handshakes) / connections),
		RoundTrips: c.roundTrips.law(0), LinkRates: c.linkRates.law(0), Windows: c.windows.law(0), FirstFlights: c.flights.law(flows.InitialWindow),
		BBRShare: short(c.paced / bytes),
		// The effective number of senders, (Σb)²/Σb²: the inverse of Simpson's index of their bytes.
		Senders: int(math.Round(bytes * bytes / floats.Dot(c.hostBytes, c.hostBytes))),
	}
	var err error
	if p.Sizes, err = c.sizes.law(ctx); err != nil {
		return p, err
	}
	c.fitPackets(&p)
	p.Period = c.period(p.RoundTrips.Mean())
	return p, nil
}

// coldAfter is the pause, in seconds, after which a sender has reset its cwnd. An earlier
// flight is no first flight: the replay carries cwnd over by itself.
const coldAfter = 1.5

func (c *census) add(conn *flows.Connection) {
	var bytes, packets, count, end float64
	for writes := conn.Writes; len(writes) > 0; count++ {
		n := 1
		for n < len(writes) && writes[n].Continues {
			n++
		}
		t := c.measure(conn, writes[:n])
		c.sizes.add(t)
		c.addStart(conn, &writes[0], count > 0, end)
		if t.packets > flows.InitialWindow && (count == 0 || writes[0].Start-end > coldAfter) {
			c.flights.add(float64(max(writes[0].Flight, flows.InitialWindow)), t.bytes)
		}
		bytes += t.bytes
		packets += t.packets
		end = writes[n-1].Start + writes[n-1].Duration
		writes = writes[n:]
	}
	for _, w := range conn.Writes {
		c.largestSegment = max(c.largestSegment, w.Segment)
	}
	c.packets += packets
	if conn.Handshake {
		c.handshakes++
		packets++
	}
	c.headerBytes += packets * float64(conn.Header)

	host := c.Hosts[conn.Host]
	c.hostBytes[conn.Host] += bytes
	if host.Control == flows.BBR {
		c.paced += bytes
	}
	c.perConnection.add(count, 1)
	c.roundTrips.add(conn.RoundTrip, bytes)
	c.linkRates.add(host.LinkRate, bytes)
	c.windows.add(float64(conn.Window), bytes)
}

// addStart takes the first write of a transfer, and the time at which the one before was sent.
func (c *census) addStart(conn *flows.Connection, w *flows.Write, later bool, end float64) {
	const instant = 1e-6 // keeps times of 0 in the first class
	c.thinkTimes.add(max(w.Think, instant), 1)
	if !later {
		return
	}
	c.later++
	pause := w.Pause
	if !w.Waits {
		c.timed++
		pause = w.Start - end - conn.RoundTrip
	}
	c.pauses.add(max(pause, instant), 1)
}

// fitPackets finds the largest segment that comes nearest to the number of packets, which
// applications that write in small pieces raise. The header then keeps the bytes.
func (c *census) fitPackets(p *model.Transfers) {
	var nearest float64
	for segment := int(c.largestSegment); segment > 0; segment-- {
		var packets float64
		for i, size := range p.Sizes.Values {
			packets += float64(len(c.sizes.all)) * p.Sizes.Probabilities[i] * math.Ceil(size/float64(segment))
		}
		if p.Segment == 0 || math.Abs(packets-c.packets) < math.Abs(nearest-c.packets) {
			p.Segment, nearest = segment, packets
		}
	}
	p.Header = short(max(1, c.headerBytes/(nearest+c.handshakes)))
}

// period is a whole multiple of the demand's duration, so that a draw has each class of the
// laws as often as the capture did. It is the least that is long beside the round trips.
func (c *census) period(roundTrip float64) float64 {
	const trips, mostPackets = 200, 1e6
	packets, _ := c.Offered()
	return c.Duration * math.Ceil(min(trips*roundTrip/c.Duration, mostPackets/float64(packets)))
}

// Diagnose returns the N-Burst parameters that a model implies, as figures.
func Diagnose(p model.Transfers) model.Diagnostics {
	const scalars = 8
	d := model.Diagnostics{FreeParameters: scalars + len(p.Sizes.RateLimits) + len(p.Sizes.Bursts)}
	if p.Rest != nil {
		d.FreeParameters += int(p.Rest.States() * p.Rest.States())
	}
	for _, l := range []model.Law{p.PerConnection, p.Sizes.Law, p.Pauses, p.ThinkTimes, p.RoundTrips, p.LinkRates, p.Windows, p.FirstFlights} {
		d.FreeParameters += max(0, 2*len(l.Values)-1)
	}
	add := func(key, label string, value float64, unit string) {
		d.Figures = append(d.Figures, model.Figure{Name: "n_burst_" + key, Label: "N-Burst " + label, Value: value, Unit: unit})
	}
	n := p.NBurst()
	add("sources", "sources", float64(n.Sources), "")
	add("peak_rate", "peak rate", n.PeakRate, "pps")
	add("packets_per_burst", "packets per burst", n.PeakRate*n.MeanOn, "")
	add("mean_on_s", "mean on time", n.MeanOn, "s")
	add("mean_off_s", "mean off time", n.MeanOff, "s")
	add("background_rate", "background rate", n.BackgroundRate, "pps")
	if n.Phases > 1 {
		add("alpha", "alpha", n.Alpha, "")
	}
	add("phases", "phases", float64(n.Phases), "")
	return d
}
