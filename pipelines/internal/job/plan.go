package job

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/filekind"
	"github.com/burstfit/burstfit/internal/version"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/site"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/report/result"
)

const catalogFile = ".inputs.json"

// unit is one class of one day: one reading of the inputs, and a result for each
// window.
type unit struct {
	inputs.Batch
	// stem starts the labels of the batch's results.
	stem  string
	class site.Class
	// unread names the files of that day that could not be read.
	unread []string
	// stream marks standard input or a pipe, which can be read only once.
	stream bool
	// fingerprint is as [runner.fingerprint] gives it.
	fingerprint string
}

func (u unit) label(slot string) string {
	parts := []string{u.stem, slot}
	if u.class.Name != "" {
		parts = append(parts, store.FolderName(u.class.Name))
	}
	return strings.Join(slices.DeleteFunc(parts, func(p string) bool { return p == "" }), "_")
}

// fingerprint stands for all that a unit's results depend on, but for the nights
// before them.
func (r *runner) fingerprint(u unit) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q %d %d %#v",
		version.String(), r.Site.Spec.Name, r.settings[u.class.Name], u.unread, u.From, u.To, u.hashes()))
	return fmt.Sprintf("%x", sum)
}

func (u unit) hashes() []result.HashedFile {
	files := make([]result.HashedFile, len(u.Files))
	for i, f := range u.Files {
		files[i] = result.HashedFile{Name: f.Name, Bytes: f.Bytes, SHA256: f.SHA256}
	}
	return files
}

// plan returns the units that the inputs give, in order. It may return some with
// an error.
func (r *runner) plan(ctx context.Context) ([]unit, error) {
	catalog, _ := store.Load[inputs.Catalog](r.folder.Path(catalogFile))
	if reader := fmt.Sprintf("%s %t %q", version.String(), r.Site.Bare, r.Site.Spec.Trace); catalog.Files == nil {
		catalog = inputs.Catalog{Reader: reader, Files: map[string]inputs.Content{}}
	} else if catalog.Reader != reader || r.Force && !r.Resumed {
		catalog.Distrust(reader)
	}
	planner := r.planDays
	if r.Site.Bare {
		planner = r.planTrace
	}
	batches, err := planner(ctx, &catalog)
	var units []unit
	for _, u := range batches {
		for _, u.class = range r.config.Classes {
			// A day whose files and result are deleted keeps its figures in the history. It was not idle.
			if len(u.Files) == 0 && len(r.ledger.units[u.label("")]) == 0 && r.ledger.remembers(u.Day, u.class.Name) {
				continue
			}
			u.fingerprint = r.fingerprint(u)
			units = append(units, u)
		}
	}
	catalog.Forget(r.Site.Dir)
	return units, errors.Join(err, store.Save(r.folder.Path(catalogFile), catalog))
}

func (r *runner) planTrace(ctx context.Context, catalog *inputs.Catalog) ([]unit, error) {
	name := r.Site.Spec.Inputs[0]
	f := inputs.File{Match: inputs.Match{Name: filepath.ToSlash(name), Path: inputs.Locate(r.Site.Dir, name)}}
	u := unit{stem: "trace", stream: IsStream(name, r.Site.Dir)}
	if u.stream && len(r.config.Classes) > 1 {
		return nil, diag.Usagef("a stream can be read only once, and each direction needs a reading; save it to a file, or choose in or out")
	}
	if !u.stream {
		var err error
		if f, err = catalog.Identify(ctx, f.Match); err != nil {
			return nil, err
		}
	}
	u.Batch = inputs.Batch{From: math.MinInt64, To: math.MaxInt64, Files: []inputs.File{f}}
	return []unit{u}, nil
}

// IsStream reports whether an input is standard input or a pipe.
func IsStream(name, dir string) bool {
	return name == "-" || filekind.Of(inputs.Locate(dir, name)) == filekind.Stream
}

// stems returns the start of each batch's labels: its day, followed by the file's name if the
// batch is one file. The name loses its folder and extension, unless two labels would then clash.
func stems(batches []inputs.Batch) []string {
	short := func(b inputs.Batch) string { return b.Day + "_" + strings.ToLower(site.Stem(b.Part)) }
	shorts := map[string]int{}
	days := map[string]int{}
	for _, b := range batches {
		shorts[short(b)]++
		days[b.Day]++
	}
	all := make([]string, len(batches))
	for i, b := range batches {
		name := site.Stem(b.Part)
		isAnothersDay := days[name] > 1 || days[name] == 1 && name != b.Day
		if shorts[short(b)] > 1 || isAnothersDay {
			name = b.Part
		}
		all[i] = b.Day
		if b.Part != "" {
			all[i] = strings.TrimPrefix(b.Day+"_", "_") + store.FolderName(name)
		}
	}
	return all
}
