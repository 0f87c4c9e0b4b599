package capture

import (
	"slices"
	"testing"

	"github.com/burstfit/burstfit/ingest/internal/packet"
)

func scoutPcap(block []byte) *scouted {
	f := &pcapFile{in: newInterface(0, packet.Ethernet, order{}), recordLen: 16, tick: 1000, minor: 4}
	return (&scout{&f.in, f.plain}).digest(block).(*scouted)
}

func records(n int) []byte {
	head := little.AppendUint32(nil, 1_700_000_000)
	for _, field := range []uint32{5, 60, 1500} {
		head = little.AppendUint32(head, field)
	}
	return slices.Repeat(append(head, make([]byte, 60)...), n)
}

func TestScoutFindsTheWholeRecords(t *testing.T) {
	const n, each = BatchLen + 10, 76
	for cut := 1; cut < each; cut++ {
		s := scoutPcap(records(n + 2)[cut : (n+1)*each+cut])
		if len(s.batches) != 2 || s.batches[1].N != 10 || s.length != n*each || s.left != n*each+cut {
			t.Fatalf("cut at %d: %d batches in %d bytes of the last %d", cut, len(s.batches), s.length, s.left)
		}
		s.Release()
	}
}

func FuzzScout(f *testing.F) {
	f.Add(records(5)[9:])
	f.Fuzz(func(t *testing.T, block []byte) {
		s := scoutPcap(block)
		defer s.Release()
		var length int
		for _, b := range s.batches {
			for _, frame := range b.Frames[:b.N] {
				length += 16 + len(frame)
			}
		}
		if length != s.length || length > s.left || s.left > len(block) {
			t.Errorf("records of %d bytes, said to be %d of the last %d", length, s.length, s.left)
		}
	})
}
