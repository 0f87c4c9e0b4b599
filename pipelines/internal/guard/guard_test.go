package guard

import (
	"errors"
	"io"
	"strings"
	"testing"
)

func TestRun(t *testing.T) {
	if err := Run(func() error { return io.EOF }); !errors.Is(err, io.EOF) {
		t.Errorf("an error becomes %v", err)
	}
	if err := Run(func() error { panic("boom") }); err == nil || !strings.Contains(err.Error(), "boom") || !strings.Contains(err.Error(), "TestRun") {
		t.Errorf("a panic becomes %v", err)
	}
}
