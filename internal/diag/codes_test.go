package diag

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

// codeInSource matches a code as the first argument of Warnf or of a wrapper
// around it, and as the first field of a warning or of a fault in a trace.
var codeInSource = regexp.MustCompile(`(?:\b[wW]arnf?\(|\bCode:\s*|\b(?:Fault|Warning)\{)\s*"([a-z][a-z0-9-]*)"`)

func TestTheManualExplainsEveryCodeAndNoOther(t *testing.T) {
	module := os.DirFS("../..")
	manual, err := fs.ReadFile(module, "docs/reference/warnings.md")
	if err != nil {
		t.Fatal(err)
	}
	explained := map[string]bool{}
	for _, cell := range regexp.MustCompile("(?m)^\\| `[^|]*").FindAllString(string(manual), -1) {
		for code := range strings.FieldsFuncSeq(cell, func(r rune) bool { return strings.ContainsRune("|`, ", r) }) {
			explained[code] = true
		}
	}
	var source strings.Builder
	err = fs.WalkDir(module, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(module, path)
		source.Write(text)
		for _, match := range codeInSource.FindAllSubmatch(text, -1) {
			if !explained[string(match[1])] {
				t.Errorf("docs/reference/warnings.md lacks the warning %s, from %s", match[1], path)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for code := range explained {
		if !strings.Contains(source.String(), `"`+code+`"`) {
			t.Errorf("docs/reference/warnings.md explains the warning %s, which nothing gives", code)
		}
	}
}
