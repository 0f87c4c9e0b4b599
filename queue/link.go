package queue

import (
	"math"
	"strings"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/queue/internal/link"
)

// Rate is the capacity of a link.
type Rate struct {
	Value float64
	Unit  RateUnit
}

// RateUnit is the way in which a [Rate] is given.
type RateUnit string

// The ways to give a link's capacity.
const (
	Load             RateUnit = "load" // that at which the traffic, before growth, offers this load
	PacketsPerSecond RateUnit = "pps"
	BitsPerSecond    RateUnit = "bit/s"
)

// Loads returns the rates at which the traffic offers these loads.
func Loads(loads ...float64) []Rate {
	rates := make([]Rate, len(loads))
	for i, load := range loads {
		rates[i] = Rate{load, Load}
	}
	return rates
}

// ParseRate reads a rate with its unit, such as "155Mbit/s" or "20000pps".
func ParseRate(text string) (Rate, error) {
	q, err := units.Parse(text)
	if err != nil {
		return Rate{}, diag.Usagef("%w", err)
	}
	r := Rate{Value: q.Value}
	switch q.Dimension {
	case units.BitsPerSecond:
		r.Unit = BitsPerSecond
	case units.PerSecond:
		r.Unit = PacketsPerSecond
	default:
		return Rate{}, diag.Usagef("%q is not a rate; give its unit, as in 155Mbit/s or 20000pps", text)
	}
	return r, r.check()
}

// String returns the rate for people.
func (r Rate) String() string {
	switch r.Unit {
	case BitsPerSecond:
		return units.BitRate(r.Value)
	case PacketsPerSecond:
		return units.PacketRate(r.Value)
	}
	return "load " + units.Number(r.Value)
}

func (r Rate) check() error {
	switch {
	case r.Unit != Load && r.Unit != PacketsPerSecond && r.Unit != BitsPerSecond:
		return diag.Usagef("a rate's unit is %q; use %s, %s or %s", r.Unit, Load, PacketsPerSecond, BitsPerSecond)
	case !(r.Value > 0) || math.IsInf(r.Value, 0):
		return diag.Usagef("a link's load or rate must be above 0, not %g", r.Value)
	}
	return nil
}

// Buffer is the room in a link's queue: a Value in a Unit. An infinite Value is no limit,
// which its method Unlimited reports. Its method String returns it for people.
type Buffer = link.Buffer

// BufferUnit is what a [Buffer] counts.
type BufferUnit = link.BufferUnit

// The ways to give a buffer.
const (
	Packets BufferUnit = link.Packets // "packets"
	Bytes   BufferUnit = link.Bytes   // "bytes"
	Seconds BufferUnit = link.Seconds // "s": what the link sends in that time
)

// Buffers returns buffers of one unit.
func Buffers(unit BufferUnit, values ...float64) []Buffer {
	buffers := make([]Buffer, len(values))
	for i, value := range values {
		buffers[i] = Buffer{Value: value, Unit: unit}
	}
	return buffers
}

// ParseBuffer reads a buffer such as "100" (packets), "64KiB", "5ms" or "unlimited".
func ParseBuffer(text string) (Buffer, error) {
	if strings.EqualFold(strings.TrimSpace(text), "unlimited") {
		return Buffer{Value: math.Inf(1), Unit: Packets}, nil
	}
	q, err := units.Parse(text)
	if err != nil {
		return Buffer{}, diag.Usagef("%w", err)
	}
	b := Buffer{Value: q.Value}
	switch q.Dimension {
	case units.Plain, units.Packets:
		b.Unit = Packets
	case units.Size:
		b.Unit = Bytes
	case units.Time:
		b.Unit = Seconds
	default:
		return Buffer{}, diag.Usagef("%q is not a buffer; write packets (100), bytes (64KiB), a time (5ms) or unlimited", text)
	}
	return b, checkBuffer(b)
}

func checkBuffer(b Buffer) error {
	switch {
	case b.Unit != Packets && b.Unit != Bytes && b.Unit != Seconds:
		return diag.Usagef("a buffer's unit is %q; use %s, %s or %s", b.Unit, Packets, Bytes, Seconds)
	case !(b.Value > 0):
		return diag.Usagef("a buffer must be above 0, not %g; it includes the packet in service", b.Value)
	case b.Unit == Packets && b.Value != math.Floor(b.Value):
		return diag.Usagef("a buffer of %g packets is not whole; for bytes or a time give the unit, as in 64KiB or 5ms", b.Value)
	}
	return nil
}

// Service is the distribution of a packet's service time about its mean, which
// the link's rate sets. Besides the constants it may be
//
//	erlang:4                   the sum of that many exponential stages
//	discrete:64=0.6,1500=0.4   times in these proportions, with these weights
//
// A discrete distribution can follow any other as closely as is wanted.
type Service string

// The usual service times. The empty one is Deterministic.
const (
	Deterministic Service = "deterministic"
	Exponential   Service = "exponential"
)

func (s Service) deterministic() bool { return s == "" || s == Deterministic }

// packetsIn returns the buffer in packets of the mean size, on a link that sends so many in a second.
func packetsIn(b Buffer, meanSize, packetRate float64) float64 {
	switch b.Unit {
	case Bytes:
		return b.Value / meanSize
	case Seconds:
		return b.Value * packetRate
	}
	return b.Value
}
