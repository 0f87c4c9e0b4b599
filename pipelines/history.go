package pipelines

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/filekind"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/site"
	"github.com/burstfit/burstfit/pipelines/internal/state"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/report/result"
)

// Night is one result in a site's history, with its figures.
type Night = result.Night

// History returns past results, site by site and oldest first. Each of sites is a
// site's name or file, its folder of results, or a whole output folder; none means
// all in opts.Out. Of the options it heeds Out and Dates.
func History(ctx context.Context, sites []string, opts Options) ([]Night, error) {
	all := []Night{}
	err := eachHistory(ctx, sites, opts, func(_ string, nights []Night) error {
		all = append(all, nights...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}

// eachHistory calls use with the file and the results of each site.
func eachHistory(ctx context.Context, sites []string, opts Options, use func(file string, nights []Night) error) error {
	dates, err := inputs.ParseDates(opts.Dates, time.Now())
	if err != nil {
		return err
	}
	if len(sites) == 0 {
		if sites = historiesIn(opts.out()); sites == nil {
			return fmt.Errorf("%s holds no history; name the output folder of a run with %s", opts.out(), store.OutOption)
		}
	}
	var loader site.Loader
	for _, name := range sites {
		files, err := findHistories(name, opts.out(), &loader)
		if err != nil {
			return err
		}
		for _, file := range files {
			content, err := os.ReadFile(file)
			if err != nil {
				return err
			}
			more, err := state.ReadHistory(ctx, content)
			if err != nil {
				return fmt.Errorf("%s: %w; the next run rebuilds it", file, err)
			}
			if err := use(file, slices.DeleteFunc(more, func(n Night) bool { return !dates.Contain(n.Day) })); err != nil {
				return err
			}
		}
	}
	return nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

func historiesIn(out string) (files []string) {
	entries, _ := os.ReadDir(out) // then it holds none
	for _, e := range entries {
		if file := filepath.Join(out, e.Name(), store.HistoryFile); isFile(file) {
			files = append(files, file)
		}
	}
	return files
}

func findHistories(name, out string, loader *site.Loader) ([]string, error) {
	if filekind.Of(name).IsDocument() && isFile(name) {
		s, _ := loader.Load(name) // it has its name even so
		name = s.Spec.Name
	}
	for _, file := range []string{filepath.Join(out, store.FolderName(name), store.HistoryFile), filepath.Join(name, store.HistoryFile), name} {
		if filepath.Ext(file) == ".parquet" && isFile(file) {
			return []string{file}, nil
		}
	}
	if files := historiesIn(name); files != nil {
		return files, nil
	}
	var known []string
	for _, file := range historiesIn(out) {
		known = append(known, filepath.Base(filepath.Dir(file)))
	}
	if known == nil {
		return nil, fmt.Errorf("there is no history of %s; name the output folder of a run with %s", name, store.OutOption)
	}
	return nil, fmt.Errorf("%s has no history of %q; %s", out, name, document.Suggest(name, known))
}
