package packet

import (
	"encoding/binary"
	"math/bits"
)

const (
	// mirrorDelay is the longest time, in ns, between a packet and its copy.
	mirrorDelay = 1_000_000
	// mostRemembered packets fill that time at 10⁹ packets a second.
	fewestRemembered, mostRemembered = 1 << 8, 1 << 20
	bucketsEach                      = 4
)

// Duplicates remembers recent packets to find those that a mirror port copied.
// Copies may differ in their link header, tags, hop count and IP checksum. The
// zero value is ready for use.
//
// Packets are numbered as they come, and kept in a ring that grows until it spans
// mirrorDelay. Those whose hashes share a bucket are chained, newest first.
type Duplicates struct {
	ring    []sighting
	buckets []bucket
	next    uint32
}

type bucket struct {
	newest uint32
	// signs has a bit, chosen by its hash, for each packet of the chain. It spares most
	// packets the walk along it.
	signs uint32
}

type sighting struct {
	hash    uint64
	time    int64
	earlier uint32 // in the same bucket
}

// Among records a set of the frames of a survey, and returns those that are copies.
// A frame that ends before its transport header never is.
func (d *Duplicates) Among(s *Survey, set uint64, l *Layout, frames [][]byte, times []int64) (copies uint64) {
	for rest := set & s.with(unhashed); rest != 0; rest &= rest - 1 {
		i, ok := bits.TrailingZeros64(rest), false
		if s.hashes[i], ok = fingerprint(l, frames[i]); !ok {
			set &^= 1 << i
		}
	}
	if set == 0 {
		return 0
	}
	hashes, places := s.hashes[:len(times)], inOrder
	if set != FirstN(len(times)) {
		var someHashes [SetLen]uint64
		var someTimes [SetLen]int64
		n := 0
		for ; set != 0; set &= set - 1 {
			i := bits.TrailingZeros64(set)
			someHashes[n], someTimes[n], places[n] = hashes[i], times[i], byte(i)
			n++
		}
		hashes, times = someHashes[:n], someTimes[:n]
	}
	d.makeRoom(times[0])
	first := d.next
	for suspects := d.record(hashes, times); suspects != 0; suspects &= suspects - 1 {
		if k := bits.TrailingZeros64(suspects); d.repeats(first + uint32(k)) {
			copies |= 1 << places[k]
		}
	}
	return copies
}

var inOrder = func() (places [SetLen]byte) {
	for i := range places {
		places[i] = byte(i)
	}
	return places
}()

// record adds up to SetLen packets, and returns the set of those that may be copies.
func (d *Duplicates) record(hashes []uint64, times []int64) (suspects uint64) {
	ring, buckets, next := d.ring, d.buckets, d.next
	if len(ring) == 0 || len(buckets) == 0 { // never, but it saves the checks of bounds
		return 0
	}
	times = times[:len(hashes)]
	for i, hash := range hashes {
		b := &buckets[int(hash)&(len(buckets)-1)]
		ring[int(next)&(len(ring)-1)] = sighting{hash, times[i], b.newest}
		signs, sign := b.signs, uint32(1)<<(hash>>59)
		if next-b.newest >= uint32(len(ring)) {
			signs = 0
		}
		if signs&sign != 0 {
			suspects |= 1 << (i & (SetLen - 1))
		}
		*b = bucket{next, signs | sign}
		next++
	}
	d.next = next
	return suspects
}

// repeats follows a packet's chain for as long as it leads to older packets that the
// ring still holds. A copy takes the time of its original, so that a packet which
// recurs every half millisecond is not dropped for ever.
func (d *Duplicates) repeats(number uint32) bool {
	latest := &d.ring[int(number)&(len(d.ring)-1)]
	for seen := latest; d.next-seen.earlier > d.next-number && d.next-seen.earlier <= uint32(len(d.ring)); {
		number = seen.earlier
		if seen = &d.ring[int(number)&(len(d.ring)-1)]; seen.hash != latest.hash {
			continue
		}
		if !near(seen.time, latest.time, mirrorDelay) {
			return false
		}
		latest.time = seen.time
		return true
	}
	return false
}

func near(a, b, within int64) bool { return uint64(a-b+within) <= uint64(2*within) }

// makeRoom doubles the ring if the next set would push out a packet whose copy may
// yet come. It allows for the early time of a copy, and for times out of order.
func (d *Duplicates) makeRoom(now int64) {
	old := d.ring
	if len(old) == mostRemembered {
		return
	}
	if len(old) > 0 {
		if last := &old[int(d.next+SetLen-1)&(len(old)-1)]; last.hash == 0 || !near(last.time, now, 3*mirrorDelay) {
			return
		}
	}
	n := max(2*len(old), fewestRemembered)
	d.ring, d.buckets = make([]sighting, n), make([]bucket, n*bucketsEach)
	first := d.next
	d.next = uint32(n) + 1 // so that the number 0 of an empty bucket is too old
	for i := range uint32(len(old)) {
		seen := old[(first+i)&uint32(len(old)-1)]
		d.record([]uint64{seen.hash}, []int64{seen.time})
	}
}

const (
	shortestIPv4 = IPv4HeaderLen + UDPHeaderLen // with a transport header
	shortestIPv6 = IPv6HeaderLen + UDPHeaderLen
	// identifiedLen is enough to tell apart IPv4 packets that have an identification.
	identifiedLen = 44
)

// Fields of the first word of IPv4.
const (
	identification = 0xffff << 32
	laterFragment  = 0xff1f << 48
)

// hashStart condenses the words of IPv4 at the offsets 0, 12, 20, 28 and 36, with zeros
// past its end: the length, identification and fragment; the addresses; and the
// ports, sequence numbers and checksum.
func hashStart(first, addresses, ports, next, last uint64) uint64 {
	return mix(mix(first>>16, addresses)+ports, next+last*0x9e3779b97f4a7c15)
}

// fingerprint leaves out the padding and the checksum that follow a datagram.
func fingerprint(l *Layout, frame []byte) (_ uint64, ok bool) {
	offset, version := l.IP(frame)
	switch p := frame[min(offset, len(frame)):]; {
	case version == 4 && len(p) >= shortestIPv4:
		if stated := int(binary.BigEndian.Uint16(p[2:])); stated >= shortestIPv4 {
			p = p[:min(len(p), stated)]
		}
		if len(p) <= identifiedLen || p[4]|p[5] != 0 {
			var start [identifiedLen]byte
			copy(start[:], p)
			return hashStart(word(p, 0), word(p, 12), word(p, 20), word(start[:], 28), word(start[:], 36)), true
		}
		return content(word(p, 0)>>16, p[12:]), true
	case version == 6 && len(p) >= shortestIPv6:
		if stated := IPv6HeaderLen + int(binary.BigEndian.Uint16(p[4:])); stated >= shortestIPv6 {
			p = p[:min(len(p), stated)]
		}
		return content(word(p, 0)<<8, p[8:]), true
	case version == 0 && len(p) >= shortestIPv4:
		return content(0, frame), true
	}
	return 0, false
}

// content adds all of p, which has at least 8 bytes, to a fingerprint.
func content(fingerprint uint64, p []byte) uint64 {
	last := word(p, len(p)-8)
	for ; len(p) > 16; p = p[16:] {
		fingerprint = mix(fingerprint+word(p, 0), word(p, 8))
	}
	if len(p) > 8 {
		fingerprint += word(p, 0)
	}
	return mix(fingerprint, last)
}

func word(p []byte, at int) uint64 { return binary.LittleEndian.Uint64(p[at : at+8 : at+8]) }

// mix is a multiply-and-fold hash. The constants keep zeros from cancelling a factor.
func mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xc2b2ae3d27d4eb4f)
	return hi ^ lo
}
