// Package store keeps the output folder whole: through a crash, a full disk or a
// second run, a result is there entirely or not at all.
package store

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/burstfit/burstfit/internal/filekind"
	"github.com/burstfit/burstfit/internal/option"
)

// The files at the top of the output folder, and in a site's.
const (
	IndexFile   = "index.html"
	MetricsFile = "metrics.prom"
	HistoryFile = filekind.HistoryName
	LatestLink  = "latest"
)

// OutOption names the output folder in messages.
var OutOption = option.Name{Go: "pipelines.Options.Out", Flag: "--out"}

// reserved matches this package's own names, and Windows' devices.
var reserved = regexp.MustCompile(`(?i)^(index\.html|metrics\.prom|history\.parquet|latest(_.*)?|(con|prn|aux|nul|com\d|lpt\d)(\..*)?)$`)

// longestName leaves room for a label of several names within 255 bytes.
const longestName = 80

// FolderName returns a name that is one plain folder on any system. A name that
// has to be changed for that gains a digest, which keeps it apart from others.
func FolderName(name string) string {
	var safe strings.Builder
	for _, r := range name {
		if !unicode.IsPrint(r) || r == unicode.ReplacementChar || strings.ContainsRune(`/\:*?"<>|`, r) {
			r = '_'
		}
		if safe.Len() < longestName {
			safe.WriteRune(r)
		}
	}
	folder := strings.TrimLeft(strings.TrimRight(safe.String(), ". "), ".- ")
	if folder == name && name != "" && !reserved.MatchString(name) {
		return name
	}
	sum := sha256.Sum256([]byte(name))
	return fmt.Sprintf("_%s-%x", strings.Trim(folder, "_."), sum[:4])
}

// IsOutput reports whether a run wrote the file at an absolute path. Inputs may
// lie in the output folder too.
func IsOutput(path, out string) bool {
	below, ok := strings.CutPrefix(path, out+string(filepath.Separator))
	if !ok {
		return false
	}
	names := strings.Split(below, string(filepath.Separator))
	if len(names) <= 2 {
		return slices.Contains([]string{IndexFile, MetricsFile, HistoryFile}, names[len(names)-1])
	}
	return exists(filepath.Join(out, names[0], names[1], RecordFile))
}
