package text

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/burstfit/burstfit/internal/lazy"
)

const (
	documentHead = 16 << 10
	// mostKeys tells a document from a trace whose rows are labelled "p1:", "p2:"….
	mostKeys = 50
)

var (
	jsonStart = lazy.Regexp(`^\s*(\{\s*["}]|\[\s*([-\d{\["\]]|(true|false|null)\s*[,\]]))`)
	flowStart = lazy.Regexp(`^\{\s*['"]?[\pL_][\pL\d_ .-]*['"]?\s*:`)
	yamlKey   = lazy.Regexp(`^(- +)?['"]?([\pL_$][\pL\d_./-]*)['"]? *:(\s|$)`)
	preamble  = lazy.Regexp(`^(\s+|#[^\r\n]*|%YAML[^\r\n]*|---)*`)
	modelKind = lazy.Regexp(`\bkind['"]?\s*:`)
	modelBody = lazy.Regexp(`\bparameters['"]?\s*:`)
)

// refuseDocument returns an error for JSON and YAML, whose stray numbers might
// pass for arrivals.
func refuseDocument(head []byte) error {
	if len(head) > documentHead {
		head = head[:cmp.Or(bytes.LastIndexAny(head[:documentHead], "\r\n")+1, documentHead)]
	}
	head = bytes.TrimPrefix(head, []byte(byteOrderMark))
	format, body := "JSON", head[len(preamble().Find(head)):]
	switch {
	case jsonStart().Match(head):
	case flowStart().Match(body) || isBlockYAML(body):
		format = "YAML"
	default:
		return nil
	}
	if modelKind().Match(body) && modelBody().Match(body) {
		return errors.New("it is a model file, not a trace; " +
			"burstfit describe shows a model, and burstfit generate makes a trace from it")
	}
	return fmt.Errorf("it is %s, not a trace; write the times as CSV, or one on each line", format)
}

// isBlockYAML reports whether text is keys that do not repeat, or a list of
// mappings, and what is nested in them. A trace may have such lines above its
// rows, or the same label on every row.
func isBlockYAML(text []byte) bool {
	keys := map[string]bool{}
	open, prose := 0, false // within brackets, or within a block of text
	for rest := text; len(rest) > 0; {
		length, next, _ := cutLine(rest)
		line := rest[:length]
		rest = rest[next:]
		content := bytes.TrimSpace(line)
		switch key := yamlKey().FindSubmatch(line); {
		case len(content) == 0 || content[0] == '#':
			continue
		case open > 0 && bytes.ContainsAny(line[:1], " ]}"), string(content) == "---" || string(content) == "...":
		case key != nil:
			name := string(key[2])
			if len(key[1]) == 0 && keys[name] || len(keys) > mostKeys {
				return false
			}
			keys[name], prose = true, false
		case len(keys) == 0 || !isNested(line, content, prose):
			return false
		}
		prose = prose || bytes.ContainsAny(content[max(0, len(content)-2):], "|>")
		count := func(b byte) int { return bytes.Count(line, []byte{b}) }
		open += count('[') + count('{') - count(']') - count('}')
	}
	return len(keys) > 0
}

// isNested reports whether a line belongs to the key above it, and is no row of
// numbers that blanks align.
func isNested(line, content []byte, prose bool) bool {
	if string(content) == "-" || bytes.HasPrefix(content, []byte("- ")) {
		return true
	}
	hasKey := bytes.Contains(content, []byte(": ")) || bytes.HasSuffix(content, []byte(":"))
	isValue := prose || hasKey || bytes.ContainsAny(content[:1], "[{")
	return line[0] == ' ' && isValue
}
