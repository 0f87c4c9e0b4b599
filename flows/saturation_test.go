package flows

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/burstfit/burstfit/ingest"
)

// bursts returns packets that come in bursts of a mean length, each from a sender of its own
// with a link of 100 Mbit/s, at 10 Mbit/s in all.
func bursts(rng *rand.Rand, n int, length float64) []Packet {
	var b ingest.Builder
	for at, sent := 0.0, 0; sent < n; at += rng.ExpFloat64() * length * 1000 * 8 / 10e6 {
		end := at
		for range 1 + int(rng.ExpFloat64()*(length-0.5)) {
			size := uint32(500 + rng.IntN(1000))
			end += float64(size) * 8 / 100e6
			_ = b.Append([]int64{int64(end * 1e9)}, []uint32{size}) // it fails only on disk
			sent++
		}
	}
	t, _ := b.Finish(context.Background())
	var packets []Packet
	for c := range t.Chunks() {
		for i, at := range c.Times {
			packets = append(packets, Packet{At: seconds(at), Size: c.Sizes[i]})
		}
	}
	return packets
}

// through returns what leaves a drop-tail queue, and which packets it dropped.
func through(packets []Packet, rate, buffer float64) (left []Packet, lost []bool) {
	var free float64
	for _, p := range packets {
		drop := (free-p.At)*rate/8+float64(p.Size) > buffer
		if lost = append(lost, drop); !drop {
			free = max(free, p.At) + 8*float64(p.Size)/rate
			left = append(left, Packet{At: free, Size: p.Size})
		}
	}
	return left, lost
}

func saturationOf(t *testing.T, packets []Packet, stamp func(at float64) int64) *Saturation {
	t.Helper()
	times, sizes := make([]int64, len(packets)), make([]uint32, len(packets))
	for i, p := range packets {
		times[i], sizes[i] = stamp(p.At), p.Size
	}
	trace, err := ingest.FromArrivals(times, sizes)
	if err != nil {
		t.Fatal(err)
	}
	return FindSaturation(trace)
}

func exactly(at float64) int64 { return int64(at * 1e9) }

func TestSaturationIsFoundBehindAQueueAlone(t *testing.T) {
	for seed := range uint64(4) {
		rng := rand.New(rand.NewPCG(seed, 0))
		offered := bursts(rng, 100_000, 100)
		for clock, stamp := range map[string]func(float64) int64{
			"exact":  exactly,
			"coarse": func(at float64) int64 { return int64(at*1e3) * 1e6 },
			"jitter": func(at float64) int64 { return exactly(at + 4*ms*rng.Float64()) },
		} {
			if s := saturationOf(t, offered, stamp); s != nil {
				t.Errorf("seed %d, %s: the offered traffic has a ceiling: %+v", seed, clock, s)
			}
			left, _ := through(offered, 14e6, 500e3)
			s := saturationOf(t, left, stamp)
			if s == nil {
				t.Fatalf("seed %d, %s: no ceiling", seed, clock)
			}
			near(t, clock, s.Rate, 14e6, 0.01)
			if !s.Hides(14e6) || !s.Hides(100e6) || s.Hides(10e6) || s.Matches(20e6) {
				t.Errorf("%+v hides the wrong links", s)
			}
		}
		if s := saturationOf(t, bursts(rng, 300_000, 1), exactly); s != nil {
			t.Errorf("seed %d: smooth traffic has a ceiling: %+v", seed, s)
		}
	}
}

func TestSteadyStreamHidesOnlyALinkOfItsOwnRate(t *testing.T) {
	stream := make([]Packet, 5000)
	for i := range stream {
		stream[i] = Packet{At: float64(i) * ms, Size: 1000}
	}
	if s := saturationOf(t, stream, exactly); s == nil || !s.Steady() || !s.Hides(8e6) || s.Hides(10e6) {
		t.Errorf("got %+v", s)
	}
}

func TestQueueAfterTheCapturePointIsFoundByItsDrops(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 0))
	r := recording{packets: bursts(rng, 20_000, 30), senders: []*sender{{}}}
	_, lost := through(r.packets, 25e6, 60e3)
	mark := func() {
		r.senders[0].segments = nil
		for i, drop := range lost {
			if i%3 > 0 { // the rest is UDP, whose losses do not show
				r.senders[0].segments = append(r.senders[0].segments, segment{packet: int32(i), lost: drop})
			}
		}
	}
	mark()
	b := r.side(false, 1).link
	if b == nil || b.Before {
		t.Fatalf("got %+v", b)
	}
	near(t, "the rate", b.Rate, 25e6, 0.02)
	near(t, "the buffer", b.Buffer, 60e3, 0.05)

	rng.Shuffle(len(lost), func(i, j int) { lost[i], lost[j] = lost[j], lost[i] })
	mark()
	if b := r.side(false, 1).link; b != nil {
		t.Errorf("as many losses at random give %+v", b)
	}
}

func TestLongTraceIsRecordedWhereItIsBusiest(t *testing.T) {
	var b ingest.Builder
	times, sizes := make([]int64, 100_000), make([]uint32, 100_000)
	var now int64
	for part := range 70 {
		gap := int64(1000)
		if part >= 35 && part < 66 {
			gap = 100
		}
		for i := range times {
			now += gap
			times[i], sizes[i] = now, 100
		}
		if err := b.Append(times, sizes); err != nil {
			t.Fatal(err)
		}
	}
	trace, err := b.Finish(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	from, to := busiestStretch(trace)
	if n := trace.Between(from, to+1).Len(); from < 35e8 || to > 35e8+31e7 || n > mostPackets || n < 0.95*mostPackets {
		t.Errorf("%d packets from %d to %d", n, from, to)
	}
}
