package ingest_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv"
)

func compress(t *testing.T, data []byte, program string, args ...string) []byte {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, program), append(args, "-c")...)
	cmd.Stdin = bytes.NewReader(data)
	out, err := cmd.Output()
	check(t, err)
	return out
}

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data) // to memory
	_ = w.Close()
	return out.Bytes()
}

func TestCompression(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	times := fill(8000, func(i int) int64 { return epoch + int64(i)*ms + random.Int64N(ms) })
	sizes := fill(len(times), func(int) uint32 { return 100 })
	for _, program := range []string{"gzip", "zstd", "xz", "bzip2"} {
		t.Run(program, func(t *testing.T) {
			data := compress(t, pcapOf(times...), program, "-1")
			trace := read(t, data, ingest.Options{})
			wantArrivals(t, trace, times, sizes)
			if got := trace.Summary().Inputs[0].Format; got != "pcap, Ethernet ("+program+")" {
				t.Errorf("format %q", got)
			}
			for _, cut := range []int{len(data) / 2, len(data) * 9 / 10, len(data) - 1} {
				trace := read(t, data[:cut], ingest.Options{})
				n := trace.Len()
				wantArrivals(t, trace, times[:n], sizes[:n])
				if finding(trace, "truncated").Count != 1 || n < len(times)*cut/len(data)-2500 {
					t.Errorf("cut at %d of %d: %d packets, %v", cut, len(data), n, trace.Warnings())
				}
			}
			_, err := tryRead(t, data[:9], ingest.Options{})
			wantError(t, err, "cut short")
			data[len(data)/2] ^= 0x55
			_, err = tryRead(t, data, ingest.Options{})
			wantError(t, err, "damaged")
		})
	}
}

func TestGzipMembersAndLayers(t *testing.T) {
	want := []int64{500 * ms, 1500 * ms}
	wantArrivals(t, read(t, slices.Concat(gzipped([]byte("0.5\n")), gzipped([]byte("1.5\n")), make([]byte, 500)), ingest.Options{}), want, nil)
	data := gzipped(gzipped([]byte("0.5\n1.5\n")))
	wantArrivals(t, read(t, data, ingest.Options{}), want, nil)
	_, err := tryRead(t, gzipped(gzipped(gzipped(data))), ingest.Options{})
	wantError(t, err, "limit of 4 layers")
}

func TestCutTextLosesItsLastLine(t *testing.T) {
	var text []byte
	for i := range 500 {
		text = fmt.Appendf(text, "%d.25 1500\n", i)
	}
	data := gzipped(text)
	for cut := len(data) - 60; cut < len(data); cut++ {
		trace := read(t, data[:cut], ingest.Options{})
		n := trace.Len()
		wantArrivals(t, trace, fill(n, func(i int) int64 { return int64(i)*sec + 250*ms }), fill(n, func(int) uint32 { return 1500 }))
		wantFinding(t, trace, "truncated", 1, fmt.Sprint("line ", n+1))
	}
}

func TestDecompressionMemoryLimit(t *testing.T) {
	// Headers that ask for a window of 2 GiB and a dictionary of 1 GiB.
	zstd := []byte("\x28\xb5\x2f\xfd\x00\xa8\x21\x00\x000.1\n")
	filter := []byte("\x02\x00\x21\x01\x24\x00\x00\x00")
	xz := slices.Concat([]byte("\xfd7zXZ\x00\x00\x01\x69\x22\xde\x36"), filter, fields(le, crc32.ChecksumIEEE(filter)))
	for _, data := range [][]byte{zstd, xz} {
		_, err := tryRead(t, data, ingest.Options{})
		wantError(t, err, "limit of 256 MiB")
	}
}
