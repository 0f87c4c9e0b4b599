package queue

import (
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/link"
	"github.com/burstfit/burstfit/queue/internal/mg1"
)

const (
	// Outside these loads a unit is surely wrong.
	lightestLoad, heaviestLoad = 1e-9, 1e6
	// largestBuffer, in packets, keeps levels whole numbers in a float64.
	largestBuffer = 1e12
)

// layOut is the [link.Grid] of the options. Buffers that share a rate and a
// discipline share a server.
func (o Options) layOut(offer link.Offer) (*link.Result, []link.Server, error) {
	warnings, err := o.suitQueue(offer)
	if err != nil {
		return nil, nil, err
	}
	result := &link.Result{Warnings: warnings}
	var servers []link.Server
	for _, rate := range o.Rates {
		capacity, err := rate.carrying(offer, o.growth())
		if err != nil {
			return nil, nil, err
		}
		if capacity.Queue, capacity.Burst = o.discipline(), o.Burst; capacity.Queue != "" {
			rate.Unit = BitsPerSecond // a link that is given by its load sends bits too
		}
		var points [link.SizedBytes + 1][]*link.Point
		for _, buffer := range o.buffers() {
			p := new(capacity)
			d, err := setBuffer(p, buffer, offer.MeanSize, rate.Unit, o.Service)
			if err != nil {
				return nil, nil, err
			}
			result.Points = append(result.Points, p)
			points[d] = append(points[d], p)
		}
		for d, shared := range points {
			if shared != nil {
				servers = append(servers, link.Server{
					Discipline: link.Discipline(d), PacketRate: capacity.PacketRate, MeanSize: offer.MeanSize,
					Load: capacity.Load, Points: shared,
				})
			}
		}
	}
	return result, servers, nil
}

// carrying returns a point with its capacity and load.
func (r Rate) carrying(o link.Offer, growth float64) (p link.Point, err error) {
	switch r.Unit {
	case Load:
		p.PacketRate = o.Rate / r.Value
	case PacketsPerSecond:
		p.PacketRate = r.Value
	case BitsPerSecond:
		if o.MeanSize == 0 {
			return p, diag.Usagef(
				"a rate of %s needs packet sizes, and this traffic has none; give %s, or a rate in pps or a load",
				r, link.PacketSizeOption)
		}
		p.PacketRate = r.Value / 8 / o.MeanSize
		p.BitRate = new(r.Value)
	}
	if p.BitRate == nil && o.MeanSize > 0 {
		p.BitRate = new(p.PacketRate * o.MeanSize * 8)
	}
	p.Load = o.Rate / p.PacketRate * growth
	if r.Unit == Load {
		p.Load = r.Value * growth // as given, to the last digit
	}
	if !(p.Load >= lightestLoad && p.Load <= heaviestLoad) {
		return p, diag.Usagef("the load would be %.3g, outside %g to %g; check the link's rate and its unit",
			p.Load, lightestLoad, heaviestLoad)
	}
	return p, nil
}

// setBuffer gives a point its buffer, and returns the discipline that it implies.
func setBuffer(p *link.Point, b Buffer, meanSize float64, rate RateUnit, service Service) (link.Discipline, error) {
	p.Buffer, p.Limit = b, b.Value
	p.Packets = packetsIn(b, meanSize, p.PacketRate)
	sized := meanSize > 0 && rate != PacketsPerSecond && service.deterministic()
	switch {
	case b.Unit == Bytes && meanSize == 0:
		return 0, diag.Usagef("a buffer of %s needs packet sizes, and this traffic has none; give %s, or a buffer in packets",
			b, link.PacketSizeOption)
	case b.Unit == Bytes && !sized:
		return 0, diag.Usagef("a buffer of %s is drained at a fixed rate in bits; "+
			"give %s or a rate such as 155Mbit/s, with deterministic service", b, link.LoadOption)
	case p.Packets > largestBuffer && !b.Unlimited():
		return 0, diag.Usagef("a buffer of %.3g packets is too large to solve; write unlimited", p.Packets)
	case b.Unit == Seconds && sized:
		p.Limit = p.Packets * meanSize
		return link.SizedBytes, nil
	case b.Unit == Bytes, b.Unlimited() && sized && rate == BitsPerSecond:
		return link.SizedBytes, nil
	case b.Unit == Seconds && !b.Unlimited():
		whole, _ := mg1.Split(p.Packets)
		p.Limit = float64(whole)
	case sized && rate == BitsPerSecond:
		return link.SizedPackets, nil
	}
	return link.EqualPackets, nil
}
