package pipelines

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/parallel"
	"github.com/burstfit/burstfit/pipelines/internal/inputs"
	"github.com/burstfit/burstfit/pipelines/internal/job"
	"github.com/burstfit/burstfit/pipelines/internal/site"
	"github.com/burstfit/burstfit/pipelines/internal/window"
	"github.com/burstfit/burstfit/report/result"
)

// Checked is what [Check] found for one site.
type Checked = result.Checked

// Check verifies sites as [Run] would take them, and reads the start of each
// input. It writes nothing.
func Check(ctx context.Context, paths []string, opts Options) ([]Checked, error) {
	sites, err := findSites(paths, opts)
	if err != nil {
		return nil, err
	}
	var all []Checked
	for _, e := range sites {
		c := Checked{Site: e.Spec.Name, File: e.File, Problems: []Outcome{}}
		if e.err == nil {
			e.err = parallel.Guard(func() error { return checkInputs(ctx, e, opts, &c) })
		}
		if e.err != nil {
			c.Problems = append(c.Problems, e.failure())
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		for _, o := range c.Problems {
			opts.log(o)
		}
		all = append(all, c)
	}
	return all, nil
}

func checkInputs(ctx context.Context, e entry, opts Options, c *Checked) error {
	config, err := e.Config()
	if err != nil {
		return err
	}
	dates, err := inputs.ParseDates(opts.Dates, time.Now().In(config.Zone))
	if err != nil {
		return err
	}
	out, _ := filepath.Abs(opts.out()) // it only keeps results out of the inputs
	if err := e.CheckLinks(); err != nil {
		c.Problems = append(c.Problems, entry{e.Site, err}.failure())
	}
	matches, left, listErr := job.Inputs(e.Site, config, dates, out)
	c.Problems = append(c.Problems, left...)
	config.Trace.Headers = config.Classes[0].Analysis.Senders == capacity.ElasticSenders
	// Any filter shows whether the files can be filtered.
	config.Trace.Filter, config.Trace.From, config.Trace.To = "", "", ""
	if slices.ContainsFunc(config.Classes, func(c site.Class) bool { return c.Filter != "" }) {
		config.Trace.Filter = "len >= 0"
	}
	// Any direction shows whether directions can be told.
	if i := slices.IndexFunc(config.Classes, func(c site.Class) bool { return c.Direction != "" }); i >= 0 {
		config.Trace.Direction = config.Classes[i].Direction
		config.Trace.Local = config.Classes[i].Local
	}
	quiet := config.Trace.Filter != "" // the site's own filter may keep one direction, so do not warn of two
	for _, m := range matches {
		if m.Date != "" && !dates.Contain(m.Date) || ctx.Err() != nil {
			continue
		}
		size, twoDirections, err := sample(ctx, m, config)
		if twoDirections && !quiet {
			opts.logger().Warn(m.Name+" holds two directions, which are taken as one; set direction to each, and local unless the capture marks them",
				"site", c.Site, "code", diag.TwoDirections.String())
			quiet = true
		}
		c.Files++
		c.Bytes += size
		if errors.Is(err, ingest.ErrNoArrivals) {
			c.Problems = append(c.Problems, Outcome{Site: c.Site, Input: m.Name, State: Left, Reason: m.Name + " holds " + config.NoPackets()})
		} else if err != nil {
			c.Problems = append(c.Problems, job.Failing(Outcome{Site: c.Site, Input: m.Name}, err))
		}
	}
	if c.Files == 0 && listErr == nil {
		return errors.New("no input is named for " + dates.String())
	}
	return listErr
}

// sampleBytes is the start of a file that shows whether it is a trace.
const sampleBytes = 1 << 20

// sample reads a whole file only if its start makes no trace, as with Parquet.
func sample(ctx context.Context, m inputs.Match, config *site.Config) (size int64, twoDirections bool, err error) {
	f, err := os.Open(m.Path)
	if err != nil {
		return 0, false, cmp.Or(inputs.BrokenLink(m.Path), err)
	}
	defer f.Close() //nolint:errcheck // only read
	info, err := f.Stat()
	if err != nil {
		return 0, false, err
	}
	opts := config.Trace
	opts.Stdin = io.LimitReader(f, sampleBytes)
	t, err := ingest.Read(ctx, []string{"-"}, opts)
	if err != nil {
		t, err = ingest.Read(ctx, []string{m.Path}, opts)
	}
	if err != nil {
		return info.Size(), false, err
	}
	twoDirections = t.Summary().TwoDirections
	return info.Size(), twoDirections, errors.Join(suits(t, m, config), t.Close())
}

// suits returns the reason why a run could not apply the settings to a file.
func suits(t *ingest.Trace, m inputs.Match, config *site.Config) error {
	file := inputs.File{Match: m, Content: inputs.Content{First: t.Start(), Last: t.End()}}
	switch {
	case config.Window.Fixed() && !file.TellsTime(config.Zone):
		return fmt.Errorf("%s: %w", m.Name, window.ErrNoClock)
	case config.Trace.Headers && !t.HasHeaders():
		return fmt.Errorf("%s has no packet headers, which senders that back off are found by; give a capture, or set elastic to auto",
			m.Name)
	}
	return nil
}
