package packet

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
)

func pick[T any](r *rand.Rand, values ...T) T { return values[r.IntN(len(values))] }

// awkwardFrame is mostly IPv4, near each limit of the fast paths. Other bytes follow
// it in memory.
func awkwardFrame(r *rand.Rand, l *Layout) (frame []byte, length uint32) {
	be := binary.BigEndian
	frame = make([]byte, 200)
	for i := range frame {
		frame[i] = byte(r.Uint32())
	}
	typeAt, p := l.Type, frame[l.Network:]
	if r.IntN(2) == 0 {
		be.PutUint16(frame[typeAt:], TypeVLAN)
		typeAt, p = l.Network+2, p[4:]
	}
	be.PutUint16(frame[typeAt:], pick[uint16](r, TypeIPv4, TypeIPv4, TypeIPv4, TypeARP))
	stated, captured := pick(r, 0, 20, 28, 29, 33, 40, 44, 45, 1300, 1300), pick(r, 9, 27, 28, 29, 36, 43, 44, 45, 80, 80)
	p[0], p[9] = pick[byte](r, 0x45, 0x45, 0x45, 0x46), pick[byte](r, TCP, UDP, UDP, UDP, GRE)
	be.PutUint16(p[2:], uint16(stated))
	be.PutUint16(p[4:], pick[uint16](r, 0, 7))
	be.PutUint16(p[6:], pick[uint16](r, 0, 0x4000, 0x2000, 0x100, 1))
	copy(p[12:], []byte{10, 0, 0, pick[byte](r, 1, 2, 3), 10, 0, 0, 9})
	be.PutUint16(p[20:], pick[uint16](r, quicPort, 5000))
	be.PutUint16(p[22:], pick[uint16](r, quicPort, 0x88be))
	if r.IntN(30) == 0 {
		copy(p[28:], []byte{0xc0, 0, 0, 0, 1})
	}
	offset := len(frame) - len(p)
	return frame[:offset+captured], uint32(offset - l.Added + max(captured, stated+pick(r, -1, 0, 0, 4)))
}

// TestFastPathsAgreeWithDecoding compares with the general path of a survey, and with
// Carries on every packet.
func TestFastPathsAgreeWithDecoding(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 1))
		l := new(pick[Link](r, Ethernet, 113, 276).Layout())
		var mix Mix
		var quic QUIC
		var elastic int64
		for range 4 {
			frames, lengths, set := make([][]byte, 1+r.IntN(SetLen)), make([]uint32, SetLen), r.Uint64()|r.Uint64()
			var fast, general Survey
			for i := range frames {
				frames[i], lengths[i] = awkwardFrame(r, l)
				general.takeAny(i, l, slices.Clip(frames[i]), lengths[i])
				var d Datagram
				if set>>i&1 == 1 && d.Decode(l, frames[i], lengths[i]) && (d.Protocol == TCP || quic.Carries(&d)) {
					elastic += int64(lengths[i])
				}
			}
			fast.Take(l, frames, lengths[:len(frames)])
			mix.Add(&fast, set&FirstN(len(frames)), l, frames, lengths[:len(frames)])
			if mix.ElasticBytes != elastic || fast.Cropped != general.Cropped || fast.Mirrored != general.Mirrored || fast.undecoded != general.undecoded {
				t.Fatalf("seed %d: %d elastic bytes, want %d; cropped %x, want %x", seed, mix.ElasticBytes, elastic, fast.Cropped, general.Cropped)
			}
			for i, frame := range frames {
				if want, ok := fingerprint(l, frame); fast.with(unhashed)>>i&1 == 0 && (!ok || fast.hashes[i] != want) {
					t.Fatalf("seed %d: the fast path gives another hash for % x", seed, frame)
				}
			}
		}
	}
}
