package source

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/parquetfile"
)

// Files expands folders and patterns, as ingest.Files describes.
func Files(paths []string) ([]string, error) {
	if len(paths) == 0 {
		return nil, diag.Usagef("no trace is named")
	}
	var files []string
	seen := map[string]bool{}
	for _, path := range paths {
		found, err := expand(path)
		if err != nil {
			return nil, err
		}
		for _, file := range found {
			if id := identity(file); !seen[id] {
				files = append(files, file)
				seen[id] = true
			}
		}
	}
	return files, nil
}

func identity(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if absolute, err := filepath.Abs(path); err == nil {
		return absolute
	}
	return path
}

func expand(path string) ([]string, error) {
	if path == "-" {
		return []string{path}, nil
	}
	var found []string
	switch info, err := os.Stat(path); {
	case err == nil && !info.IsDir():
		return []string{path}, nil
	case err == nil:
		if found, err = list(path); err != nil {
			return nil, err
		}
	case strings.ContainsAny(path, "*?[") && !errors.Is(err, fs.ErrPermission):
		if found, err = filepath.Glob(path); err != nil {
			return nil, diag.Usagef("%s: %w", path, err)
		}
	default:
		return nil, CannotOpen(path, err)
	}
	var s selection
	if err := s.add(found, 0); err != nil {
		return nil, err
	}
	switch {
	case len(s.files) == 0 && s.folder != "":
		return nil, fmt.Errorf("%s has no files but sub-folders such as %s, which are not read unless they are "+
			"named as in day=1; name the files with a pattern, such as '%s'",
			path, s.folder, filepath.Join(filepath.Dir(s.folder), "*", "*"))
	case len(s.files) == 0:
		return nil, fmt.Errorf("no file is in or matches %s", path)
	}
	slices.SortStableFunc(s.files, func(a, b string) int { return cmp.Compare(padNumbers(a), padNumbers(b)) })
	return s.files, nil
}

func list(folder string) (paths []string, _ error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, CannotOpen(folder, err)
	}
	for _, entry := range entries {
		if entry.Name() == "_delta_log" {
			return nil, fmt.Errorf("%s is a Delta table, whose folder may also hold rows that were deleted or rewritten; "+
				"export it as plain Parquet", folder)
		}
		paths = append(paths, filepath.Join(folder, entry.Name()))
	}
	return paths, nil
}

// selection gathers the files that hold data.
type selection struct {
	files  []string
	folder string // the first that was passed over
}

// maxPartitionDepth ends a loop of links.
const maxPartitionDepth = 16

func (s *selection) add(paths []string, depth int) error {
	for _, path := range paths {
		switch info, err := os.Stat(path); {
		case strings.HasPrefix(filepath.Base(path), ".") || parquetfile.IsMarker(path):
		case err != nil || info.Mode().IsRegular(): // opening it reports the error
			s.files = append(s.files, path)
		case !info.IsDir():
		case strings.Index(info.Name(), "=") < 1 || depth == maxPartitionDepth:
			s.folder = cmp.Or(s.folder, path)
		default:
			inside, err := list(path)
			if err != nil {
				return err
			}
			if err := s.add(inside, depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

var digitRun = regexp.MustCompile(`\d+`)

func padNumbers(name string) string {
	return digitRun.ReplaceAllStringFunc(name, func(digits string) string { return fmt.Sprintf("%020s", digits) })
}
