package main

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestTheBarWaitsFitsItsLineAndMakesWayForOutput(t *testing.T) {
	var screen strings.Builder
	now := time.Now()
	b := newBar(&screen, func() int { return 44 }, func() time.Time { return now })
	b.report("too soon", 1, 2)
	now = now.Add(2 * time.Second)
	b.report("reading\x1b a long name", 1, 4)
	b.report("too often", 2, 4)
	now = now.Add(time.Second)
	b.report("waiting", 0, 0)
	_, _ = fmt.Fprintln(b.above(&screen), "result")
	b.clear()

	want := "\r  2s [#####---------------]  25% reading\uFFFD a\r" + fmt.Sprintf("\r%-43s\r\r%12s\r", "  3s waiting", "") + "result\n"
	if screen.String() != want {
		t.Errorf("the terminal got\n%q, want\n%q", screen.String(), want)
	}
}
