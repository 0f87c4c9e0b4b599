// Package export writes a trace as Parquet, Arrow, CSV, pcap or a list of gaps.
package export

import (
	"bufio"
	"context"
	"errors"
	"io"
	"iter"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/burstfit/burstfit/ingest/internal/store"
	"github.com/burstfit/burstfit/internal/atomicfile"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/progress"
)

// Trace is what a written file keeps of a trace.
type Trace struct {
	Arrivals store.Pieces
	HasSizes bool
	Interval time.Duration // of the counts that it was made from, or 0
	Outages  []store.Gap
}

type encoder func(context.Context, io.Writer, *Trace) error

var encoders = map[string]encoder{
	".parquet": writeParquet,
	".arrow":   writeArrowFile, ".feather": writeArrowFile,
	".arrows": writeArrowStream,
	".csv":    writeCSV,
	".pcap":   writePcap,
	"":        writeGaps, ".txt": writeGaps, ".gaps": writeGaps, ".iat": writeGaps, ".dat": writeGaps,
}

// Write stores the trace in the format that the path's extension names.
func (t *Trace) Write(ctx context.Context, path string) error {
	if path == "-" {
		w := bufio.NewWriter(os.Stdout)
		return errors.Join(writeGaps(ctx, w, t), w.Flush())
	}
	name := strings.ToLower(path)
	compression := filepath.Ext(name)
	if compression == ".gz" || compression == ".zst" {
		name = strings.TrimSuffix(name, compression)
	}
	encode, ok := encoders[filepath.Ext(name)]
	if !ok {
		return diag.Usagef("cannot tell a format from the name %s: "+
			"end it in .parquet, .arrow, .arrows, .csv, .pcap or .txt (gaps), with or without .gz or .zst", path)
	}
	return atomicfile.Write(path, func(w io.Writer) (err error) {
		var z io.WriteCloser
		switch compression {
		case ".gz":
			z = gzip.NewWriter(w)
		case ".zst":
			if z, err = zstd.NewWriter(w); err != nil {
				return err
			}
		default:
			return encode(ctx, w, t)
		}
		return errors.Join(encode(ctx, z, t), z.Close())
	})
}

// appender appends the encoding of a chunk to data.
type appender func(data []byte, c store.Chunk) ([]byte, error)

// writeChunks writes a head and then each chunk.
func writeChunks(ctx context.Context, w io.Writer, arrivals store.Pieces, head []byte, encode appender) error {
	if _, err := w.Write(head); err != nil {
		return err
	}
	var data []byte
	for c := range reporting(ctx, arrivals) {
		var err error
		if data, err = encode(data[:0], c); err != nil {
			return err
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// reporting yields the chunks until ctx ends, and reports the progress.
func reporting(ctx context.Context, arrivals store.Pieces) iter.Seq[store.Chunk] {
	return func(yield func(store.Chunk) bool) {
		done, total := 0, arrivals.Len()
		for c := range arrivals.Chunks {
			if ctx.Err() != nil || !yield(c) {
				return
			}
			done += len(c.Times)
			progress.Report(ctx, "writing", int64(done), int64(total))
		}
	}
}

func writeGaps(ctx context.Context, w io.Writer, t *Trace) error {
	before, _ := t.Arrivals.Ends()
	rest := t.Arrivals.Slice(1, t.Arrivals.Len())
	return writeChunks(ctx, w, rest, nil, func(text []byte, c store.Chunk) ([]byte, error) {
		for _, at := range c.Times {
			text = append(appendSeconds(text, at-before), '\n')
			before = at
		}
		return text, nil
	})
}

func writeCSV(ctx context.Context, w io.Writer, t *Trace) error {
	header := "time_s"
	if t.HasSizes {
		header += "," + sizeColumn
	}
	return writeChunks(ctx, w, t.Arrivals, []byte(header+"\n"), func(text []byte, c store.Chunk) ([]byte, error) {
		for i, at := range c.Times {
			text = appendSeconds(text, at)
			if t.HasSizes {
				text = strconv.AppendUint(append(text, ','), uint64(c.Sizes[i]), 10)
			}
			text = append(text, '\n')
		}
		return text, nil
	})
}

func appendSeconds(text []byte, ns int64) []byte {
	magnitude := uint64(ns)
	if ns < 0 {
		text, magnitude = append(text, '-'), -magnitude
	}
	text = strconv.AppendUint(text, magnitude/1e9, 10)
	point := len(text)
	text = strconv.AppendUint(text, 1e9+magnitude%1e9, 10) // the 1 holds the point's place
	text[point] = '.'
	return text
}
