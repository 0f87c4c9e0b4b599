package packet

import (
	"encoding/binary"
	"math/bits"
)

// SetLen is the number of frames that a set can hold: bit i stands for frame i.
const SetLen = 64

// FirstN returns the set of the first n frames.
func FirstN(n int) uint64 { return ^uint64(0) >> max(0, SetLen-n) }

// Survey is what one look at each of up to SetLen frames shows. The later steps
// work on its sets, since a branch on each packet's protocol is hard to predict.
type Survey struct {
	// Cropped frames are shorter on record than their IP headers say.
	Cropped uint64
	// Mirrored frames are ERSPAN, and Fragments may be the rest of such a frame.
	Mirrored, Fragments uint64

	undecoded uint64 // the protocol cannot be told
	plain     uint64 // the fast path took them
	udp       uint64
	quic      quicSigns // of the plain ones
	traits    [SetLen]byte
	hashes    [SetLen]uint64
}

// The traits, as numbers of bits.
const (
	isTCP = iota
	isUDP
	isTagged // on the fast path only; its value, 4, is also the length of the tag
	unhashed
	isGRE
)

var protocolTraits = [256]byte{TCP: 1 << isTCP, UDP: 1 << isUDP, GRE: 1 << isGRE}

// with returns the frames that have a trait.
func (s *Survey) with(trait uint) (set uint64) {
	const lowBits, gather = 0x0101010101010101, 0x0102040810204080
	for i := 0; i < SetLen; i += 8 {
		set = set>>8 | (word(s.traits[:], i)>>(trait&7)&lowBits*gather)&(0xff<<56)
	}
	return set
}

// IPv4 returns frames whose EtherType is that of IPv4, and frames that have it behind
// one tag of TypeVLAN. They need not be all of those.
func (s *Survey) IPv4() (bare, tagged uint64) {
	tagged = s.with(isTagged) & s.plain
	return s.plain &^ tagged, tagged
}

// Take surveys frames of the given lengths on the wire.
func (s *Survey) Take(l *Layout, frames [][]byte, lengths []uint32) {
	s.Cropped, s.Mirrored, s.Fragments, s.undecoded = 0, 0, 0, 0
	all := FirstN(len(frames))
	rest := all
	switch {
	case l.Marker != EtherType || l.Varies():
	case l.Type == EthernetLen-2:
		rest = takePlainIPv4[[EthernetLen]byte](s, frames, lengths)
	case l.Signpost == Cooked:
		rest = takePlainIPv4[[CookedLen]byte](s, frames, lengths)
	case l.Signpost == Cooked2:
		rest = takePlainIPv4[[Cooked2Len]byte](s, frames, lengths)
	}
	s.plain = all &^ rest &^ s.with(isGRE)
	for rest = all &^ s.plain; rest != 0; rest &= rest - 1 {
		i := bits.TrailingZeros64(rest)
		s.takeAny(i, l, frames[i], lengths[i])
	}
	s.udp = all & s.with(isUDP)
	s.sortPlainUDP(l.Network, frames)
}

// linkHeader makes the offsets constants: the compiler builds a generic function
// anew for each of these types.
type linkHeader interface {
	[EthernetLen]byte | [CookedLen]byte | [Cooked2Len]byte
}

// takePlainIPv4 is the fast path, for IPv4 with no options behind one VLAN tag at
// most. It returns the other frames. To save checks of bounds, it loads bytes past
// a frame's end, but uses none.
func takePlainIPv4[H linkHeader](s *Survey, frames [][]byte, lengths []uint32) (rest uint64) {
	const view = Cooked2Len + 4 + identifiedLen
	var header H
	be, typeAt := binary.BigEndian, len(header)-2
	if len(header) == Cooked2Len {
		typeAt = 0
	}
	lengths = lengths[:len(frames)]
	for i, frame := range frames {
		i &= SetLen - 1
		if cap(frame) < view {
			rest |= 1 << i
			continue
		}
		all := (*[view]byte)(frame[:view])
		etherType, tag := be.Uint16(all[typeAt:]), 0
		if etherType == TypeVLAN {
			etherType, tag = be.Uint16(all[len(header)+2:]), 4
		}
		p := (*[identifiedLen]byte)(all[len(header)+tag:])
		stated := int(be.Uint16(p[2:]))
		n := lesser(len(frame)-len(header)-tag, stated)
		if etherType != TypeIPv4 || p[0] != 0x45 || n < shortestIPv4 || EthernetLen+tag+stated > int(lengths[i]) {
			rest |= 1 << i
			continue
		}
		first := word(p[:], 0)
		traits := protocolTraits[p[9]] | byte(tag)
		if first&laterFragment != 0 {
			traits &^= 1<<isTCP | 1<<isUDP
		}
		start := &starts[lesser(n, identifiedLen+1)&63]
		s.traits[i] = traits | start.traits&allIf(first&identification == 0)
		s.hashes[i] = hashStart(first, word(p[:], 12), word(p[:], 20), word(p[:], 28)&start.next, word(p[:], 36)&start.last)
	}
	return rest
}

// starts has, by the bytes of IPv4 at hand, masks for the last two words of hashStart,
// and the traits of a packet without an identification.
var starts = func() (byLen [64]struct {
	next, last uint64
	traits     byte
}) {
	for n := shortestIPv4; n < len(byLen); n++ {
		byLen[n].next = 1<<(8*(n-28)) - 1
		byLen[n].last = 1<<(8*max(0, n-36)) - 1
		byLen[n].traits = 1 << unhashed & allIf(n > identifiedLen)
	}
	return byLen
}()

// lesser is min without a branch, which the compiler keeps if a load hangs on it.
func lesser(a, b int) int { return b + (a-b)&((a-b)>>(bits.UintSize-1)) }

// allIf compiles to no branch.
func allIf(condition bool) byte {
	var one byte
	if condition {
		one = 1
	}
	return -one
}

// worthHashing is the longest frame that is hashed before a filter has kept it.
const worthHashing = 128

func (s *Survey) takeAny(i int, l *Layout, frame []byte, length uint32) {
	bit := uint64(1) << i
	s.traits[i] = 1 << unhashed
	offset, version := l.IP(frame)
	if version == 0 {
		if l.Marker == Opaque || len(frame) <= offset {
			s.undecoded |= bit
		} else if len(frame) >= offset+shortestIPv4 && len(frame) <= worthHashing {
			s.traits[i], s.hashes[i] = 0, content(0, frame)
		}
		return
	}
	if l.statedAt(frame, offset, version) > length {
		s.Cropped |= bit
	}
	var d Datagram
	switch {
	case !d.decodeAt(frame, offset, version, int(length)+l.Added):
		s.undecoded |= bit
	case d.Protocol == TCP || d.Protocol == UDP:
		s.traits[i] |= protocolTraits[d.Protocol]
	case d.Protocol == Fragment:
		s.Fragments |= bit
	default:
		if _, ok := d.Mirrored(); ok {
			s.Mirrored |= bit
		}
	}
}

// Stated returns the length on the wire that a frame's IP header implies, without
// padding or checksum. It is 0 if there is none to trust.
func (l *Layout) Stated(frame []byte) uint32 {
	offset, version := l.IP(frame)
	return l.statedAt(frame, offset, version)
}

func (l *Layout) statedAt(frame []byte, offset int, version byte) uint32 {
	const fieldsLen = 12 // up to the checksum of IPv4
	// No mirror port feeds a loopback, where BSD has had lengths in the host's order.
	if version == 0 || len(frame) < offset+fieldsLen || l.Marker == Family {
		return 0
	}
	p := frame[offset:]
	stated := int(binary.BigEndian.Uint16(p[2:]))
	if version == 6 {
		if stated = int(binary.BigEndian.Uint16(p[4:])); stated > 0 {
			stated += IPv6HeaderLen
		}
	}
	labelled := offset >= l.Network+4 && frame[offset-2]&1 == 1
	// Offload leaves a length of 0, and made-up headers have the least one.
	if stated <= shortestIPv4 || labelled && !looksLikeIP(p) {
		return 0
	}
	return uint32(offset + stated - l.Added)
}

// looksLikeIP tells IP from an Ethernet address that starts with 4 or 6, which an
// MPLS pseudowire carries in the same place (RFC 4928).
func looksLikeIP(p []byte) bool {
	const icmp6 = 58
	if p[0]>>4 == 6 {
		return p[6] == TCP || p[6] == UDP || p[6] == icmp6
	}
	if p[0] != 0x45 || len(p) < IPv4HeaderLen {
		return false
	}
	var sum uint32
	for i := 0; i < IPv4HeaderLen; i += 2 {
		sum += uint32(binary.BigEndian.Uint16(p[i:]))
	}
	return sum%0xffff == 0 || p[10]|p[11] == 0 // anonymisers blank the checksum
}
