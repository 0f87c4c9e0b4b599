package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/result"
)

const (
	original = "original"
	// The traces are as short as a run takes, and the model is the cheapest.
	arrivals = 120
	defaults = "inputs: ../captures/%Y%m%d.pcap\nmethods: poisson\nrate: 200pps\nbuffer: 10\ntarget: {loss: 1e-2}\n"
)

var firstDay = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

// estate is a folder of sites that share their captures. One site is run for all
// the days, and the others get copies of its results.
type estate struct {
	binary, dir string
	days        int
	// origins are those of the original's results, by label.
	origins map[string]result.Origin
}

func (e *estate) path(name ...string) string {
	return filepath.Join(append([]string{e.dir}, name...)...)
}

func (e *estate) capturePath(day int) string {
	return e.path("captures", firstDay.AddDate(0, 0, day).Format("20060102.pcap"))
}

func (e *estate) capture(day int) error {
	rng := rand.New(rand.NewPCG(uint64(day), 1))
	start := firstDay.AddDate(0, 0, day).Add(12 * time.Hour)
	times := []int64{start.UnixNano()}
	for len(times) < arrivals {
		times = append(times, times[len(times)-1]+int64(rng.ExpFloat64()*1e7))
	}
	trace, err := ingest.FromArrivals(times, nil)
	if err != nil {
		return err
	}
	return errors.Join(ingest.Write(context.Background(), e.capturePath(day), trace), os.Chtimes(e.capturePath(day), time.Time{}, start))
}

// writeSites makes a folder of site files afresh.
func (e *estate) writeSites(names ...string) error {
	err := errors.Join(os.RemoveAll(e.path("sites")), os.Mkdir(e.path("sites"), 0o777), os.WriteFile(e.path("sites", "defaults.yaml"), []byte(defaults), 0o666))
	for _, name := range names {
		err = errors.Join(err, os.WriteFile(e.path("sites", name+".yaml"), []byte("name: "+name+"\n"), 0o666))
	}
	return err
}

// runOriginal makes the results that the sites get copies of.
func (e *estate) runOriginal() error {
	err := errors.Join(os.Mkdir(e.path("captures"), 0o777), e.writeSites(original))
	for day := range e.days {
		err = errors.Join(err, e.capture(day))
	}
	if err != nil {
		return err
	}
	if _, err := e.run("sites", "first", map[report.State]int{report.Computed: e.days}); err != nil {
		return err
	}
	e.origins = map[string]result.Origin{}
	for day := range e.days {
		label := firstDay.AddDate(0, 0, day).Format(time.DateOnly)
		text, err := os.ReadFile(e.path("first", original, label, "summary.json"))
		if err != nil {
			return err
		}
		summary, err := report.ReadSummary(bytes.NewReader(text))
		if err != nil {
			return err
		}
		e.origins[label] = summary.Origin
	}
	return nil
}

// populate leaves that many sites, each as the last night has left it.
func (e *estate) populate(sites int) error {
	names := make([]string, sites)
	for i := range names {
		names[i] = fmt.Sprintf("site%04d", i)
	}
	if err := errors.Join(os.RemoveAll(e.path("out")), e.writeSites(names...)); err != nil {
		return err
	}
	for _, name := range names {
		if err := e.copyResults(name); err != nil {
			return err
		}
	}
	return nil
}

// copyResults links the files that the site's name is of no account in. The next run
// rebuilds the history from the records.
func (e *estate) copyResults(site string) error {
	return fs.WalkDir(os.DirFS(e.path("first", original)), ".", func(name string, entry fs.DirEntry, err error) error {
		from, to := e.path("first", original, name), e.path("out", site, name)
		switch {
		case err != nil, name == ".lock", name == "history.parquet":
			return err
		case entry.IsDir():
			return os.MkdirAll(to, 0o777)
		case entry.Name() == ".record.json":
			return e.copyRecord(from, to, site)
		}
		return os.Link(from, to)
	})
}

var fingerprintField = regexp.MustCompile(`"fingerprint":"\w+"`)

// copyRecord repeats the pipeline's fingerprint for another name. Should that change,
// the run would redo the results, and be refused as a measurement.
func (e *estate) copyRecord(from, to, site string) error {
	text, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	o := e.origins[filepath.Base(filepath.Dir(from))]
	day, err := time.Parse(time.DateOnly, o.Label)
	if err != nil {
		return err
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q [] %d %d %#v", o.Version, site, o.Options, day.UnixNano(), day.AddDate(0, 0, 1).UnixNano(), o.Inputs))
	text = fingerprintField.ReplaceAll(text, fmt.Appendf(nil, `"fingerprint":"%x"`, sum))
	return os.WriteFile(to, bytes.ReplaceAll(text, []byte(original), []byte(site)), 0o666)
}
