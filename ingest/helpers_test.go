package ingest_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/ingest"
)

const (
	us    = int64(1e3)
	ms    = int64(1e6)
	sec   = int64(1e9)
	epoch = 1_700_000_000 * sec
)

var le, be = binary.LittleEndian, binary.BigEndian

func tryRead(tb testing.TB, data []byte, opts ingest.Options) (*ingest.Trace, error) {
	opts.Stdin = bytes.NewReader(data)
	return tryFiles(tb, []string{"-"}, opts)
}

func tryFiles(tb testing.TB, paths []string, opts ingest.Options) (*ingest.Trace, error) {
	trace, err := ingest.Read(tb.Context(), paths, opts)
	if err == nil {
		tb.Cleanup(func() { check(tb, trace.Close()) })
	}
	return trace, err
}

func read(tb testing.TB, data []byte, opts ingest.Options) *ingest.Trace {
	tb.Helper()
	trace, err := tryRead(tb, data, opts)
	check(tb, err)
	return trace
}

func readFiles(tb testing.TB, opts ingest.Options, paths ...string) *ingest.Trace {
	tb.Helper()
	trace, err := tryFiles(tb, paths, opts)
	check(tb, err)
	return trace
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantError(tb testing.TB, err error, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			tb.Errorf("error %v, want one with %q", err, part)
		}
	}
}

func save(tb testing.TB, dir, name string, data []byte) string {
	tb.Helper()
	path := filepath.Join(dir, name)
	check(tb, os.WriteFile(path, data, 0o444))
	return path
}

func columns(trace *ingest.Trace) (times []int64, sizes []uint32) {
	for c := range trace.Chunks() {
		times, sizes = append(times, c.Times...), append(sizes, c.Sizes...)
	}
	return times, sizes
}

func wantArrivals(tb testing.TB, trace *ingest.Trace, times []int64, sizes []uint32) {
	tb.Helper()
	gotTimes, gotSizes := columns(trace)
	if !slices.Equal(gotTimes, times) || trace.Len() != len(times) {
		tb.Errorf("%d times %v, want %d %v", len(gotTimes), head(gotTimes), len(times), head(times))
	}
	if !slices.Equal(gotSizes, sizes) {
		tb.Errorf("%d sizes %v, want %d %v", len(gotSizes), head(gotSizes), len(sizes), head(sizes))
	}
}

func head[T any](values []T) []T { return values[:min(len(values), 12)] }

func finding(trace *ingest.Trace, code string) ingest.Finding {
	for _, f := range trace.Summary().Health {
		if f.Code == code {
			return f
		}
	}
	return ingest.Finding{}
}

func wantFinding(tb testing.TB, trace *ingest.Trace, code string, count int64, first string) {
	tb.Helper()
	if f := finding(trace, code); f.Count != count || !strings.Contains(f.First, first) {
		tb.Errorf("%s: %d at %q, want %d at %q; all: %v", code, f.Count, f.First, count, first, trace.Warnings())
	}
}

func warns(trace *ingest.Trace, code string) bool {
	return slices.ContainsFunc(trace.Warnings(), func(w ingest.Warning) bool { return w.Code == code })
}

// fields lays out fixed-size values.
func fields(order binary.ByteOrder, values ...any) (data []byte) {
	for _, v := range values {
		if n, ok := v.(int); ok {
			v = uint32(n)
		}
		var err error
		if data, err = binary.Append(data, order, v); err != nil {
			panic(err)
		}
	}
	return data
}

// tcpFrame is 64 bytes of Ethernet, IPv4 and TCP, with an identification.
func tcpFrame(id int) []byte {
	frame := make([]byte, 64)
	frame[12], frame[14], frame[22], frame[23], frame[46] = 8, 0x45, 64, 6, 0x50
	be.PutUint16(frame[18:], uint16(id))
	return frame
}

func pcapHeader(order binary.ByteOrder, magic uint32, minor uint16, snap int) []byte {
	return fields(order, magic, uint16(2), minor, 0, 0, snap, 1)
}

func pcapRecord(at int64, length int, frame []byte) []byte {
	return fields(le, int(at/sec), int(at%sec), len(frame), length, frame)
}

// pcapOf is a nanosecond pcap of distinct packets of 100 bytes.
func pcapOf(times ...int64) []byte {
	data := pcapHeader(le, 0xa1b23c4d, 4, 64)
	for i, at := range times {
		data = append(data, pcapRecord(at, 100, tcpFrame(i+1))...)
	}
	return data
}

func padded(data []byte) []byte { return append(slices.Clone(data), make([]byte, -len(data)&3)...) }

func block(order binary.ByteOrder, kind int, body ...any) []byte {
	data := padded(fields(order, body...))
	return fields(order, kind, len(data)+12, data, len(data)+12)
}

func option(order binary.ByteOrder, code uint16, value any) []byte {
	data := fields(order, value)
	return fields(order, code, uint16(len(data)), padded(data))
}

func sectionBlock(order binary.ByteOrder, major uint16) []byte {
	return block(order, 0x0a0d0d0a, 0x1a2b3c4d, major, uint16(0), int64(-1))
}

func interfaceBlock(order binary.ByteOrder, link uint16, options ...[]byte) []byte {
	return block(order, 1, link, uint16(0), 0, slices.Concat(options...))
}

func packetBlock(order binary.ByteOrder, id int, ticks uint64, length int, frame []byte, options ...[]byte) []byte {
	return block(order, 6, id, int(ticks>>32), int(uint32(ticks)), len(frame), length, padded(frame), slices.Concat(options...))
}

func erfRecord(stamp uint64, kind, port byte, lost, wire uint16, body []byte) []byte {
	return slices.Concat(fields(le, stamp), fields(be, kind, port, uint16(16+len(body)), lost, wire, body))
}

func fill[T any](n int, value func(i int) T) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = value(i)
	}
	return values
}
