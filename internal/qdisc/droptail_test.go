package qdisc

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/testenv"
)

// Whole numbers make ties common and every sum exact.
func arrivals(t *rapid.T, flows int) []Packet {
	packets := make([]Packet, rapid.IntRange(1, 120).Draw(t, "packets"))
	var now float64
	for i := range packets {
		now += float64(rapid.IntRange(0, 5).Draw(t, "gap"))
		packets[i] = Packet{now, float64(rapid.IntRange(1, 6).Draw(t, "size")), uint32(rapid.IntRange(1, flows).Draw(t, "flow"))}
	}
	return packets
}

// The second route keeps every packet, and sends one byte at each tick.
func TestDropTailAgainstAByteAtATime(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		limit := Limit{float64(rapid.IntRange(0, 20).Draw(t, "room")), rapid.Bool().Draw(t, "counts")}
		q := Link{PerByte: 1, Limit: limit, MeanSize: 3}.New()
		var unsent []float64
		var now float64
		for _, p := range arrivals(t, 1) {
			for ; now < p.Arrival; now++ {
				if len(unsent) > 0 {
					unsent[0]--
					unsent = slices.DeleteFunc(unsent, func(left float64) bool { return left == 0 })
				}
			}
			var bytes float64
			for _, left := range unsent {
				bytes += left
			}
			if packets, size := q.Backlog(now); size != bytes || limit.Counts && packets != len(unsent) {
				t.Fatalf("at %g the backlog is %d packets and %g bytes, want %v", now, packets, size, unsent)
			}
			want := Dropped
			if limit.Counts && float64(len(unsent)) < limit.Room || !limit.Counts && bytes+p.Size <= limit.Room {
				want = now + bytes + p.Size
				unsent = append(unsent, p.Size)
			}
			if got := q.Enqueue(p); got != want {
				t.Fatalf("%+v leaves at %g, want %g", p, got, want)
			}
		}
	})
}

func TestNoRoomIsNotUnlimited(t *testing.T) {
	for _, c := range []struct {
		link Link
		want float64
	}{
		{Link{PerPacket: 1, Limit: Packets(0)}, Dropped},
		{Link{PerByte: 1}, Dropped},
		{Link{PerByte: 1, Limit: Unlimited}, 101},
		{Link{PerPacket: 1, Limit: Packets(math.Inf(1))}, 2},
		{Roomy, 1},
	} {
		if got := c.link.New().Enqueue(Packet{Arrival: 1, Size: 100}); got != c.want {
			t.Errorf("%+v: leaves at %g, want %g", c.link, got, c.want)
		}
	}
}

// A tenth is no binary fraction, so rounding alone would drop some of these.
func TestADeparturePrecedesAnArrivalAtTheSameInstant(t *testing.T) {
	for _, limit := range []Limit{Packets(1), Bytes(1)} {
		q := Link{PerByte: 0.1, Limit: limit, MeanSize: 1}.New()
		for i := range 1000 {
			if q.Enqueue(Packet{Arrival: float64(i) * 0.1, Size: 1}) == Dropped {
				t.Fatalf("%+v drops packet %d", limit, i)
			}
		}
	}
}
