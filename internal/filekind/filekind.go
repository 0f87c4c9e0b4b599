// Package filekind tells what kind of file an argument names. It only looks: the
// reader for that kind says whether the file is sound.
package filekind

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/lazy"
)

// Kind is a kind of file.
type Kind int

// The kinds. Those from Document on have the extension of JSON, YAML or TOML.
const (
	Missing   Kind = iota // no such file; it may be a pattern or a site's name
	Stream                // standard input or a pipe, which cannot be looked at twice
	Folder                // of captures, site files or results
	History               // a site's
	Data                  // a trace or a series of loads, which only package ingest can tell apart
	BareModel             // begins as a model file does, but lacks the extension

	Document // missing, or with none of the keys that tell the kinds below
	Model
	Network
	Result // the JSON of a command
	Site
)

// IsDocument reports whether the file has the extension of JSON, YAML or TOML.
func (k Kind) IsDocument() bool { return k >= Document }

// HistoryName is the name of a site's history.
const HistoryName = "history.parquet"

// StartSize is how many bytes [OfStart] needs, with room for some comments.
const StartSize = 4096

// keysWithin bounds the search for a key, since a model's matrices can take megabytes.
const keysWithin = 256 << 10

var (
	// modelStart matches the start of a document in JSON or YAML, after any comments.
	modelStart = lazy.Regexp(`\A\x{FEFF}?(\s*#.*\n)*\s*` +
		`(\z|[{\[]|---|%YAML|["']?(schema|kind|parameters|sizes|warnings|fit|map)["']?\s*:)`)

	networkKey = lazy.Regexp(`(?m)(^|[{,])\s*"?nodes"?\s*:`)
	modelKey   = lazy.Regexp(`(?m)(^|[{,])\s*"?parameters"?\s*:`)
	resultKey  = lazy.Regexp(`"warnings"\s*:`)
	siteKey    = lazy.Regexp(`(?m)(^|[{,])\s*"?inputs"?\s*[:=]`)
)

// Of returns the kind of the file that a path names; "-" is standard input.
func Of(path string) Kind {
	info, err := os.Stat(path)
	isDocument := slices.Contains([]string{".json", ".yaml", ".yml", ".toml"}, strings.ToLower(filepath.Ext(path)))
	switch {
	case path == "-":
		return Stream
	case err == nil && info.IsDir():
		return Folder
	case isDocument && (err != nil || !info.Mode().IsRegular()):
		return Document
	case isDocument:
		return ofKeys(start(path, keysWithin))
	case err != nil:
		return Missing
	case !info.Mode().IsRegular():
		return Stream
	case info.Name() == HistoryName:
		return History
	}
	return OfStart(start(path, StartSize))
}

// OfStart tells Data from a BareModel by its first bytes. What is empty counts as a model.
func OfStart(text []byte) Kind {
	if modelStart().Match(text) {
		return BareModel
	}
	return Data
}

// ofKeys tries the kinds in this order since a network may hold models, a model has
// warnings, and a result names its inputs.
func ofKeys(text []byte) Kind {
	switch {
	case networkKey().Match(text):
		return Network
	case modelKey().Match(text):
		return Model
	case resultKey().Match(text):
		return Result
	case siteKey().Match(text):
		return Site
	}
	return Document
}

// start leaves an error to the file's reader, which will meet it again.
func start(path string, size int64) []byte {
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close() //nolint:errcheck // only read
	text, _ := io.ReadAll(io.LimitReader(f, size))
	return text
}
