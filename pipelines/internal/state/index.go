package state

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/result"
)

// WriteIndex rewrites the index and the metrics, from every site in the output
// folder and not only those of this run.
func WriteIndex(ctx context.Context, out string) error {
	unlock, err := store.Lock(ctx, out)
	if err != nil {
		return err
	}
	defer unlock()
	entries, err := os.ReadDir(out)
	if err != nil {
		return err
	}
	var sites []Site
	for _, e := range entries {
		if s := Load(filepath.Join(out, e.Name())); s.Folder == e.Name() {
			sites = append(sites, s)
		}
	}
	toFile := func(name string, fill func(io.Writer) error) error {
		return store.Update(filepath.Join(out, name), fill)
	}
	err = show(sites, toFile)
	if errors.As(err, new(*parallel.Panic)) {
		failUnshowable(sites)
		err = show(sites, toFile)
	}
	return errors.Join(store.Sweep(out), err)
}

// show gives the index and the metrics to write. A panic becomes its error.
func show(sites []Site, write func(name string, fill func(io.Writer) error) error) error {
	return parallel.Guard(func() error {
		var newest string
		for _, s := range sites {
			for _, l := range s.Latest {
				newest = max(newest, l.Night().Day)
			}
		}
		listings := make([]result.Listing, len(sites))
		for i, s := range sites {
			listings[i] = s.listing(newest)
		}
		return errors.Join(
			write(store.IndexFile, func(w io.Writer) error { return report.IndexHTML(w, listings, newest) }),
			write(store.MetricsFile, func(w io.Writer) error { return report.Metrics(w, listings) }),
		)
	})
}

// failUnshowable tries each site alone, and puts a failure in place of the results of one
// that cannot be shown. The others then keep their index.
func failUnshowable(sites []Site) {
	discard := func(_ string, fill func(io.Writer) error) error { return fill(io.Discard) }
	for i, s := range sites {
		if err := show(sites[i:i+1], discard); err != nil {
			sites[i].Latest = nil
			sites[i].Problems = append(sites[i].Problems, result.Outcome{Site: s.Name, State: result.Failed, Reason: err.Error()})
		}
	}
}
