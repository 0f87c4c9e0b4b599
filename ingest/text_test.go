package ingest_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
)

func utf16(order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
	out, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
	return out
}

// timesAndSizes are spellings of the same three packets.
var timesAndSizes = map[string]string{
	"blanks":               "   0.25  64 \n   1.5 1500 \n  12.125 576",
	"CRLF":                 "0.25 64\r\n1.5 1500\r\n12.125 576\r\n\x1a",
	"CR":                   "time,size\r0.25,64\r1.5,1500\r12.125,576\r",
	"byte-order mark":      "\ufeff0.25,64\n1.5,1500\n12.125,576\n",
	"UTF-16":               utf16(unicode.LittleEndian, unicode.UseBOM, "Time\tLength\r\n0.25\t64\r\n1.5\t1500\r\n12.125\t576\r\n"),
	"UTF-16 without mark":  utf16(unicode.BigEndian, unicode.IgnoreBOM, "0.25 64\n1.5 1500\n12.125 576\n"),
	"code page":            "Time (\xb5s);Gr\xf6\xdfe in Bytes\n250000;64\n1500000;1500\n12125000;576\n",
	"comments and blanks":  "# made at night\n\n0.25 64 # first\n% more\n1.5 1500\n\n12.125 576\n\n",
	"numpy":                "# size time\n6.4e+01 2.500000000000000000e-01\n1.5e+03 1.5e+00\n5.76e+02 1.2125E1\n",
	"titles":               "Site 12, uplink\nRows:,3\n,\nTIME,SIZE\n0.25,64\n,\n1.5,1500\n12.125,576\n",
	"units row":            "time,size\nms,bytes\n250,64\n1500,1500\n12125,576\n",
	"units in brackets":    "time (ms) size (B)\n--------- ----\n250 64\n1500 1500\n12125 576\n",
	"quoted":               "\"time\",\"size\"\n\"0.25\",\"64\"\n\"1.5\",\"1,500\"\n\"12.125\", \"576\"\n",
	"decimal commas":       "sep=;\ntime;size\n0,25;64\n1,5;1.500\n12,125;576\n",
	"commas and blanks":    "0,25 64\n1,5 1500\n12,125 576\n",
	"comma and blank":      "0.25, 64\n1.5, 1500\n12.125, 576\n",
	"trailing separator":   "time;size;\n0.25;64;\n1.5;1500;\n12.125;576;\n",
	"aligned by tabs":      "0.25\t\t64\n1.5\t\t1500\n12.125\t576\n",
	"joined files":         "time,size\n0.25,64\n\ufefftime,size\n1.5,1500\n12.125,576\n",
	"R write.csv":          "\"\",\"t\",\"len\"\n\"1\",0.25,64\n\"2\",1.5,1500\n\"3\",12.125,576\n",
	"R write.table":        "\"time\" \"size\"\n\"1\" 0.25 64\n\"2\" 1.5 1500\n\"3\" 12.125 576\n",
	"pandas without names": ",0,1\n0,0.25,64\n1,1.5,1500\n2,12.125,576\n",
	"tshark":               "0.250000000\t10.0.0.1\t64\n1.500000000\t\t1500\n12.125000000\t10.0.0.2\t576\n",
	"tshark header":        "frame.number,frame.time_delta,frame.time_relative,frame.cap_len,frame.len\n1,0,0.25,64,64\n2,1.25,1.5,64,1500\n3,10.625,12.125,64,576\n",
	"Wireshark": `"No.","Time","Source","Length","Info"` + "\n" + `"1","0.25","10.0.0.1","64","a, ""b"""` + "\n" +
		`"2","1.5","::1","1500","two` + "\n" + `lines"` + "\n" + `"3","12.125","10.0.0.1","576",""` + "\n",
	"time of day": "00:00:00.25 64\n00:00:01.5 1500\n00:00:12.125 576\n",
}

func TestSpellingsOfTimesAndSizes(t *testing.T) {
	for name, text := range timesAndSizes {
		t.Run(name, func(t *testing.T) {
			trace := read(t, []byte(text), ingest.Options{})
			wantArrivals(t, trace, []int64{250 * ms, 1500 * ms, 12125 * ms}, []uint32{64, 1500, 576})
			if w := trace.Warnings(); len(w) > 0 {
				t.Errorf("warnings %v", w)
			}
		})
	}
}

func TestSpellingsOfGaps(t *testing.T) {
	for name, text := range map[string]string{
		"plain":          "0.5\n0.002\n1.25\n",
		"exponents":      "   5.0000000e-01\r\n   2.0000000e-03\r\n   1.2500000e+00\r\n",
		"decimal commas": "0,5\n0,002\n1,25\n",
		"named":          "Inter-arrival time [ms]\n500\n2\n1250\n",
		"R":              "\"\",\"x\"\n\"1\",0.5\n\"2\",0.002\n\"3\",1.25\n",
		"pandas":         ",0\n0,0.5\n1,0.002\n2,1.25\n",
		"pandas diff":    ",gap\n0,\n1,0.5\n2,0.002\n3,1.25\n",
		"tshark":         "frame.time_delta\n0.000000000\n0.5\n0.002\n1.25\n",
		"titled":         "Gaps of 12 March\n\n.5\n+0.002\n1.25",
	} {
		t.Run(name, func(t *testing.T) {
			wantArrivals(t, read(t, []byte(text), ingest.Options{}), []int64{0, 500 * ms, 502 * ms, 1752 * ms}, nil)
		})
	}
	wantArrivals(t, read(t, []byte("0.1\n0.1\n"), ingest.Options{}), []int64{0, 100 * ms, 200 * ms}, nil)
	wantArrivals(t, read(t, []byte("gap,size\n0.5,64\n0.1,99\n"), ingest.Options{}), []int64{0, 500 * ms, 600 * ms}, []uint32{0, 64, 99})
	wantArrivals(t, read(t, []byte("5\n2\n7\n"), ingest.Options{Unit: "us"}), []int64{0, 5 * us, 7 * us, 14 * us}, nil)
}

func TestEpochsAndDatesKeepTheirDigits(t *testing.T) {
	for _, text := range []string{
		"1700000000.123456789\n1700000001.000000001\n",
		"1700000000123.456789\n1700000001000.000001\n",
		"1700000000123456.789\n1700000001000000.001\n",
		"1700000000123456789\n1700000001000000001\n",
		"1.700000000123456789e9\n1.700000001000000001e+09\n",
		"2023-11-14T22:13:20.123456789Z\n2023-11-14T23:13:21.000000001+01:00\n",
		"2023-11-14 17:13:20,123456789 -0500\n2023-11-14 22:13:21,000000001 UTC\n",
		"when,host\n2023-11-14 22:13:20.123456789,a\n2023/11/14 22:13:21.000000001,b\n",
		"Nov 14, 2023 23:13:20.123456789 CET\tx\nNov 14, 2023 22:13:21.000000001 UTC\ty\n",
		"Nov 14, 2023 23:13:20.123456789 CET\nNov 14, 2023 22:13:21.000000001 UTC\n",
		"a;14.11.2023 22:13:20,123456789\nb;14.11.2023 22:13:21,000000001\n",
	} {
		t.Run(text, func(t *testing.T) {
			wantArrivals(t, read(t, []byte(text), ingest.Options{}), []int64{epoch + 123456789, epoch + sec + 1}, nil)
		})
	}
	wantArrivals(t, read(t, []byte("23:59:59.5\n00:00:00.5\n"), ingest.Options{}), []int64{86399500 * ms, 86400500 * ms}, nil)
}

func TestGapsDoNotDrift(t *testing.T) {
	// Rounding each gap to 333 ns would lose 100 µs.
	trace := read(t, bytes.Repeat([]byte("3.333333333333333e-07\n"), 300_000), ingest.Options{})
	if trace.Len() != 300_001 || trace.End() != 100*ms {
		t.Errorf("%d arrivals end at %d", trace.Len(), trace.End())
	}
}

func TestTimesOutOfOrder(t *testing.T) {
	trace := read(t, []byte("1.000002\n1.000001\n1.000003\n"), ingest.Options{Kind: ingest.Times})
	wantArrivals(t, trace, []int64{sec + us, sec + 2*us, sec + 3*us}, nil)
	wantFinding(t, trace, "reordered", 1, "line 2")

	var text []byte
	for i := range 100 {
		text = fmt.Appendf(text, "%d.5\n", i^1)
	}
	if trace = read(t, text, ingest.Options{}); trace.Kind() != ingest.Times || trace.Summary().Reordered != 50 {
		t.Errorf("swapped times are read as %s: %+v", trace.Kind(), trace.Summary())
	}
}

const videoFrames = "1\t\tI\t\t0\t\t3100\n2\t\tP\t\t120\t\t1161\n3\t\tB\t\t40\t\t302\n"

func TestDoubtsNameTheirFlags(t *testing.T) {
	for _, c := range []struct {
		text string
		opts ingest.Options
		want []string
	}{
		{"1.000002\n1.000001\n1.000003\n", ingest.Options{}, []string{"times or gaps", "Options.Kind"}},
		{"1157\n1088\n1169\n984\n", ingest.Options{}, []string{"Options.Kind=series", "Options.Interval", "Options.Unit"}},
		{videoFrames, ingest.Options{}, []string{"column 2 has text", "Options.SizeColumn", "Options.Kind=counts"}},
		{"time,packets\n0,5\n1,7\n", ingest.Options{}, []string{"Options.Kind=counts"}},
		{"1,5\n2,25\n3,5\n", ingest.Options{}, []string{"Options.Decimal"}},
		{"time;size\n1,250;64\n2,500;64\n", ingest.Options{}, []string{"Options.Decimal"}},
		{"time,size\n01/02/2024 10:00:00,64\n01/02/2024 10:00:01,70\n", ingest.Options{}, []string{"day or the month first"}},
		{"time,arrival\n5,5.25\n5,5.5\n6,6.5\n", ingest.Options{}, []string{"Options.Column"}},
		{"a,b\n0.5,1\n", ingest.Options{Column: "c"}, []string{"Options.Column=c names no column", "column 2 (b)"}},
		{"0.5\n0.7\n", ingest.Options{Filter: "udp"}, []string{"not a capture"}},
		{"0.5\n0.7\n", ingest.Options{Overhead: 24}, []string{"need sizes"}},
	} {
		_, err := tryRead(t, []byte(c.text), c.opts)
		if wantError(t, err, c.want...); !diag.IsUsage(err) {
			t.Errorf("%q: %v is no usage error", c.text, err)
		}
	}
	wantArrivals(t, read(t, []byte("1,5\n2,25\n"), ingest.Options{Decimal: "comma"}), []int64{1500 * ms, 2250 * ms}, nil)
	wantArrivals(t, read(t, []byte("2,5\n4,25\n"), ingest.Options{Decimal: "point"}), []int64{2 * sec, 4 * sec}, []uint32{5, 25})
	wantArrivals(t, read(t, []byte(videoFrames), ingest.Options{Column: "3", SizeColumn: "4", Kind: ingest.Times, Unit: "ms"}),
		[]int64{0, 40 * ms, 120 * ms}, []uint32{3100, 302, 1161})
	if !warns(read(t, []byte("0\n0\n1\n1\n2\n"), ingest.Options{}), "unit-assumed") {
		t.Error("whole numbers are taken as seconds without a warning")
	}
}

func TestBadRowsNameTheirLine(t *testing.T) {
	many := strings.Repeat("0.5\n0.25\n", 3000)
	for text, want := range map[string]string{
		many + "# note\n\n0.2x\n":                   `line 6,003: column 1 holds "0.2x"`,
		many + "-0.1\n":                             "line 6,001: the gap -0.1 is negative",
		many + "1e10\n":                             "292 years",
		many + "10.1.2.3\n":                         "holds an address",
		"gap\n0.1o\n0.5\n0.25\n":                    "line 2",
		"gap\nabout 0.1\n0.5\n0.25\n":               "line 2",
		"gap\n0.5\n#DIV/0!\n0.25\n":                 "line 3",
		"time,size\ninf,64\n1.5,64\n2.5,64\n":       "line 2",
		"time,size\n0.5,64\n0.7,64\n1.5,1,500\n":    "line 4: the line has 3 values",
		"time,size\n0.5,64\n0.7,\n1.5,70\n":         "line 3: the size is missing",
		"time,size\n0.5,64\n0.7,64.5\n":             "line 3: the size 64.5",
		"n,time,x\n1,0.5,a\n2,0.7,b\nTotal,1.2,\n":  "line 4: the line is a summary",
		"time,x\n0.5,a\n0.6,a\n0.7,\"b\n0.8,c\n":    "line 4: a quote is never closed",
		many + strings.Repeat("1", 2<<20) + "\n0\n": "limit of 1 MiB",
		strings.Repeat("0.5,", 1<<20):               "limit of 1 MiB",
		"time,size\n":                               "no rows of numbers",
		`{"times": [1, 2]}`:                         "JSON",
	} {
		_, err := tryRead(t, []byte(text), ingest.Options{})
		wantError(t, err, want)
	}
}

func TestMissingAndCutRowsAreCounted(t *testing.T) {
	trace := read(t, []byte("time,size\nNA,60\n0.5,64\n0.6,64\n1e30,64\n0.7,70\n0."), ingest.Options{})
	wantArrivals(t, trace, []int64{500 * ms, 600 * ms, 700 * ms}, []uint32{64, 64, 70})
	wantFinding(t, trace, "no-timestamp", 1, "line 2")
	wantFinding(t, trace, "absurd-timestamp", 1, "line 5")
	wantFinding(t, trace, "truncated", 1, "line 7")
}

func TestLinesAcrossBlocks(t *testing.T) {
	const n = 250_000
	times, sizes := fill(n, func(i int) int64 { return int64(i) * 1001 }), fill(n, func(i int) uint32 { return uint32(i % 1400) })
	for _, format := range []string{"%d.%09d %d\n", "%d.%09d,%d\r\n", "%d.%09d\t%d\r", "%d,%09d;\"%d\"\r\n"} {
		var text []byte
		for i, at := range times {
			text = fmt.Appendf(text, format, at/sec, at%sec, sizes[i])
		}
		wantArrivals(t, read(t, text, ingest.Options{Column: "1", SizeColumn: "2"}), times, sizes)
		_, err := tryRead(t, append(text, "x\n"...), ingest.Options{Column: "1", SizeColumn: "2"})
		wantError(t, err, "line 250,001")
	}
}

func TestCounts(t *testing.T) {
	opts := ingest.Options{Kind: ingest.Counts, Interval: 30 * time.Millisecond}
	trace := read(t, []byte("3\n0\n2\n"), opts)
	wantArrivals(t, trace, []int64{0, 10 * ms, 20 * ms, 60 * ms, 75 * ms}, nil)
	if trace.Interval() != opts.Interval {
		t.Errorf("interval %v", trace.Interval())
	}
	wantArrivals(t, read(t, []byte("time,packets,bytes\n0,3,302\n1,1,64\n"), opts), []int64{0, 10 * ms, 20 * ms, 30 * ms}, []uint32{101, 101, 100, 64})
	for text, want := range map[string]string{"3\n2.5\n": "line 2: 2.5 is not a count", "3\nNA\n4\n": "missing", "0\n0\n": "every count is 0", "1e15\n": "limit"} {
		_, err := tryRead(t, []byte(text), opts)
		wantError(t, err, want)
	}
	opts.SizeColumn = "4"
	wantArrivals(t, read(t, []byte(videoFrames), opts), []int64{0, 10 * ms, 20 * ms, 30 * ms, 60 * ms}, []uint32{1500, 1500, 100, 1161, 302})
	opts.CellSize, opts.Overhead = 48, 5
	if s := read(t, []byte(videoFrames), opts).Summary(); s.Arrivals != 65+25+7 || *s.MeanSize != 53 {
		t.Errorf("cells: %+v", s)
	}
}

func TestCountsAreComputedOnDemand(t *testing.T) {
	counts := []int64{70_001, 0, 0, 7, 130_003}
	var times []int64
	for row, n := range counts {
		times = append(times, fill(int(n), func(k int) int64 { return int64(row)*sec + int64(k)*sec/n })...)
	}
	// With no room in memory and no folder to spool to, nothing can be stored.
	opts := ingest.Options{Kind: ingest.Counts, Interval: time.Second, Storage: ingest.Storage{Memory: 1, TempDir: "missing"}}
	trace := read(t, []byte("70001\n0\n0\n7\n130003\n"), opts)
	wantArrivals(t, trace, times, nil)
	wantArrivals(t, trace.Slice(65_000, 140_000), times[65_000:140_000], nil)
}

func TestSeries(t *testing.T) {
	for _, text := range []string{"1157\n-0.25\nNA\n1e-300\n", ",level\n0,1157\n1,-0.25\n2,\n3,1e-300\n"} {
		values, warnings, err := ingest.ReadSeries(t.Context(), []string{"-"}, ingest.Options{Stdin: strings.NewReader(text)})
		if err != nil || !slices.Equal(values, []float64{1157, -0.25, 1e-300}) || len(warnings) != 1 {
			t.Errorf("%q: %v, %v, %v", text, values, warnings, err)
		}
	}
	_, _, err := ingest.ReadSeries(t.Context(), []string{"-"}, ingest.Options{Stdin: strings.NewReader(videoFrames)})
	wantError(t, err, "Options.Column")
	_, err = tryRead(t, []byte("1\n"), ingest.Options{Kind: ingest.Series})
	wantError(t, err, "only lrd")
}

func TestDocumentsAreNotTraces(t *testing.T) {
	for text, want := range map[string]string{
		"{schema: 1, kind: poisson, parameters: {rate: 5}}":                         "a model file",
		"# fitted\n---\nschema: 1\nkind: poisson\nparameters:\n  rate: 5\n":         "a model file",
		"schema: 1\r\nkind: map\r\nparameters:\r\n  d0: [\r\n    1, 2,\r\n  ]\r\n":  "a model file",
		"\ufeff" + `{"schema": 1, "kind": "poisson", "parameters": {"rate": 5}}`:    "a model file",
		"name: a\nnote: |\n  2 links\nlinks:\n- rate: 5\n  buffer: 10\n- rate: 7\n": "it is YAML",
		"- rate: 5\n- rate: 7\n":                        "it is YAML",
		"times:\n" + strings.Repeat("  - 0.5\n", 5000):  "it is YAML",
		strings.Repeat(" ", 80) + "[\n\"a\",\n1,\n2\n]": "it is JSON",
		"[" + strings.Repeat("0.5,", 5000) + "1]":       "it is JSON",
	} {
		_, err := tryRead(t, []byte(text), ingest.Options{})
		wantError(t, err, want)
	}
}

func TestTracesThatResembleYAML(t *testing.T) {
	for _, text := range []string{
		"Site: north\nUnit: [s\n0.5\n0.6\n0.7\n",
		"times:\n   0.5\n   0.6\n   0.7\n",
		"times:\r0.5\r0.6\r0.7\r",
		"time: 0.5\ntime: 0.6\ntime: 0.7\n",
		"---\nsite: north\n---\n0.5\n0.6\n0.7\n",
	} {
		wantArrivals(t, read(t, []byte(text), ingest.Options{}), []int64{500 * ms, 600 * ms, 700 * ms}, nil)
	}
}
