package table

import (
	"strings"
	"testing"

	"github.com/burstfit/burstfit/internal/parallel"
)

// endless yields empty batches until its sink fails, and panics at a given one.
type endless struct {
	Table
	panicAt int
	ended   bool
}

func (e *endless) Scan(_ Selection, sink Sink) (err error) {
	defer func() { e.ended = true }()
	for i := 0; err == nil; i++ {
		if i == e.panicAt {
			panic("in the decoder")
		}
		err = sink(new(Rows))
	}
	return err
}

func TestScanAheadEndsItsDecoderAndPassesOnAnyPanic(t *testing.T) {
	for _, at := range []int{0, 1, bundleLen, 5*bundleLen + 3} {
		for cause, source := range map[string]*endless{"in the decoder": {panicAt: at}, "in the sink": {panicAt: -1}} {
			batches := 0
			err := parallel.Guard(func() error {
				return ScanAhead(source, Select(0, -1), func(*Rows) error {
					if batches++; batches > at {
						panic("in the sink")
					}
					return nil
				})
			})
			if err == nil || !strings.Contains(err.Error(), cause) || !source.ended {
				t.Errorf("a panic %s at batch %d gives %v; ended: %t", cause, at, err, source.ended)
			}
		}
	}
}
