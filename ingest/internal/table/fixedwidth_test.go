package table

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/testenv"
)

func TestParseFixedWidthAgreesWithParsePrefix(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		for range 10 {
			checkAlike(t)
		}
	})
}

// checkAlike draws lines of one format, and changes a byte of a later one.
func checkAlike(t *rapid.T) {
	const rows = 6
	whole := rapid.IntRange(1, 19).Draw(t, "whole")
	format := fmt.Sprintf(`[0-9]{%d}`, whole)
	if rapid.Bool().Draw(t, "point") {
		format = fmt.Sprintf(`[0-9]{%d}\.[0-9]{%d}`, whole-1, rapid.IntRange(1, 20-whole).Draw(t, "fraction"))
	}
	format += rapid.SampledFrom([]string{`\n`, `\r\n`}).Draw(t, "end")
	lines := rapid.SliceOfN(rapid.StringMatching(format), rows, rows).Draw(t, "lines")
	width := len(lines[0])
	text := []byte(strings.Join(lines, "") + strings.Repeat("#", 24))
	at, b := rapid.IntRange(width, rows*width).Draw(t, "at"), rapid.Byte().Draw(t, "byte")
	want := at / width
	if b == text[at] || b-'0' <= 9 && text[at]-'0' <= 9 {
		want = rows
	}
	text[at] = b

	var out [rows]Number
	if n, length := ParseFixedWidth(text, out[:]); n != want || length != n*width {
		t.Fatalf("%q: %d lines of %d bytes, want %d lines", text, n, length, want)
	}
	for i, got := range out[:want] {
		if number, _ := ParsePrefix(text[i*width:]); got != number {
			t.Fatalf("%q, line %d: %+v, want %+v", text, i+1, got, number)
		}
	}
}
