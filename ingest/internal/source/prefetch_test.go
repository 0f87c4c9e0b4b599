package source

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/burstfit/burstfit/internal/parallel"
)

func TestFileStreamYieldsEveryByteInOrder(t *testing.T) {
	content := make([]byte, 13*blockSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	for _, size := range []int{0, 1, blockSize, 4*blockSize - 1, 4 * blockSize, 4*blockSize + 1, len(content)} {
		counted := 0
		s := newFileStream(t.Context(), bytes.NewReader(content[:size]), func(n int) { counted += n })
		got, err := io.ReadAll(s)
		if s.Close(); err != nil || counted != size || !bytes.Equal(got, content[:size]) {
			t.Errorf("of %d bytes, %d were read and %d counted: %v", size, len(got), counted, err)
		}
	}
}

// stalled is a file whose reads wait until it is closed.
type stalled chan struct{}

func (s stalled) ReadAt([]byte, int64) (int, error) {
	<-s
	return 0, io.EOF
}

func TestFileStreamEndsWithItsContext(t *testing.T) {
	file := make(stalled)
	defer close(file)
	ctx, cancel := context.WithCancel(t.Context())
	s := newFileStream(ctx, file, func(int) {})
	defer s.Close()
	go cancel()
	if data := s.Peek(1); len(data) > 0 || !errors.Is(s.Err(), context.Canceled) {
		t.Errorf("got %d bytes and %v", len(data), s.Err())
	}
}

func TestAPanicInADigestReachesTheReader(t *testing.T) {
	s := newFileStream(t.Context(), bytes.NewReader(make([]byte, 24*blockSize)), func(int) {})
	defer s.Close()
	s.DigestBy(func([]byte) Digest { panic("a fault in a scout") })
	if p := parallel.Catch(func() { _, _ = io.ReadAll(s) }); p == nil {
		t.Error("the panic was lost")
	}
	if s.Skip(1 << 40); s.Err() == nil {
		t.Error("the stream goes on after the panic")
	}
}
