package selector

import (
	"testing"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/packet"
	"github.com/burstfit/burstfit/ingest/internal/tally"
)

func TestConversationSampleIgnoresBatches(t *testing.T) {
	const packets = 20_000
	b := &capture.Batch{Interface: &capture.Interface{Layout: packet.Ethernet.Layout()}}
	frame := make([]byte, 64)
	frame[12], frame[14], frame[23] = 8, 0x45, packet.UDP
	for i := range b.Frames {
		b.Frames[i], b.Lengths[i] = frame, 64
	}
	for _, each := range []int{1, 77, capture.BatchLen} {
		var s conversationSample
		for left := packets; left > 0; left -= each {
			s.add(b, tally.InPlace[:min(each, left)])
		}
		// The runs start at 0, 4,096 and 12,288, and the next at 28,672.
		if s.sampled != 3*sampleRunLen || s.runStart != 28_672 {
			t.Errorf("batches of %d give a sample of %d, and go on at %d", each, s.sampled, s.runStart)
		}
	}
}
