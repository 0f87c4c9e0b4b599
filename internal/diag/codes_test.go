package diag

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var module = os.DirFS("../..")

func TestTheManualExplainsEveryCodeAndNoOther(t *testing.T) {
	const page = "docs/reference/warnings.md"
	manual, err := fs.ReadFile(module, page)
	if err != nil {
		t.Fatal(err)
	}
	var explained []string
	for _, cell := range regexp.MustCompile("(?m)^\\| `[^|]*").FindAllString(string(manual), -1) {
		explained = append(explained, strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune("|`, ", r) })...)
	}
	for _, code := range Codes() {
		if !slices.Contains(explained, code) {
			t.Errorf("%s lacks the warning %s", page, code)
		}
	}
	for _, code := range explained {
		if _, ok := declared[code]; !ok {
			t.Errorf("%s explains the warning %s, which is not declared", page, code)
		}
	}
}

// A declaration that nothing uses would let a released code vanish unnoticed.
func TestEveryKindIsUsed(t *testing.T) {
	codes, err := parser.ParseFile(token.NewFileSet(), "codes.go", nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	unused := map[string]bool{}
	for node := range ast.Preorder(codes) {
		if kind, ok := node.(*ast.ValueSpec); ok {
			unused[kind.Names[0].Name] = true
		}
	}
	use := regexp.MustCompile(`\bdiag\.(\w+)(\.I[sn]\b)?`)
	err = fs.WalkDir(module, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(module, path)
		for _, match := range use.FindAllSubmatch(text, -1) {
			if onlyAsked := match[2] != nil; !onlyAsked {
				delete(unused, string(match[1]))
			}
		}
		return err
	})
	if err != nil || len(unused) > 0 {
		t.Errorf("nothing gives %v (error: %v)", slices.Sorted(maps.Keys(unused)), err)
	}
}

func TestAnUnknownCodeIsForEveryone(t *testing.T) {
	w := Warning{Code: "of-a-later-version"}
	if !ForEveryone.Is(w) || OfRun.Is(w) || KindOf(w).String() != w.Code {
		t.Errorf("got %+v", KindOf(w))
	}
}
