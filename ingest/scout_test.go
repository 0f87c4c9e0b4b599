package ingest_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/ingest"
)

// awkwardPcap has some 3 MB of records, with all that may mislead a guess at where one starts.
func awkwardPcap(t *testing.T, rng *rand.Rand, order binary.ByteOrder, link testLink, from int64) []byte {
	data := fields(order, 0xa1b23c4d, uint16(2), uint16(4), 0, 0, 0, link.number)
	record := func(at int64, length int, frame []byte) []byte {
		return append(fields(order, int(at/sec), int(at%sec), len(frame), length), frame...)
	}
	packets := download(t, false, 200)
	for at := from; len(data) < 3<<20; at += rng.Int64N(ms) {
		frame := link.frame(packets[rng.IntN(len(packets))])
		length := len(frame)
		frame = frame[:min(length, 40+rng.IntN(60))]
		switch n := rng.IntN(4000); {
		case n == 0:
			data = append(data, fields(order, 0, 2_000_000_000, 0, 60)...)
		case n == 1:
			frame, length = make([]byte, 70_000), 70_000
		case n == 2:
			length = 0
		case n < 20:
			frame = link.frame(tunnelled(t, true, erspanIII(0), ethernet.frame(packets[0])))
			length = len(frame)
		case n < 60:
			length = len(frame) // cropped
		case n < 100: // a capture on its way to another host
			frame = append(slices.Clip(frame), slices.Repeat(record(at, 64, tcpFrame(n)), 18)...)
			length = len(frame)
		}
		data = append(data, record(at, length, frame)...)
	}
	return data
}

// awkwardPcapng is a section of some 9 MB, whose second interface becomes the busier.
func awkwardPcapng(t *testing.T, rng *rand.Rand, order binary.ByteOrder, from uint64) []byte {
	data := slices.Concat(sectionBlock(order, 1), interfaceBlock(order, 1), interfaceBlock(order, 101))
	packets := download(t, false, 200)
	for at := from; len(data) < 9<<20; at += rng.Uint64N(1000) {
		id, frame := 1, packets[rng.IntN(len(packets))]
		if len(data) < 1<<19 || rng.IntN(3000) == 0 {
			id, frame = 0, ethernet.frame(frame)
		}
		length := len(frame)
		frame = frame[:min(length, 60+rng.IntN(200))]
		var options [][]byte
		switch n := rng.IntN(4000); {
		case n == 0:
			options = append(options, option(order, 4, uint64(5))) // drops
		case n < 40:
			frame = append(slices.Clip(frame), slices.Repeat(packetBlock(order, 1, at, 64, tcpFrame(n)), 14)...)
			length = len(frame)
		}
		data = append(data, packetBlock(order, id, at, length, frame, options...)...)
	}
	return data
}

// A large file is walked ahead, block by block, and a pipe is not.
func TestLargeFileReadsAsThroughAPipe(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	cookedLink := testLink{number: 113, v4: cooked + type4, v6: cooked + type6}
	var parts [][]byte
	for i, link := range []testLink{ethernet, ethernet, ethernet, cookedLink, cookedLink, cookedLink} {
		part := awkwardPcap(t, rng, []binary.ByteOrder{le, be}[i/3], link, epoch+int64(i)*15*sec)
		parts = append(parts, part[24*min(i%3, 1):]) // two files, joined
	}
	whole := slices.Concat(parts...)
	for name, data := range map[string][]byte{
		"cut":     whole[:len(whole)-5],
		"pcapng":  slices.Concat(awkwardPcapng(t, rng, le, uint64(epoch/us)), awkwardPcapng(t, rng, be, uint64((epoch+30*sec)/us))),
		"damaged": slices.Concat(parts[0], parts[1], parts[2], fields(le, 0, 0, 1<<30, 1<<30), parts[2]),
	} {
		path := save(t, t.TempDir(), "large.pcap", data)
		for _, opts := range []ingest.Options{{ERSPAN: "outer"}, {ERSPAN: "inner", Headers: true, Filter: "tcp src port 80", Dedup: true}} {
			describe := func(trace *ingest.Trace, err error) string {
				if err != nil {
					return err.Error()
				}
				s := trace.Summary()
				return fmt.Sprint(s.Health, *s.ElasticShare, s.Inputs[0].Records)
			}
			piped, pipeErr := tryRead(t, data, opts)
			file, err := tryFiles(t, []string{path}, opts)
			if got, want := strings.ReplaceAll(describe(file, err), path, "standard input"), describe(piped, pipeErr); got != want || (err != nil) != (name == "damaged") {
				t.Fatalf("%s: the file gives\n%s\nand the pipe\n%s", name, got, want)
			}
			if err != nil {
				continue
			}
			times, sizes := columns(piped)
			wantArrivals(t, file, times, sizes)
			if opts.Headers && !reflect.DeepEqual(headersOf(file), headersOf(piped)) {
				t.Errorf("%s: the headers differ", name)
			}
		}
	}
}
