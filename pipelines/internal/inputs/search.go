package inputs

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
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
)

// mostNewFiles is the limit of one site in one run: a year of files of 15 minutes,
// or a month of files of one, with room to spare.
const mostNewFiles = 50_000

// Search says where to look for a site's files.
type Search struct {
	Patterns []Pattern
	// Dir is the folder that they are relative to.
	Dir  string
	Zone *time.Location
	// Skip names the paths that are no inputs.
	Skip func(path string) bool
	// Known has the files that earlier runs have read, which count towards no limit.
	Known map[string]Content
}

// Listing is what a search has found.
type Listing struct {
	// Matches has each file once, by name. A broken link is among them, and fails when it is read.
	Matches []Match
	// Idle are the patterns that match no file on any date.
	Idle []Pattern
	// Unfollowed names the links to folders that loop, or whose files are left out.
	Unfollowed []string
}

// List returns the files that may hold packets of those dates. A folder that matches
// stands for the files in and below it. Wildcards pass over names that start with a dot.
func (s Search) List(dates Dates) (Listing, error) { return s.list(dates, mostNewFiles) }

func (s Search) list(dates Dates, most int) (l Listing, err error) {
	w := s.newWalk()
	seen := map[string]bool{}
	unread := 0
	for _, p := range s.Patterns {
		idle := true
		w.follow(p, func(m Match, target string) bool {
			idle = false
			if !seen[target] && dates.mayReach(m.Date) {
				seen[target] = true
				l.Matches = append(l.Matches, m)
				if _, known := s.Known[m.Name]; !known {
					unread++
				}
			}
			return unread <= most
		})
		if unread > most {
			return Listing{}, diag.Usagef("the inputs are more than %s files that no run has read, which is the limit for a site; "+
				"move the old ones away, or put date fields in the pattern and give %s", units.Count(most), DatesOption)
		}
		if idle {
			l.Idle = append(l.Idle, p)
		}
	}
	slices.SortFunc(l.Matches, func(a, b Match) int { return CompareNames(a.Name, b.Name) })
	slices.Sort(w.unfollowed)
	l.Unfollowed = slices.Compact(w.unfollowed)
	return l, errors.Join(w.errs...)
}

// Witnesses returns a file that can be opened from each folder that the patterns
// lead to: the last, since retention takes the first. A machine that can open them
// too has the same storage.
func (s Search) Witnesses() (paths []string) {
	w := s.newWalk()
	w.backward = true
	folders := map[string]bool{}
	for _, p := range s.Patterns {
		w.follow(p, func(m Match, target string) bool {
			if folders[filepath.Dir(target)] {
				return false
			}
			if CanOpen(m.Path) != nil {
				return true
			}
			folders[filepath.Dir(target)] = true
			paths = append(paths, m.Path)
			return false
		})
	}
	return paths
}

// CanOpen returns the reason why a file cannot be read.
func CanOpen(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return f.Close()
}

// BrokenLink returns an error if the path is a link that leads to no file.
func BrokenLink(path string) error {
	target, notLink := os.Readlink(path)
	if _, err := os.Stat(path); notLink == nil && err != nil {
		return fmt.Errorf("%s is a link to %s, which cannot be followed: %w; mend the link, or remove it", path, target, errors.Unwrap(err))
	}
	return nil
}

// walk is a search under way.
type walk struct {
	Search
	backward bool
	// entries and targets remember each folder's names, and its path without links.
	entries map[string][]fs.DirEntry
	targets map[string]string

	// root and yield are those of the current pattern. Yield is nil once it has had enough.
	root  string
	yield func(m Match, target string) bool

	unfollowed []string
	errs       []error
}

func (s Search) newWalk() *walk {
	return &walk{Search: s, entries: map[string][]fs.DirEntry{}, targets: map[string]string{}}
}

// follow gives yield each file that matches, and its path without links, until it returns false.
func (w *walk) follow(p Pattern, yield func(m Match, target string) bool) {
	w.root = Locate(w.Dir, p.root)
	w.yield = yield
	w.descend(p.root, p.parts, nil)
}

func (w *walk) descend(name string, parts []*regexp.Regexp, date dateParts) {
	path := filepath.Clean(Locate(w.Dir, name))
	info, err := os.Lstat(path)
	isLink := err == nil && info.Mode()&fs.ModeSymlink != 0
	if isLink {
		info, err = os.Stat(path)
	}
	switch {
	case err != nil && isLink:
		w.found(name, path, path, date)
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		w.errs = append(w.errs, err)
	case info.IsDir():
		w.list(name, parts, date)
	case !info.Mode().IsRegular() || len(parts) > 0 && !takesAll(parts):
	case isLink:
		w.found(name, path, w.target(path), date)
	default:
		w.found(name, path, filepath.Join(w.target(filepath.Dir(path)), info.Name()), date)
	}
}

func takesAll(parts []*regexp.Regexp) bool { return len(parts) == 1 && parts[0] == nil }

func (w *walk) found(name, path, target string, date dateParts) {
	if !w.Skip(path) && !w.yield(Match{Name: filepath.ToSlash(filepath.Clean(name)), Path: path, Date: date.date(w.Zone)}, target) {
		w.yield = nil
	}
}

func (w *walk) target(path string) string {
	if w.targets[path] == "" {
		target, _ := filepath.EvalSymlinks(path) // a failure shows when the file is read
		w.targets[path] = cmp.Or(target, path)
	}
	return w.targets[path]
}

func (w *walk) read(dir string) []fs.DirEntry {
	entries, known := w.entries[dir]
	if !known {
		var err error
		entries, err = os.ReadDir(dir)
		w.errs = append(w.errs, err)
		if w.backward {
			slices.Reverse(entries)
		}
		w.entries[dir] = entries
	}
	return entries
}

func (w *walk) list(name string, parts []*regexp.Regexp, date dateParts) {
	if len(parts) == 0 {
		parts = []*regexp.Regexp{nil}
	}
	if parts[0] == nil && len(parts) > 1 {
		w.list(name, parts[1:], date)
	}
	for _, e := range w.read(Locate(w.Dir, name)) {
		switch {
		case w.yield == nil:
			return
		case strings.HasPrefix(e.Name(), "."):
		case parts[0] == nil:
			w.below(filepath.Join(name, e.Name()), e, parts, date)
		default:
			if fields := parts[0].FindStringSubmatch(e.Name()); fields != nil {
				w.descend(filepath.Join(name, e.Name()), parts[1:], date.with(parts[0].SubexpNames(), fields))
			}
		}
	}
}

// below takes an entry that ** matches. It follows no link to a folder, which could loop.
func (w *walk) below(name string, e fs.DirEntry, parts []*regexp.Regexp, date dateParts) {
	switch path := Locate(w.Dir, name); {
	case e.Type() == fs.ModeSymlink && isFolder(path):
		loops := within(w.target(filepath.Dir(path)), w.target(path))
		if loops || !within(w.target(path), w.target(w.root)) {
			w.unfollowed = append(w.unfollowed, filepath.ToSlash(name))
		}
	case e.IsDir(), takesAll(parts) && !IsBystander(name):
		w.descend(name, parts, date)
	}
}

func within(path, dir string) bool {
	below, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(below)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
