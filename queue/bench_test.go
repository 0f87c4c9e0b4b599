package queue_test

import (
	"testing"

	"github.com/burstfit/burstfit/queue"
)

// bench/overflow.py is the peer.
func BenchmarkTwoBurstOverflow(b *testing.B) {
	opts := queue.Options{Rates: queue.Loads(0.15), Buffers: queue.Buffers(queue.Packets, 1000, 5000, 10000, 50000), Service: queue.Exponential}
	for b.Loop() {
		predict(b, burstModel(2, 30), opts)
	}
}
