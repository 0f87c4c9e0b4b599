package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
)

const (
	// maxWindow bounds a decompressor's memory. xz -9 needs 64 MiB, and
	// zstd --ultra -22 or --long 128 MiB.
	maxWindow = 256 << 20
	maxLayers = 4 // stops a file that decompresses to itself
)

var errWindow = errors.New("it needs more than the limit of 256 MiB of memory to decompress; " +
	"pipe it in through its own decompressor")

type codec struct {
	name    string
	matches func(head []byte) bool
	open    func(*bufio.Reader) (io.Reader, error)
}

var codecs = []codec{
	{"gzip", prefix("\x1f\x8b"), openGzip},
	{"zstd", isZstd, openZstd},
	{"xz", prefix("\xfd7zXZ\x00"), openXZ},
	{"bzip2", isBzip2, func(r *bufio.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }},
}

// magicLen is enough to tell any codec.
const magicLen = 6

// codecOf returns an index into codecs, or -1.
func codecOf(head []byte) int {
	return slices.IndexFunc(codecs, func(c codec) bool { return c.matches(head) })
}

func isUncompressed(file io.ReaderAt) bool {
	var head [magicLen]byte
	_, err := file.ReadAt(head[:], 0)
	return err == nil && codecOf(head[:]) < 0
}

func prefix(magic string) func([]byte) bool {
	return func(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }
}

// isZstd also knows the skippable frame that pzstd starts with.
func isZstd(head []byte) bool {
	skippable := len(head) >= 4 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18"
	return skippable || prefix("\x28\xb5\x2f\xfd")(head)
}

func isBzip2(head []byte) bool {
	return len(head) >= 5 && string(head[:3]) == "BZh" && slices.Contains([]byte{'1', 0x17}, head[4]) // a block, or the end
}

func openZstd(r *bufio.Reader) (io.Reader, error) {
	// A concurrency of 1 starts no goroutine, so there is nothing to close.
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
}

// openXZ uses the decoder that bounds its dictionary and, from a file that is cut
// short, yields every byte before the cut.
func openXZ(r *bufio.Reader) (io.Reader, error) { return xz.NewReader(r, maxWindow) }

// gzipMembers reads concatenated members. Like gzip itself, it accepts the zeros
// that pad a file to a block.
type gzipMembers struct {
	*gzip.Reader
	source *bufio.Reader
}

func openGzip(r *bufio.Reader) (io.Reader, error) {
	z, err := gzip.NewReader(r)
	if err != nil {
		return nil, err
	}
	z.Multistream(false)
	return gzipMembers{z, r}, nil
}

func (g gzipMembers) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	if err := skipZeros(g.source); err != nil {
		return n, err
	}
	err = g.Reset(g.source)
	g.Multistream(false)
	return n, cutIfEOF(err)
}

func skipZeros(r *bufio.Reader) error {
	for {
		if b, err := r.ReadByte(); err != nil {
			return err
		} else if b != 0 {
			return r.UnreadByte()
		}
	}
}

func cutIfEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// decompressor looks at its source on the first Read, which thus waits for a
// pipe in the goroutine that reads ahead.
type decompressor struct {
	source  io.Reader
	content io.Reader
	layers  []string
}

func (d *decompressor) Read(p []byte) (n int, err error) {
	if d.content == nil {
		err = cutIfEOF(d.unwrap())
	}
	if err == nil {
		n, err = d.content.Read(p)
	}
	switch {
	case err == nil, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), len(d.layers) == 0:
		return n, err
	case errors.Is(err, xz.ErrBuf):
		return n, io.ErrUnexpectedEOF
	case errors.Is(err, xz.ErrMemlimit), errors.Is(err, zstd.ErrWindowSizeExceeded),
		errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return n, errWindow
	}
	return n, fmt.Errorf("its %s data are damaged (%w); copy the file again", d.layers[0], err)
}

func (d *decompressor) unwrap() error {
	content := d.source
	for {
		r := bufio.NewReaderSize(content, 32<<10)
		head, err := r.Peek(magicLen)
		if err != nil { // Peek has taken the error from r
			r = bufio.NewReader(io.MultiReader(bytes.NewReader(head), iotest.ErrReader(err)))
		}
		i := codecOf(head)
		if i < 0 {
			d.content = r
			return nil
		}
		if d.layers = append(d.layers, codecs[i].name); len(d.layers) > maxLayers {
			return fmt.Errorf("more than the limit of %d layers of compression", maxLayers)
		}
		if content, err = codecs[i].open(r); err != nil {
			return err
		}
	}
}
