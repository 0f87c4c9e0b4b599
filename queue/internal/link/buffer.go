package link

import (
	"math"

	"github.com/burstfit/burstfit/internal/units"
)

// Buffer is the room in a link's queue. An infinite Value is no limit.
type Buffer struct {
	Value float64
	Unit  BufferUnit
}

// BufferUnit is what a [Buffer] counts.
type BufferUnit string

// The ways to give a buffer.
const (
	Packets BufferUnit = "packets"
	Bytes   BufferUnit = "bytes"
	Seconds BufferUnit = "s"
)

// Unlimited reports whether the buffer has no limit.
func (b Buffer) Unlimited() bool { return math.IsInf(b.Value, 1) }

// String returns the buffer for people.
func (b Buffer) String() string {
	switch {
	case b.Unlimited():
		return "unlimited"
	case b.Unit == Bytes:
		return units.Bytes(b.Value)
	case b.Unit == Seconds:
		return units.Seconds(b.Value)
	case b.Value == 1:
		return "1 packet"
	}
	return units.Count(int64(b.Value)) + " packets"
}
