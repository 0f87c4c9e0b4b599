package ingest_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/parallel"
)

const udpLine = " IP 198.51.100.1.9 > 198.51.100.2.9: UDP, length 32\n"

func TestImpossibleTimesOfTcpdumpNameTheirLine(t *testing.T) {
	for _, stamp := range []string{"31:00:00.000001", "10:61:00.000001", "10:00:99.000001", "2024-13-01 10:00:00.000001"} {
		_, err := tryRead(t, []byte("# a comment\n"+strings.Repeat(stamp+udpLine, 3)), ingest.Options{})
		wantError(t, err, "line 2", "impossible")
	}
}

func TestTimesAtTheEndOfTheRangeAreKeptOrCounted(t *testing.T) {
	last := read(t, []byte("time_ns\n1\n2\n9223372036854775807\n"), ingest.Options{})
	wantArrivals(t, last, []int64{1, 2, math.MaxInt64}, nil)
	beyond := read(t, []byte("time_s\n1\n2\n9223372036.854775808\n3e400\n"), ingest.Options{})
	wantFinding(t, beyond, "absurd-timestamp", 2, "line 4")
	_, err := tryRead(t, []byte("time_s\n-9e9\n9e9\n"), ingest.Options{})
	wantError(t, err, "292 years", "2255-03-14")
}

func TestTimesOfDayDoNotRunOnIntoTheNegative(t *testing.T) {
	const rows = 240_000 // at 11 hours each, they pass 2262
	var text []byte
	for i := range rows {
		text = fmt.Appendf(text, "%02d:00:00\n", 11*i%24)
	}
	trace := read(t, text, ingest.Options{Kind: ingest.Times})
	if absurd := finding(trace, "absurd-timestamp").Count; trace.Start() != 0 || absurd == 0 || trace.Len()+int(absurd) != rows {
		t.Errorf("%d arrivals from %d, and %d absurd", trace.Len(), trace.Start(), absurd)
	}
}

func TestWildlySpreadTimesAreDoubted(t *testing.T) {
	const year = 365 * 24 * int64(time.Hour)
	for want, times := range map[bool][]int64{true: {0, sec, 100 * year}, false: {0, sec, year}} {
		if trace := read(t, pcapOf(times...), ingest.Options{}); warns(trace, "long-silences") != want {
			t.Errorf("times %v give %v", times, trace.Warnings())
		}
	}
}

// FuzzClocks puts any times into well-formed files, which random bytes seldom are.
func FuzzClocks(f *testing.F) {
	for form := range uint8(9) {
		f.Add(int64(25*time.Hour), sec, int64(0), uint8(2), form)
		f.Add(epoch, ms, int64(math.MaxInt64), uint8(120), form)
		f.Add(int64(math.MinInt64), int64(1)<<57, epoch, uint8(120), form)
	}
	f.Fuzz(func(t *testing.T, first, step, odd int64, n, form uint8) {
		times := fill(int(n)+1, func(i int) int64 { return first + int64(i)*step })
		times[uint64(odd)%uint64(len(times))] += odd
		lines := func(head string, line func(i int, at int64) string) []byte {
			return []byte(head + strings.Join(fill(len(times), func(i int) string { return line(i, times[i]) }), ""))
		}
		seconds := func(at int64) string { return fmt.Sprintf("%d.%09d", at/sec, uint64(at)%1e9) }
		clock := func(at int64) string {
			s := uint64(at) / 1e9
			return fmt.Sprintf("%02d:%02d:%02d.%06d", s/3600%100, s/60%64, s%60, uint64(at)%1e6)
		}
		var data []byte
		var opts ingest.Options
		switch form % 9 {
		case 0:
			data = lines("", func(_ int, at int64) string { return clock(at) + udpLine })
		case 1:
			data = lines("", func(_ int, at int64) string { return seconds(at) + udpLine })
		case 2:
			data = lines("time_ns,size\n", func(_ int, at int64) string { return fmt.Sprintf("%d,60\n", at) })
		case 3:
			data = lines("date,time\n", func(_ int, at int64) string { return fmt.Sprintf("%04d-01-01,%s\n", at>>52, clock(at)) })
		case 4:
			data = lines("gap\n", func(_ int, at int64) string { return seconds(at) + "\n" })
		case 5, 6:
			data = lines("time_ns,packets\n", func(i int, at int64) string { return fmt.Sprintf("%d,%d\n", at, i) })
			opts = ingest.Options{Kind: [...]ingest.Kind{ingest.Counts, ingest.Counters}[form%2], Interval: time.Duration(step)}
		case 7:
			data, opts = pcapOf(times...), ingest.Options{Headers: true}
		case 8:
			data, opts = append(sectionBlock(le, 1), interfaceBlock(le, 1, option(le, 9, uint8(9)))...), ingest.Options{Headers: true}
			for i, at := range times {
				data = append(data, packetBlock(le, 0, uint64(at), 100, tcpFrame(i+1))...)
			}
		}
		if trace, err := tryRead(t, data, opts); err == nil {
			wantSound(t, trace)
			if counted := finding(trace, "absurd-timestamp").Count + finding(trace, "stray-timestamp").Count; trace.Kind() == ingest.Times &&
				int64(trace.Len())+counted != trace.Summary().Inputs[0].Records {
				t.Errorf("%d arrivals of %d, with %v", trace.Len(), len(times), trace.Warnings())
			}
		}
	})
}

type panicking struct{}

func (panicking) Read([]byte) (int, error) { panic("a fault in reading") }

func TestAPanicWhileReadingAheadReachesTheCaller(t *testing.T) {
	const many = 1 << 20 // of bytes, so that the panic comes after the format was told
	for name, before := range map[string][]byte{
		"at once": nil,
		"capture": pcapOf(make([]int64, many/16)...),
		"text":    bytes.Repeat([]byte("0.25\n"), many),
		"UTF-16":  bytes.Repeat([]byte("0\x00.\x005\x00\n\x00"), many),
		"gzip":    gzipped(pcapOf(1, 2)),
	} {
		p := parallel.Catch(func() {
			opts := ingest.Options{Stdin: io.MultiReader(bytes.NewReader(before), panicking{}), Storage: ingest.Storage{Memory: 1}}
			_, err := tryFiles(t, []string{"-"}, opts)
			t.Errorf("%s: Read returned with %v", name, err)
		})
		if p != nil && !strings.Contains(p.Error(), "panicking.Read") {
			t.Errorf("%s: the panic lost its origin: %v", name, p)
		}
	}
}
