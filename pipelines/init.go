package pipelines

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/filekind"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/site"
)

// Init writes a commented site file for some captures, in YAML, with its inputs
// relative to dir. Dates in the captures' names become patterns. It reads the first
// capture to describe it, and asks for a result for each direction if it can tell two
// apart. Of the options it heeds Site, Overrides and Logger.
func Init(ctx context.Context, w io.Writer, paths []string, dir string, opts Options) error {
	if slices.ContainsFunc(paths, func(path string) bool { return path == "-" || filekind.Of(path).IsDocument() }) {
		return diag.Usagef("init takes the files of a site's captures; %s",
			option.Name{Go: "the site file goes to its writer", Flag: "name the site file to write with -o"})
	}
	files, err := ingest.Files(paths)
	if err != nil {
		return err
	}
	var patterns []string
	for _, path := range paths {
		named := []string{path}
		if _, err := os.Stat(path); err != nil {
			named, _ = ingest.Files(named) // it has succeeded above
		}
		for _, file := range named {
			if pattern := inputs.Generalise(relativeTo(dir, file)); !slices.Contains(patterns, pattern) {
				patterns = append(patterns, pattern)
			}
		}
	}
	given := func(key string) bool {
		return slices.ContainsFunc(opts.Overrides, func(o Override) bool { return o.Key == key })
	}
	if given("local") && !given("direction") {
		opts.Overrides = append(slices.Clip(opts.Overrides), Override{Key: "direction", Value: site.EachDirection})
	}
	s, err := site.ForTraces(cmp.Or(opts.Site, inputs.CommonName(traceName(paths[0]))), patterns, false, opts.Overrides)
	if err != nil {
		return err
	}
	config, err := s.Config()
	if err != nil {
		return err
	}
	first := files[max(0, slices.IndexFunc(files, func(file string) bool { return !inputs.IsBystander(file) }))]
	t, err := ingest.Read(ctx, []string{first}, config.Classes[0].Select(config.Trace))
	if err != nil {
		return err
	}
	defer t.Close() //nolint:errcheck // only frees a temporary file
	summary := t.Summary()
	if summary.TwoDirections && summary.Direction == "" && summary.DirectionFrom != "" {
		s.Spec.Direction = site.EachDirection
	} else if summary.TwoDirections {
		opts.logger().Warn(first+" holds two directions and does not tell them apart; set direction and local in the site file",
			"code", diag.TwoDirections.String())
	}
	return s.WriteCommented(w, summary)
}

// relativeTo keeps a path that the user gave as absolute, unless it is below dir.
func relativeTo(dir, path string) string {
	absDir, _ := filepath.Abs(dir) // Rel fails then
	abs, _ := filepath.Abs(path)
	rel, err := filepath.Rel(absDir, abs)
	if err != nil || filepath.IsAbs(path) && !filepath.IsLocal(rel) {
		return cmp.Or(abs, path)
	}
	return rel
}
