package ingest

import (
	"iter"
	"net/netip"

	"github.com/burstfit/burstfit/ingest/internal/header"
)

// Header holds the fields of a packet that show what its sender was doing. It holds no
// address: see [Trace.Addresses]. The fields of TCP are 0 in any other packet.
//
//	Time, Size, Selected                  the arrival, if the packet is one
//	Flow, Side, Host                      hashes of both ends and of the source; do not publish Host
//	VLAN, IPVersion, Protocol, DSCP, ID   the link and IP
//	Transport, SourcePort,
//	DestinationPort, Payload              TCP and UDP
//	Seq, Ack, Flags, Window, Partial      TCP; Partial if the snap length cut them
//	MSS, WindowScale, Timestamp, DSACK    TCP's options
//
// [header.Header] describes each.
type Header = header.Header

// The values of Header.WindowScale for a SYN that shows no such option.
const (
	NoWindowScale      = header.NoWindowScale      // the SYN has none
	UnknownWindowScale = header.UnknownWindowScale // the snap length cut its options
)

// TCPFlags are the control bits of a TCP header, as on the wire.
type TCPFlags = header.TCPFlags

// The flags.
const (
	FIN TCPFlags = header.FIN
	SYN TCPFlags = header.SYN
	RST TCPFlags = header.RST
	PSH TCPFlags = header.PSH
	ACK TCPFlags = header.ACK
)

// Transport is a packet's protocol, as far as it tells that the sender backs off.
type Transport = header.Transport

// The transports.
const (
	// OtherTransport includes fragments after the first, and TCP that is malformed
	// or was cut before the end of its sequence number.
	OtherTransport Transport = header.OtherTransport
	TCP            Transport = header.TCP
	// QUIC is UDP on port 443 with the fixed bit, where that was captured, and
	// any flow of UDP from its Initial packet on.
	QUIC Transport = header.QUIC
)

// HasHeaders reports whether the trace was read with Options.Headers or within
// Options.HeadersUpTo, and from captures alone.
func (t *Trace) HasHeaders() bool { return t.origin.Headers != nil }

// Headers yields a header for the packet of each arrival, in order of time and
// in batches that are valid until the next one. Among them, not Selected, are
// the TCP and QUIC packets that the direction, the filter or the interface left
// out, since they show what became of the others. Copies that Options.Dedup
// dropped are not. With Options.MTU each segment has its own header.
//
// A view yields the headers from its Start to its End, both included. At the
// ends of the whole capture, those that are not Selected reach a second further.
func (t *Trace) Headers() iter.Seq[[]Header] { return t.origin.Headers.During(t.arrivals) }

// Addresses yields each Header.Flow of the whole trace's arrivals, once or more,
// with the addresses of its ends in the order of Header.Side. It is empty unless
// the trace was read with Options.Addresses.
func (t *Trace) Addresses() iter.Seq2[uint64, [2]netip.Addr] { return t.origin.Headers.Addresses }
