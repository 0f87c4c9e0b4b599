package ingest_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
)

const epochSeconds = epoch / sec

func TestCountersGiveTheirDifferences(t *testing.T) {
	testenv.Property(t, func(rt *rapid.T) {
		mask := rapid.SampledFrom([]uint64{math.MaxUint32, math.MaxUint64}).Draw(rt, "mask")
		rises := rapid.SliceOfN(rapid.Uint64Range(1e5, 3e5), 12, 60).Draw(rt, "rises")
		counter := mask - rapid.Uint64Range(0, 1e7).Draw(rt, "room")
		rows, total, at := []string{fmt.Sprint(epochSeconds, ",", counter)}, uint64(0), epochSeconds
		for _, rise := range rises {
			at += rapid.Int64Range(9, 12).Draw(rt, "wait")
			counter, total = (counter+rise)&mask, total+rise
			rows = append(rows, fmt.Sprint(at, ",", counter))
		}
		if rapid.Bool().Draw(rt, "newest first") {
			slices.Reverse(rows)
		}
		name := rapid.SampledFrom([]string{"ifInOctets", "IFHCINOCTETS", "rx_bytes", "node_network_receive_bytes_total"}).Draw(rt, "name")
		trace := read(t, []byte("time,"+name+"\n"+strings.Join(rows, "\n")), ingest.Options{})
		if s := trace.Summary(); *s.Bytes != int64(total) || trace.Start() != epoch || trace.End() != at*sec || len(s.Outages) > 0 {
			rt.Errorf("want %d bytes up to %d: %d, %+v", total, at, *s.Bytes, s)
		}
	})
}

func TestCounterFaults(t *testing.T) {
	for _, c := range []struct {
		readings, code string
		bytes          int64
		outages        int
	}{
		{"9000 12000 15000 1000 4000", "counter-resets", 10000, 0},
		{"9000000 9003000 9006000 500000 503000", "counter-resets", 9000, 1},
		{"9000 12000 0 18000 21000", "missed-readings", 12000, 0},
		{"9000 12000 NaN 18000 21000", "missing-values", 12000, 0},
		{"4294961296 4294964296 0 3000 6000", "counter-wraps", 12000, 0},
	} {
		readings := strings.Fields(c.readings)
		text := lines("time,ifInOctets\n", len(readings), func(i int) string { return fmt.Sprint(60*i, ",", readings[i]) })
		trace := read(t, []byte(text), ingest.Options{})
		if s := trace.Summary(); *s.Bytes != c.bytes || len(s.Outages) != c.outages || !warns(trace, c.code) {
			t.Errorf("%s: %d bytes, %v, %v", c.readings, *s.Bytes, s.Outages, trace.Warnings())
		}
	}
}

func TestFormsOfCounters(t *testing.T) {
	const both = "time,ifHCInUcastPkts,ifHCInOctets\n10,7,1000\n12,9,1200\n16,11,1500\n"
	wantArrivals(t, read(t, []byte(both), ingest.Options{}), []int64{0, sec, 2 * sec, 6 * sec}, []uint32{100, 100, 150, 150})
	wantArrivals(t, read(t, []byte(both), ingest.Options{Column: "2"}), []int64{0, sec, 2 * sec, 6 * sec}, nil)
	bare := ingest.Options{Kind: ingest.Counters, Interval: time.Second, Column: "1"}
	wantArrivals(t, read(t, []byte("7\n9\n10\n"), bare), []int64{0, 500 * ms, 2 * sec}, nil)

	// The difference between two files counts, in whichever order they come.
	dir := t.TempDir()
	late := save(t, dir, "a.csv", []byte("time,bytes_total\n1700000002,700\n1700000003,800\n"))
	early := save(t, dir, "b.csv", []byte("time,bytes_total\n1700000000,100\n1700000001,300\n"))
	wantArrivals(t, readFiles(t, ingest.Options{}, late, early), []int64{epoch, epoch + sec, epoch + 3*sec}, []uint32{200, 400, 100})

	perSecond := ingest.Options{Kind: ingest.Counts, Interval: time.Second}
	uneven := lines("", 41, func(i int) string { return fmt.Sprint(1000 + 10*i + i%2*5) })
	wantError(t, second(tryRead(t, []byte(uneven), perSecond)), "if it counts bytes")
	perSecond.Column = "1"
	if trace := read(t, []byte(uneven), perSecond); trace.Len() != 400 {
		t.Errorf("an unnamed counter gives %d packets", trace.Len())
	}
	if ramp := read(t, []byte(lines("", 40, func(i int) string { return fmt.Sprint(i + 1) })), perSecond); ramp.Len() != 820 || !warns(ramp, "only-rises") {
		t.Errorf("a ramp gives %d packets, with %v", ramp.Len(), ramp.Warnings())
	}
}

func second[T any](_ T, err error) error { return err }

func TestSortedSizesAreNoCounter(t *testing.T) {
	const n = 60
	irregular, regular := func(i int) int64 { return int64(i*i) * ms }, func(i int) int64 { return epoch + int64(i)*60*sec }
	for _, c := range []struct {
		heading string
		at      func(int) int64
		scale   int
		doubted bool
	}{
		{"time bytes\n", irregular, 1, true},
		{"", irregular, 1, true},
		{"time length\n", irregular, 4096, true},
		{"time_s size_bytes\n", regular, 4096, false}, // as convert writes them
	} {
		size := func(i int) uint32 { return uint32((64 + 20*i + i%2*9) * c.scale) }
		text := lines(c.heading, n, func(i int) string { return fmt.Sprintf("%d.%09d %d", c.at(i)/sec, c.at(i)%sec, size(i)) })
		trace := read(t, []byte(text), ingest.Options{})
		if wantArrivals(t, trace, fill(n, c.at), fill(n, size)); warns(trace, "only-rises") != c.doubted {
			t.Errorf("%q has the warnings %v", c.heading, trace.Warnings())
		}
	}
}

func TestSegmentsOfVideoAreArrivals(t *testing.T) {
	size := func(i int) uint32 { return uint32(2e6 + i%7*1e5) }
	text := lines("time,segment_size\n", 40, func(i int) string { return fmt.Sprint(2*i, ",", size(i)) })
	wantArrivals(t, read(t, []byte(text), ingest.Options{}), fill(40, func(i int) int64 { return 2 * int64(i) * sec }), fill(40, size))
}

func TestCountsHeedTheirTimes(t *testing.T) {
	opts := ingest.Options{Kind: ingest.Counts, Interval: time.Minute}
	for _, text := range []string{
		"time,packets\n1700000000,2\n1700000061,1\n1700000119,1\n1700000300,2\n",
		"time,packets\n1700000300,2\n1700000120,1\n1700000060,1\n1700000000,2\n",
		"time,packets\n0,2\n60000,1\n120000,1\n180000,NA\n240000,\n300000,2\n",
		"date,time,packets\n2024-03-01,23:58,2\n2024-03-01,23:59,1\n2024-03-02,00:00,1\n2024-03-02,00:03,2\n",
		"time,packets/h\n0,120\n60,60\n120,60\n300,120\n",
		"time,pps\n10:00:00,0.0333\n10:01:00,0.0167\n10:02:00,0.0167\n10:05:00,0.0333\n",
	} {
		t.Run(text, func(t *testing.T) {
			trace := read(t, []byte(text), opts)
			wantArrivals(t, trace, []int64{0, 30 * sec, 60 * sec, 120 * sec, 300 * sec, 330 * sec}, nil)
			wantFinding(t, trace, "outage", 1, "arrival 4")
		})
	}
	// A clock may be coarser than the interval.
	coarse := lines("time,packets\n", 30, func(i int) string { return fmt.Sprint(epochSeconds+int64(i/10+i/20*5), ",1") })
	if trace := read(t, []byte(coarse), ingest.Options{Kind: ingest.Counts, Interval: 100 * time.Millisecond}); trace.End() != 7900*ms {
		t.Errorf("rows that share their second end at %d", trace.End())
	}
	for _, text := range []string{"time,in (kbit/s)\n0,0.2\n60,0.1\n", "time,in\n0,200 b/s\n60,12.5 B/s\n", "# values in bit/s\n200\n100\n", "time,bits\n0,12000\n60,6000\n"} {
		wantArrivals(t, read(t, []byte(text), opts), []int64{0, 60 * sec}, []uint32{1500, 750})
	}
}

func TestBinnedDataAreNoArrivals(t *testing.T) {
	perSecond := ingest.Options{Kind: ingest.Counts, Interval: time.Second}
	polled := func(name string, step int64, values ...int) string {
		return lines("time,"+name+"\n", 40, func(i int) string { return fmt.Sprint(epochSeconds+int64(i)*step, ",", values[i%len(values)]) })
	}
	twoPorts := lines("time,ifInOctets\n", 40, func(i int) string { return fmt.Sprint(epochSeconds+int64(i/2), ",", 1000*i+i%2*1e6) })
	for _, c := range []struct {
		text string
		opts ingest.Options
		want string
	}{
		{"date,peak\n2024-03-03,5.5\n2024-03-02,7.25\n2024-03-01,6\n", ingest.Options{}, "burstfit forecast"},
		{"2024-03-01 1500\n2024-03-02 1400\n2024-03-03 1450\n", ingest.Options{}, "Options.Interval=86400s"},
		{lines("", 20, func(i int) string { return fmt.Sprint(45352+i, ",", 5.5+float64(i%3)) }), ingest.Options{}, "not like gaps"},
		{polled("in_bps", 1, 800, 900), ingest.Options{}, "Options.Kind=counts"},
		{polled("in_bps", 1, 800, 900), ingest.Options{Kind: ingest.Times, SizeColumn: "2"}, "holds rates"},
		{polled("bytes", 300, 4e6, 3e6), ingest.Options{}, "Options.Interval=300s"},
		{polled("packets", 300, 4, 3), perSecond, "5 min apart"},
		{polled("utilization", 1, 40, 30), perSecond, "has no unit"},
		{lines("time,bytes\n", 200, func(i int) string { return fmt.Sprint(300*i+i*i%7, ",4000000") }), ingest.Options{}, "Options.Interval=300s"},
		{twoPorts, ingest.Options{}, "several readings for each time"},
		{twoPorts, perSecond, "several rows for each time"},
		{twoPorts, ingest.Options{Kind: ingest.Counters}, "one interface"},
	} {
		wantError(t, second(tryRead(t, []byte(c.text), c.opts)), c.want)
	}
}

func FuzzCounts(f *testing.F) {
	options := []ingest.Options{{Kind: ingest.Counts, Interval: time.Second, MTU: 1 << 20}, {Kind: ingest.Counters, MTU: 1 << 20}, {Kind: ingest.Counters, Interval: 1, SizeUnit: "kB"}}
	for _, seed := range []string{"time,ifInOctets\n0,4294967000\n1,4294967200\n2,104\n3,5\n", "date,time,packets\n2024-03-01,23:58,2\n2024-03-02,00:03,NA\n", "time,kbps\n1700000009,0.5\n1700000001,2\n"} {
		for i := range options {
			f.Add(seed, uint8(i))
		}
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		opts := options[int(choice)%len(options)]
		opts.To = "1us" // a few bytes may count more packets than a test has time for
		if trace, err := tryRead(t, []byte(text), opts); err == nil {
			if times, _ := columns(trace.Slice(0, min(trace.Len(), 1e5))); len(times) == 0 || !slices.IsSorted(times) {
				t.Errorf("times %v", head(times))
			}
		}
	})
}
