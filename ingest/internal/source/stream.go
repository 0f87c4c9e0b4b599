// Package source opens a file or a pipe, undoes its compression and reads ahead
// of the parser.
package source

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/burstfit/burstfit/internal/parallel"
)

// A block fits the second-level cache. The unread end of one block is copied
// into the room before the next, so that a parser sees whole records.
const (
	blockSize   = 256 << 10
	room        = 64 << 10
	blocksAhead = 4
)

type buffer = [room + blockSize]byte

var buffers = sync.Pool{New: func() any { return new(buffer) }}

type block struct {
	buf    *buffer
	n      int
	err    error
	digest Digest // may be nil
}

func (b block) release() {
	if b.digest != nil {
		b.digest.Release()
	}
	if b.buf != nil {
		buffers.Put(b.buf)
	}
}

// Digest is what a parser made of a block ahead of time. It lasts as long as the block.
type Digest interface{ Release() }

// Stream is a window on a sequence of bytes that other goroutines fetch.
type Stream struct {
	ctx     context.Context // a Stream serves one call, whose end it must see
	stop    context.CancelFunc
	next    func() block
	current block // the window is its end, unless it is long
	window  []byte
	long    []byte // backs a window that outgrew the room
	err     error
	onBlock func()
	digest  func(block []byte) Digest
}

// NewStream starts to read r ahead. The caller must close the stream.
func NewStream(ctx context.Context, r io.Reader) *Stream {
	ctx, stop := context.WithCancel(ctx)
	blocks := make(chan block, blocksAhead)
	go fetch(ctx, r, blocks)
	return &Stream{ctx: ctx, stop: stop, next: func() block {
		select {
		case b := <-blocks:
			return b
		case <-ctx.Done():
			return cancelled(ctx)
		}
	}}
}

func cancelled(ctx context.Context) block { return block{buf: new(buffer), err: ctx.Err()} }

// readBlock is all the work of a goroutine that reads ahead. The digest may be nil. A panic
// becomes the block's error, with which Peek panics in turn.
func readBlock(r io.Reader, digest func([]byte) Digest) block {
	b := block{buf: buffers.Get().(*buffer)}
	b.err = parallel.Guard(func() (err error) {
		for n := 0; b.n < blockSize && err == nil; b.n += n {
			n, err = r.Read(b.buf[room+b.n:])
		}
		if digest != nil {
			b.digest = digest(b.buf[room : room+b.n])
		}
		return err
	})
	return b
}

func fetch(ctx context.Context, r io.Reader, blocks chan<- block) {
	for {
		b := readBlock(r, nil)
		select {
		case blocks <- b:
		case <-ctx.Done():
			return
		}
		if b.err != nil {
			return
		}
	}
}

// Peek returns all unread bytes at hand: at least n, unless the stream ends
// first. Memory grows only as bytes arrive. A Peek that must wait for more bytes
// invalidates the earlier ones.
func (s *Stream) Peek(n int) []byte {
	for len(s.window) < n && s.err == nil {
		if s.err = s.ctx.Err(); s.err != nil {
			break
		}
		s.extend(s.next())
	}
	return s.window
}

func (s *Stream) extend(b block) {
	spent := s.current
	if kept := len(s.window); kept <= room {
		copy(b.buf[room-kept:], s.window)
		s.window, s.current = b.buf[room-kept:room+b.n], b
	} else {
		if kept != len(s.long) || &s.window[0] != &s.long[0] {
			s.long = append(s.long[:0], s.window...)
		}
		s.long = append(s.long, b.buf[room:room+b.n]...)
		s.window, s.current = s.long, block{}
		b.release()
	}
	spent.release()
	s.err = b.err
	if p, ok := errors.AsType[*parallel.Panic](b.err); ok {
		panic(p)
	}
	if s.onBlock != nil {
		s.onBlock()
	}
}

// DigestBy has the goroutines that read a large plain file digest the blocks that they start
// on from now. Several do so at once.
func (s *Stream) DigestBy(digest func(block []byte) Digest) { s.digest = digest }

// Digest returns that of the block in which the bytes at hand end, or nil.
func (s *Stream) Digest() Digest { return s.current.digest }

// Skip passes over n bytes, and reports whether there were so many.
func (s *Stream) Skip(n int64) bool {
	for n > int64(len(s.window)) {
		n -= int64(len(s.window))
		s.window = nil
		if len(s.Peek(1)) == 0 {
			return false
		}
	}
	s.window = s.window[n:]
	return true
}

// Read implements [io.Reader].
func (s *Stream) Read(p []byte) (int, error) {
	n := copy(p, s.Peek(1))
	if n == 0 && len(p) > 0 {
		return 0, s.err
	}
	s.window = s.window[n:]
	return n, nil
}

// Cut reports whether the compressed data ended before their end mark.
func (s *Stream) Cut() bool { return errors.Is(s.err, io.ErrUnexpectedEOF) }

// Err returns the error that ended the stream, unless it merely ran out.
func (s *Stream) Err() error {
	if s.Cut() || errors.Is(s.err, io.EOF) {
		return nil
	}
	return s.err
}

// Close stops the reading ahead.
func (s *Stream) Close() { s.stop() }
