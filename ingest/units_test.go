package ingest_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/burstfit/burstfit/ingest"
)

// lines writes n rows below a heading.
func lines(heading string, n int, row func(i int) string) string {
	return heading + strings.Join(fill(n, row), "\n") + "\n"
}

// statedUnits are spellings of the three packets of timesAndSizes.
var statedUnits = map[string]string{
	"picoseconds":      "time_ps,size\n250000000000,64\n1500000000000,1500\n12125000000000,576\n",
	"ticks":            "time_100ns,size\n2500000,64\n15000000,1500\n121250000,576\n",
	"multiple":         "Time (x 0.5 ms),Size\n500,64\n3000,1500\n24250,576\n",
	"glued":            "timems,sizebits\n250,512\n1500,12000\n12125,4608\n",
	"camel case":       "timeMicros,sizeKB\n250000,0.064\n1500000,1.5\n12125000,0.576\n",
	"German":           "Zeit in Millisekunden;Länge (Byte)\n250;64\n1500;1500\n12125;576\n",
	"kibibytes":        "time,Size [KiB]\n0.25,0.0625\n1.5,1.4648\n12.125,0.5625\n",
	"bits alone":       "time,bits\n0.25,512\n1.5,12000\n12.125,4608\n",
	"row of units":     "size,time\nkbit,ms\n0.512,250\n12,1500\n4.608,12125\n",
	"comment header":   "# arrival time (ms)   size (bits)\n250 512\n1500 12000\n12125 4608\n",
	"spaced header":    "arrival time [us] packet size [B]\n250000 64\n1500000 1500\n12125000 576\n",
	"comment":          "# Times are in microseconds, sizes in bits.\n# Captured for 10 minutes on a 1 Gbit/s link\n250000 512\n1500000 12000\n12125000 4608\n",
	"comment above":    "# unit: ms\n# made by ns-3 in US/Eastern\ntime,size\n250,64\n1500,1500\n12125,576\n",
	"comment of ticks": "% time in units of 100 ns\n2500000 64\n15000000 1500\n121250000 576\n",
	"comment of units": "# time size\n# ms B\n250 64\n1500 1500\n12125 576\n",
	"prose":            "# arrival times in ms of the total traffic (mean 5 s)\n# one-way delay, in us\n250 64\n1500 1500\n12125 576\n",
	"fractions":        "sec,frac,size\n0,0.25,64\n1,0.5,1500\n12,0.125,576\n",
	"two units":        "ms_of_the_hour,size\n250,64\n1500,1500\n12125,576\n",
	"title":            "All times in ms\ntime,size\n250,64\n1500,1500\n12125,576\n",
	"other subjects":   "# resolution in us, buffer size in KB\n# rtt in ms\n# Start time (ms): 17\ntime,size,rtt\n0.25,64,3\n1.5,1500,4\n12.125,576,3\n",
	"other delays":     "# link delay in ms\n# one-way delay (us)\n0.25 64\n1.5 1500\n12.125 576\n",
	"a region":         "time_us_east,size\n0.25,64\n1.5,1500\n12.125,576\n",
	"a letter":         "time_d,size\n0.25,64\n1.5,1500\n12.125,576\n",
	"settings":         "# round trip time in ms: 20\n# largest size in bits = 12000\n# start time in ms since epoch: 17\n# mean gap in ms is 10.5\n# mean size (bits) 6000\n0.25 64\n1.5 1500\n12.125 576\n",
	"resolution":       "# timestamps have microsecond resolution\n# from a nanosecond pcap, by tshark\n0.25 64\n1.5 1500\n12.125 576\n",
	"place":            "# times at the queue in ms\n# sizes in this file are in bits\n# size of the buffer in kB\n250 512\n1500 12000\n12125 4608\n",
	"adjective":        "# microsecond timestamps\n250000 64\n1500000 1500\n12125000 576\n",
	"cells":            "time,size\n250 ms,64 B\n1.5 s,1.5 kB\n12125000µs,4608 bits\n",
	"cells of ns-3":    "+2.5e+08ns\t64\n+1.5e+09ns\t1500\n+1.2125e+10ns\t576\n",
	"cells and commas": "time;size\n0,25 s;64\n1,5 s;1500\n12,125 s;576\n",
	"cells and blanks": "time size\n250 ms 64 bytes\n1.5 s 1500 bytes\n12125 ms 576 bytes\n",
	"column of units":  "time,unit,size\n250,ms,64\n1500,ms,1500\n12125,ms,576\n",
	"timedeltas":       "time,size\n0 days 00:00:00.250000,64\n0 days 00:00:01.500000,1500\n0 days 00:00:12.125000,576\n",
	"sec and usec":     "len,tv_usec,tv_sec\n64,250000,0\n1500,500000,1\n576,125000,12\n",
	"s and ns":         "secs nsecs size\n0 250000000 64\n1 500000000 1500\n12 125000000 576\n",
}

func TestStatedUnitsAreHonoured(t *testing.T) {
	for name, text := range statedUnits {
		t.Run(name, func(t *testing.T) {
			trace := read(t, []byte(text), ingest.Options{})
			wantArrivals(t, trace, []int64{250 * ms, 1500 * ms, 12125 * ms}, []uint32{64, 1500, 576})
			if w := trace.Warnings(); len(w) > 0 {
				t.Errorf("warnings %v", w)
			}
		})
	}
	for _, text := range []string{
		"gap_min\n1.5\n0.25\n", "gap\n1m30s\n15s\n", "gap_ms\n90000 ms\n15000 ms\n", "# gaps in ms\n90000\n15000\n",
		"# link delay in ms\ngap\n90\n15\n", "# delay between packets in ms\ngap\n90000\n15000\n",
	} {
		wantArrivals(t, read(t, []byte(text), ingest.Options{}), []int64{0, 90 * sec, 105 * sec}, nil)
	}
	wantArrivals(t, read(t, []byte("gap (d)\n0.5\n0.25\n"), ingest.Options{}), []int64{0, 43200 * sec, 64800 * sec}, nil)
}

func TestUnitsInTheNamesOfArrowColumns(t *testing.T) {
	for _, c := range []struct {
		fields []arrow.Field
		rows   string
	}{
		{
			[]arrow.Field{{Name: "time_ps", Type: arrow.PrimitiveTypes.Int64}, {Name: "size_bits", Type: arrow.PrimitiveTypes.Int32}},
			`[{"time_ps": 5e11, "size_bits": 512}, {"time_ps": 864002.5e11, "size_bits": 800}]`,
		},
		{
			[]arrow.Field{{Name: "date", Type: arrow.FixedWidthTypes.Date32}, {Name: "time", Type: arrow.FixedWidthTypes.Time32ms}, {Name: "size_KB", Type: arrow.PrimitiveTypes.Float64}},
			`[{"date": "2024-03-01", "time": "00:00:00.5", "size_KB": 0.064}, {"date": "2024-03-02", "time": "00:00:00.25", "size_KB": 0.1}]`,
		},
	} {
		schema := arrow.NewSchema(c.fields, nil)
		record, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(c.rows))
		check(t, err)
		var stream bytes.Buffer
		w := ipc.NewWriter(&stream, ipc.WithSchema(schema))
		check(t, errors.Join(w.Write(record), w.Close()))
		trace := read(t, stream.Bytes(), ingest.Options{})
		wantArrivals(t, trace, []int64{trace.Start(), trace.Start() + 86399750*ms}, []uint32{64, 100})
	}
}

func TestUnitOptions(t *testing.T) {
	trace := read(t, []byte("10 12\n25 12\n"), ingest.Options{Unit: "100ns", SizeUnit: "bit", Kind: ingest.Times})
	wantArrivals(t, trace, []int64{1000, 2500}, []uint32{2, 1}) // the sum is right
	trace = read(t, []byte("time_us,size_kb\n1,2\n2,1\n"), ingest.Options{Unit: "ms", SizeUnit: "KiB"})
	if wantArrivals(t, trace, []int64{ms, 2 * ms}, []uint32{2048, 1024}); !warns(trace, "unit-conflict") {
		t.Error("an option overrides the header without a warning")
	}
	wantArrivals(t, read(t, []byte("time_s,len_sectors\n1,8\n2,1\n"), ingest.Options{SizeUnit: "512B"}), []int64{sec, 2 * sec}, []uint32{4096, 512})
	for _, opts := range []ingest.Options{{SizeUnit: "0B"}, {SizeUnit: "5ms"}, {Unit: "kB"}, {Unit: "0s"}, {Unit: "-1ms"}, {SizeUnit: "kb"}, {SizeUnit: "ms"}} {
		if opts.Check() == nil {
			t.Errorf("%+v passes", opts)
		}
	}
}

func TestClocksAndDates(t *testing.T) {
	start := time.Date(2024, 3, 13, 23, 59, 40, 0, time.UTC)
	at := func(i int) time.Time { return start.Add(time.Duration(i*i) * time.Second) }
	layout := func(form string, hours int) func(int) string {
		return func(i int) string { return at(i).In(time.FixedZone("", 3600*hours)).Format(form) }
	}
	days := func(i int) float64 { return 25569 + float64(at(i).Unix())/86400 }
	const n = 20
	for name, c := range map[string]struct {
		heading string
		row     func(int) string
	}{
		"FILETIME":      {"", func(i int) string { return fmt.Sprint((at(i).Unix()+11644473600)*1e7, ",88") }},
		".NET":          {"Ticks,Size\n", func(i int) string { return fmt.Sprint((at(i).Unix()+62135596800)*1e7, ",88") }},
		"Chrome":        {"time_us,size\n", func(i int) string { return fmt.Sprint((at(i).Unix()+11644473600)*1e6, ",88") }},
		"spreadsheet":   {"", func(i int) string { return fmt.Sprintf("%.10f 88", days(i)) }},
		"day and time":  {"date,time,size\n", func(i int) string { return fmt.Sprint(int(days(i)), at(i).Format(",15:04:05,"), 88) }},
		"compact":       {"", layout("20060102150405 88", 0)},
		"ISO basic":     {"", layout("20060102T150405Z 88", 0)},
		"two columns":   {"date,time,size\n", layout("2006-01-02,15:04:05,88", 0)},
		"tabs":          {"", layout("15:04:05\t2006-01-02\t88", 0)},
		"blanks":        {"date time size\n", layout("2 Jan 2006 15:04:05 88", 0)},
		"US":            {"Date;Time;Size\n", layout("1/2/2006;3:04:05 PM;88", 0)},
		"US, short":     {"time,size\n", layout("1/2/06 15:04:05,88", 0)},
		"day first":     {"time,size\n", layout("02/01/2006 15:04:05,88", 0)},
		"dashes":        {"time,size\n", layout("02-01-2006 15:04:05,88", 0)},
		"Oracle":        {"time,size\n", layout("02-Jan-06 15:04:05,88", 0)},
		"mail":          {"time,size\n", layout("Mon, 02 Jan 2006 15:04:05 -0700,88", -5)},
		"date(1)":       {"", layout("Mon Jan _2 15:04:05 JST 2006 88", 9)},
		"Apache":        {"", layout("a [02/Jan/2006:15:04:05 -0700] 88", 2)},
		"Kibana":        {"time,size\n", layout(`"January 2, 2006 @ 15:04:05.000",88`, 0)},
		"Go":            {"time,size\n", layout("2006-01-02 15:04:05 -0700 CST,88", 8)},
		"offset by GMT": {"time,size\n", layout("2006-01-02 15:04:05 GMT+8,88", 8)},
		"Windows zone":  {"", func(i int) string { return layout("Jan _2, 2006 15:04:05.000", -7)(i) + " Pacific Daylight Time\t88" }},
	} {
		t.Run(name, func(t *testing.T) {
			trace := read(t, []byte(lines(c.heading, n, c.row)), ingest.Options{})
			wantArrivals(t, trace, fill(n, func(i int) int64 { return at(i).UnixNano() }), fill(n, func(int) uint32 { return 88 }))
		})
	}
}

func TestUnnamedFractionsAreJoined(t *testing.T) {
	times := fill(100, func(i int) int64 { return epoch + int64(i)*31*ms })
	for _, unit := range []int64{ms, us, 1} {
		text := lines("", len(times), func(i int) string { return fmt.Sprint(times[i]/sec, times[i]%sec/unit, 64) })
		wantArrivals(t, read(t, []byte(text), ingest.Options{}), times, fill(len(times), func(int) uint32 { return 64 }))
	}
	// Whole seconds that many rows share are no polls of a counter.
	bare := lines("", len(times), func(i int) string { return fmt.Sprint(times[i]/sec, (times[i]+int64(i%2)*ms)%sec/us) })
	if trace := read(t, []byte(bare), ingest.Options{}); trace.Len() != len(times) {
		t.Errorf("seconds and fractions alone give %d arrivals", trace.Len())
	}
	// The number of a packet within its frame is no fraction.
	framed := lines("", len(times), func(i int) string { return fmt.Sprintf("%d %d %.3f", 5+i/4, i%4, 0.031*float64(i)) })
	if trace := read(t, []byte(framed), ingest.Options{}); trace.End() != 99*31*ms {
		t.Errorf("numbered packets end at %d", trace.End())
	}
	// Nor is a round-trip time.
	wantArrivals(t, read(t, []byte("time_s,rtt_ms\n1,20\n2,30\n4,20\n"), ingest.Options{}), []int64{sec, 2 * sec, 4 * sec}, nil)
}

func TestWeakGuessesAreDoubted(t *testing.T) {
	for text, code := range map[string]string{
		"3900000000.25\n3900000000.5\n":                              "unit-assumed",
		"45352.000125\n45352.000731\n45352.001002\n":                 "unit-assumed",
		"Mar  1, 2024 10:00:00.5 CST\nMar  1, 2024 10:00:01.5 CST\n": "zone-unknown",
	} {
		if trace := read(t, []byte(text), ingest.Options{Kind: ingest.Times}); !warns(trace, code) || trace.Duration() > time.Second {
			t.Errorf("%q lasts %v, with %v", text, trace.Duration(), trace.Warnings())
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"5617000000000 64\n5617000000850 70\n":                                                                 "no date from 1985 to 2040",
		"time,size\n170000000,64\n170000850,70\n":                                                              "Options.Unit",
		"time_ticks,size\n5,64\n9,70\n":                                                                        "how long the unit",
		"time,size_kb\n0.5,1\n0.7,2\n":                                                                         "Options.SizeUnit=kbit",
		"# time in cycles\n5.5 64\n9.5 70\n":                                                                   "how long the unit",
		"# sizes in kb\n\n# by hand\n0.5 1\n0.7 2\n":                                                           "Options.SizeUnit=kbit",
		"day,time\n1,02:00:00\n2,02:00:01\n":                                                                   "goes on in column 1",
		"date,time\n1/2/2024,02:00:00\n2/2/2024,02:00:01\n":                                                    "day or the month first",
		"time (1/100 s),size\n5,64\n9,70\n":                                                                    "how long the unit",
		"time,size_mb\n0.5,1\n0.7,2\n":                                                                         "Options.SizeUnit=Mbit",
		"# has microsecond timestamps\n0.000005 64\n0.000009 70\n":                                             "in s or in us",
		lines("# packet times\n", 30, func(i int) string { return fmt.Sprint(i*i, 64+i%2) }):                   "those of column 1",
		lines("day,time\n", 30, func(i int) string { return fmt.Sprint(20240301+i/15, ",", 100000+i%15*700) }): "goes on in column 1",
		"time,len_words\n0.5,1\n0.7,2\n":                                                                       "Options.SizeUnit",
		"# all times are in ms\n1700000000.5\n1700000001.5\n":                                                  "in ms or in s",
		"time,size\n1 ms,64\n2 ms,64\n3,64\n":                                                                  "line 4",
		"sec,usec\n1,5\n" + strings.Repeat("1,7\n", 5000) + "1,2000000\n":                                      "not a fraction of a second",
		"date,time,ms\n2024-03-01,02:00:00,5\n2024-03-01,02:00:01,7\n2024-03-01,02:00:01,9\n":                  "goes on in column 3",
		"hour,minute,second\n2,0,58.5\n2,1,0.5\n":                                                              "goes on in column 1",
		"time,size\n24/03/01 10:00:00,64\n24/03/02 10:00:01,70\n":                                              "day or the month first",
		"2024-03-10 01:59:59 CST,64\n2024-03-10 03:00:00 CDT,64\n":                                             "zone differs",
	} {
		_, err := tryRead(t, []byte(text), ingest.Options{})
		wantError(t, err, want)
	}
}

func TestAnUnreadableTimeIsBlamed(t *testing.T) {
	for _, text := range []string{
		"time,bytes\n1 mars 2024 02:00:00,64\n1 mars 2024 02:00:01,1500\n",
		"02:00.5\t64\n02:01.5\t1500\n",
		"1700000000: 0.5\n1700000300: 0.25\n",
		"timestamp,value\nPT0.5S,0.5\nPT1.5S,0.25\n",
	} {
		for _, opts := range []ingest.Options{{}, {Kind: ingest.Times}, {Kind: ingest.Gaps, Unit: "ms"}, {Column: "1"}} {
			_, err := tryRead(t, []byte(text), opts)
			wantError(t, err, "column 1", "not a form of time")
		}
	}
	_, err := tryRead(t, []byte("host,bytes\na,64\nb,1500\n"), ingest.Options{Kind: ingest.Times})
	wantError(t, err, "named as amounts")
}
