package source

import (
	"context"
	"io"
)

// extent is what one goroutine reads: enough to be worth waking a core for.
type extent [4]block

// extentsAhead are read at once. Fewer would leave the parser waiting while an idle core wakes up.
const extentsAhead = 4

// prefetcher reads a plain file with a goroutine for each extent, so that a parser
// which has to wait lends its core to the reading.
type prefetcher struct {
	file    io.ReaderAt
	offset  int64 // of the extent to start next
	running []chan *extent
	arrived []block
}

// newFileStream starts to read a file ahead. It tells count the length of each
// block that it passes on.
func newFileStream(ctx context.Context, file io.ReaderAt, count func(n int)) *Stream {
	r := &prefetcher{file: file}
	for range extentsAhead {
		r.start(nil)
	}
	ctx, stop := context.WithCancel(ctx)
	s := &Stream{ctx: ctx, stop: stop}
	s.next = func() block {
		b := r.next(ctx, s.digest)
		count(b.n)
		return b
	}
	return s
}

func (r *prefetcher) start(digest func([]byte) Digest) {
	const length = int64(len(extent{})) * blockSize
	done, from := make(chan *extent, 1), r.offset
	r.running = append(r.running, done)
	r.offset += length
	go func() {
		var e extent
		for i := range e {
			e[i] = readBlock(io.NewSectionReader(r.file, from+int64(i)*blockSize, length), digest)
		}
		done <- &e
	}()
}

func (r *prefetcher) next(ctx context.Context, digest func([]byte) Digest) block {
	if len(r.arrived) == 0 {
		awaited := r.running[0]
		r.running = r.running[1:]
		r.start(digest)
		select {
		case e := <-awaited:
			r.arrived = e[:]
		case <-ctx.Done():
			return cancelled(ctx)
		}
	}
	b := r.arrived[0]
	r.arrived = r.arrived[1:]
	return b
}
