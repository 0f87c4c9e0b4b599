package queue

import (
	"math"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/queue/internal/levels"
)

// offer is the traffic that links are sized for, before growth.
type offer struct {
	rate     float64 // packets per second
	meanSize float64 // bytes; 0 if packets have no size
}

// discipline is how a link treats packets.
type discipline int

const (
	equalPackets discipline = iota // equal service times; the buffer counts packets
	sizedPackets                   // service in size/rate; the buffer counts packets
	sizedBytes                     // service in size/rate; the buffer counts bytes
)

// server is a link's capacity and discipline, with the buffers to try on it.
type server struct {
	discipline discipline
	packetRate float64 // packets of the mean size per second
	load       float64 // after growth
	buffers    []slot
}

// slot is one buffer and the point that receives its figures.
type slot struct {
	limit float64 // packets or bytes, as the discipline says; may be infinite
	point *Point
}

const (
	// Outside these loads a unit is surely wrong.
	lightestLoad, heaviestLoad = 1e-9, 1e6
	// largestBuffer, in packets, keeps levels whole numbers in a float64.
	largestBuffer = 1e12
)

// layOut returns a result with a point for each link, and the servers whose
// figures will fill them.
func layOut(o offer, opts Options) (*Result, []server, error) {
	result := &Result{Points: make([]Point, 0, len(opts.Rates)*len(opts.Buffers)), Horizon: opts.Horizon}
	var servers []server
	for _, rate := range opts.Rates {
		link, err := o.link(rate, opts.growth())
		if err != nil {
			return nil, nil, err
		}
		var slots [sizedBytes + 1][]slot
		for _, link.Buffer = range opts.Buffers {
			d, limit, err := o.limit(link, rate.Unit, opts.Service)
			if err != nil {
				return nil, nil, err
			}
			result.Points = append(result.Points, link)
			slots[d] = append(slots[d], slot{limit, &result.Points[len(result.Points)-1]})
		}
		for d, buffers := range slots {
			if buffers != nil {
				servers = append(servers, server{discipline(d), link.PacketRate, link.Load, buffers})
			}
		}
	}
	return result, servers, nil
}

// link returns a point with its capacity and load.
func (o offer) link(rate Rate, growth float64) (Point, error) {
	var p Point
	switch rate.Unit {
	case Load:
		p.PacketRate = o.rate / rate.Value
	case PacketsPerSecond:
		p.PacketRate = rate.Value
	case BitsPerSecond:
		if o.meanSize == 0 {
			return p, diag.Usagef("a rate of %s needs packet sizes, and this traffic has none; give --packet-size, or a rate in pps or a load", rate)
		}
		p.PacketRate, p.BitRate = rate.Value/8/o.meanSize, new(rate.Value)
	}
	if p.BitRate == nil && o.meanSize > 0 {
		p.BitRate = new(p.PacketRate * o.meanSize * 8)
	}
	if p.Load = o.rate / p.PacketRate * growth; rate.Unit == Load {
		p.Load = rate.Value * growth // as given, to the last digit
	}
	if !(p.Load >= lightestLoad && p.Load <= heaviestLoad) {
		return p, diag.Usagef("the load would be %.3g, outside %g to %g; check the link's rate and its unit", p.Load, lightestLoad, heaviestLoad)
	}
	return p, nil
}

// limit returns the discipline that a point's buffer implies, and its limit.
func (o offer) limit(p Point, rate RateUnit, service Service) (d discipline, limit float64, err error) {
	b := p.Buffer
	sized := o.meanSize > 0 && rate != PacketsPerSecond && service.deterministic()
	packets := b.Value
	switch {
	case b.Unit == Bytes && o.meanSize == 0:
		return 0, 0, diag.Usagef("a buffer of %s needs packet sizes, and this traffic has none; give --packet-size, or a buffer in packets", b)
	case b.Unit == Bytes && !sized:
		return 0, 0, diag.Usagef("a buffer of %s is drained at a fixed rate in bits; give --load or a rate such as 155Mbit/s, with deterministic service", b)
	case b.Unit == Bytes:
		d, limit, packets = sizedBytes, b.Value, b.Value/o.meanSize
	case b.Unit == Seconds && sized:
		packets *= p.PacketRate
		d, limit = sizedBytes, packets*o.meanSize
	case b.unlimited() && sized && rate == BitsPerSecond:
		d, limit = sizedBytes, b.Value
	case b.Unit == Seconds && !b.unlimited():
		packets *= p.PacketRate
		whole, _ := levels.Split(math.Min(packets, largestBuffer))
		d, limit = equalPackets, float64(whole)
	case sized && rate == BitsPerSecond:
		d, limit = sizedPackets, b.Value
	default:
		d, limit = equalPackets, b.Value
	}
	if packets > largestBuffer && !b.unlimited() {
		return 0, 0, diag.Usagef("a buffer of %.3g packets is too large to solve; write unlimited", packets)
	}
	return d, limit, nil
}
