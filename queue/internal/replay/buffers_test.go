package replay

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/qdisc"
	"github.com/burstfit/burstfit/internal/testenv"
)

// Whole numbers make ties common and every sum exact.
func wholeNumbers(t *rapid.T, low, high, n int, label string) []float64 {
	return rapid.SliceOfN(rapid.Map(rapid.IntRange(low, high), func(k int) float64 { return float64(k) }), n, n).Draw(t, label)
}

func TestKernelMatchesPortable(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		limits := append(wholeNumbers(t, 0, 30, Width-1, "limits"), math.Inf(1))
		fast, plain := NewWorkLimited(limits, 1).(*workLimited), NewWorkLimited(limits, 1).(*workLimited)
		for range 3 {
			n := rapid.IntRange(0, 50).Draw(t, "packets")
			drained, work := wholeNumbers(t, 0, 8, n, "drained"), wholeNumbers(t, 0, 9, n, "work")
			fast.Offer(drained, work)
			plain.offerPortable(drained, work)
		}
		if *fast != *plain {
			t.Errorf("kernel %v, portable %v", fast, plain)
		}
	})
}

func dropTailsOf(rooms []float64, counts bool, meanWork float64) Link {
	var links []qdisc.Link
	for _, room := range rooms {
		links = append(links, inWork(qdisc.Limit{Room: room, Counts: counts}, meanWork))
	}
	return newDropTails(links...)
}

func TestKernelMatchesThePlainQueue(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		limits := append(wholeNumbers(t, 0, 30, Width-1, "limits"), math.Inf(1))
		fast, plain := NewWorkLimited(limits, 1), dropTailsOf(limits, false, 1)
		drained, work := wholeNumbers(t, 0, 8, 80, "drained"), wholeNumbers(t, 0, 9, 80, "work")
		fast.Offer(drained, work)
		plain.Offer(drained, work)
		for i, limit := range limits {
			got, want := fast.Tally(i), plain.Tally(i)
			if want.Refusing = 0; got != want {
				t.Errorf("a limit of %g: kernel %v, plain %v", limit, got, want)
			}
		}
	})
}

// With equal packets the two links follow the same rule by different routes.
func TestCountingPacketsMatchesCountingWork(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		places := append(wholeNumbers(t, 0, 6, 3, "places"), math.Inf(1))
		room := make([]float64, len(places))
		for i := range places {
			room[i] = 4 * places[i]
		}
		byCount, byWork := dropTailsOf(places, true, 4), NewWorkLimited(room, 4)
		drained, work := wholeNumbers(t, 0, 8, 80, "drained"), wholeNumbers(t, 4, 4, 80, "work")
		byCount.Offer(drained, work)
		byWork.Offer(drained, work)
		for i := range places {
			a, b := byCount.Tally(i), byWork.Tally(i)
			// A lost packet finds every place taken, the first by a packet that is partly sent.
			if found := a.Refusing / float64(a.Lost); found > room[i] || found <= room[i]-4 {
				t.Errorf("%g places: a lost packet finds %g of work", places[i], found)
			}
			if b.Refusing = a.Refusing; a != b {
				t.Errorf("%g places: counting packets gives %v, counting work %v", places[i], a, b)
			}
		}
	})
}

func BenchmarkOffer(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	drained, work := make([]float64, 1<<16), make([]float64, 1<<16)
	for i := range work {
		drained[i], work[i] = rng.ExpFloat64()/0.9, 1
	}
	l := NewWorkLimited([]float64{1, 2, 4, 8, 16, 32, 64, 128}, 1).(*workLimited)
	for name, offer := range map[string]func(drained, work []float64){"kernel": l.Offer, "portable": l.offerPortable} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				offer(drained, work)
			}
		})
	}
}

func TestUnequalLengthsNeverReachTheKernel(t *testing.T) {
	defer func() {
		if got := recover(); got != "replay: lengths do not match" {
			t.Errorf("recovered %v, want the length check", got)
		}
	}()
	NewWorkLimited([]float64{1}, 1).Offer(make([]float64, 1, 2), make([]float64, 2))
}
