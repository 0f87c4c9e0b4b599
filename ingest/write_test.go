package ingest_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"
	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/burstfit/burstfit/ingest"
)

func written(tb testing.TB, name string, trace *ingest.Trace) []byte {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	check(tb, ingest.Write(tb.Context(), path, trace))
	data, err := os.ReadFile(path)
	check(tb, err)
	return data
}

func TestRoundTrip(t *testing.T) {
	const n = 70_000
	times, sizes := poisson(1, n, 10*us, 1), fill(n, func(i int) uint32 { return uint32(i * 7 % 1500) })
	trace := build(t, ingest.Storage{}, times, sizes)
	bare, err := ingest.FromArrivals([]int64{-sec - 1, 0, 0, 7}, nil)
	check(t, err)
	for _, name := range []string{"a.parquet", "a.parquet.gz", "a.arrow", "a.arrows", "A.CSV", "a.csv.zst", "a.pcap", "a.pcap.gz"} {
		t.Run(name, func(t *testing.T) {
			data := written(t, name, trace)
			wantArrivals(t, read(t, data, ingest.Options{}), times, sizes)
			again := readFiles(t, ingest.Options{}, save(t, t.TempDir(), "no-extension", data))
			if !bytes.Equal(written(t, name, again), data) || finding(again, "duplicates").Count > 0 {
				t.Errorf("the second file differs, or has duplicates: %v", again.Warnings())
			}
			if !strings.Contains(name, "pcap") {
				wantArrivals(t, read(t, written(t, name, bare), ingest.Options{}), []int64{-sec - 1, 0, 0, 7}, nil)
			}
		})
	}
	wantArrivals(t, read(t, written(t, "a.txt.gz", trace), ingest.Options{}), delayed(times, 0, -times[0]), nil)

	counts := read(t, []byte("3\n5\n"), ingest.Options{Kind: ingest.Counts, Interval: time.Second})
	for _, name := range []string{"a.parquet", "a.arrow"} {
		if got := read(t, written(t, name, counts), ingest.Options{}).Interval(); got != time.Second {
			t.Errorf("%s keeps the interval as %v", name, got)
		}
	}
}

// The files in testdata were made by "burstfit convert sample.csv -o sample.EXT".
func TestStoredSamples(t *testing.T) {
	for _, name := range []string{"sample.csv", "sample.parquet", "sample.arrow", "sample.arrows", "sample.pcap"} {
		wantArrivals(t, readFiles(t, ingest.Options{}, filepath.Join("testdata", name)),
			[]int64{epoch + 1, epoch + 250*ms, epoch + sec}, []uint32{64, 1500, 576})
	}
}

func TestWrittenPcapDecodes(t *testing.T) {
	trace := build(t, ingest.Storage{}, []int64{epoch + 1}, []uint32{900})
	r, err := pcapgo.NewReader(bytes.NewReader(written(t, "a.pcap", trace)))
	check(t, err)
	frame, info, err := r.ReadPacketData()
	check(t, err)
	ip := gopacket.NewPacket(frame, layers.LinkTypeEthernet, gopacket.Default).NetworkLayer().(*layers.IPv4)
	checksum := ip.Checksum
	check(t, ip.SerializeTo(gopacket.NewSerializeBuffer(), gopacket.SerializeOptions{ComputeChecksums: true}))
	if info.Timestamp.UnixNano() != epoch+1 || info.Length != 900 || ip.Length != 886 || ip.Protocol != layers.IPProtocolUDP || ip.Checksum != checksum {
		t.Errorf("%+v, %+v, checksum %x", info, ip, checksum)
	}
}

func TestFailedWriteLeavesTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := save(t, dir, "a.pcap", []byte("old"))
	wantError(t, ingest.Write(t.Context(), path, build(t, ingest.Storage{}, []int64{-1}, []uint32{1})), "1970")
	trace := build(t, ingest.Storage{}, []int64{1, 2}, []uint32{1, 1})
	wantError(t, ingest.Write(t.Context(), filepath.Join(dir, "a.xlsx"), trace), ".parquet")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, name := range []string{"a.pcap", "b.parquet", "b.txt"} {
		if err := ingest.Write(ctx, filepath.Join(dir, name), trace); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: %v", name, err)
		}
	}
	files, _ := os.ReadDir(dir)
	if data, _ := os.ReadFile(path); string(data) != "old" || len(files) != 1 {
		t.Errorf("%q among %v", data, files)
	}
}

func TestTablesOfOtherTools(t *testing.T) {
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "host", Type: arrow.BinaryTypes.String},
		{Name: "seen", Type: &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"}, Nullable: true},
		{Name: "Length", Type: arrow.PrimitiveTypes.Int16},
		{Name: "wait", Type: arrow.PrimitiveTypes.Float64},
	}, nil)
	record, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[
		{"host": "a", "seen": "2023-11-14T22:13:20.000001Z", "Length": 64, "wait": 0.1},
		{"host": "b", "seen": null, "Length": 1, "wait": 0.3},
		{"host": "c", "seen": "2023-11-14T22:13:21Z", "Length": 1500, "wait": 1e-9}]`))
	check(t, err)
	var stream, file bytes.Buffer
	w := ipc.NewWriter(&stream, ipc.WithSchema(schema), ipc.WithLZ4())
	check(t, errors.Join(w.Write(record), w.Close()))
	check(t, pqarrow.WriteTable(array.NewTableFromRecords(schema, []arrow.Record{record}), &file, 2, nil, pqarrow.DefaultWriterProps()))
	for _, data := range [][]byte{stream.Bytes(), file.Bytes()} {
		trace := read(t, data, ingest.Options{})
		wantArrivals(t, trace, []int64{epoch + us, epoch + sec}, []uint32{64, 1500})
		wantFinding(t, trace, "no-timestamp", 1, "row 2")
		wantArrivals(t, read(t, data, ingest.Options{Column: "wait", SizeColumn: "none"}), []int64{0, 100 * ms, 400 * ms, 400*ms + 1}, nil)
	}
}

func TestParquetDurations(t *testing.T) {
	var stored, file bytes.Buffer
	check(t, ipc.NewWriter(&stored, ipc.WithSchema(arrow.NewSchema([]arrow.Field{{Name: "gap", Type: arrow.FixedWidthTypes.Duration_us}}, nil))).Close())
	schema := arrow.NewSchema([]arrow.Field{{Name: "gap", Type: arrow.PrimitiveTypes.Int64}},
		new(arrow.MetadataFrom(map[string]string{"ARROW:schema": base64.StdEncoding.EncodeToString(stored.Bytes())})))
	table, err := array.TableFromJSON(memory.DefaultAllocator, schema, []string{`[{"gap": 5}, {"gap": 2}]`})
	check(t, err)
	check(t, pqarrow.WriteTable(table, &file, 9, nil, pqarrow.DefaultWriterProps()))
	wantArrivals(t, read(t, file.Bytes(), ingest.Options{}), []int64{0, 5 * us, 7 * us}, nil)
}

func TestCutTables(t *testing.T) {
	times, sizes := poisson(1, 70_000, ms, 1), numbered(70_000)
	trace := build(t, ingest.Storage{}, times, sizes)
	for _, name := range []string{"a.arrow", "a.arrows"} {
		data := written(t, name, trace)
		cut := read(t, data[:len(data)-5000], ingest.Options{})
		wantArrivals(t, cut, times[:65_536], sizes[:65_536])
		wantFinding(t, cut, "truncated", 1, "row 65,537")
	}
	_, err := tryRead(t, written(t, "a.parquet", trace)[:9000], ingest.Options{})
	wantError(t, err, "cut short")
}

func TestArrowFileOpensInTheLibrary(t *testing.T) {
	r, err := ipc.NewFileReader(bytes.NewReader(written(t, "a.arrow", build(t, ingest.Storage{}, []int64{4, 9}, []uint32{60, 70}))))
	check(t, err)
	record, err := r.Read()
	check(t, err)
	if _, err := r.Read(); !errors.Is(err, io.EOF) || record.Column(0).String() != "[4 9]" || record.Column(1).String() != "[60 70]" {
		t.Errorf("%v, then %v", record, err)
	}
}
