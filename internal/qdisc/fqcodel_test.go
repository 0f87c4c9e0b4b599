package qdisc

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/testenv"
)

func fates(l Link, packets []Packet) (told []decision) {
	q := l.New()
	tell := func(p Packet, departure float64) { told = append(told, decision{p, departure}) }
	for _, p := range packets {
		Offer(q, p, tell)
	}
	Settle(q, math.Inf(1), tell)
	return told
}

func steady(flow uint32, n int, size, gap float64) []Packet {
	packets := make([]Packet, n)
	for i := range packets {
		packets[i] = Packet{float64(i) * gap, size, flow}
	}
	return packets
}

func merged(flows ...[]Packet) []Packet {
	all := slices.Concat(flows...)
	slices.SortStableFunc(all, func(a, b Packet) int { return cmp.Compare(a.Arrival, b.Arrival) })
	return all
}

// fair sends 1,000 bytes in a millisecond.
var fair = Link{PerByte: 1e-6, Limit: Packets(FQCoDelLimit), FairQueue: true, Second: 1}

func TestEveryFateIsToldOnceAndInItsFlowsOrder(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		limit := Limit{float64(rapid.IntRange(0, 60).Draw(t, "room")), rapid.Bool().Draw(t, "counts")}
		packets := arrivals(t, 4)
		for i := range packets {
			packets[i].Size *= 300
		}
		if !limit.Counts {
			limit.Room *= 300
		}
		told := fates(Link{PerByte: 1.0 / 256, Limit: limit, FairQueue: true, Second: 100}, packets)
		var freeAt float64
		for _, d := range told {
			i := slices.IndexFunc(packets, func(p Packet) bool { return p.Flow == d.Flow })
			if i < 0 || packets[i] != d.Packet {
				t.Fatalf("%+v is not the next of its flow", d)
			}
			packets = slices.Delete(packets, i, i+1)
			if d.departure != Dropped {
				if want := max(freeAt, d.Arrival) + d.Size/256; d.departure < want {
					t.Fatalf("%+v leaves before %g", d, want)
				}
				freeAt = d.departure
			}
		}
		if len(packets) > 0 {
			t.Errorf("%d fates are not told", len(packets))
		}
	})
}

func TestOneFlowWithShortWaitsFaresAsInDropTail(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		l := Link{PerByte: 1, Limit: Unlimited, Burst: float64(rapid.IntRange(0, 20).Draw(t, "burst")), Second: 1e6}
		packets := arrivals(t, 1)
		want := fates(l, packets)
		l.FairQueue = true
		if got := fates(l, packets); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

// At twice the link's rate the wait passes 5 ms after 10 ms. The first drop comes an interval
// later, and the nth is followed by another after 100 ms/√n (RFC 8289, §3.3).
func TestCoDelDropsByItsControlLaw(t *testing.T) {
	want, drops := 0.110, 0.0
	var now float64
	for _, d := range fates(fair, steady(1, 4000, 1000, 0.0005)) {
		if d.departure != Dropped {
			now = d.departure
			continue
		}
		if math.Abs(now-want) > 0.0021 {
			t.Fatalf("drop %g is at %g s, want %g", drops+1, now, want)
		}
		drops++
		want += codelInterval / math.Sqrt(drops)
	}
	if drops < 100 {
		t.Errorf("only %g drops", drops)
	}
}

func TestFlowsShareBytesEquallyAndASparseOneHardlyWaits(t *testing.T) {
	sent := map[uint32]float64{}
	for _, d := range fates(fair, merged(steady(1, 2000, 1500, 0.001), steady(2, 8000, 300, 0.00025), steady(3, 100, 100, 0.02))) {
		if d.departure < 2 {
			sent[d.Flow] += d.Size
		}
		// At the start every flow is new.
		if wait := d.departure - d.Arrival; d.Flow == 3 && d.Arrival > 0 && wait > 2*1500*fair.PerByte {
			t.Errorf("the sparse flow's packet at %g s stays for %g s", d.Arrival, wait)
		}
	}
	if math.Abs(sent[1]-sent[2]) > 2*quantum || sent[1] < 0.99e6 {
		t.Errorf("the flows got %v bytes", sent)
	}
}

func TestAnOverflowHalvesTheFattestFlowFromItsHead(t *testing.T) {
	l := fair
	l.Limit = Packets(12)
	var dropped []float64
	for _, d := range fates(l, merged(steady(1, 9, 1000, 1e-6), steady(2, 4, 100, 3e-6))) {
		if d.departure == Dropped {
			dropped = append(dropped, math.Round(d.Arrival*1e6)+100*float64(d.Flow))
		}
	}
	if want := []float64{101, 102, 103, 104}; !slices.Equal(dropped, want) { // the first is in service
		t.Errorf("dropped %v, want %v", dropped, want)
	}
}
