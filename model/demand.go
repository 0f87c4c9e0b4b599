package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/burstfit/burstfit/flows"
)

// DrawDemand returns one period of the sum of some models, with scale times their connections
// and packets. The seed fixes it. At least one model is of kind [Transfers], and the others
// give packets that keep their times.
//
// Every draw has the models' mean load. The period is a circle: what a connection would send
// after its end is sent at its beginning.
func DrawDemand(models []*Model, scale float64, seed uint64) (*flows.Demand, error) {
	if err := positive("the scale", scale); err != nil {
		return nil, err
	}
	var period, rate float64
	for i, m := range models {
		if err := m.Check(); err != nil {
			return nil, fmt.Errorf("model %d: %w", i+1, err)
		}
		if p, ok := m.Process.(Transfers); ok {
			period = max(period, p.period(), 1/(scale*p.ConnectionRate))
		} else if m.Sizes == nil {
			return nil, fmt.Errorf("model %d has no packet sizes, which it needs to share a link with transfers; add sizes to its file", i+1)
		}
		rate += scale * m.Process.MeanRate()
	}
	switch {
	case period == 0:
		return nil, errors.New("a demand needs a model of kind transfers")
	case rate*period > mostDrawn*(1+1e-9):
		return nil, fmt.Errorf("a period of %g s has %.3g packets, and %g can be drawn; ask for less traffic, or shorten period_s",
			period, rate*period, mostDrawn)
	}
	return drawDemand(models, period, scale, rand.New(rand.NewPCG(seed, 0x64656d616e64))), nil
}

// demand is a draw in the making.
type demand struct {
	flows.Demand
	scale float64
	rng   *rand.Rand
}

func drawDemand(models []*Model, period, scale float64, rng *rand.Rand) *flows.Demand {
	d := &demand{flows.Demand{Duration: period}, scale, rng}
	for _, m := range models {
		if p, ok := m.Process.(Transfers); ok {
			d.addTransfers(p)
			m = p.Rest
		}
		if m != nil {
			d.addPackets(m)
		}
	}
	slices.SortFunc(d.Connections, func(a, b flows.Connection) int { return cmp.Compare(a.Start, b.Start) })
	slices.SortFunc(d.Packets, byTime)
	return &d.Demand
}

func byTime(a, b flows.Packet) int { return cmp.Compare(a.At, b.At) }

// addPackets adds independent copies of a model, each stretched a little to fill the period.
func (d *demand) addPackets(m *Model) {
	due := d.scale * m.Process.MeanRate() * d.Duration
	copies := math.Ceil(min(d.scale, due))
	var packets, bytes carry
	for range int(copies) {
		own := make([]flows.Packet, 0, int(packets.round(due/copies)))
		var now float64
		for a := range m.arrivals(d.rng.Uint64()) {
			if len(own) == cap(own) {
				break
			}
			now += a.Gap
			own = append(own, flows.Packet{At: now, Size: uint32(bytes.round(a.Size)), Fixed: true})
		}
		shift := d.rng.Float64()
		for _, p := range own {
			p.At = d.Duration * math.Mod(p.At/cmp.Or(now, 1)+shift, 1)
			d.Packets = append(d.Packets, p)
		}
	}
}

// addTransfers gives every connection its transfers, and then, by their bytes, its sender.
func (d *demand) addTransfers(p Transfers) {
	due := d.scale * p.ConnectionRate * d.Duration
	counts := p.PerConnection.or(1).strata(max(1, int(math.Round(due))), d.rng)
	ends := make([]int, len(counts)+1) // connection i has the transfers from ends[i] to ends[i+1]
	var whole carry
	for i, c := range counts {
		ends[i+1] = ends[i] + max(1, int(whole.round(c.mean)))
	}
	total := ends[len(counts)]
	// The sizes make up for what rounding the numbers of connections and transfers has changed.
	all := d.drawTransfers(p, total, due*p.PerConnection.or(1).Mean()/float64(total))
	bytes := make([]float64, len(counts))
	for i := range bytes {
		for _, t := range all[ends[i]:ends[i+1]] {
			bytes[i] += float64(t.Bytes)
		}
	}
	hosts := d.drawHosts(p, bytes)
	roundTrips := p.RoundTrips.deal(bytes, d.rng)
	windowLaw := p.Windows.or(0)
	windows := windowLaw.deal(bytes, d.rng)
	var header, open carry
	for i := range bytes {
		d.addConnection(flows.Connection{
			Host: hosts[i], Start: d.Duration * d.rng.Float64(), Handshake: open.round(p.OpenShare) == 0,
			RoundTrip: p.RoundTrips.Values[roundTrips[i]], Header: uint32(header.round(p.Header)), Window: int64(windowLaw.Values[windows[i]]),
		}, all[ends[i]:ends[i+1]])
	}
}

// transfer is a write that has no time yet. If it has a rate and a burst, it is sent in
// pieces of that many packets.
type transfer struct {
	flows.Write
	burst int64
}

// evenBurst is the most packets at a time that count as sending evenly.
const evenBurst = 3

func (d *demand) drawTransfers(p Transfers, n int, stretch float64) []transfer {
	all, bytes := make([]transfer, n), make([]float64, n)
	pauses, thinkTimes := p.Pauses.or(0).strata(n, d.rng), p.ThinkTimes.or(0).strata(n, d.rng)
	for i, size := range p.Sizes.strata(n, d.rng) {
		bytes[i] = max(1, math.Round(size.mean*stretch))
		t := &all[i]
		t.Write = flows.Write{
			Bytes: int64(bytes[i]), Segment: uint32(p.Segment),
			Answers: true, Waits: d.rng.Float64() >= p.TimedShare, Pause: pauses[i].mean, Think: thinkTimes[i].mean,
		}
		if len(p.Sizes.RateLimits) > 0 {
			t.Rate = p.Sizes.RateLimits[size.class] / 8
		}
		if len(p.Sizes.Bursts) > 0 {
			t.burst = int64(math.Round(p.Sizes.Bursts[size.class] / float64(p.Segment)))
		}
	}
	flights := p.FirstFlights.or(flows.InitialWindow)
	for i, class := range flights.deal(bytes, d.rng) {
		all[i].Flight = uint32(math.Round(flights.Values[class]))
	}
	return all
}

// drawHosts returns the host of each connection. The senders are divided among the link rates
// and the congestion controls as the bytes are. Those with slow links are more, so that they
// are no busier than the others.
func (d *demand) drawHosts(p Transfers, bytes []float64) []int {
	rates, controls := p.LinkRates.or(0), Law{Probabilities: []float64{1 - p.BBRShare, p.BBRShare}}
	rateOf, controlOf := rates.deal(bytes, d.rng), controls.deal(bytes, d.rng)
	usual := p.medianLinkRate()
	type sender struct{ rate, control, number int }
	known := map[sender]int{}
	hosts := make([]int, len(bytes))
	for i := range hosts {
		s := sender{rateOf[i], controlOf[i], i}
		if p.Senders > 0 {
			alike := d.scale * float64(p.Senders) * rates.Probabilities[s.rate] * controls.Probabilities[s.control]
			if rate := rates.Values[s.rate]; rate > 0 && rate < usual && alike > 0 {
				alike *= usual / rate
			}
			s.number %= int(min(max(1, math.Round(alike)), mostDrawn))
		}
		if _, ok := known[s]; !ok {
			known[s] = len(d.Hosts)
			d.Hosts = append(d.Hosts, flows.Host{LinkRate: rates.Values[s.rate], Control: []flows.Control{flows.CUBIC, flows.BBR}[s.control]})
		}
		hosts[i] = known[s]
	}
	return hosts
}

// addConnection gives the transfers the times that they have on a link with room.
func (d *demand) addConnection(c flows.Connection, transfers []transfer) {
	now := c.Start
	if c.Handshake {
		now += c.RoundTrip
	}
	transfers[0].Waits = c.Handshake
	transfers[0].Pause = transfers[0].Think
	var writes []flows.Write
	for _, t := range transfers {
		t.Start = now + t.Pause
		writes = t.appendPieces(writes, func(w *flows.Write) float64 { return d.SentAfter(&c, w, w.Packets()-1) })
		last := writes[len(writes)-1]
		now = last.Start + last.Duration + c.RoundTrip
	}
	d.addWrapped(c, writes)
}

func (t transfer) appendPieces(writes []flows.Write, duration func(*flows.Write) float64) []flows.Write {
	w, piece := t.Write, t.Bytes
	if t.Rate > 0 && t.burst > evenBurst {
		w.Rate, piece = 0, t.burst*int64(t.Segment)
	}
	for sent := int64(0); sent < t.Bytes; sent += piece {
		w.Bytes = min(piece, t.Bytes-sent)
		if sent > 0 {
			w = flows.Write{Start: t.Start + float64(sent)/t.Rate, Bytes: w.Bytes, Segment: w.Segment, Continues: true, Flight: w.Flight}
		}
		w.Duration = duration(&w)
		writes = append(writes, w)
	}
	return writes
}

// addWrapped adds a connection for each lap of the period in which the writes send.
func (d *demand) addWrapped(c flows.Connection, writes []flows.Write) {
	var lap float64 // when it began
	for i := 0; i < len(writes); {
		w := writes[i]
		if w.Start-lap >= d.Duration {
			if c.Writes != nil {
				d.Connections = append(d.Connections, c)
				c.Writes, c.Handshake = nil, false
			}
			c.Start = math.Mod(w.Start, d.Duration)
			lap = w.Start - c.Start
			w.Continues, w.Waits = false, false
		}
		w.Start = max(c.Start, w.Start-lap)
		inTime := math.Ceil(float64(w.Packets()) * min(1, (d.Duration-w.Start)/w.Duration))
		if bytes := int64(max(1, inTime)) * int64(w.Segment); w.Duration > 0 && bytes < w.Bytes {
			took := w.Duration * float64(bytes) / float64(w.Bytes)
			writes[i] = flows.Write{Start: lap + w.Start + took, Duration: w.Duration - took, Bytes: w.Bytes - bytes,
				Segment: w.Segment, Rate: w.Rate, Continues: true}
			w.Bytes, w.Duration = bytes, took
		} else {
			i++
		}
		c.Writes = append(c.Writes, w)
	}
	d.Connections = append(d.Connections, c)
}

// sampler gives the packets of one draw after another on a link with room. It has no states,
// and returns each packet's size in place of one.
func (p Transfers) sampler(rng *rand.Rand) sampler {
	period := max(p.period(), 1/p.ConnectionRate)
	var packets []flows.Packet
	var before float64
	return func() (gap float64, size int) {
		if len(packets) == 0 {
			packets = lossFree(drawDemand([]*Model{{Process: p}}, period, 1, rng))
			before -= period
		}
		next := packets[0]
		gap, before, packets = next.At-before, next.At, packets[1:]
		return gap, int(next.Size)
	}
}

// lossFree returns all the packets of a demand, in order, as slow start sends them.
func lossFree(d *flows.Demand) []flows.Packet {
	packets := d.Packets
	for _, c := range d.Connections {
		if c.Handshake {
			packets = append(packets, flows.Packet{At: c.Start, Size: c.Header})
		}
		for _, w := range c.Writes {
			for i := range w.Packets() {
				payload := uint32(min(w.Bytes-i*int64(w.Segment), int64(w.Segment)))
				packets = append(packets, flows.Packet{At: math.Mod(w.Start+d.SentAfter(&c, &w, i), d.Duration), Size: payload + c.Header})
			}
		}
	}
	slices.SortFunc(packets, byTime)
	return packets
}
