package packet

import "encoding/binary"

// IP protocol numbers.
const (
	TCP = 6
	UDP = 17
	GRE = 47
	// Fragment stands for the protocol of a fragment other than the first, which
	// has no transport header.
	Fragment = 44

	hopByHop       = 0
	routing        = 43
	authentication = 51
	destination    = 60
)

// Datagram is the IP layer of a frame. Its slices point into the frame.
type Datagram struct {
	Source, Destination []byte // of 4 or 16 bytes
	// Body is as much of the transport header and its payload as was captured,
	// and Length is their length on the wire.
	Body     []byte
	Length   int
	ID       uint16 // of IPv4
	Protocol byte
	Version  byte
	DSCP     byte
}

// Decode fills d from a frame of the given length on the wire. It reports
// whether the frame holds IP and was captured up to the end of the addresses.
func (d *Datagram) Decode(l *Layout, frame []byte, length uint32) bool {
	offset, version := l.IP(frame)
	return d.decodeAt(frame, offset, version, int(length)+l.Added)
}

// decodeAt takes the length of the frame with its link header as captured.
func (d *Datagram) decodeAt(frame []byte, offset int, version byte, length int) bool {
	switch {
	case version == 4 && len(frame) >= offset+IPv4HeaderLen:
		return d.ipv4(frame[offset:], length-offset)
	case version == 6 && len(frame) >= offset+IPv6HeaderLen:
		d.ipv6(frame[offset:], length-offset)
		return true
	}
	return false
}

// Segmentation offload may leave the length field of either version 0, so both
// take the length that the frame implies.
func (d *Datagram) ipv4(p []byte, length int) bool {
	if stated := binary.BigEndian.Uint16(p[2:]); stated != 0 {
		length = int(stated)
	}
	d.Version = 4
	d.DSCP = p[1] >> 2
	d.Source = p[12:16]
	d.Destination = p[16:20]
	d.ID = binary.BigEndian.Uint16(p[4:])
	d.Protocol = p[9]
	if binary.BigEndian.Uint16(p[6:])&0x1fff != 0 {
		d.Protocol = Fragment
	}
	headerLen := 4 * int(p[0]&15)
	d.setBody(p, headerLen, length)
	return headerLen >= IPv4HeaderLen
}

func (d *Datagram) ipv6(p []byte, length int) {
	if stated := binary.BigEndian.Uint16(p[4:]); stated != 0 {
		length = IPv6HeaderLen + int(stated)
	}
	d.Version = 6
	d.DSCP = p[0]&15<<2 | p[1]>>6
	d.Source = p[8:24]
	d.Destination = p[24:40]
	d.ID = 0
	d.Protocol = p[6]
	at := IPv6HeaderLen
	for len(p) >= at+4 {
		n := extensionLen(d.Protocol, p[at:])
		if n == 0 {
			break
		}
		d.Protocol = p[at]
		at += n
	}
	d.setBody(p, at, length)
}

// extensionLen returns the length of an IPv6 extension header (RFC 8200, section
// 4, and RFC 4302), or 0 if no further header can be found behind this one.
func extensionLen(protocol byte, header []byte) int {
	switch protocol {
	case hopByHop, routing, destination:
		return 8 * (int(header[1]) + 1)
	case authentication:
		return 4 * (int(header[1]) + 2)
	case Fragment:
		if binary.BigEndian.Uint16(header[2:])>>3 == 0 {
			return 8
		}
	}
	return 0
}

// setBody leaves out the padding and checksum that may follow the datagram.
func (d *Datagram) setBody(p []byte, from, to int) {
	to = max(from, to)
	d.Length = to - from
	d.Body = p[min(from, len(p)):min(to, len(p))]
}

// Ports returns the first two fields of a TCP or UDP header, and otherwise zeros.
func (d *Datagram) Ports() (source, destination uint16) {
	if d.Protocol != TCP && d.Protocol != UDP || len(d.Body) < 4 {
		return 0, 0
	}
	return binary.BigEndian.Uint16(d.Body), binary.BigEndian.Uint16(d.Body[2:])
}

// Hosts returns hashes of the source and the destination address.
func (d *Datagram) Hosts() (source, destination uint64) {
	if be := binary.BigEndian; d.Version == 4 {
		return scramble(uint64(be.Uint32(d.Source))), scramble(uint64(be.Uint32(d.Destination)))
	}
	return hashIPv6(d.Source), hashIPv6(d.Destination)
}

func hashIPv6(address []byte) uint64 { return scramble(scramble(word(address, 0)) + word(address, 8)) }

// Flow returns a hash of the protocol and both ends, which is the same both
// ways, and which of the ends, 0 or 1, is the source.
func (d *Datagram) Flow() (flow uint64, side uint8) { return d.FlowOf(d.Hosts()) }

// FlowOf is Flow for a caller that has the hashes of Hosts.
func (d *Datagram) FlowOf(from, to uint64) (flow uint64, side uint8) {
	fromPort, toPort := d.Ports()
	return Pair(from+uint64(fromPort), to+uint64(toPort), d.Protocol)
}

// Pair hashes two ends in either order, and returns 1 if from is the greater.
func Pair(from, to uint64, protocol byte) (hash uint64, side uint8) {
	if from > to {
		side = 1
	}
	return scramble(scramble(min(from, to)+uint64(protocol)<<16) + max(from, to)), side
}

// scramble is a step of SplitMix64 (Steele, Lea and Flood, "Fast Splittable
// Pseudorandom Number Generators", 2014), which is one to one.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
