package ingest_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/ingest"
)

// fuzzRead demands an error, or a sound trace.
func fuzzRead(f *testing.F, options []ingest.Options, seeds ...[]byte) {
	for _, seed := range seeds {
		for i := range options {
			f.Add(seed, uint8(i))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte, choice uint8) {
		trace, err := tryRead(t, data, options[int(choice)%len(options)])
		if err == nil {
			wantSound(t, trace)
		}
	})
}

// wantSound demands sorted times, a summary that is valid JSON, and warnings that can be worded.
func wantSound(t *testing.T, trace *ingest.Trace) {
	for _, view := range []*ingest.Trace{trace, trace.WithoutOutages()} {
		times, _ := columns(view)
		if said := fmt.Sprint(view.Warnings(), view.Assumed()); view.Duration() < 0 || strings.Contains(said, "%!s") {
			t.Errorf("a duration of %v, and %s", view.Duration(), said)
		}
		if _, err := json.Marshal(view.Summary()); err != nil || len(times) == 0 || len(times) != view.Len() || !slices.IsSorted(times) {
			t.Errorf("%d of %d times, error %v", len(times), view.Len(), err)
		}
		if view.HasHeaders() && len(selected(headersOf(view))) != view.Len() {
			t.Errorf("%d selected headers for %d arrivals", len(selected(headersOf(view))), view.Len())
		}
	}
}

var captureOptions = []ingest.Options{
	{},
	{Filter: "tcp port 0 or (vlan and ip6)", Dedup: true},
	{Filter: "proto gre or outbound or (pppoes and tcp[tcp[12] >> 2:2] > len)", Overhead: 24},
	{MTU: 1500, Interface: "0", Outage: 1},
	{Headers: true, Direction: ingest.In, MTU: 1500},
	{Headers: true, Direction: ingest.Out, Local: "0.0.0.0/1,::/1", Dedup: true},
}

func FuzzPcap(f *testing.F) {
	fuzzRead(f, captureOptions, pcapOf(1, 5, 3, epoch, 7, 9), gzipped(pcapOf(1, 2)))
}

// FuzzWrapped reads any frame behind each kind of capture header.
func FuzzWrapped(f *testing.F) {
	for _, c := range wrappedFrames(f) {
		f.Add(c.frame, uint16(c.link), uint8(0))
	}
	f.Fuzz(func(t *testing.T, frame []byte, link uint16, choice uint8) {
		record := pcapRecord(epoch, len(frame)+int(choice), frame)
		trace, err := tryRead(t, slices.Concat(linkHeader(int(link)), record, record), captureOptions[int(choice)%len(captureOptions)])
		if err == nil && *trace.Summary().MeanSize > float64(len(frame))+1<<17 {
			t.Errorf("a frame of %d bytes has a size of %g", len(frame), *trace.Summary().MeanSize)
		}
	})
}

func FuzzPcapng(f *testing.F) { fuzzRead(f, captureOptions, mixedPcapng()) }

func FuzzERF(f *testing.F) { fuzzRead(f, captureOptions, mixedERF()) }

// FuzzHeader demands a header that fits in its frame, on any link, and the same
// transport from the fast path that finds the elastic share.
func FuzzHeader(f *testing.F) {
	for i, link := range testLinks {
		for _, v6 := range []bool{false, true} {
			f.Add(link.frame(segment{v6: v6, flags: ingest.SYN, options: synOptions}.bytes(f)), uint8(i))
			f.Add(link.frame(udpPacket(f, v6, 443, []byte{0xc0, 0, 0, 0, 1})), uint8(i))
		}
	}
	f.Fuzz(func(t *testing.T, frame []byte, choice uint8) {
		file := slices.Concat(linkHeader(testLinks[int(choice)%len(testLinks)].number), pcapRecord(epoch, len(frame)+1500, frame))
		trace := read(t, file, ingest.Options{Headers: true})
		h, share := headersOf(trace)[0], trace.Summary().ElasticShare
		if h.Payload > max(h.Size, 1<<16) || h.Side > 1 || h.WindowScale < -2 || h.WindowScale > 14 {
			t.Errorf("header %+v", h)
		}
		elastic := share != nil && *share == 1
		if h.Transport != ingest.OtherTransport && !elastic {
			t.Errorf("transport %d, but no elastic share", h.Transport)
		}
	})
}

func FuzzText(f *testing.F) {
	seeds := [][]byte{[]byte(videoFrames), []byte("0,5\n1e-3\n"), []byte("2023-11-14 22:13:20.5 +01:00 64\nNov 14, 2023 23:13:20 CET\n")}
	for _, texts := range []map[string]string{timesAndSizes, statedUnits} {
		for _, text := range texts {
			seeds = append(seeds, []byte(text))
		}
	}
	fuzzRead(f, []ingest.Options{{}, {Kind: ingest.Gaps, Column: "1"}, {Kind: ingest.Times, Decimal: "comma", Unit: "ns"}}, seeds...)
}

func sample(tb testing.TB, name string) []byte {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	check(tb, err)
	return data
}

func FuzzArrow(f *testing.F) {
	fuzzRead(f, []ingest.Options{{}}, sample(f, "sample.arrow"), sample(f, "sample.arrows"), sample(f, "writers/lz4-checksums.arrow"))
}

func FuzzParquet(f *testing.F) {
	fuzzRead(f, []ingest.Options{{}}, sample(f, "sample.parquet"), sample(f, "writers/lz4-raw.parquet"), sample(f, "writers/strings.parquet"))
}

func TestHugeArrowLengthsAllocateLittle(t *testing.T) {
	data := sample(t, "sample.arrows")
	allocated := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	for at := 0; at+4 <= len(data); at += 4 {
		damaged := slices.Clone(data)
		le.PutUint32(damaged[at:], 1<<31-16)
		metrics.Read(allocated)
		before := allocated[0].Value.Uint64()
		_, err := tryRead(t, damaged, ingest.Options{})
		if metrics.Read(allocated); allocated[0].Value.Uint64()-before > 64<<20 {
			t.Errorf("a length at %d allocates %d bytes; error %v", at, allocated[0].Value.Uint64()-before, err)
		}
	}
}
