package source

import (
	"context"
	"io"
)

// leg is what one goroutine reads: enough to be worth starting it, and little
// enough for the second-level cache.
type leg [2]block

// relay reads a plain file with a goroutine for each leg. A parser that waits
// for a leg resumes on the core that has the bytes in its cache, and leaves its
// own core to the leg after that. One goroutine that reads ahead would take a
// quarter more processor time, in moving bytes between caches.
type relay struct {
	file    io.ReaderAt
	offset  int64 // of the leg to start next
	running chan *leg
	arrived []block
}

// newFileStream starts to read a file ahead. It tells count the length of each
// block that it passes on.
func newFileStream(ctx context.Context, file io.ReaderAt, count func(n int)) *Stream {
	r := &relay{file: file}
	r.start()
	ctx, stop := context.WithCancel(ctx)
	return &Stream{ctx: ctx, stop: stop, next: func() block {
		b := r.next(ctx)
		count(b.n)
		return b
	}}
}

func (r *relay) start() {
	const length = int64(len(leg{})) * blockSize
	done, from := make(chan *leg, 1), r.offset
	r.running, r.offset = done, from+length
	go func() {
		var l leg
		for i := range l {
			l[i] = readBlock(io.NewSectionReader(r.file, from+int64(i)*blockSize, length))
		}
		done <- &l
	}()
}

func (r *relay) next(ctx context.Context) block {
	if len(r.arrived) == 0 {
		awaited := r.running
		r.start()
		select {
		case l := <-awaited:
			r.arrived = l[:]
		case <-ctx.Done():
			return cancelled(ctx)
		}
	}
	b := r.arrived[0]
	r.arrived = r.arrived[1:]
	return b
}
