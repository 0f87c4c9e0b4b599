package main

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/burstfit/burstfit/report"
)

const (
	// barDelay keeps the bar from flashing up for quick commands.
	barDelay    = 400 * time.Millisecond
	barInterval = 100 * time.Millisecond
	barCells    = 20
)

// bar shows the progress of the current stage on one line of a terminal.
type bar struct {
	terminal io.Writer
	width    func() int
	now      func() time.Time

	mu          sync.Mutex
	start, next time.Time
	shown       int // characters on the line
}

func newBar(terminal io.Writer, width func() int, now func() time.Time) *bar {
	return &bar{terminal: terminal, width: width, now: now, start: now(), next: now().Add(barDelay)}
}

// report is a [progress.Listener].
func (b *bar) report(stage string, done, total int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := b.now()
	if now.Before(b.next) {
		return
	}
	b.next = now.Add(barInterval)
	head := fmt.Sprintf("%4s ", now.Sub(b.start).Truncate(time.Second))
	if total > 0 {
		share := min(1, max(0, float64(done)/float64(total)))
		full := int(share * barCells)
		head += fmt.Sprintf("[%s%s] %3.0f%% ", strings.Repeat("#", full), strings.Repeat("-", barCells-full), 100*share)
	}
	// A line that wraps could not be drawn over.
	line := []rune(head + report.Plain(stage))
	b.draw(line[:min(len(line), max(0, b.width()-1))])
}

// draw uses no escape codes, which not every console knows.
func (b *bar) draw(line []rune) {
	if len(line)+b.shown > 0 {
		_, _ = fmt.Fprintf(b.terminal, "\r%-*s\r", b.shown, string(line)) // a bar that fails is no loss
	}
	b.shown = len(line)
}

func (b *bar) clear() { _, _ = b.above(io.Discard).Write(nil) }

// above returns a writer that takes the bar away before it writes.
func (b *bar) above(w io.Writer) io.Writer { return barWriter{b, w} }

type barWriter struct {
	*bar
	w io.Writer
}

func (w barWriter) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.draw(nil)
	w.next = w.now().Add(barDelay)
	return w.w.Write(p)
}
