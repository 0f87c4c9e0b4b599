package packet

import (
	"encoding/binary"
	"math/bits"
)

// From RFC 9000, sections 14.1 and 17.
const (
	quicPort        = 443
	quicLongHeader  = 0x80
	quicFixedBit    = 0x40
	shortestInitial = 1200
)

// QUIC tells QUIC from other UDP: by port 443 with the fixed bit, or on any port
// by a flow's Initial packet. The zero value is ready for use.
type QUIC struct {
	flows        *[1 << 14]uint64 // a newer flow takes the slot of an older one
	onOtherPorts bool             // some of them are
}

// Carries reports whether a datagram is QUIC.
func (q *QUIC) Carries(d *Datagram) bool {
	if d.Protocol != UDP || d.Length <= UDPHeaderLen {
		return false
	}
	payload := d.Body[min(UDPHeaderLen, len(d.Body)):]
	from, to := d.Ports()
	onPort := from == quicPort || to == quicPort
	if d.Length >= UDPHeaderLen+shortestInitial && hasLongHeader(payload) {
		if q.flows == nil {
			q.flows = new([1 << 14]uint64)
		}
		flow, _ := d.Flow()
		q.flows[flow%uint64(len(q.flows))] = flow
		q.onOtherPorts = q.onOtherPorts || !onPort
		return true
	}
	if onPort && (len(payload) == 0 || payload[0]&quicFixedBit != 0) {
		return true
	}
	if q.flows == nil || !onPort && !q.onOtherPorts {
		return false
	}
	flow, _ := d.Flow()
	return q.flows[flow%uint64(len(q.flows))] == flow
}

// hasLongHeader knows versions 1 and 2 (RFC 9369) and the drafts.
func hasLongHeader(payload []byte) bool {
	if len(payload) < 5 {
		return false
	}
	version := binary.BigEndian.Uint32(payload[1:])
	known := version == 1 || version == 0x6b3343cf || version>>8 == 0xff0000
	return known && payload[0]&quicLongHeader != 0
}

// Mix adds up the bytes of senders that back off, which are TCP and QUIC.
type Mix struct {
	Bytes, ElasticBytes int64
	// Decoded is the number of packets whose protocol could be told.
	Decoded int64
	quic    QUIC
}

// Add counts a set of the frames of a survey, with their lengths on the wire.
func (m *Mix) Add(s *Survey, set uint64, l *Layout, frames [][]byte, lengths []uint32) {
	m.Decoded += int64(bits.OnesCount64(set &^ s.undecoded))
	udp := set & s.udp
	elastic := set & s.with(isTCP)
	if udp != 0 {
		quic, doubtful := m.quic.bySigns(s.quic, udp)
		if doubtful |= udp &^ s.plain; doubtful != 0 || m.quic.onOtherPorts {
			quic |= m.quic.among(udp&^quic, doubtful, l, frames, lengths)
		}
		elastic |= quic
	}
	m.Bytes += sumOf(set, lengths)
	m.ElasticBytes += sumOf(elastic, lengths)
}

// sumOf adds a set of lengths. Most sets hold few or nearly all, so it visits the fewer.
func sumOf(set uint64, lengths []uint32) int64 {
	if 2*bits.OnesCount64(set) > len(lengths) {
		return TotalSize(lengths) - sumOfFew(FirstN(len(lengths))&^set, lengths)
	}
	return sumOfFew(set, lengths)
}

// TotalSize adds the sizes of packets.
func TotalSize(sizes []uint32) (total int64) {
	for ; len(sizes) >= 4; sizes = sizes[4:] {
		total += int64(sizes[0]) + int64(sizes[1]) + int64(sizes[2]) + int64(sizes[3])
	}
	for _, size := range sizes {
		total += int64(size)
	}
	return total
}

func sumOfFew(set uint64, lengths []uint32) (sum int64) {
	for ; set != 0; set &= set - 1 {
		sum += int64(lengths[bits.TrailingZeros64(set)])
	}
	return sum
}

// sortPlainUDP is the fast path, for UDP in plain IPv4.
func (s *Survey) sortPlainUDP(network int, frames [][]byte) {
	be := binary.BigEndian
	var onPort, withBit, long uint64
	for set := s.udp & s.plain; set != 0; set &= set - 1 {
		i, bit := bits.TrailingZeros64(set)&(SetLen-1), set&-set
		p := frames[i][network+int(s.traits[i]&(1<<isTagged)):]
		headers, payload := (*[shortestIPv4]byte)(p), p[shortestIPv4:]
		if be.Uint16(headers[2:]) == shortestIPv4 { // no payload
			continue
		}
		if hasLongHeader(payload) {
			long |= bit
		}
		first := byte(quicFixedBit) // if it was cut off
		if len(payload) > 0 {
			first = payload[0]
		}
		withBit |= bit & -uint64(first/quicFixedBit&1)
		onPort |= bit & -uint64(1&(allIf(be.Uint16(headers[20:]) == quicPort)|allIf(be.Uint16(headers[22:]) == quicPort)))
	}
	s.quic = quicSigns{onPort, withBit, long}
}

// quicSigns are sets of frames.
type quicSigns struct{ onPort, withFixedBit, withLongHeader uint64 }

// bySigns returns what of a set is QUIC by its port and fixed bit, and what may start or
// belong to a flow that is.
func (q *QUIC) bySigns(s quicSigns, set uint64) (quic, doubtful uint64) {
	onPort, doubtful := set&s.onPort, set&s.withLongHeader
	if quic = onPort & s.withFixedBit &^ doubtful; q.flows != nil {
		doubtful |= onPort &^ quic
	}
	return quic, doubtful
}

// among returns the packets of a set of UDP that are QUIC. It decodes only the doubtful ones,
// until the first flow starts among them or one is known on another port than 443.
func (q *QUIC) among(set, doubtful uint64, l *Layout, frames [][]byte, lengths []uint32) (quic uint64) {
	var d Datagram
	for knewNone := q.flows == nil; set != 0; set &= set - 1 {
		i := bits.TrailingZeros64(set)
		if firstFlowStarted := knewNone && q.flows != nil; doubtful>>i&1 == 0 && !q.onOtherPorts && !firstFlowStarted {
			continue
		}
		if d.Decode(l, frames[i], lengths[i]) && q.Carries(&d) {
			quic |= 1 << i
		}
	}
	return quic
}
