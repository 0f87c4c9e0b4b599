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

// The second route keeps the tokens and the waiting packets, and adds one token at each tick.
func TestTokenBucketAgainstATokenAtATime(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		burst, places := float64(rapid.IntRange(6, 30).Draw(t, "burst")), rapid.IntRange(0, 8).Draw(t, "places")
		l := Link{PerByte: 1, Burst: burst, MeanSize: 3} // a policer
		if places > 0 {
			l.Limit = Packets(float64(places))
		}
		packets := arrivals(t, 1)
		want := make([]decision, len(packets))
		var waiting []int
		tokens := burst
		send := func(now float64) {
			for ; len(waiting) > 0 && tokens >= packets[waiting[0]].Size; waiting = waiting[1:] {
				tokens -= packets[waiting[0]].Size
				want[waiting[0]].departure = now
			}
		}
		for now, next := 0.0, 0; next < len(packets) || len(waiting) > 0; now++ {
			for send(now); next < len(packets) && packets[next].Arrival == now; next++ {
				want[next] = decision{packets[next], Dropped}
				if len(waiting) < places || places == 0 && tokens >= packets[next].Size {
					waiting = append(waiting, next)
				}
				send(now)
			}
			tokens = min(tokens+1, burst)
		}
		if got := fates(l, packets); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}
