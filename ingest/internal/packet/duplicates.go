package packet

import (
	"encoding/binary"
	"math/bits"
)

// mirrorDelay is the longest time, in ns, between a packet and its copy.
const mirrorDelay = 1_000_000

// Duplicates remembers recent packets to find those that a mirror port copied.
// Copies may differ in their link header, tags, hop count and IP checksum.
type Duplicates struct {
	recent [256]struct {
		print uint64
		time  int64
	}
}

// Seen records a frame, given what [Layout.IP] says of it, and reports whether it
// is a copy. A frame that ends before its transport header never is.
func (d *Duplicates) Seen(frame []byte, offset int, version byte, time int64) bool {
	var fingerprint uint64
	switch p := frame[min(offset, len(frame)):]; {
	case version == 4 && len(p) >= 44 && p[4]|p[5] != 0:
		// Length, identification and fragment; addresses; ports, sequence numbers
		// and checksum.
		fingerprint = mix(word(p, 0)>>16+3*word(p, 20), word(p, 12)+5*word(p, 28)+7*word(p, 36))
	case version == 4 && len(p) >= 28:
		fingerprint = content(word(p, 0)>>16, p[12:])
	case version == 6 && len(p) >= 48:
		fingerprint = content(word(p, 0)<<8, p[8:])
	case version == 0 && len(p) >= 28:
		fingerprint = content(0, frame)
	default:
		return false
	}
	slot := &d.recent[byte(fingerprint>>32)]
	if slot.print == fingerprint && uint64(time-slot.time+mirrorDelay) <= 2*mirrorDelay {
		return true
	}
	slot.print, slot.time = fingerprint, time
	return false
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

func mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xc2b2ae3d27d4eb4f)
	return hi ^ lo
}
