package document

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/burstfit/burstfit/internal/charset"
)

// ReadText returns a file as UTF-8 with Unix line ends, and undoes what word processors
// and web pages do to YAML, TOML and JSON. Invisible characters go. Odd spaces, curly
// quotes and dashes become plain where they are syntax, and stay inside a name or a path.
func ReadText(r io.Reader, maxBytes int64) ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return nil, err
	}
	if int64(len(text)) > maxBytes {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", maxBytes>>20)
	}
	if wide, _ := charset.Wide(text); wide != nil {
		if text, err = wide.NewDecoder().Bytes(text); err != nil {
			return nil, err
		}
	}
	text = bytes.ReplaceAll(bytes.TrimSuffix(text, []byte("\x1a")), []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	if !slices.ContainsFunc(text, func(b byte) bool { return b == 0 || b >= utf8.RuneSelf }) {
		return text, nil
	}
	var t tidier
	lines := bytes.Split(text, []byte("\n"))
	for i, line := range lines {
		code, comment := t.tidy(withoutInvisible(bytes.Runes(line)))
		// A comment in a legacy code page does no harm.
		if !utf8.Valid(line) && slices.Contains(code, utf8.RuneError) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("line %d is not UTF-8 text; save the file as UTF-8", i+1)
		}
		lines[i] = []byte(string(code) + string(comment))
	}
	return bytes.Join(lines, []byte("\n")), nil
}

// withoutInvisible keeps the joiners within words of the scripts that spell with them.
func withoutInvisible(line []rune) []rune {
	kept := make([]rune, 0, len(line))
	for i, r := range line {
		withinWord := i > 0 && i+1 < len(line) && min(line[i-1], line[i+1]) > unicode.MaxLatin1
		joins := withinWord && unicode.Is(unicode.Join_Control, r)
		if r <= unicode.MaxASCII || joins || !unicode.Is(unicode.Cf, r) {
			kept = append(kept, r)
		}
	}
	return kept
}

func isSpace(r rune) bool { return r == '\t' || unicode.Is(unicode.Zs, r) }

func isDash(r rune) bool { return r == '−' || unicode.Is(unicode.Pd, r) }

// Plain makes the spaces and dashes of a value those of a keyboard. It is for numbers,
// quantities and keywords, and not for names.
func Plain(value string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case isSpace(r):
			return ' '
		case isDash(r):
			return '-'
		}
		return r
	}, value)
}

// tidier follows as much of the syntax as the three languages share.
type tidier struct {
	depth int // of brackets and braces
}

// tidy changes the line in place.
func (t *tidier) tidy(line []rune) (code, comment []rune) {
	between := true // not within a key or a value
	for i := 0; i < len(line); i++ {
		r := line[i]
		switch {
		case r == '#' && (i == 0 || isSpace(line[i-1])):
			return line[:i], line[i:]
		case isSpace(r):
			if r != '\t' && (between || endsValue(line[i:])) {
				line[i] = ' '
			}
		case between && isDash(r): // a minus, or the mark of a list's item
			line[i] = '-'
		case between && strings.ContainsRune(doubleQuotes+singleQuotes, r):
			i += straighten(line[i:])
			between = false
		default:
			between = t.separates(r)
		}
	}
	return line, nil
}

func (t *tidier) separates(r rune) bool {
	switch r {
	case '[', '{':
		t.depth++
		return true
	case ']', '}':
		t.depth = max(0, t.depth-1)
	case ',':
		return t.depth > 0
	}
	return r == ':' || r == '='
}

// endsValue reports whether no more of a key or a value is in the rest of a line.
func endsValue(rest []rune) bool {
	i := slices.IndexFunc(rest, func(r rune) bool { return !isSpace(r) })
	return i < 0 || strings.ContainsRune(",]}:=#", rest[i])
}

// The first of each is the one that the languages know.
const (
	doubleQuotes = `"“”„«»`
	singleQuotes = `'‘’‚`
)

// straighten makes plain the quotes around the value that text starts with, and returns
// the index of the closing one. It returns 0 if the line has none.
func straighten(text []rune) int {
	family := singleQuotes
	if strings.ContainsRune(doubleQuotes, text[0]) {
		family = doubleQuotes
	}
	plain := rune(family[0])
	for i := 1; text[0] == plain && i < len(text); i++ {
		switch rest := string(text[i:min(i+2, len(text))]); {
		case plain == '"' && text[i] == '\\', plain == '\'' && rest == "''":
			i++
		case text[i] == plain:
			return i
		}
	}
	for i := 1; i < len(text); i++ {
		if strings.ContainsRune(family, text[i]) && endsValue(text[i+1:]) {
			text[0], text[i] = plain, plain
			return i
		}
	}
	return 0
}
