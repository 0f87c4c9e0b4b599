package ingest

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/burstfit/burstfit/internal/atomicfile"
)

// Write stores a trace as gaps in seconds. The path "-" is standard output.
func Write(ctx context.Context, path string, t *Trace) error {
	fill := func(w io.Writer) error {
		before := t.Start()
		for c := range t.Slice(min(1, t.n), t.n).Chunks() {
			var text []byte
			for _, at := range c.Times {
				text = fmt.Appendf(text, "%d.%09d\n", (at-before)/1e9, (at-before)%1e9)
				before = at
			}
			if _, err := w.Write(text); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	if path == "-" {
		return fill(os.Stdout)
	}
	return atomicfile.Write(path, fill)
}
