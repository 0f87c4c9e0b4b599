package packet

// Direction is the way that a packet crossed the captured link.
type Direction uint8

// The directions, numbered as in pcapng's packet flags.
const (
	Unmarked Direction = iota
	Inbound
	Outbound
)

func (d Direction) String() string { return [...]string{"unmarked", "in", "out"}[d] }

// Signpost is how a link header gives the direction.
type Signpost uint8

// The signposts.
const (
	NoSignpost Signpost = iota
	Cooked              // the packet type of a Linux cooked header
	Cooked2             // the same in version 2
	SentByte            // a first byte that is 0 if the packet was received
)

// Direction reads a frame's signpost.
func (s Signpost) Direction(frame []byte) Direction {
	switch {
	case s == Cooked && len(frame) > 1:
		return cookedDirection(frame[1])
	case s == Cooked2 && len(frame) > 10:
		return cookedDirection(frame[10])
	case s == SentByte && len(frame) > 0 && frame[0] == 0:
		return Inbound
	case s == SentByte && len(frame) > 0:
		return Outbound
	}
	return Unmarked
}

// cookedDirection takes a packet type of packet(7). Those below "outgoing" were
// received: for this host, for all, for a group or for another host.
func cookedDirection(packetType byte) Direction {
	const outgoing = 4
	switch {
	case packetType < outgoing:
		return Inbound
	case packetType == outgoing:
		return Outbound
	}
	return Unmarked
}
