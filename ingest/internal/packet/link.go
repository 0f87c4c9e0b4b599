// Package packet finds the headers in a captured frame.
package packet

import (
	"encoding/binary"
	"math/bits"
	"strconv"
)

// Link is a link type, numbered as in tcpdump.org's list of LINKTYPE values.
type Link uint16

// The link types that other packages name.
const (
	Ethernet Link = 1
	Serial   Link = 50 // PPP or Cisco HDLC, as on packet over SONET
	RawIP    Link = 101
	WiFi     Link = 105
	ERF      Link = 197
	// CiscoHDLC and ATMCell are also what ERF records hold. An ATM cell has no
	// registered number, so it takes one from the private range.
	CiscoHDLC Link = 104
	ATMCell   Link = 147 | 1<<15
	Unknown   Link = 1<<16 - 1
)

// Marker is how a link header tells what follows it.
type Marker uint8

// The markers.
const (
	Opaque    Marker = iota // not decoded
	EtherType               // two bytes, in network order
	IPVersion               // the first four bits of the packet
	Family                  // a BSD address family in four bytes of either order
	PPP                     // a header of varying length, which starts at Type
)

// Layout says where the marker and the network header of a frame are.
type Layout struct {
	Marker        Marker
	Signpost      Signpost
	Type, Network int
	// Added is by how many bytes the link header exceeds that on the wire. Lengths
	// in this package are those on the wire, and offsets those in the frame.
	Added int
}

var links = map[Link]struct {
	name   string
	layout Layout
}{
	0:         {"loopback", Layout{Marker: Family, Type: 0, Network: 4}},
	Ethernet:  {"Ethernet", Layout{Marker: EtherType, Type: 12, Network: EthernetLen}},
	9:         {"PPP", Layout{Marker: PPP}},
	Serial:    {"PPP or Cisco HDLC", Layout{Marker: PPP}},
	51:        {"PPPoE", Layout{Marker: PPP, Type: pppoeLen, Network: pppoeLen}},
	12:        {"raw IP", Layout{Marker: IPVersion}},
	14:        {"raw IP", Layout{Marker: IPVersion}},
	RawIP:     {"raw IP", Layout{Marker: IPVersion}},
	CiscoHDLC: {"Cisco HDLC", Layout{Marker: EtherType, Type: 2, Network: 4}},
	WiFi:      {name: "802.11"},
	108:       {"loopback", Layout{Marker: Family, Type: 0, Network: 4}},
	113:       {"Linux SLL", Layout{Marker: EtherType, Signpost: Cooked, Type: 14, Network: CookedLen, Added: 2}},
	166:       {"PPP with direction", Layout{Marker: PPP, Signpost: SentByte, Type: 2, Network: 2}},
	204:       {"PPP with direction", Layout{Marker: PPP, Signpost: SentByte, Type: 1, Network: 1, Added: 1}},
	205:       {"Cisco HDLC with direction", Layout{Marker: EtherType, Signpost: SentByte, Type: 3, Network: 5, Added: 1}},
	228:       {"raw IPv4", Layout{Marker: IPVersion}},
	229:       {"raw IPv6", Layout{Marker: IPVersion}},
	276:       {"Linux SLL2", Layout{Marker: EtherType, Signpost: Cooked2, Network: Cooked2Len, Added: 6}},
	ATMCell:   {name: "ATM cells"},
	Unknown:   {name: "an unknown link"},
}

func (l Link) String() string {
	if known, ok := links[l]; ok {
		return known.name
	}
	if w, ok := wrappers[l]; ok {
		return w.name
	}
	return "link type " + strconv.Itoa(int(l))
}

// Layout returns the layout of the link's frames.
func (l Link) Layout() Layout { return links[l].layout }

// EtherTypes.
const (
	TypeIPv4 = 0x0800
	TypeARP  = 0x0806
	TypeRARP = 0x8035
	TypeIPv6 = 0x86dd
	TypeMPLS = 0x8847
	TypeVLAN = 0x8100
	// TypePPPoE is that of a session, and not of its discovery.
	TypePPPoE = 0x8864
)

// The lengths of headers without options, and Ethernet's usual MTU, in bytes.
const (
	EthernetLen   = 14
	IPv4HeaderLen = 20
	IPv6HeaderLen = 40
	TCPHeaderLen  = 20
	UDPHeaderLen  = 8
	EthernetMTU   = 1500

	CookedLen  = 16
	Cooked2Len = 20
	pppoeLen   = 6
)

// VLANTypes are the EtherTypes of 802.1Q and of both forms of QinQ.
var VLANTypes = [...]uint16{TypeVLAN, 0x88a8, 0x9100}

func isVLAN(t uint16) bool { return t == VLANTypes[0] || t == VLANTypes[1] || t == VLANTypes[2] }

// Beyond returns those of a set of frames whose VLAN tags, MPLS labels and PPPoE
// header are neither those of a path nor its start. A path lists their EtherTypes.
func (l *Layout) Beyond(path []uint16, set uint64, frames [][]byte) (beyond uint64) {
	if l.Marker != EtherType {
		return 0
	}
	for ; set != 0; set &= set - 1 {
		frame := frames[bits.TrailingZeros64(set)]
		if len(frame) >= l.Network && !follows(path, binary.BigEndian.Uint16(frame[l.Type:]), frame[l.Network:]) {
			beyond |= set & -set
		}
	}
	return beyond
}

func follows(path []uint16, etherType uint16, rest []byte) bool {
	for {
		if isVLAN(etherType) {
			etherType = TypeVLAN
		} else if etherType != TypeMPLS && etherType != TypePPPoE {
			return true
		}
		if len(path) == 0 || path[0] != etherType {
			return false
		}
		if len(rest) < pppoeLen+2 {
			return true
		}
		switch path = path[1:]; {
		case etherType == TypeVLAN:
			etherType = binary.BigEndian.Uint16(rest[2:])
		case etherType == TypePPPoE:
			etherType = FromPPP(binary.BigEndian.Uint16(rest[pppoeLen:]))
			rest = rest[4:]
		case rest[2]&1 == 1: // the last label
			return true
		}
		rest = rest[4:]
	}
}

// VLAN returns the ID in a frame's outermost tag, or 0 if it has none.
func (l *Layout) VLAN(frame []byte) uint16 {
	if l.Marker != EtherType || len(frame) < l.Network+2 || !isVLAN(binary.BigEndian.Uint16(frame[l.Type:])) {
		return 0
	}
	return binary.BigEndian.Uint16(frame[l.Network:]) & 0xfff
}

// LinkLen returns the bytes on the wire before a frame's network header.
func (l *Layout) LinkLen(frame []byte) int {
	offset, _ := l.IP(frame)
	return offset - l.Added
}

// IP returns the offset of the network header, past any tags and labels, and its
// IP version, which is 0 for other protocols.
func (l *Layout) IP(frame []byte) (offset int, version byte) {
	offset = l.Network
	if l.Marker == Opaque || len(frame) <= offset {
		return offset, 0
	}
	isIP := true
	switch {
	case l.Varies():
		etherType, start := l.Payload(frame)
		offset, isIP = pastTags(frame, etherType, start)
	case l.Marker == EtherType:
		offset, isIP = pastTags(frame, binary.BigEndian.Uint16(frame[l.Type:]), offset)
	}
	if !isIP || len(frame) <= offset {
		return offset, 0
	}
	if version = frame[offset] >> 4; version != 4 && version != 6 {
		version = 0
	}
	return offset, version
}

// pastTags follows an EtherType, whose payload starts at offset, through VLAN
// tags, PPPoE and MPLS labels.
func pastTags(frame []byte, etherType uint16, offset int) (_ int, isIP bool) {
	for ; isVLAN(etherType) && len(frame) > offset+4; offset += 4 {
		etherType = binary.BigEndian.Uint16(frame[offset+2:])
	}
	if etherType == TypePPPoE {
		etherType, offset = pppProtocol(frame, offset+pppoeLen)
	}
	if etherType == TypeMPLS {
		return pastLabels(frame, offset)
	}
	return offset, etherType == TypeIPv4 || etherType == TypeIPv6
}

func pastLabels(frame []byte, offset int) (_ int, isIP bool) {
	for ; len(frame) > offset+4; offset += 4 {
		if bottom := frame[offset+2]&1 == 1; bottom {
			return offset + 4, true
		}
	}
	return offset, false
}

// Varies reports whether the link header takes several forms: PPP with or without
// the address and control bytes of RFC 1662, or Cisco's HDLC. Serial links carry
// them all under the same link types.
func (l *Layout) Varies() bool { return l.Marker == PPP || l.Marker == EtherType && l.Type == 2 }

// Payload returns what follows a link header that varies, as by [FromPPP], and
// its offset. The EtherType is 0 if the frame is too short.
func (l *Layout) Payload(frame []byte) (etherType uint16, offset int) {
	if l.Marker == PPP {
		offset = l.Type
	}
	if len(frame) < offset+4 {
		return 0, l.Network
	}
	switch start := binary.BigEndian.Uint16(frame[offset:]); {
	case start == 0xff03:
		offset += 2
	case start == 0x0f00 || start == 0x8f00 || l.Marker == EtherType:
		return binary.BigEndian.Uint16(frame[offset+2:]), offset + 4
	}
	return pppProtocol(frame, offset)
}

// pppProtocol reads PPP's protocol field, which has one byte if that is odd.
func pppProtocol(frame []byte, offset int) (etherType uint16, next int) {
	switch {
	case len(frame) < offset+2:
		return 0, offset
	case frame[offset]&1 == 1:
		return FromPPP(uint16(frame[offset])), offset + 1
	}
	return FromPPP(binary.BigEndian.Uint16(frame[offset:])), offset + 2
}

// pppTypes pairs PPP's protocol numbers with EtherTypes.
var pppTypes = [...][2]uint16{{0x21, TypeIPv4}, {0x57, TypeIPv6}, {0x281, TypeMPLS}}

// FromPPP returns the EtherType of a PPP protocol, or else its own number.
func FromPPP(protocol uint16) uint16 { return translate(protocol, 0) }

// ToPPP is the inverse of [FromPPP].
func ToPPP(etherType uint16) uint16 { return translate(etherType, 1) }

func translate(number uint16, from int) uint16 {
	for _, pair := range pppTypes {
		if pair[from] == number {
			return pair[1-from]
		}
	}
	return number
}

// Headers returns the length on the wire of the link header, and that of all the
// headers which segmentation repeats in each segment. Where the capture ends before
// them, it takes them to have no options.
func (l *Layout) Headers(frame []byte) (link, all int) {
	link, version := l.IP(frame)
	at := func(i int) int {
		if i < len(frame) {
			return int(frame[i])
		}
		return 0
	}
	var protocol int
	switch version {
	case 4:
		protocol, all = at(link+9), link+max(IPv4HeaderLen, 4*(at(link)&15))
	case 6:
		protocol, all = at(link+6), link+IPv6HeaderLen
	default:
		return link - l.Added, link - l.Added
	}
	switch protocol {
	case TCP:
		all += max(TCPHeaderLen, 4*(at(all+12)>>4))
	case UDP:
		all += UDPHeaderLen
	}
	return link - l.Added, all - l.Added
}
