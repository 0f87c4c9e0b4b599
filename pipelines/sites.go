package pipelines

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/filekind"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/pipelines/internal/fleet"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/job"
	"github.com/burstfit/burstfit/pipelines/internal/site"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/report"
)

var siteOption = option.Name{Go: "pipelines.Options.Site", Flag: "--site"}

// entry is a site that a path stands for, or the reason why it cannot run.
type entry struct {
	site.Site
	err error
}

func (e entry) failure() Outcome { return job.Failing(Outcome{Site: e.Spec.Name}, e.err) }

// folderKey is equal for sites that would share a folder on some system.
func (e entry) folderKey() string { return strings.ToLower(store.FolderName(e.Spec.Name)) }

// findSites returns an error only for a mistake that all sites share.
func findSites(paths []string, opts Options) ([]entry, error) {
	if _, err := inputs.ParseDates(opts.Dates, time.Now()); err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		return nil, diag.Usagef("no site file, folder or trace is named")
	}
	if err := site.CheckOverrides(opts.Overrides); err != nil {
		return nil, err
	}
	var files, traces []string
	for _, path := range paths {
		if strings.Contains(path, "://") { // not shown, since it may hold a password
			return nil, diag.Usagef("an argument is a URL; give files and folders, and a database with %s", fleet.QueueOption)
		}
		inFolder, defaults, _ := site.InFolder(path) // what is no folder is taken for a file
		switch {
		case site.IsDefaults(path) && len(paths) > 1: // from a pattern such as sites/*.yaml
		case site.IsDefaults(path), len(defaults) > 0 && len(inFolder) == 0:
			return nil, diag.Usagef("%s holds only defaults; put site files beside them, or name one", path)
		case len(inFolder) > 0 && opts.Site == "":
			files = append(files, inFolder...)
		case filekind.Of(path).IsDocument():
			files = append(files, path)
		default:
			traces = append(traces, path)
		}
	}
	if opts.Site != "" && len(traces) == 0 {
		return nil, diag.Usagef("%s names the site of some traces; a site file has the key name for that", siteOption)
	}
	return append(loadSites(files, opts), traceSites(traces, opts)...).withOwnFolders(), nil
}

type entries []entry

// load returns the site that read gives. If that panics, the unread site stands for it, and has failed.
func load(unread site.Site, read func() (site.Site, error)) entry {
	e := entry{Site: unread}
	e.err = parallel.Guard(func() (err error) {
		e.Site, err = read()
		return err
	})
	return e
}

func loadSites(files []string, opts Options) (all entries) {
	seen := map[string]bool{}
	loader := site.Loader{Overrides: opts.Overrides}
	for _, file := range files {
		if abs, _ := filepath.Abs(file); !seen[cmp.Or(abs, file)] {
			seen[cmp.Or(abs, file)] = true
			unread := site.Site{Spec: site.Spec{Name: site.Stem(file)}, File: file}
			all = append(all, load(unread, func() (site.Site, error) { return loader.Load(file) }))
		}
	}
	return all
}

// traceSites makes a site of each folder and each trace, or one of them all.
func traceSites(paths []string, opts Options) (all entries) {
	add := func(name string, bare bool, paths ...string) {
		unread := site.Site{Spec: site.Spec{Name: name}, Bare: bare}
		e := load(unread, func() (site.Site, error) { return site.ForTraces(name, paths, bare, opts.Overrides) })
		if e.err == nil && bare && opts.Dates != "" {
			e.err = diag.Usagef("%s picks among a site's days, and %s is one trace; add %s, or use %s",
				inputs.DatesOption, paths[0], siteOption.Is("NAME"), option.Name{Go: "the overrides trace.from and trace.to", Flag: "--from and --to"})
		}
		all = append(all, e)
	}
	var grouped []string
	for _, path := range paths {
		files, err := ingest.Files([]string{path})
		switch isFolder := filekind.Of(path) == filekind.Folder; {
		case isFolder && opts.Site == "":
			abs, _ := filepath.Abs(path)
			add(filepath.Base(cmp.Or(abs, path)), false, path)
		case isFolder:
			grouped = append(grouped, path)
		case err != nil:
			all = append(all, entry{site.Site{Spec: site.Spec{Name: site.Stem(path)}, Bare: true}, err})
		case opts.Site != "":
			grouped = append(grouped, files...)
		default:
			for _, file := range files {
				add(traceName(file), true, file)
			}
		}
	}
	if grouped != nil {
		add(opts.Site, slices.Equal(grouped, []string{"-"}), grouped...)
	}
	return all
}

func traceName(path string) string {
	if path == "-" {
		return "stdin"
	}
	return report.Plain(strings.ToValidUTF8(site.Stem(path), "\uFFFD"))
}

// withOwnFolders refuses a site file whose name is taken. A trace takes the next
// free name instead, since nobody chose its own.
func (all entries) withOwnFolders() entries {
	owners := map[string]entry{}
	namesakes := map[string]int{}
	for i := range all {
		e := &all[i]
		if owner, taken := owners[e.folderKey()]; taken && e.File != "" {
			e.err = diag.Usagef("%s: name: %s has the name %q too; give each site its own", e.File, owner.File, e.Spec.Name)
			e.Spec.Name = e.File
		}
		for name := e.Spec.Name; owners[e.folderKey()].Spec.Name != ""; {
			namesakes[name]++
			e.Spec.Name = fmt.Sprintf("%s-%d", name, namesakes[name]+1)
		}
		owners[e.folderKey()] = *e
	}
	return all
}
