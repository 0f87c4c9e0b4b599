package ingest

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/burstfit/burstfit/ingest/internal/capture"
	"github.com/burstfit/burstfit/ingest/internal/source"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/stream"
)

// Files returns the files that paths stand for, each once. A folder stands for
// its files, less the hidden ones, and a pattern such as "eth0-*.pcap" for its
// matches; both are ordered by name, with 9 before 10. Of sub-folders only the
// partitions of a table are read, which have names such as "day=2024-03-01".
func Files(paths []string) ([]string, error) { return source.Files(paths) }

func canReadAgain(paths []string) bool {
	files, err := Files(paths)
	return err == nil && !slices.ContainsFunc(files, stream.Is)
}

// fileFunc reads a file that is not empty, and describes it.
type fileFunc func(context.Context, *source.File, *Input) error

// eachFile opens the files in turn and records them as inputs.
func (r *reader) eachFile(ctx context.Context, paths []string, read fileFunc) error {
	if err := r.opts.Check(); err != nil {
		return err
	}
	files, err := Files(paths)
	if err != nil {
		return err
	}
	if files, err = r.withoutNonCaptures(ctx, paths, files); err != nil {
		return err
	}
	for _, path := range files {
		if err := r.readFile(ctx, path, len(files) == 1, read); err != nil {
			return cmp.Or(ctx.Err(), err)
		}
	}
	return nil
}

func (r *reader) readFile(ctx context.Context, path string, alone bool, read fileFunc) error {
	f, err := source.Open(ctx, path, r.opts.Stdin)
	if err != nil {
		return err
	}
	defer f.Close()
	in := Input{Name: f.Name, Format: "empty", Assumed: []string{}}
	switch {
	case len(f.Peek(1)) > 0:
		err = read(ctx, f, &in)
	case f.Cut():
		r.faults.Add(tally.Truncated, 1, tally.Place{File: f.Name, Unit: "record", Number: 1})
	case alone:
		err = fmt.Errorf("%s is empty: %w", f.Name, ErrNoArrivals)
	default:
		r.faults.Warnf(diag.EmptyFile, "%s is empty", f.Name)
	}
	if f.Compression != "" {
		in.Format += " (" + f.Compression + ")"
	}
	r.inputs = append(r.inputs, in)
	return err
}

// withoutNonCaptures leaves out the logs and checksums in a folder of captures.
func (r *reader) withoutNonCaptures(ctx context.Context, paths, files []string) ([]string, error) {
	folders := map[string]bool{}
	for _, path := range paths {
		folders[filepath.Clean(path)] = true
	}
	others, hasCaptures := map[string]bool{}, map[string]bool{}
	for _, path := range files {
		if !folders[filepath.Dir(path)] || slices.Contains(paths, path) {
			continue
		}
		f, err := source.Open(ctx, path, nil)
		if err != nil {
			return nil, err
		}
		if head := f.Head(); capture.Detect(head) != nil {
			hasCaptures[filepath.Dir(path)] = true
		} else {
			others[path] = len(head) > 0 && !source.IsForeignCapture(head)
		}
		f.Close()
	}
	var skipped []string
	files = slices.DeleteFunc(files, func(path string) bool {
		skip := others[path] && hasCaptures[filepath.Dir(path)]
		if skip {
			skipped = append(skipped, path)
		}
		return skip
	})
	if len(skipped) > 0 {
		r.faults.Warnf(diag.SkippedFiles, "left out %s that the folder holds beside its captures, first %s",
			tally.Plural(len(skipped), "file"), skipped[0])
	}
	return files, nil
}
