//go:build release

package main

import (
	"fmt"
	"go/constant"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/burstfit/burstfit/internal/testenv"
)

// The commits of the releases.
const (
	firstRelease = "d3d3b60857b0d257f9eed1ca5d5660703e2773d2"
	released     = "d0b0c63485ca905f395e1a31e5dccb20b3c45d19" // the latest
)

const apidiff = "golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5"

// sourceOf returns a folder with the source of a commit.
func sourceOf(t *testing.T, root, commit string) string {
	dir := t.TempDir()
	run(t, root, testenv.Program(t, "git"), "archive", "-o", filepath.Join(dir, "source.tar"), commit)
	run(t, dir, testenv.Program(t, "tar"), "-xf", "source.tar")
	return dir
}

func TestReleasedAPIRemains(t *testing.T) {
	if found := breaks(t, sourceOf(t, "../..", released), "../.."); found != "" {
		t.Errorf("programs written against %.7s would break:\n%s", released, found)
	}
}

func TestAMoveIsNoBreakAndHidesNone(t *testing.T) {
	const link = "type Link struct{ Rate float64 }; func (Link) Full() bool { return false };"
	const use = "func Judge([]*Link) {};"
	const alias = `import "` + module + `/internal/b"; type Link = b.Wire;` + use
	wire := strings.ReplaceAll(link, "Link", "Wire")
	tree := func(t *testing.T, a, b string) string {
		dir := t.TempDir()
		must(t, os.CopyFS(dir, fstest.MapFS{
			"go.mod": {Data: []byte("module " + module + "\ngo 1.26\n")}, "go.sum": {},
			"a/a.go": {Data: []byte("package a;" + a)}, "internal/b/b.go": {Data: []byte("package b;" + b)},
		}))
		return dir
	}
	for name, c := range map[string]struct{ a, b, want string }{
		"moved and renamed":     {alias, wire, ""},
		"moved, field retyped":  {alias, strings.Replace(wire, "float64", "int", 1), "Rate: changed from float64 to int"},
		"moved, method removed": {alias, strings.Replace(wire, "Full", "full", 1), "Full: removed"},
		"function removed":      {link, "", "Judge: removed"},
	} {
		t.Run(name, func(t *testing.T) {
			got := breaks(t, tree(t, link+use, ""), tree(t, c.a, c.b))
			if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// breaks returns the incompatible changes between two trees of the module.
//
// Apidiff follows an alias only within a package: it refuses a type that moved to
// another, and does not look into those of internal packages. So it is given each
// tree's API as one package, in which queue.Options is Queue_Options.
func breaks(t *testing.T, before, after string) string {
	dir := t.TempDir()
	files := fstest.MapFS{"before/api.go": {Data: flatten(t, before)}, "after/api.go": {Data: flatten(t, after)}}
	for _, name := range []string{"go.mod", "go.sum"} {
		text, err := os.ReadFile(filepath.Join(after, name))
		must(t, err)
		files[name] = &fstest.MapFile{Data: text}
	}
	must(t, os.CopyFS(dir, files))
	return output(t, dir, "run", apidiff, "-incompatible", "./before", "./after")
}

// output runs a go command, and leaves out what it says of downloads.
func output(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Stderr = dir, t.Output()
	text, err := cmd.Output()
	must(t, err)
	return string(text)
}

// flat declares in one package what a module exports, and the types that this mentions.
type flat struct {
	*testing.T
	packages       types.Importer
	seen           map[string]bool
	mentioned      map[types.Object]bool
	imports, decls strings.Builder
}

func flatten(t *testing.T, root string) []byte {
	var public []string
	for path := range strings.FieldsSeq(output(t, root, "list", "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")) {
		if !isInternal(path) {
			public = append(public, path)
		}
	}
	exports := map[string]string{}
	for line := range strings.Lines(output(t, root, append([]string{"list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, public...)...)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	open := func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) }
	f := &flat{T: t, packages: importer.ForCompiler(token.NewFileSet(), "gc", open), seen: map[string]bool{}}
	f.mentioned = map[types.Object]bool{}
	for _, path := range public {
		for _, name := range f.scope(path).Names() {
			if token.IsExported(name) {
				f.name(path, name)
			}
		}
	}
	if exports[reportPackage] != "" {
		f.keepReportNames()
	}
	return []byte("package api\n" + f.imports.String() + f.decls.String())
}

const reportPackage = module + "/report"

// isInternal reports whether a package is promised only as far as others mention it.
func isInternal(path string) bool {
	return strings.Contains(path+"/", "/internal/") || strings.HasPrefix(path+"/", reportPackage+"/")
}

// keepReportNames declares the names that package report has for the types which the
// public packages mention, since a program may spell those types so. A public package's own
// types are promised under its names.
func (f *flat) keepReportNames() {
	scope := f.scope(reportPackage)
	for _, name := range scope.Names() {
		object, isType := scope.Lookup(name).(*types.TypeName)
		if !isType || !object.Exported() {
			continue
		}
		named, ok := types.Unalias(object.Type()).(*types.Named)
		if ok && f.mentioned[named.Obj()] && isInternal(named.Obj().Pkg().Path()) {
			f.decls.WriteString("type Report_" + name + " = " + f.spell(named) + "\n")
		}
	}
}

func (f *flat) scope(path string) *types.Scope {
	p, err := f.packages.Import(path)
	must(f.T, err)
	return p.Scope()
}

var (
	notInName = regexp.MustCompile(`\W`)
	qualified = regexp.MustCompile(`«([^»]*)»\.(\w+)`)
)

// name returns what an object is called in the flat package, and declares or imports it.
func (f *flat) name(path, name string) string {
	folder, ours := strings.CutPrefix(path, module+"/")
	prefix := notInName.ReplaceAllString(folder, "_") + "_"
	if !ours {
		if !f.seen[path] {
			f.seen[path] = true
			fmt.Fprintf(&f.imports, "import %s %q\n", prefix, path)
		}
		return prefix + "." + name
	}
	if token.IsExported(name) && !isInternal(path) {
		prefix = strings.ToUpper(prefix[:1]) + prefix[1:]
	}
	if !f.seen[prefix+name] {
		f.seen[prefix+name] = true
		object := f.scope(path).Lookup(name)
		f.mentioned[object] = true
		decl := f.declare(prefix+name, object)
		f.decls.WriteString(decl + "\n")
	}
	return prefix + name
}

func (f *flat) spell(t types.Type) string {
	text := types.TypeString(t, func(p *types.Package) string { return "«" + p.Path() + "»" })
	text = strings.ReplaceAll(text, "#", "_") // the compiler names some results #rv1
	return qualified.ReplaceAllStringFunc(text, func(name string) string {
		parts := qualified.FindStringSubmatch(name)
		return f.name(parts[1], parts[2])
	})
}

func (f *flat) function(head string, signature types.Type) string {
	return "func " + head + strings.TrimPrefix(f.spell(signature), "func") + " { panic(0) }\n"
}

func (f *flat) declare(name string, object types.Object) string {
	t := object.Type()
	switch object := object.(type) {
	case *types.Var:
		return "var " + name + " " + f.spell(t)
	case *types.Func:
		return f.function(name, t)
	case *types.Const:
		value := object.Val().ExactString()
		if object.Val().Kind() == constant.Float { // whose exact form is a fraction
			value = "1.0 * " + value
		}
		if kind := f.spell(t); !strings.HasPrefix(kind, "untyped") {
			name += " " + kind
		}
		return "const " + name + " = " + value
	}
	if _, ok := t.(*types.Alias); ok {
		return "type " + name + " = " + f.spell(types.Unalias(t))
	}
	return "type " + name + " " + f.underlying(t) + "\n" + f.methods(name, t)
}

// underlying lists a struct's promoted fields as its own, since an embedded type
// has another name here. Those that a literal may set have a second field.
func (f *flat) underlying(t types.Type) string {
	if _, ok := t.Underlying().(*types.Struct); !ok {
		return f.spell(t.Underlying())
	}
	text := "struct {\n"
	if !types.Comparable(t) {
		text += "_ func()\n"
	}
	for _, field := range exportedFields(t) {
		if selected, index, _ := types.LookupFieldOrMethod(t, true, nil, field.Name()); selected == field {
			text += field.Name() + " " + f.spell(field.Type()) + "\n"
			if len(index) == 1 {
				text += field.Name() + "_inLiterals bool\n"
			}
		}
	}
	return text + "}"
}

func exportedFields(t types.Type) (fields []*types.Var) {
	if pointer, ok := t.(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if s, ok := t.Underlying().(*types.Struct); ok {
		for field := range s.Fields() {
			if field.Exported() {
				fields = append(fields, field)
			}
			if field.Embedded() {
				fields = append(fields, exportedFields(field.Type())...)
			}
		}
	}
	return fields
}

func (f *flat) methods(name string, t types.Type) (text string) {
	onValue := types.NewMethodSet(t)
	for selection := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		method, receiver := selection.Obj(), name
		if onValue.Lookup(method.Pkg(), method.Name()) == nil {
			receiver = "*" + name
		}
		if method.Exported() {
			text += f.function("("+receiver+") "+method.Name(), method.Type())
		}
	}
	return text
}
