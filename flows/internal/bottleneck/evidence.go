// Package bottleneck finds, in the fates of captured packets, the link that dropped them.
//
// A queue and a token bucket drop by one rule: when the bytes that they have let through are
// ahead of their rate by their depth. That lead is the level. So a link shows as a rate at
// which losses come at the highest level, and other packets seldom do. A queue then differs
// from a policer in that packets wait for the level to drain.
package bottleneck

// Fate is what the sequence numbers show of a packet.
type Fate uint8

// The fates. Behind a link, a packet stands for the next of its connection.
const (
	Unknown Fate = iota
	Passed
	Lost
)

// Packet is a captured packet. Times are in seconds.
type Packet struct {
	At   float64
	Size float32
	// Wait is by how much its acknowledgement came later than the connection's quickest. It is
	// negative if that is not known.
	Wait float32
	Fate Fate
}

// Evidence is a stretch of a capture, for the links on one side of the capture point.
type Evidence struct {
	Packets []Packet
	// Behind says that the links lie before the capture point, so that every packet has passed them.
	Behind bool
}
