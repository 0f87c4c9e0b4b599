// Package header decodes the fields of each packet that show what its sender was doing, and
// keeps them beside a trace.
package header

// Header holds the fields of a packet that show what its sender was doing. It
// holds no address. The fields of TCP are 0 in any other packet.
type Header struct {
	// Time is in nanoseconds, on the trace's clock.
	Time int64
	// Flow is a hash of the protocol and of both ends' addresses and ports. It is
	// the same both ways and in every run, and 0 for a packet that is not IP.
	Flow uint64
	// Host is a hash of the source address. It has no secret key, so one who
	// knows it can find an IPv4 address by trial: do not publish it.
	Host uint32
	// Size is in bytes as the trace counts them: with Options.Overhead, and
	// summed over cells.
	Size uint32
	// Payload is the bytes of TCP or UDP payload on the wire, whatever the snap
	// length.
	Payload  uint32
	Seq, Ack uint32
	// Timestamp is the TSval of RFC 7323, or 0 if it is absent or cut off.
	Timestamp uint32
	// ID is the identification of IPv4, and 0 for IPv6.
	ID uint16
	// Window is as on the wire, not scaled.
	Window uint16
	// MSS is the option of a SYN, or 0.
	MSS uint16
	// SourcePort and DestinationPort are those of TCP or UDP, if they were captured.
	SourcePort, DestinationPort uint16
	// VLAN is the ID in the outermost tag, or 0.
	VLAN uint16
	// IPVersion is 4, 6, or 0 for a packet that is not IP or was not decoded.
	IPVersion uint8
	// Protocol is IP's number for what it carries, behind any extension headers.
	// It is 44 for every fragment but the first.
	Protocol uint8
	DSCP     uint8
	// WindowScale is the option of a SYN, NoWindowScale or UnknownWindowScale. It
	// is 0 in other packets.
	WindowScale int8
	Flags       TCPFlags
	Transport   Transport
	// Side, 0 or 1, says which end of the flow sent the packet.
	Side uint8
	// DSACK says that the first SACK block reports a duplicate (RFC 2883).
	DSACK bool
	// Partial says that the snap length cut the TCP header before the end of its
	// window, so that Ack, Flags and Window may be missing. If the header's length
	// is missing too, Payload takes it to be 20 bytes.
	Partial bool
	// Selected is true for the packet of an arrival, and false for one that the
	// direction, the filter or the interface left out.
	Selected bool
}

// The values of [Header.WindowScale] for a SYN that shows no such option.
const (
	NoWindowScale      = -1 // the SYN has none
	UnknownWindowScale = -2 // the snap length cut its options
)

// TCPFlags are the control bits of a TCP header, as on the wire.
type TCPFlags uint8

// The flags.
const (
	FIN TCPFlags = 1 << iota
	SYN
	RST
	PSH
	ACK
)

// Transport is a packet's protocol, as far as it tells that the sender backs off.
type Transport uint8

// The transports, which package ingest describes.
const (
	OtherTransport Transport = iota
	TCP
	QUIC
)
