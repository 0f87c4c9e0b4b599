// Package columnar reads Parquet files and Arrow files and streams as tables.
package columnar

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow/memory"
)

const maxBuffer = 1 << 30

// IsParquet reports whether a file that starts with head is Parquet.
func IsParquet(head []byte) bool { return bytes.HasPrefix(head, []byte("PAR1")) }

// IsArrowStream reports whether a file that starts with head is an Arrow stream.
func IsArrowStream(head []byte) bool { return bytes.HasPrefix(head, []byte(startMark)) }

// HasFooter reports whether a file that starts with head is Parquet or an Arrow file,
// which are read from their ends.
func HasFooter(head []byte) bool { return IsParquet(head) || bytes.HasPrefix(head, []byte(arrowMagic)) }

// bounded refuses the sizes that only a damaged length field asks for. An
// allocator has no other way to refuse than a panic, which guard catches.
type bounded struct{ memory.Allocator }

var allocator = bounded{memory.DefaultAllocator}

func (b bounded) Allocate(size int) []byte { return b.Allocator.Allocate(checked(size)) }

func (b bounded) Reallocate(size int, old []byte) []byte {
	return b.Allocator.Reallocate(checked(size), old)
}

func checked(size int) int {
	if size > maxBuffer {
		panic(errTooLarge)
	}
	return size
}

var errTooLarge = errors.New("a page or batch is larger than the limit of 1 GiB")

// guard runs a call into the Arrow library, which panics on some damaged input.
func guard(call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return call()
}

func damaged(format string, cause error) error {
	return fmt.Errorf("the %s data are damaged or of an unsupported kind (%w); copy or write the file again",
		format, cause)
}
