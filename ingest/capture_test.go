package ingest_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
)

func TestPcapVariants(t *testing.T) {
	frame := make([]byte, 96)
	for name, data := range map[string][]byte{
		"little-endian":     slices.Concat(pcapHeader(le, 0xa1b2c3d4, 4, 96), fields(le, 7, 250, 96, 9000, frame)),
		"big-endian":        slices.Concat(pcapHeader(be, 0xa1b2c3d4, 4, 96), fields(be, 7, 250, 96, 9000, frame)),
		"nanoseconds":       slices.Concat(pcapHeader(be, 0xa1b23c4d, 4, 96), fields(be, 7, 250000, 96, 9000, frame)),
		"modified":          slices.Concat(pcapHeader(le, 0xa1b2cd34, 4, 96), fields(le, 7, 250, 96, 9000, 0, 0, frame)),
		"2.2, swapped":      slices.Concat(pcapHeader(be, 0xa1b2c3d4, 2, 96), fields(be, 7, 250, 9000, 96, frame)),
		"2.3, swapped":      slices.Concat(pcapHeader(be, 0xa1b2c3d4, 3, 96), fields(be, 7, 250, 9000, 96, frame)),
		"2.3":               slices.Concat(pcapHeader(be, 0xa1b2c3d4, 3, 96), fields(be, 7, 250, 96, 9000, frame)),
		"snap length 0":     slices.Concat(pcapHeader(le, 0xa1b2c3d4, 4, 0), fields(le, 7, 250, 96, 9000, frame)),
		"short snap length": slices.Concat(pcapHeader(le, 0xa1b2c3d4, 4, 10), fields(le, 7, 250, 96, 9000, frame)),
	} {
		t.Run(name, func(t *testing.T) {
			wantArrivals(t, read(t, data, ingest.Options{}), []int64{7*sec + 250*us}, []uint32{9000})
		})
	}
}

func TestPcapFaults(t *testing.T) {
	t.Run("joined files", func(t *testing.T) {
		wantArrivals(t, read(t, slices.Concat(pcapOf(1, 2), pcapOf(sec)), ingest.Options{}), []int64{1, 2, sec}, []uint32{100, 100, 100})
	})
	t.Run("ends after a record header", func(t *testing.T) {
		trace := read(t, pcapOf(1, 2)[:24+80+16], ingest.Options{})
		wantArrivals(t, trace, []int64{1}, []uint32{100})
		wantFinding(t, trace, "truncated", 1, "packet 2")
	})
	t.Run("zeros after a crash", func(t *testing.T) {
		trace := read(t, append(pcapOf(1, 2), make([]byte, 4000)...), ingest.Options{})
		wantArrivals(t, trace, []int64{1, 2}, []uint32{100, 100})
		wantFinding(t, trace, "truncated", 1, "packet 3")
	})
	t.Run("a fraction past one second", func(t *testing.T) {
		trace := read(t, slices.Concat(pcapOf(1), fields(le, 0, 2_000_000_000, 0, 60), pcapRecord(3, 60, nil)), ingest.Options{})
		wantArrivals(t, trace, []int64{1, 3}, []uint32{100, 60})
		wantFinding(t, trace, "absurd-timestamp", 1, "packet 2")
	})
	t.Run("no original length", func(t *testing.T) {
		trace := read(t, append(pcapOf(1), pcapRecord(2, 0, tcpFrame(9))...), ingest.Options{})
		wantArrivals(t, trace, []int64{1, 2}, []uint32{100, 64})
		wantFinding(t, trace, "short-length", 1, "packet 2")
	})
	t.Run("a record longer than a block", func(t *testing.T) {
		data := slices.Concat(pcapOf(1), pcapRecord(2, 900_000, make([]byte, 900_000)), pcapRecord(3, 70, tcpFrame(3)))
		wantArrivals(t, read(t, data, ingest.Options{}), []int64{1, 2, 3}, []uint32{100, 900_000, 70})
	})
}

func TestPcapngClocks(t *testing.T) {
	for _, c := range []struct {
		resolution byte
		offset     int64
		ticks      uint64
		want       int64
	}{
		{0x80 | 32, 0, 4252017623, 990 * ms},
		{0x80 | 32, 0, 4337916969, 1010 * ms},
		{0x80 | 8, 0, 1519128000<<8 | 50, 1519128000*sec + 195312500},
		{0x80 | 64, 0, 1 << 63, 500 * ms},
		{0, 0, 5, 5 * sec},
		{3, -2, 1500, -500 * ms},
		{9, 1_700_000_000, 123456789, epoch + 123456789},
		{12, 0, 1_000_000_001_600, sec + 2},
		{20, 0, 1e19, 100 * ms},
	} {
		data := slices.Concat(sectionBlock(be, 1), interfaceBlock(be, 1, option(be, 9, c.resolution), option(be, 14, c.offset)),
			packetBlock(be, 0, c.ticks, 60, nil))
		if got := read(t, data, ingest.Options{}).Start(); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func mixedPcapng() []byte {
	rawIP := tcpFrame(2)[14:]
	return slices.Concat(
		sectionBlock(le, 1), interfaceBlock(le, 1, option(le, 2, []byte("eth0"))), interfaceBlock(le, 101, option(le, 9, byte(9))),
		packetBlock(le, 0, 1000, 101, tcpFrame(1)), block(le, 0xbad, make([]byte, 40)), packetBlock(le, 1, 2e6, 102, rawIP),
		block(le, 3, 64, tcpFrame(3)), // no timestamp
		packetBlock(le, 0, 4000, 104, tcpFrame(4), option(le, 4, uint64(5))),
		packetBlock(le, 0, math.MaxUint64-9, 105, tcpFrame(5)),
		block(le, 5, 0, 0, 0, option(le, 5, uint64(7)), option(le, 7, uint64(math.MaxUint64))),
		sectionBlock(le, 2), interfaceBlock(le, 1), packetBlock(le, 0, 5000, 60, nil),
		sectionBlock(be, 1), interfaceBlock(be, 1), block(be, 2, uint16(0), uint16(1), 0, 6000, 64, 106, tcpFrame(6)))
}

func TestPcapngSectionsAndInterfaces(t *testing.T) {
	trace := read(t, mixedPcapng(), ingest.Options{Filter: "tcp"})
	wantArrivals(t, trace, []int64{1 * ms, 2 * ms, 4 * ms, 6 * ms}, []uint32{101, 102, 104, 106})
	wantFinding(t, trace, "no-timestamp", 1, "packet 3")
	wantFinding(t, trace, "absurd-timestamp", 1, "packet 5")
	wantFinding(t, trace, "capture-drops", 8, "packet 4")
	wantFinding(t, trace, "unknown-version", 1, "packet 6")

	wantArrivals(t, read(t, mixedPcapng(), ingest.Options{Interface: "1"}), []int64{2 * ms}, []uint32{102})
	wantArrivals(t, read(t, mixedPcapng(), ingest.Options{Interface: "eth0"}), []int64{1 * ms, 4 * ms}, []uint32{101, 104})
	_, err := tryRead(t, mixedPcapng(), ingest.Options{Interface: "eth9"})
	wantError(t, err, "Options.Interface=eth9", "0 eth0")
}

func mixedERF() []byte {
	const second = 1_700_000_000 << 32
	ethernet := append([]byte{0, 0}, tcpFrame(1)...)
	return slices.Concat(
		erfRecord(second, 27, 0, 0, 8, make([]byte, 8)),
		erfRecord(second+1<<30, 2, 0, 3, 1518, ethernet),
		erfRecord(0, 48, 0, 0, 0, make([]byte, 8)),
		erfRecord(second+1<<31, 0x80|16, 1, 99, 700, append(make([]byte, 8), ethernet...)),
		erfRecord(second+3<<30, 3, 2, 0, 53, make([]byte, 52)))
}

func TestERF(t *testing.T) {
	trace := read(t, mixedERF(), ingest.Options{})
	wantArrivals(t, trace, []int64{epoch + 250*ms, epoch + 500*ms, epoch + 750*ms}, []uint32{1518, 700, 53})
	wantFinding(t, trace, "capture-drops", 3, "packet 2")
	wantFinding(t, trace, "metadata-records", 1, "packet 1")
	wantFinding(t, trace, "oversize", 0, "")
	wantArrivals(t, read(t, mixedERF(), ingest.Options{Interface: "1", Filter: "tcp"}), []int64{epoch + 500*ms}, []uint32{700})
	_, err := tryRead(t, mixedERF(), ingest.Options{Filter: "tcp"})
	wantError(t, err, "ATM cells cannot be filtered")
}

func TestCutAnywhere(t *testing.T) {
	ng := slices.Concat(sectionBlock(le, 1), interfaceBlock(le, 1))
	for name, c := range map[string]struct {
		header []byte
		record func(i int) []byte
	}{
		"pcap":   {pcapOf(), func(i int) []byte { return pcapRecord(int64(i)*sec, 99, tcpFrame(i)) }},
		"pcapng": {ng, func(i int) []byte { return packetBlock(le, 0, uint64(i), 99, tcpFrame(i)) }},
		"ERF":    {nil, func(i int) []byte { return erfRecord(1_700_000_000<<32+uint64(i), 2, 0, 0, 99, tcpFrame(i)) }},
	} {
		data, size := slices.Concat(c.header, slices.Concat(fill(4, c.record)...)), len(c.record(0))
		for cut := 1; cut <= len(data); cut++ {
			whole, rest := (cut-len(c.header))/size, (cut-len(c.header))%size
			trace, err := tryRead(t, data[:cut], ingest.Options{})
			switch {
			case whole <= 0 && err == nil, whole > 0 && (err != nil || trace.Len() != whole):
				t.Fatalf("%s cut at %d: error %v, want %d packets", name, cut, err, whole)
			case whole > 0 && rest > 0:
				wantFinding(t, trace, "truncated", 1, fmt.Sprint("packet ", whole+1))
			case whole > 0:
				wantFinding(t, trace, "truncated", 0, "")
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	ng := slices.Concat(sectionBlock(le, 1), interfaceBlock(le, 1))
	for want, data := range map[string][]byte{
		"packet 2: the file is damaged: a length of 4,000,000,000 bytes is past the limit of 16 MiB": append(pcapOf(1), fields(le, 1, 1, uint32(4e9), 60)...),
		"zeros stand in place of a record":                           slices.Concat(pcapOf(1), make([]byte, 64), pcapRecord(2, 60, nil)),
		"pcap version 9.4":                                           fields(le, uint32(0xa1b2c3d4), uint16(9), uint16(4), 0, 0, 0, 1),
		"past the limit of 16 MiB":                                   append(slices.Clone(ng), fields(le, 6, 1<<30, 0)...),
		"cannot have a length of 8 bytes":                            append(slices.Clone(ng), fields(le, 6, 8, 8)...),
		"two lengths of a block differ":                              append(slices.Clone(ng), fields(le, 6, 32, make([]byte, 20), 36)...),
		"longer than its block":                                      append(slices.Clone(ng), block(le, 6, 0, 0, 0, 5000, 5000)...),
		"interface 3, which the file":                                append(slices.Clone(ng), packetBlock(le, 3, 1, 60, nil)...),
		"limit of 65536 interfaces":                                  append(slices.Clone(ng), bytes.Repeat(interfaceBlock(le, 1), 1<<16)...),
		"unknown pcapng version 2.0":                                 slices.Concat(sectionBlock(le, 2), interfaceBlock(le, 1), packetBlock(le, 0, 1, 60, nil)),
		"without a timestamp":                                        append(slices.Clone(ng), block(le, 3, 64, tcpFrame(1))...),
		"snoop capture, which is not read; convert it with: editcap": []byte("snoop\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00\x04"),
		"save the sheet as CSV":                                      []byte("PK\x03\x04\x14\x00"),
		"its format is unknown":                                      bytes.Repeat([]byte{1, 2, 200, 0, 7}, 99),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := tryRead(t, data, ingest.Options{})
		runtime.ReadMemStats(&after)
		wantError(t, err, "standard input", want)
		if errors.Is(err, ingest.ErrNoArrivals) || after.TotalAlloc-before.TotalAlloc > 64<<20 {
			t.Errorf("%s: taken for an empty trace, or %d bytes allocated", want, after.TotalAlloc-before.TotalAlloc)
		}
	}
	for _, data := range [][]byte{nil, pcapOf(), ng} {
		if _, err := tryRead(t, data, ingest.Options{}); !errors.Is(err, ingest.ErrNoArrivals) {
			t.Errorf("an empty capture gives %v", err)
		}
	}
}

func TestAgreesWithPcapgo(t *testing.T) {
	testenv.Property(t, func(rt *rapid.T) {
		var pcap, ng bytes.Buffer
		w := pcapgo.NewWriterNanos(&pcap)
		ngw, err := pcapgo.NewNgWriter(&ng, layers.LinkTypeEthernet)
		check(t, errors.Join(err, w.WriteFileHeader(1<<18, layers.LinkTypeEthernet)))
		var times []int64
		var sizes []uint32
		now := epoch
		for range rapid.IntRange(1, 40).Draw(rt, "packets") {
			now += rapid.Int64Range(0, sec).Draw(rt, "gap")
			captured := rapid.IntRange(0, 100_000).Draw(rt, "captured")
			info := gopacket.CaptureInfo{Timestamp: time.Unix(0, now), CaptureLength: captured, Length: captured + rapid.IntRange(0, 9000).Draw(rt, "more")}
			check(t, errors.Join(w.WritePacket(info, make([]byte, captured)), ngw.WritePacket(info, make([]byte, captured))))
			times, sizes = append(times, now), append(sizes, uint32(info.Length))
		}
		check(t, ngw.Flush())
		wantArrivals(t, read(t, pcap.Bytes(), ingest.Options{}), times, sizes)
		wantArrivals(t, read(t, ng.Bytes(), ingest.Options{}), times, sizes)
	})
}

func TestDuplicates(t *testing.T) {
	routed := slices.Concat(tcpFrame(1)[:12], []byte{0x81, 0, 0, 5}, tcpFrame(1)[12:])
	routed[0], routed[26] = 9, 63
	anonymous := func(last byte) []byte { return append(tcpFrame(0), append(make([]byte, 99), last)...) }
	data := slices.Concat(pcapOf(0, 10*us), pcapRecord(20*us, 104, routed), pcapRecord(sec, 100, tcpFrame(1)),
		pcapRecord(2*sec, 200, anonymous(1)), pcapRecord(2*sec+1, 200, anonymous(2)), pcapRecord(2*sec+2, 200, anonymous(2)))
	kept := read(t, data, ingest.Options{})
	wantFinding(t, kept, "duplicates", 2, "packet 3")
	if kept.Len() != 7 {
		t.Errorf("%d packets without Dedup", kept.Len())
	}
	wantArrivals(t, read(t, data, ingest.Options{Dedup: true}), []int64{0, 10 * us, sec, 2 * sec, 2*sec + 1}, []uint32{100, 100, 100, 200, 200})
}

func TestShaping(t *testing.T) {
	// 3,000 bytes of TCP payload behind 54 of headers, then a full frame.
	data := slices.Concat(pcapOf(), pcapRecord(1, 3054, tcpFrame(1)), pcapRecord(2, 1514, tcpFrame(2)))
	wantFinding(t, read(t, data, ingest.Options{}), "oversize", 1, "packet 1")
	wantArrivals(t, read(t, data, ingest.Options{MTU: 1500}), []int64{1, 1, 1, 2}, []uint32{1514, 1514, 134, 1514})
	wantArrivals(t, read(t, data, ingest.Options{Overhead: 24}), []int64{1, 2}, []uint32{3078, 1538})
	wantArrivals(t, read(t, pcapOf(5), ingest.Options{CellSize: 48, Overhead: 5}), []int64{5, 5, 5}, []uint32{53, 53, 53})
	wantArrivals(t, read(t, []byte("0.5 3001\n1.5 1500\n"), ingest.Options{MTU: 1500}),
		[]int64{500 * ms, 500 * ms, 500 * ms, 1500 * ms}, []uint32{1500, 1500, 1, 1500})
}

func TestFilterNamesTaggedPackets(t *testing.T) {
	tagged := slices.Concat(tcpFrame(2)[:12], []byte{0x81, 0, 0, 5}, tcpFrame(2)[12:])
	data := append(pcapOf(1), pcapRecord(2, 104, tagged)...)
	wantFinding(t, read(t, data, ingest.Options{Filter: "tcp"}), "tagged-not-matched", 1, "packet 2")
	wantArrivals(t, read(t, data, ingest.Options{Filter: "tcp or (vlan and tcp)"}), []int64{1, 2}, []uint32{100, 104})
	_, err := tryRead(t, pcapOf(1, 2), ingest.Options{Filter: "udp"})
	wantError(t, err, "Options.Filter matches none of 2 packets")
}

func TestAnIdleFileIsToldFromAWrongOne(t *testing.T) {
	twoInterfaces := string(slices.Concat(sectionBlock(le, 1), interfaceBlock(le, 1), interfaceBlock(le, 1, option(le, 2, []byte("eth1"))),
		packetBlock(le, 0, 0, 64, tcpFrame(1))))
	const provenanceType = 27
	provenance := erfRecord(uint64(epoch/sec)<<32, provenanceType, 0, 0, 16, make([]byte, 16))
	for _, c := range []struct {
		file string
		opts ingest.Options
		idle bool
	}{
		{twoInterfaces, ingest.Options{Interface: "eth1"}, true},
		{twoInterfaces, ingest.Options{Interface: "1"}, true},
		{twoInterfaces, ingest.Options{Interface: "eth2"}, false},
		{string(slices.Repeat(provenance, 3)), ingest.Options{}, true},
		{"time,size\n", ingest.Options{}, true},
		{"\ufeffsep=;\r\n\"Time (ms)\";\"Size\"\r\n\r\n", ingest.Options{}, true},
		{"# exported\n# time size\n", ingest.Options{}, true},
		{"frame.time_epoch\tframe.len\n", ingest.Options{Column: "1", SizeColumn: "2"}, true},
		{"#separator \\x09\n#fields\tts\tuid\n#close\n", ingest.Options{Column: "ts"}, true},
		{"a,b\n", ingest.Options{Column: "A", SizeColumn: "2"}, true},
		{"a,b\n", ingest.Options{}, false},
		{"time,size\n", ingest.Options{Column: "stamp"}, false},
		{"time,size\n", ingest.Options{SizeColumn: "3"}, false},
		{"time,size\nnoon,large\n", ingest.Options{}, false},
		{"the export ran out of time\n", ingest.Options{}, false},
	} {
		if _, err := tryRead(t, []byte(c.file), c.opts); err == nil || errors.Is(err, ingest.ErrNoArrivals) != c.idle {
			t.Errorf("%.40q with %+v: %v", c.file, c.opts, err)
		}
	}
}

func TestAFileWithOnlyAHeaderIsPassedOver(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, "a.csv", []byte("time,size\n"))
	save(t, dir, "b.csv", []byte("time,size\n0.5,100\n2,60\n"))
	trace := readFiles(t, ingest.Options{}, dir)
	wantArrivals(t, trace, []int64{500 * ms, 2 * sec}, []uint32{100, 60})
	if !warns(trace, "empty-file") {
		t.Errorf("the warnings are %v", trace.Warnings())
	}
}
