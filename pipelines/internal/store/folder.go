package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	// asidePrefix starts the name of a result while another takes its place.
	asidePrefix = ".aside-"
	// standbyPrefix starts the name of a copy that links lead to meanwhile.
	standbyPrefix = ".standby-"
)

// Folder is a site's part of the output, locked for one run.
type Folder struct {
	Dir string
	// Close frees the lock.
	Close func()

	// Not every file system has these; tests stand in for those that do not.
	exchange func(a, b string) error
	symlink  func(target, link string) error
}

// Open locks a site's folder and mends what a killed run left in it.
func Open(ctx context.Context, dir string) (*Folder, error) {
	unlock, err := Lock(ctx, dir)
	if err != nil {
		return nil, err
	}
	f := &Folder{Dir: dir, Close: unlock, exchange: exchange, symlink: os.Symlink}
	if err := f.mend(); err != nil {
		unlock()
		return nil, fmt.Errorf("cannot clear up after an earlier run: %w", err)
	}
	return f, nil
}

// Path returns the path of a name in the folder.
func (f *Folder) Path(name ...string) string {
	return filepath.Join(append([]string{f.Dir}, name...)...)
}

func (f *Folder) temp() string { return tempIn(f.Dir) }

func (f *Folder) mend() error {
	aside, err := withPrefix(f.Dir, asidePrefix)
	for _, name := range aside {
		err = errors.Join(err, f.settle(strings.TrimPrefix(name, asidePrefix)))
	}
	standby, listErr := withPrefix(f.Dir, standbyPrefix)
	for _, name := range standby {
		err = errors.Join(err, f.standDown(strings.TrimPrefix(name, standbyPrefix)))
	}
	return errors.Join(err, listErr, Sweep(f.Dir))
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// Labels returns the names of the folders that may hold results.
func (f *Folder) Labels() ([]string, error) {
	entries, err := os.ReadDir(f.Dir)
	var labels []string
	for _, e := range entries {
		if name := e.Name(); e.IsDir() && !strings.HasPrefix(name, ".") && !reserved.MatchString(name) {
			labels = append(labels, name)
		}
	}
	return labels, err
}

// Commit has fill write a result out of sight, then gives it its label in place
// of any earlier one.
func (f *Folder) Commit(label string, fill func(dir string) error) error {
	// An operator's own folder, perhaps of captures, may have that name.
	if entries, _ := os.ReadDir(f.Path(label)); len(entries) > 0 && !exists(f.Path(label, RecordFile)) && !exists(f.Path(label, "summary.json")) {
		return fmt.Errorf("%s is in the way and is not a result; move it, or choose another %s", f.Path(label), OutOption)
	}
	stage := f.temp()
	defer os.RemoveAll(stage) //nolint:errcheck // the next run sweeps up
	err := os.Mkdir(stage, 0o777)
	if err == nil {
		err = fill(stage)
	}
	if err == nil {
		err = filepath.WalkDir(stage, func(path string, e fs.DirEntry, err error) error {
			if err == nil && e.IsDir() {
				syncFolder(path)
			}
			return err
		})
	}
	if err == nil {
		err = f.replace(stage, label)
	}
	if err != nil {
		return fmt.Errorf("the result was not stored as %s: %w", f.Path(label), err)
	}
	return nil
}

// replace renames fresh to name. What had that name may end up at fresh.
func (f *Folder) replace(fresh, name string) error {
	defer syncFolder(f.Dir)
	target := f.Path(name)
	err := os.Rename(fresh, target)
	if err == nil || !exists(target) {
		return err
	}
	if f.exchange(fresh, target) == nil {
		return nil
	}
	if err := f.standIn(name); err != nil {
		return err
	}
	aside := asidePrefix + name
	if err := os.Rename(target, f.Path(aside)); err != nil {
		return errors.Join(err, f.standDown(name))
	}
	return errors.Join(os.Rename(fresh, target), f.settle(name), f.standDown(name))
}

// standIn leads links to a copy of their result, since replacing it by two
// renames leaves its name empty for a moment.
func (f *Folder) standIn(name string) error {
	if len(f.linksTo(name)) == 0 {
		return nil
	}
	copied := f.temp()
	if err := os.CopyFS(copied, os.DirFS(f.Path(name))); err != nil {
		return errors.Join(err, os.RemoveAll(copied))
	}
	if err := os.Rename(copied, f.Path(standbyPrefix+name)); err != nil {
		return err
	}
	return f.redirect(name, standbyPrefix+name)
}

// standDown undoes standIn.
func (f *Folder) standDown(name string) error {
	if !exists(f.Path(standbyPrefix+name)) || !exists(f.Path(name)) {
		return nil
	}
	if err := f.redirect(standbyPrefix+name, name); err != nil {
		return err
	}
	return f.Remove(standbyPrefix + name)
}

// settle drops a result that was put aside, or brings it back if none took its place.
func (f *Folder) settle(name string) error {
	if exists(f.Path(name)) {
		return f.Remove(asidePrefix + name)
	}
	return os.Rename(f.Path(asidePrefix+name), f.Path(name))
}

func (f *Folder) linksTo(name string) (links []string) {
	names, _ := withPrefix(f.Dir, LatestLink) // then there are none
	for _, link := range names {
		if target, err := os.Readlink(f.Path(link)); err == nil && target == name {
			links = append(links, link)
		}
	}
	return links
}

func (f *Folder) redirect(from, to string) (err error) {
	for _, link := range f.linksTo(from) {
		err = errors.Join(err, f.Point(link, to))
	}
	return err
}

// Point makes a link lead to a result. Where symbolic links cannot be made, as is
// usual on Windows, the link is a copy.
func (f *Folder) Point(link, label string) error {
	if target, err := os.Readlink(f.Path(link)); err == nil && target == label {
		return nil
	}
	fresh := f.temp()
	defer os.RemoveAll(fresh) //nolint:errcheck // the next run sweeps up
	if f.symlink(label, fresh) != nil {
		if sameRecord(f.Path(link), f.Path(label)) {
			return nil
		}
		if err := os.CopyFS(fresh, os.DirFS(f.Path(label))); err != nil {
			return err
		}
	}
	return f.replace(fresh, link)
}

// DropDeadLinks removes the links whose results have been deleted.
func (f *Folder) DropDeadLinks() error {
	links, err := withPrefix(f.Dir, LatestLink)
	for _, link := range links {
		if target, notLink := os.Readlink(f.Path(link)); notLink == nil && reserved.MatchString(link) && !exists(f.Path(target)) {
			err = errors.Join(err, os.Remove(f.Path(link)))
		}
	}
	return err
}

// RecordFile in a result identifies it to later runs.
const RecordFile = ".record.json"

func sameRecord(a, b string) bool {
	first, err := os.ReadFile(filepath.Join(a, RecordFile))
	second, _ := os.ReadFile(filepath.Join(b, RecordFile)) // then they differ
	return err == nil && string(first) == string(second)
}

// Remove takes a result out of sight before it deletes it.
func (f *Folder) Remove(name string) error {
	doomed := f.temp()
	if err := os.Rename(f.Path(name), doomed); err != nil {
		return err
	}
	return os.RemoveAll(doomed)
}
