package packet

import "encoding/binary"

// Wrapped is a frame within headers that a capture or a mirror put before it.
type Wrapped struct {
	Link   Link
	Frame  []byte // as captured
	Length uint32 // on the wire
	// Checksum is how many bytes of the length are a declared checksum.
	Checksum uint8
	Way      Direction
}

// skip passes over a header, and reports whether the frame is so long on the wire.
func (w *Wrapped) skip(n uint32) bool {
	if n > w.Length {
		w.Frame = nil
		return false
	}
	w.Frame = w.Frame[min(int(n), len(w.Frame)):]
	w.Length -= n
	return true
}

// ChecksumLen is the length of the checksum of Ethernet and of 802.11.
const ChecksumLen = 4

// wrappers are the link types that are only a capture's header, and what they hold
// unless the header says otherwise. ERF is left to the reader of its files.
var wrappers = map[Link]struct {
	name   string
	holds  Link
	unwrap func(w *Wrapped, host binary.ByteOrder) bool
}{
	117: {"pflog", RawIP, (*Wrapped).pflog},
	119: {"Prism", WiFi, (*Wrapped).prism},
	127: {"radiotap", WiFi, (*Wrapped).radiotap},
	163: {"AVS", WiFi, (*Wrapped).prism},
	192: {"PPI", Unknown, (*Wrapped).ppi},
	ERF: {name: "ERF"},
	239: {"NFLOG", RawIP, (*Wrapped).nflog},
	258: {"PKTAP", Unknown, (*Wrapped).pktap},
}

// Wraps reports whether the link type is only a header that a capture adds.
func (l Link) Wraps() bool { return wrappers[l].name != "" }

// Unwrap takes off the headers that a capture added, other than ERF's. Some are
// in the byte order of the capturing host. It reports whether they could be read:
// if not, the length still holds some of them.
func (w *Wrapped) Unwrap(host binary.ByteOrder) bool {
	for {
		wrapper := wrappers[w.Link]
		if wrapper.unwrap == nil {
			return true
		}
		if w.Link = wrapper.holds; !wrapper.unwrap(w, host) {
			w.Frame = nil
			return false
		}
	}
}

// radiotap follows radiotap.org. Its flags come second, behind an aligned time.
func (w *Wrapped) radiotap(binary.ByteOrder) bool {
	const (
		hasTime, hasFlags, morePresent = 1, 2, 1 << 31
		withChecksum, padded           = 0x10, 0x20
	)
	le, header := binary.LittleEndian, w.Frame
	if len(header) < 8 || le.Uint16(header[2:]) < 8 || !w.skip(uint32(le.Uint16(header[2:]))) {
		return false
	}
	header = header[:len(header)-len(w.Frame)]
	present, at := le.Uint32(header[4:]), 8
	for at <= len(header) && le.Uint32(header[at-4:])&morePresent != 0 {
		at += 4
	}
	if present&hasTime != 0 {
		at = (at+7)&^7 + 8
	}
	if present&hasFlags == 0 || at >= len(header) {
		return true
	}
	if header[at]&withChecksum != 0 {
		w.Checksum = ChecksumLen
	}
	if header[at]&padded != 0 {
		w.dropPadding()
	}
	return true
}

// dropPadding leaves out the two bytes by which a driver aligned the body of an
// 802.11 data frame. Its header has 24 bytes, 6 for a fourth address and 2 for QoS.
func (w *Wrapped) dropPadding() {
	const typeBits, data, qos, bothWays = 0x0c, 0x08, 0x80, 3
	if len(w.Frame) < 2 || w.Frame[0]&typeBits != data {
		return
	}
	headerLen := uint32(24)
	if w.Frame[0]&qos != 0 {
		headerLen += 2
	}
	if w.Frame[1]&bothWays == bothWays {
		headerLen += 6
	}
	if padding := headerLen % 4; w.Length >= headerLen+padding+uint32(w.Checksum) {
		w.Length -= padding
	}
}

// prism also reads AVS, which drivers write under either link type.
func (w *Wrapped) prism(binary.ByteOrder) bool {
	const avsMagic, prismLen = 0x8021100, 144
	if len(w.Frame) < 8 {
		return false
	}
	if be := binary.BigEndian; be.Uint32(w.Frame)>>4 == avsMagic {
		return w.skip(be.Uint32(w.Frame[4:]))
	}
	return w.skip(prismLen)
}

// ppi reads CACE's Per-Packet Information, whose field for 802.11 may declare a checksum.
func (w *Wrapped) ppi(binary.ByteOrder) bool {
	const common, flagsAt, aligned = 2, 4 + 8, 1
	le, header := binary.LittleEndian, w.Frame
	if len(header) < 8 || le.Uint16(header[2:]) < 8 {
		return false
	}
	w.Link = Link(le.Uint16(header[4:]))
	header = header[:min(len(header), int(le.Uint16(header[2:])))]
	for at := 8; at+flagsAt < len(header); {
		if le.Uint16(header[at:]) == common && header[at+flagsAt]&1 != 0 {
			w.Checksum = ChecksumLen
		}
		if at += 4 + int(le.Uint16(header[at+2:])); header[1]&aligned != 0 {
			at = (at + 3) &^ 3
		}
	}
	return w.skip(uint32(le.Uint16(header[2:])))
}

// nflog finds the packet among the attributes of Linux's netfilter log.
func (w *Wrapped) nflog(host binary.ByteOrder) bool {
	const payload = 9
	for n := uint32(4); w.skip(n) && len(w.Frame) >= 4; n = (n + 3) &^ 3 {
		if n = uint32(host.Uint16(w.Frame)); n < 4 {
			return false
		}
		if host.Uint16(w.Frame[2:]) == payload {
			w.Frame, w.Length = w.Frame[4:min(int(n), len(w.Frame))], n-4
			return true
		}
	}
	return false
}

// pflog reads the log of BSD's packet filter.
func (w *Wrapped) pflog(binary.ByteOrder) bool {
	return len(w.Frame) > 0 && w.skip((uint32(w.Frame[0])+3)&^3)
}

// pktap reads what macOS adds when it captures on several interfaces.
func (w *Wrapped) pktap(binary.ByteOrder) bool {
	le := binary.LittleEndian
	if len(w.Frame) < 12 || le.Uint32(w.Frame) < 12 {
		return false
	}
	w.Link = Link(le.Uint16(w.Frame[8:]))
	return w.skip(le.Uint32(w.Frame))
}

// Mirrored returns the frame within a packet of ERSPAN type I, II or III (Foschiano
// and Mehta, IETF draft "Cisco Systems' Encapsulated Remote Switch Port Analyzer").
func (d *Datagram) Mirrored() (w Wrapped, ok bool) {
	const (
		hasChecksum, hasKey, hasSequence = 0x80, 0x20, 0x10
		typeIOrII, typeIII               = 0x88be, 0x22eb
	)
	if d.Protocol != GRE || len(d.Body) < 4 {
		return w, false
	}
	flags, protocol := d.Body[0], binary.BigEndian.Uint16(d.Body[2:])
	w = Wrapped{Link: Ethernet, Frame: d.Body, Length: uint32(d.Length)}
	headerLen := uint32(4)
	for _, field := range [...]byte{hasChecksum, hasKey, hasSequence} {
		if flags&field != 0 {
			headerLen += 4
		}
	}
	switch {
	case protocol == typeIII:
		ok = w.skip(headerLen) && w.erspanIII()
	case protocol == typeIOrII && flags&hasSequence != 0:
		ok = w.skip(headerLen + 8)
	case protocol == typeIOrII:
		ok = w.skip(headerLen)
	}
	return w, ok
}

func (w *Wrapped) erspanIII() bool {
	const (
		headerLen, subheaderLen            = 12, 8
		frameType, ipPacket, egress, extra = 0x7c00, 2 << 10, 8, 1
	)
	if len(w.Frame) < headerLen {
		return w.skip(headerLen)
	}
	flags := binary.BigEndian.Uint16(w.Frame[10:])
	if flags&frameType == ipPacket {
		w.Link = RawIP
	}
	if w.Way = Inbound; flags&egress != 0 {
		w.Way = Outbound
	}
	return w.skip(headerLen + subheaderLen*uint32(flags&extra))
}
