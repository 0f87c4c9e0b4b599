package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync/atomic"

	"github.com/burstfit/burstfit/internal/progress"
)

// File is the content of an input, with its compression undone.
type File struct {
	*Stream
	Name string
	// Compression is empty, or such as "gzip".
	Compression string
	// Plain is the file itself, if it is uncompressed and can seek.
	Plain *io.SectionReader

	os *os.File
}

// Open opens a path, or stdin for "-", for reading only. A nil stdin is the process's.
func Open(ctx context.Context, path string, stdin io.Reader) (*File, error) {
	f := &File{Name: path}
	raw := &counter{Reader: cmp.Or(stdin, io.Reader(os.Stdin))}
	var size int64
	if path == "-" {
		f.Name = "standard input"
	} else {
		file, err := os.Open(path)
		if err != nil {
			return nil, CannotOpen(path, err)
		}
		f.os, raw.Reader = file, file
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			size = info.Size()
			f.Plain = io.NewSectionReader(file, 0, size)
		}
	}
	content := &decompressor{source: raw}
	if size > blocksAhead*blockSize && isUncompressed(f.Plain) {
		f.Stream = newFileStream(ctx, f.os, func(n int) { raw.n.Add(int64(n)) })
	} else {
		f.Stream = NewStream(ctx, content)
	}
	f.onBlock = func() { progress.Report(ctx, "reading "+f.Name, raw.n.Load(), size) }
	if len(f.Peek(1)) == 0 && f.Err() != nil {
		defer f.Close()
		return nil, CannotOpen(f.Name, f.Err())
	}
	if f.Compression = strings.Join(content.layers, ", "); f.Compression != "" {
		f.Plain = nil
	}
	return f, nil
}

// Head returns enough of the unread content to tell any format.
func (f *File) Head() []byte { return f.Peek(128 << 10) }

// Close releases the file.
func (f *File) Close() {
	f.Stream.Close()
	if f.os != nil {
		_ = f.os.Close() // nothing was written
	}
}

// CannotOpen words an error from the file system.
func CannotOpen(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot read %s: %w", path, err)
}

type counter struct {
	io.Reader
	n atomic.Int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.n.Add(int64(n))
	return n, err
}
