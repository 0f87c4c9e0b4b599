package queue_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

func bitRate(rate float64) []queue.Rate {
	return []queue.Rate{{Value: rate, Unit: queue.BitsPerSecond}}
}

// clumps returns packets of all sizes at about 12 Mbit/s.
func clumps() (times []int64, sizes []uint32) {
	const n = 20_000
	r := rand.New(rand.NewPCG(3, 4))
	var at int64
	for range n {
		times, sizes = append(times, at), append(sizes, uint32(64+r.IntN(1451)))
		at += r.Int64N([]int64{1e4, 1e5, 1e5, 1e5, 5e6}[r.IntN(5)])
	}
	return times, sizes
}

// countTokens keeps a bucket's tokens and the packets that wait for them, in bytes and seconds.
func countTokens(times []int64, sizes []uint32, byteRate, burst float64, places int) (loss, meanDelay float64) {
	tokens, countedAt := burst, 0.0
	var waiting []float64 // departures
	var lost, delay float64
	for i, time := range times {
		now, size := float64(time)/1e9, float64(sizes[i])
		waiting = slices.DeleteFunc(waiting, func(departure float64) bool { return departure <= now })
		first := max(now, countedAt) // when it is first in line
		found := min(burst, tokens+(first-countedAt)*byteRate)
		departure := first + max(0, size-found)/byteRate
		if departure > now && len(waiting) == places {
			lost++
			continue
		}
		tokens, countedAt = max(0, found-size), departure
		waiting = append(waiting, departure)
		delay += departure - now
	}
	return lost / float64(len(times)), delay / (float64(len(times)) - lost)
}

func TestBucketsAgreeWithACountOfTokens(t *testing.T) {
	times, sizes := clumps()
	for places, opts := range map[int]queue.Options{0: {Queue: queue.Policer}, 7: {Buffers: queue.Buffers(queue.Packets, 7)}} {
		opts.Rates, opts.Burst = bitRate(15e6), 9000
		p := replay(t, arrivals(t, times, sizes), opts)[0]
		loss, delay := countTokens(times, sizes, 15e6/8, 9000, places)
		near(t, "the loss with "+p.Room(), p.Loss, loss, 1e-9)
		near(t, "the delay with "+p.Room(), *p.MeanDelay, delay, 1e-6)
	}
}

func TestABucketLosesAsMoreBufferDoes(t *testing.T) {
	times, sizes := clumps()
	trace := arrivals(t, times, sizes)
	plain := queue.Options{Rates: queue.Loads(0.7), Buffers: queue.Buffers(queue.Bytes, 20e3), Horizon: 0.1, Sources: 2}
	policer, shaper := plain, plain
	policer.Queue, policer.Burst, policer.Buffers = queue.Policer, 20e3, nil
	shaper.Burst, shaper.Buffers = 15e3, queue.Buffers(queue.Bytes, 5e3)
	want := replay(t, trace, plain)[0]
	for _, opts := range []queue.Options{policer, shaper} {
		p := replay(t, trace, opts)[0]
		near(t, "the loss with "+p.Room(), p.Loss, want.Loss, 1e-9)
		near(t, "the overflow with "+p.Room(), *p.Overflow, *want.Overflow, 1e-9)
		near(t, "the first overflow with "+p.Room(), *p.FirstOverflow, *want.FirstOverflow, 1e-9)
		near(t, "the loss given one with "+p.Room(), *p.LossGivenOverflow, *want.LossGivenOverflow, 1e-9)
	}
}

func TestPredictedBucketsAgreeWithAReplay(t *testing.T) {
	m := &model.Model{Process: twoStateMMPP}
	trace, err := m.Generate(t.Context(), 500_000, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, opts := range []queue.Options{{Queue: queue.Policer}, {Buffers: queue.Buffers(queue.Seconds, 0.01)}} {
		opts.Rates, opts.Burst, opts.PacketSize, opts.Quantiles = bitRate(12e6), 20e3, 1000, []float64{0.5, 0.9}
		got, want := predict(t, m, opts)[0], replay(t, trace, opts)[0]
		near(t, "the loss with "+got.Room(), got.Loss, want.Loss, 0.1)
		for i, q := range want.DelayQuantiles {
			near(t, "a quantile with "+got.Room(), got.DelayQuantiles[i].Delay, q.Delay, 0.1)
		}
		if got.Buffer != want.Buffer || got.Queue != want.Queue || got.Burst != want.Burst {
			t.Errorf("the link has %s, want %s", got.Room(), want.Room())
		}
	}
}

// With one flow and no wait of 100 ms, fq_codel is a plain queue. The two merge their sources apart.
func TestFQCoDelMergesSourcesAsAPlainQueueDoes(t *testing.T) {
	times, sizes := clumps()
	for i := range sizes {
		sizes[i] = 1000 // so that the order of service leaves the mean delay as it is
	}
	opts := queue.Options{Rates: bitRate(200e6), Buffers: queue.Buffers(queue.Packets, math.Inf(1)), Sources: 3, Growth: 1.5}
	want := replay(t, arrivals(t, times, sizes), opts)[0]
	opts.Queue = queue.FQCoDel
	result, err := queue.Replay(t.Context(), arrivals(t, times, sizes), opts)
	if err != nil || result.Points[0].Loss > 0 || !diag.OneFlow.In(result.Warnings) {
		t.Fatalf("got %+v, %v", result, err)
	}
	near(t, "the mean delay", *result.Points[0].MeanDelay, *want.MeanDelay, 1e-6)
}

func TestThePlannedBurstIsTheLeast(t *testing.T) {
	times, sizes := clumps()
	trace := arrivals(t, times, sizes)
	opts := queue.Options{Rates: bitRate(20e6), Queue: queue.Policer}
	a, err := queue.PlanReplay(t.Context(), trace, queue.PlanOptions{Options: opts, Target: queue.Target{Loss: 0.01}})
	if err != nil || a.Point == nil || a.Unknown != queue.LeastBurst {
		t.Fatalf("got %+v, %v", a, err)
	}
	opts.Burst, opts.Buffers = a.Point.Burst-64, []queue.Buffer{a.Point.Buffer}
	if less := replay(t, trace, opts)[0]; a.Point.Loss > 0.01 || less.Loss <= 0.01 {
		t.Errorf("%s loses %g, and 64 bytes less %g", a.Point.Room(), a.Point.Loss, less.Loss)
	}
}
