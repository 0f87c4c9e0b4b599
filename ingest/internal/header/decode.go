package header

import (
	"encoding/binary"

	"github.com/burstfit/burstfit/ingest/internal/packet"
)

// decoder makes headers from frames.
type decoder struct {
	quic     packet.QUIC
	datagram packet.Datagram // of the latest frame
}

// decode fills in all but the time, the size and the selection.
func (c *decoder) decode(h *Header, l *packet.Layout, frame []byte, length uint32) {
	h.VLAN = l.VLAN(frame)
	d := &c.datagram
	if !d.Decode(l, frame, length) {
		return
	}
	from, to := d.Hosts()
	h.Host = uint32(from)
	h.Flow, h.Side = d.FlowOf(from, to)
	h.ID = d.ID
	h.IPVersion = d.Version
	h.Protocol = d.Protocol
	h.DSCP = d.DSCP
	h.SourcePort, h.DestinationPort = d.Ports()
	switch d.Protocol {
	case packet.TCP:
		h.decodeTCP(d.Body, d.Length)
	case packet.UDP:
		h.Payload = uint32(max(0, d.Length-packet.UDPHeaderLen))
		if c.quic.Carries(d) {
			h.Transport = QUIC
		}
	}
}

// decodeTCP takes what was captured of a segment, and its length on the wire.
func (h *Header) decodeTCP(segment []byte, length int) {
	be := binary.BigEndian
	headerLen := packet.TCPHeaderLen
	if len(segment) > 12 {
		headerLen = 4 * int(segment[12]>>4)
	}
	if len(segment) < 8 || headerLen < packet.TCPHeaderLen || headerLen > length {
		return
	}
	h.Transport = TCP
	h.Payload = uint32(length - headerLen)
	h.Seq = be.Uint32(segment[4:])
	if len(segment) >= 12 {
		h.Ack = be.Uint32(segment[8:])
	}
	if len(segment) >= 14 {
		h.Flags = TCPFlags(segment[13])
	}
	if h.Partial = len(segment) < 16; !h.Partial {
		h.Window = be.Uint16(segment[14:])
	}
	if h.Flags&SYN != 0 {
		h.WindowScale = NoWindowScale
		if headerLen > max(packet.TCPHeaderLen, len(segment)) {
			h.WindowScale = UnknownWindowScale
		}
	}
	h.decodeOptions(segment[min(packet.TCPHeaderLen, len(segment)):min(headerLen, len(segment))])
}

// TCP option kinds.
const (
	optionEnd         = 0
	optionPadding     = 1
	optionMSS         = 2
	optionWindowScale = 3
	optionSACK        = 5
	optionTimestamps  = 8

	largestWindowScale = 14 // which RFC 7323, section 2.3, puts for any larger one
)

// decodeOptions also reads the start of an option that the snap length cut.
func (h *Header) decodeOptions(options []byte) {
	for len(options) >= 2 && options[0] != optionEnd {
		if options[0] == optionPadding {
			options = options[1:]
			continue
		}
		end := min(int(options[1]), len(options))
		if end < 2 {
			return
		}
		switch kind, value := options[0], options[2:end]; {
		case kind == optionMSS && len(value) >= 2 && h.Flags&SYN != 0:
			h.MSS = binary.BigEndian.Uint16(value)
		case kind == optionWindowScale && len(value) >= 1 && h.Flags&SYN != 0:
			h.WindowScale = int8(min(value[0], largestWindowScale))
		case kind == optionTimestamps && len(value) >= 4:
			h.Timestamp = binary.BigEndian.Uint32(value)
		case kind == optionSACK && len(value) >= 4:
			h.DSACK = reportsDuplicate(value, h.Ack)
		}
		options = options[end:]
	}
}

// reportsDuplicate applies RFC 2883, section 5: the first block lies below the
// acknowledgement, or within the second block.
func reportsDuplicate(blocks []byte, ack uint32) bool {
	edge := func(i int) int32 { return int32(binary.BigEndian.Uint32(blocks[4*i:]) - ack) }
	withinSecond := len(blocks) >= 16 && edge(2) <= edge(0) && edge(1) <= edge(3)
	return edge(0) < 0 || withinSecond
}
