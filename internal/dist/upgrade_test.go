//go:build release

package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/burstfit/burstfit/ingest"
)

func TestAnUpgradeRedoesTheNewestDayFirst(t *testing.T) {
	root, after := atRoot(t), filepath.Join(t.TempDir(), "after")
	run(t, root, "go", "build", "-o", after, "./cmd/burstfit")
	for _, release := range []string{firstRelease, released} {
		t.Run(release[:7], func(t *testing.T) {
			before := filepath.Join(t.TempDir(), "before")
			run(t, sourceOf(t, root, release), "go", "build", "-o", before, "./cmd/burstfit")
			upgrade(t, before, after)
		})
	}
}

// upgrade has one binary take over the results of another.
func upgrade(t *testing.T, before, after string) {
	dir := t.TempDir()
	must(t, os.Mkdir(filepath.Join(dir, "sites"), 0o755))
	for _, site := range []string{"a", "b"} {
		const keys = "inputs: ../%Y%m%d.pcap\nmethods: poisson\nrate: 100pps\nbuffer: 10\ntarget: {loss: 0.01}\n"
		must(t, os.WriteFile(filepath.Join(dir, "sites", site+".yaml"), []byte(keys), 0o644))
	}
	for day := 1; day <= 5; day++ {
		captureDay(t, dir, day)
	}
	run(t, dir, before, "run", "sites")
	// The first day's capture has been retired, and a new day has come.
	retired := filepath.Join(dir, "out", "a", "2024-03-01", "summary.json")
	kept := read(t, retired)
	must(t, os.Remove(filepath.Join(dir, "20240301.pcap")))
	must(t, os.CopyFS(filepath.Join(dir, "inorder"), os.DirFS(filepath.Join(dir, "out"))))
	captureDay(t, dir, 6)

	for _, c := range []struct{ limit, want string }{
		{"2d", "a-06 b-06 a-05 b-05"},
		{"2d", ""},
		{"unlimited", "a-02 a-03 a-04 a-05 a-06 b-02 b-03 b-04 b-05 b-06"},
		{"unlimited", ""},
	} {
		if got := computed(t, run(t, dir, "sh", "-c", `"$0" run sites --jobs 1 --log-format json --redo-limit $1 2>&1 >/dev/null`, after, c.limit)); got != c.want {
			t.Errorf("with the limit %s the order is %q, want %q", c.limit, got, c.want)
		}
	}
	if read(t, retired) != kept || !strings.Contains(run(t, dir, after, "history", "a", "--csv"), "a,2024-03-01,") {
		t.Error("the result of the retired capture is changed or forgotten")
	}

	for day := 2; day <= 6; day++ {
		label := fmt.Sprintf("2024-03-%02d", day)
		run(t, dir, after, "run", "sites/a.yaml", "--out", "inorder", "--date", label)
		for _, file := range []string{"summary.json", "report.html"} {
			if read(t, filepath.Join(dir, "out", "a", label, file)) != read(t, filepath.Join(dir, "inorder", "a", label, file)) {
				t.Errorf("%s/%s is not as when the days are redone in order", label, file)
			}
		}
	}
}

// captureDay writes a day of March whose traffic is that much heavier than the first's.
func captureDay(t *testing.T, dir string, day int) {
	rng := rand.New(rand.NewPCG(uint64(day), 1))
	start := time.Date(2024, 3, day, 12, 0, 0, 0, time.UTC)
	times := []int64{start.UnixNano()}
	for range 2000 {
		times = append(times, times[len(times)-1]+int64(rng.ExpFloat64()*1e8/float64(day)))
	}
	trace, err := ingest.FromArrivals(times, nil)
	must(t, err)
	path := filepath.Join(dir, start.Format("20060102.pcap"))
	must(t, ingest.Write(t.Context(), path, trace))
	must(t, os.Chtimes(path, time.Time{}, start))
}

// computed lists a log's new results, by site and day of the month.
func computed(t *testing.T, log string) string {
	var all []string
	for line := range strings.Lines(log) {
		var record struct{ Msg, Site, Label string }
		must(t, json.Unmarshal([]byte(line), &record))
		if record.Msg == "computed" {
			all = append(all, record.Site+strings.TrimPrefix(record.Label, "2024-03"))
		}
	}
	return strings.Join(all, " ")
}

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}
