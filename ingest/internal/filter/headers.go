package filter

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/packet"
)

// headers builds tests on a frame's headers, at the offsets that the expression
// has reached so far.
type headers struct {
	packet.Layout
	link   packet.Link
	serial bool     // the link header varies
	path   []uint16 // the EtherTypes of the tags that were stepped over
	// session is the offset of PPP within PPPoE, once that was stepped over.
	session int
}

func newHeaders(link packet.Link) headers {
	h := headers{Layout: link.Layout(), link: link}
	if h.serial = h.Varies(); h.serial {
		h.Layout = uniformLayout
	}
	return h
}

// labelled reports whether an MPLS label precedes Network.
func (h *headers) labelled() bool { return slices.Contains(h.path, packet.TypeMPLS) }

// hasType tests the field that says what follows, in PPP's numbers if it is PPP's.
func (h *headers) hasType(etherType uint32) test {
	if h.session > 0 {
		etherType = uint32(packet.ToPPP(uint16(etherType)))
	}
	return test{offset: h.Type, size: 2, mask: ^uint32(0), low: etherType}
}

type direction int

const (
	srcOrDst direction = iota
	srcAndDst
	src
	dst
)

func (d direction) of(source, destination expr) expr {
	switch d {
	case src:
		return source
	case dst:
		return destination
	case srcAndDst:
		return all(source, destination)
	}
	return either(source, destination)
}

// families are the BSD address families. That of IPv6 differs between systems.
var families = map[uint32][]uint32{packet.TypeIPv4: {2}, packet.TypeIPv6: {24, 28, 30}}

var versions = map[uint32]uint32{packet.TypeIPv4: 0x40, packet.TypeIPv6: 0x60}

// carries tests for the protocol that has this EtherType.
func (h *headers) carries(etherType uint32) expr {
	version, isIP := versions[etherType]
	switch {
	case h.labelled() && isIP:
		// The bit that marks the last label, and the version behind it.
		return test{offset: h.Network - 3, size: 4, mask: 0x0100f0, low: 0x010000 | version, seeksNetwork: true}.expr()
	case h.labelled():
		return either()
	case h.Marker == packet.EtherType:
		t := h.hasType(etherType)
		_, t.seeksNetwork = addressOffsets[etherType]
		return t.expr()
	case h.Marker == packet.IPVersion && isIP:
		return masked(h.Network, 1, 0xf0, version)
	}
	var terms []expr
	for _, family := range families[etherType] {
		terms = append(terms, equals(h.Type, 4, family), equals(h.Type, 4, bits.ReverseBytes32(family)))
	}
	return either(terms...)
}

func (h *headers) ipv4Protocol(number uint32) expr {
	return all(h.carries(packet.TypeIPv4), equals(h.Network+9, 1, number))
}

// ipv6Protocol looks past a fragment header, and past no other.
func (h *headers) ipv6Protocol(number uint32) expr {
	fragment := all(equals(h.Network+6, 1, packet.Fragment), equals(h.Network+packet.IPv6HeaderLen, 1, number))
	return all(h.carries(packet.TypeIPv6), either(equals(h.Network+6, 1, number), fragment, blindToIPv6(number)))
}

// ipv4Transport holds for packets that have a header of one of the protocols.
func (h *headers) ipv4Transport(protocols ...uint32) expr {
	first := either(masked(h.Network+6, 2, 0x1fff, 0), blindToFragment())
	return all(h.carries(packet.TypeIPv4), oneOf(h.Network+9, 1, protocols), first)
}

// ipv6Transport holds where that header directly follows the fixed one.
func (h *headers) ipv6Transport(protocols ...uint32) expr {
	return all(h.carries(packet.TypeIPv6), either(oneOf(h.Network+6, 1, protocols), blindToIPv6(protocols...)))
}

func (h *headers) ports(protocols []uint32, d direction, low, high uint32) expr {
	port4 := func(offset uint32) expr {
		port := pastIPv4(h.Network, constant(offset), 2)
		return compare(port, constant(0), func(port, _ uint32) bool { return port-low <= high-low })
	}
	port6 := func(at int) expr {
		return test{offset: h.Network + packet.IPv6HeaderLen + at, size: 2}.within(low, high)
	}
	return either(
		all(h.ipv4Transport(protocols...), d.of(port4(0), port4(2))),
		all(h.ipv6Transport(protocols...), d.of(port6(0), port6(2))))
}

// addressOffsets are those of the source and the destination in each header.
var addressOffsets = map[uint32][2]int{
	packet.TypeIPv4: {12, 16}, packet.TypeIPv6: {8, 24}, packet.TypeARP: {14, 24}, packet.TypeRARP: {14, 24},
}

func (h *headers) network(etherType uint32, d direction, address, mask []byte) expr {
	at := func(offset int) expr {
		var words []expr
		for i := 0; i < len(address); i += 4 {
			if m := binary.BigEndian.Uint32(mask[i:]); m != 0 {
				words = append(words, masked(h.Network+offset+i, 4, m, binary.BigEndian.Uint32(address[i:])))
			}
		}
		return all(words...)
	}
	offsets := addressOffsets[etherType]
	return all(h.carries(etherType), d.of(at(offsets[0]), at(offsets[1])))
}

func macAt(offset int, mac []byte) expr {
	return all(equals(offset+2, 4, binary.BigEndian.Uint32(mac[2:])), equals(offset, 2, uint32(binary.BigEndian.Uint16(mac))))
}

// station tests Ethernet addresses, and reports whether the link has them. A cooked
// header has the source alone, behind its length.
func (h *headers) station(d direction, mac []byte) (_ expr, ok bool) {
	switch {
	case d == src && h.Signpost == packet.Cooked:
		return all(equals(4, 2, uint32(len(mac))), macAt(6, mac)), true
	case d == src && h.Signpost == packet.Cooked2:
		return all(equals(11, 1, uint32(len(mac))), macAt(12, mac)), true
	}
	return d.of(macAt(6, mac), macAt(0, mac)), h.link == packet.Ethernet
}

func (h *headers) ipMulticast(protocol string) expr {
	if protocol == "ip" {
		return all(h.carries(packet.TypeIPv4), test{offset: h.Network + 16, size: 1}.within(224, 255))
	}
	return all(h.carries(packet.TypeIPv6), equals(h.Network+24, 1, 255))
}

// atEtherType reports whether the headers so far end as Ethernet's does. Cisco's HDLC
// may carry tags, and PPP does not.
func (h *headers) atEtherType() bool {
	inPPP := h.link.Layout().Marker == packet.PPP || h.session > 0
	return h.Marker == packet.EtherType && !inPPP && !h.labelled()
}

// vlan tests for a tag, with any id if that is nil, and steps over it. Like mpls
// and pppoes it returns nil if there can be none.
func (h *headers) vlan(id *uint32) expr {
	if !h.atEtherType() {
		return nil
	}
	e := oneOf(h.Type, 2, packet.VLANTypes[:])
	if id != nil {
		e = all(e, masked(h.Network, 2, 0xfff, *id))
	}
	h.path = append(h.path, packet.TypeVLAN)
	h.Type, h.Network = h.Network+2, h.Network+4
	return e
}

func (h *headers) mpls(label *uint32) expr {
	if h.Marker != packet.EtherType {
		return nil
	}
	e := h.hasType(packet.TypeMPLS).expr()
	if h.labelled() {
		e = masked(h.Network-2, 1, 1, 0)
	}
	if label != nil {
		e = all(e, masked(h.Network, 4, 0xfffff000, *label<<12))
	}
	h.path = append(h.path, packet.TypeMPLS)
	h.Network += 4
	return e
}

func (h *headers) pppoes(id *uint32) expr {
	if !h.atEtherType() {
		return nil
	}
	e := equals(h.Type, 2, packet.TypePPPoE)
	if id != nil {
		e = all(e, equals(h.Network+2, 2, *id))
	}
	h.path = append(h.path, packet.TypePPPoE)
	h.session = h.Network + 6
	h.Type, h.Network = h.session, h.session+2
	return e
}
