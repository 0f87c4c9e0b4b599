// Command night times the nightly run over many sites that have a long history, and
// prints the table of docs/reference/performance.md. Run it through "make bench-night".
package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/burstfit/burstfit/report"
)

func main() {
	binary := flag.String("burstfit", "bin/burstfit", "the `program` to time")
	sizes := flag.String("sites", "250,500,1000", "the `numbers` of sites")
	days := flag.Int("days", 90, "the days of history, and of captures, that each site has")
	flag.Parse()
	if err := measure(*binary, strings.Split(*sizes, ","), *days); err != nil {
		log.Fatal(err)
	}
}

func measure(binary string, sizes []string, days int) error {
	binary, err := filepath.Abs(binary)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "burstfit-night-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is the system's to clear
	e := &estate{binary: binary, dir: dir, days: days}
	if err := e.runOriginal(); err != nil {
		return err
	}
	fmt.Println("| Sites | Idle night | One-day night |\n|---|---|---|")
	for _, size := range sizes {
		sites, err := strconv.Atoi(size)
		if err != nil {
			return err
		}
		idle, oneDay, err := e.nights(sites)
		if err != nil {
			return err
		}
		fmt.Printf("| %d | %.1f s | %.0f s |\n", sites, idle.Seconds(), oneDay.Seconds())
	}
	return nil
}

// nights returns the processor time of a night without new captures, and of one
// with a new day for each site.
func (e *estate) nights(sites int) (idle, oneDay time.Duration, err error) {
	if err := e.populate(sites); err != nil {
		return 0, 0, err
	}
	for range 2 { // the first run rebuilds the histories
		if idle, err = e.run("sites", "out", map[report.State]int{report.Unchanged: sites * e.days}); err != nil {
			return 0, 0, err
		}
	}
	if err := e.capture(e.days); err != nil {
		return 0, 0, err
	}
	if oneDay, err = e.run("sites", "out", map[report.State]int{report.Unchanged: sites * e.days, report.Computed: sites}); err != nil {
		return 0, 0, err
	}
	return idle, oneDay, os.Remove(e.capturePath(e.days))
}

// run returns the processor time of a run, if it did the work that it was meant to.
func (e *estate) run(sites, out string, want map[report.State]int) (time.Duration, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(e.binary, "run", sites, "--out", out, "--log-format", "json")
	cmd.Dir = e.dir
	cmd.Stderr = &stderr
	if err := cmd.Run(); err != nil {
		return 0, fmt.Errorf("%w\n%.2000s", err, &stderr)
	}
	states := map[report.State]int{}
	for line := range bytes.Lines(stderr.Bytes()) {
		var o struct{ State report.State }
		if err := json.Unmarshal(line, &o); err != nil {
			return 0, err
		}
		if o.State != "" {
			states[o.State]++
		}
	}
	if !maps.Equal(states, want) {
		return 0, fmt.Errorf("the run's outcomes are %v, not %v", states, want)
	}
	return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), nil
}
