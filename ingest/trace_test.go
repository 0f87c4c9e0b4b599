package ingest_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
)

func build(tb testing.TB, storage ingest.Storage, times []int64, sizes []uint32) *ingest.Trace {
	tb.Helper()
	b := ingest.Builder{Storage: storage}
	for from := 0; from < len(times); from += 50_000 {
		to := min(from+50_000, len(times))
		check(tb, b.Append(times[from:to], sizes[from:to]))
	}
	trace, err := b.Finish(tb.Context())
	check(tb, err)
	tb.Cleanup(func() { check(tb, trace.Close()) })
	return trace
}

// poisson returns n arrival times on a clock with the given tick.
func poisson(seed uint64, n int, meanGap, tick int64) []int64 {
	random, now := rand.New(rand.NewPCG(seed, 0)), 0.0
	return fill(n, func(int) int64 {
		now += random.ExpFloat64() * float64(meanGap)
		return epoch + int64(now)/tick*tick
	})
}

func numbered(n int) []uint32 { return fill(n, func(i int) uint32 { return uint32(i) }) }

func TestSortingIsStableInMemoryAndOnDisk(t *testing.T) {
	const n = 200_000
	random := rand.New(rand.NewPCG(2, 0))
	for name, at := range map[string]func(i int) int64{
		"sorted":      func(i int) int64 { return int64(i / 3) },
		"jittered":    func(i int) int64 { return int64(i/3) + random.Int64N(9) },
		"reversed":    func(i int) int64 { return int64(-i / 3) },
		"shuffled":    func(int) int64 { return random.Int64N(n / 3) },
		"overlapping": func(i int) int64 { return int64(i % 70_000) },
	} {
		times, order := fill(n, at), numbered(n)
		slices.SortFunc(order, func(a, b uint32) int { return cmp.Or(cmp.Compare(times[a], times[b]), cmp.Compare(a, b)) })
		for _, memory := range []int64{0, 1 << 20} {
			t.Run(name, func(t *testing.T) {
				trace := build(t, ingest.Storage{Memory: memory, TempDir: t.TempDir()}, times, numbered(n))
				wantArrivals(t, trace, fill(n, func(i int) int64 { return times[order[i]] }), order)
			})
		}
	}
}

func TestSpoolingBoundsTheHeap(t *testing.T) {
	const chunks, chunkLen = 100, 65_536 // 75 MiB, which takes two windows
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	dir, sizes, before := t.TempDir(), numbered(chunkLen), heap()
	b := ingest.Builder{Storage: ingest.Storage{Memory: 4 << 20, TempDir: dir}}
	for k := range chunks {
		check(t, b.Append(fill(chunkLen, func(i int) int64 { return int64(k*chunkLen + i) }), sizes))
	}
	trace, err := b.Finish(t.Context())
	check(t, err)
	if grown := heap() - before; grown > 6<<20 {
		t.Errorf("the heap grew by %d bytes", grown)
	}
	var readers sync.WaitGroup
	for range 3 {
		readers.Go(func() {
			var next int64
			for c := range trace.Chunks() {
				if c.Times[0] != next || c.Times[chunkLen-1] != next+chunkLen-1 || !slices.Equal(c.Sizes, sizes) {
					t.Errorf("the chunk from %d is wrong", next)
				}
				next += chunkLen
			}
		})
	}
	readers.Wait()
	check(t, errors.Join(trace.Close(), trace.Close()))
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestBuilderErrors(t *testing.T) {
	_, err := ingest.FromArrivals([]int64{1, 2}, []uint32{1})
	wantError(t, err, "2 times but 1 sizes")
	_, err = ingest.FromArrivals([]int64{math.MinInt64, math.MaxInt64}, nil)
	wantError(t, err, "292 years")
	b := ingest.Builder{Storage: ingest.Storage{Memory: 1, TempDir: filepath.Join(t.TempDir(), "missing")}}
	check(t, b.Append([]int64{1}, nil))
	wantError(t, b.Append([]int64{2}, []uint32{1}), "some have none")
	_, err = b.Finish(t.Context())
	wantError(t, err, "Storage.TempDir")
}

func TestViews(t *testing.T) {
	times, sizes := poisson(3, 140_000, us, us), numbered(140_000)
	trace := build(t, ingest.Storage{}, times, sizes)
	near := rapid.Custom(func(rt *rapid.T) int {
		return max(0, min(len(times), rapid.SampledFrom([]int{0, 65_536, 100_000, 131_072, 140_000}).Draw(rt, "mark")+rapid.IntRange(-2, 2).Draw(rt, "off")))
	})
	testenv.Property(t, func(rt *rapid.T) {
		a, b := near.Draw(rt, "a"), near.Draw(rt, "b")
		i, j := min(a, b), max(a, b)
		wantArrivals(t, trace.Slice(i, len(times)).Slice(0, j-i), times[i:j], sizes[i:j])
		if j < len(times) {
			from, _ := slices.BinarySearch(times, times[i])
			to, _ := slices.BinarySearch(times, times[j])
			wantArrivals(t, trace.Between(times[i], times[j]), times[from:to], sizes[from:to])
		}
	})
}

func TestSummaryAgreesWithGonum(t *testing.T) {
	const n = 150_000
	times := poisson(4, n, 10*us, 4*us)
	gaps := fill(n-1, func(i int) float64 { return float64(times[i+1]-times[i]) / 1e9 })
	mean, variance := stat.PopMeanVariance(gaps, nil)
	var products float64
	var ties int
	for i, gap := range gaps {
		if i > 0 {
			products += (gap - mean) * (gaps[i-1] - mean)
		}
		if gap == 0 {
			ties++
		}
	}
	s := build(t, ingest.Storage{}, times, numbered(n)).Summary()
	for name, pair := range map[string][2]float64{
		"mean": {*s.MeanGap, mean}, "scv": {*s.SCV, variance / mean / mean}, "lag1": {*s.Lag1, products / variance / (n - 1)},
		"longest": {*s.LongestGap, slices.Max(gaps)}, "resolution": {*s.Resolution, 4e-6}, "ties": {float64(s.Ties), float64(ties)},
		"bytes": {float64(*s.Bytes), n * (n - 1) / 2}, "byte rate": {*s.ByteRate, (n - 1) / 2.0 / mean},
	} {
		if math.Abs(pair[0]/pair[1]-1) > 1e-9 {
			t.Errorf("%s is %v, want %v", name, pair[0], pair[1])
		}
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if again := build(t, ingest.Storage{}, times, numbered(n)).Summary(); !reflect.DeepEqual(s, again) {
		t.Errorf("one thread gives %+v, not %+v", again, s)
	}
}

func TestResolutionOfABinaryClock(t *testing.T) {
	times := poisson(5, 5000, 500*us, 1)
	for i, at := range times {
		times[i] = (at - epoch) * 1024 / sec * sec / 1024 / us * us
	}
	if got := *build(t, ingest.Storage{}, times, numbered(len(times))).Summary().Resolution; got != 976e-6 {
		t.Errorf("resolution %v", got)
	}
}

func TestUndefinedFiguresHaveAReason(t *testing.T) {
	for code, times := range map[string][]int64{"too-short": {}, "no-duration": {5, 5, 5}, "constant-gaps": {1, 3, 5}} {
		trace, err := ingest.FromArrivals(times, nil)
		check(t, err)
		if s := trace.WithoutOutages().Summary(); s.Lag1 != nil || s.Bytes != nil || !warns(trace, code) {
			t.Errorf("%v: %+v, %v", times, s, trace.Warnings())
		}
	}
}

func TestCancelStopsAWaitingRead(t *testing.T) {
	r, w, err := os.Pipe()
	check(t, err)
	defer func() { check(t, errors.Join(w.Close(), r.Close())) }()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = w.Write(pcapOf(poisson(1, 9000, ms, 1)...)) // the reader may be gone
		cancel()
	}()
	if _, err := ingest.Read(ctx, []string{"-"}, ingest.Options{Stdin: r}); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
}
