package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/filekind"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
)

// readModel reads a model file; "-" is standard input. For a file of another kind,
// its error names the command that takes it.
func readModel(cmd *cobra.Command, path string) (*model.Model, error) {
	if path == "-" {
		m, err := model.Read(cmd.InOrStdin())
		return m, about(err, "standard input")
	}
	m, err := model.ReadFile(path)
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return m, err
	}
	if other := forOtherCommand(cmd.Context(), path); other != nil {
		return nil, other
	}
	if isTrace(cmd, path) {
		return nil, fmt.Errorf("%s is not a model file; if it is a trace, "+
			"burstfit replay and burstfit run take it, and burstfit fit makes a model of it", path)
	}
	return nil, err
}

// readTraffic reads the models that feed a link, and refuses flags that they have no use for.
func readTraffic(cmd *cobra.Command, paths []string, opts queue.Options) ([]*model.Model, error) {
	models := make([]*model.Model, len(paths))
	for i, path := range paths {
		var err error
		if models[i], err = readModel(cmd, path); err != nil {
			return nil, err
		}
	}
	hasConnections := func(m *model.Model) bool { return m.Process.Kind() == model.Transfers{}.Kind() }
	if steersSenders(opts) && !slices.ContainsFunc(models, hasConnections) {
		return nil, diag.Usagef("--congestion-control and --seed are for a model of kind transfers; " +
			"leave them out, or fit with --method transfers")
	}
	return models, nil
}

// takers say which command takes a file that is neither a model nor a trace.
var takers = map[filekind.Kind]string{
	filekind.History: "is a site's history; burstfit forecast and burstfit history take it",
	filekind.Network: "describes a network; burstfit network takes it",
	filekind.Result:  "is a result, not a model; give the model.json of a run, or one that burstfit fit wrote",
	filekind.Site:    "is a site file; burstfit run takes it",
}

// forOtherCommand names the command for a file that is known to be neither a model nor a trace.
func forOtherCommand(ctx context.Context, path string) error {
	switch kind := filekind.Of(path); {
	case takers[kind] != "":
		return fmt.Errorf("%s %s", path, takers[kind])
	case !kind.IsDocument() && isPolled(ctx, path):
		return fmt.Errorf("%s is a series of dates and loads; burstfit forecast takes it", path)
	}
	return nil
}

// isPolled reports whether a file has dated loads a minute or more apart, on average.
func isPolled(ctx context.Context, path string) bool {
	const largest = 16 << 20 // a larger file is not read only to tell its kind
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > largest {
		return false
	}
	loads, err := ingest.ReadLoads(ctx, path, ingest.Options{})
	return err == nil && len(loads.Times) > 1 && span(loads.Times).Minutes() >= float64(len(loads.Times)-1)
}

func span(times []time.Time) time.Duration {
	return slices.MaxFunc(times, time.Time.Compare).Sub(slices.MinFunc(times, time.Time.Compare))
}

// isTrace takes for a model whatever may be one, so that its reader says what is wrong with it.
func isTrace(cmd *cobra.Command, path string) bool {
	kind := filekind.Of(path)
	if path == "-" {
		stdin := bufio.NewReaderSize(cmd.InOrStdin(), filekind.StartSize)
		cmd.SetIn(stdin)
		start, _ := stdin.Peek(filekind.StartSize) // it may be shorter
		kind = filekind.OfStart(start)
	}
	switch kind {
	case filekind.Data, filekind.Folder, filekind.History:
		return true
	case filekind.Missing:
		return filepath.Ext(path) != ""
	}
	return false
}
