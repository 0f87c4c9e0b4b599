package pipelines

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/testenv/downloads"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/result"
)

func tightCapture(t *testing.T) string {
	t.Helper()
	capture, _ := downloads.Capture(t, downloads.Path{Rate: 8e6, Buffer: 20})
	return capture
}

var outbound = []Override{{Key: "direction", Value: "out"}, {Key: "local", Value: downloads.Servers}}

// runTight judges the link that a [tightCapture] came from, and returns the result's
// summary and a reader of the output folder's files.
func runTight(t *testing.T, capture string, settings ...Override) (Outcome, *report.Summary, func(string) string) {
	t.Helper()
	opts := Options{Out: t.TempDir(), Overrides: slices.Clone(settings)}
	for key, value := range map[string]string{"methods": "poisson", "rate": "8Mbit/s", "buffer": "20", "target.loss": "0.1%"} {
		opts.Overrides = append(opts.Overrides, Override{Key: key, Value: value})
	}
	done, err := Run(t.Context(), []string{capture}, opts)
	if err != nil || done.Outcomes[0].State != Computed {
		t.Fatalf("got %+v, %v", done, err)
	}
	read := func(name string) string {
		content, err := os.ReadFile(filepath.Join(opts.Out, name))
		if err != nil {
			t.Fatal(err)
		}
		return string(content)
	}
	summary, err := report.ReadSummary(strings.NewReader(read("downloads/trace/summary.json")))
	if err != nil {
		t.Fatal(err)
	}
	return done.Outcomes[0], summary, read
}

func mentions(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
			t.Errorf("%q is not in %.2000s", want, text)
		}
	}
}

func TestEveryOutputFollowsTheObservedLoss(t *testing.T) {
	outcome, summary, read := runTight(t, tightCapture(t), outbound...)
	o := summary.Headline.Links[0].Today
	if o.Status != capacity.Missed || o.Basis != capacity.Observed || o.Replayed.Loss > 0 || *o.Required.BitRate <= 8e6 || *o.Recommended.BitRate <= *o.Required.BitRate || !outcome.MissesTarget {
		t.Errorf("got %+v", o)
	}
	mentions(t, outcome.Findings, "[missed] 8 Mbit/s, 20 packets misses", "seen in the capture", "To meet it, upgrade to", "has a margin", "tc qdisc")
	if strings.Contains(outcome.Findings, "nothing") {
		t.Errorf("the findings contradict the verdict: %s", outcome.Findings)
	}
	mentions(t, read("index.html"), "target missed", "seen in the capture")
	mentions(t, read("metrics.prom"), `burstfit_target_missed{site="downloads",link="8 Mbit/s, 20 packets"} 1`, "burstfit_observed_loss_ratio{", "burstfit_recommended_bits_per_second{")
	mentions(t, read("downloads/trace/report.html"), `id="connections"`, "Self-check", "as it is, 20 packets, seen in the capture", `<svg class="bar bad"`)
	for file, kind := range map[string]string{"model.json": "poisson", "models/transfers.json": "transfers"} {
		if m, err := model.Read(strings.NewReader(read("downloads/trace/" + file))); err != nil || m.Process.Kind() != kind {
			t.Errorf("%s: got %v, %v", file, m, err)
		}
	}
}

func TestFixedSendersDoNotHideTheObservedLoss(t *testing.T) {
	_, summary, _ := runTight(t, tightCapture(t), append([]Override{{Key: "elastic", Value: "false"}}, outbound...)...)
	if o := summary.Headline.Links[0].Today; o.Status != capacity.Missed || o.Basis != capacity.Observed || o.Required != nil {
		t.Errorf("got %+v", o)
	}
}

func TestEveryOutputSaysThatAShapedTraceCannotTell(t *testing.T) {
	trace, err := ingest.Read(t.Context(), []string{tightCapture(t)}, ingest.Options{Direction: ingest.Out, Local: downloads.Servers})
	if err != nil {
		t.Fatal(err)
	}
	defer trace.Close() //nolint:errcheck // only frees a temporary file
	headerless := filepath.Join(t.TempDir(), "downloads.parquet")
	if err := ingest.Write(t.Context(), headerless, trace); err != nil {
		t.Fatal(err)
	}
	outcome, summary, read := runTight(t, headerless)
	if o := summary.Headline.Links[0].Today; outcome.TargetStatus != capacity.Unknown || o.Required != nil || o.Loss != nil || len(summary.Headline.Links) != 1 {
		t.Errorf("got %+v", o)
	}
	mentions(t, outcome.Findings, "[unknown]", "capture ahead of the queue", "No link could be sized")
	mentions(t, read("index.html"), "link not judged", "capture ahead of the queue")
	if metrics := read("metrics.prom"); strings.Contains(metrics, "target_missed") || strings.Contains(metrics, "required") || !strings.Contains(metrics, "target_unknown") {
		t.Error(metrics)
	}
}

func TestAQuietNightBuysForTheBusyOnes(t *testing.T) {
	dir := t.TempDir()
	for day, rate := range map[string]float64{"20240301": 3000, "20240302": 1000} {
		var text strings.Builder
		text.WriteString("time,size\n")
		random, now := rand.New(rand.NewPCG(1, 1)), 0.0
		for range 5000 {
			now += random.ExpFloat64() / rate
			fmt.Fprintf(&text, "%.9f,1000\n", now)
		}
		if err := os.WriteFile(filepath.Join(dir, day+".csv"), []byte(text.String()), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	file := filepath.Join(dir, "site.yaml")
	if err := os.WriteFile(file, []byte("{inputs: '%Y%m%d.csv', methods: poisson, rate: 4Mbit/s, buffer: 10, target: {loss: 1%}}"), 0o600); err != nil {
		t.Fatal(err)
	}
	opts := Options{Out: filepath.Join(dir, "out")}
	done, err := Run(t.Context(), []string{file}, opts)
	if err != nil || len(done.Outcomes) != 2 {
		t.Fatalf("got %+v, %v", done, err)
	}
	mentions(t, done.Outcomes[1].Findings, "upgrade to", "the busiest of its last results")
	nights, err := History(t.Context(), nil, opts)
	if err != nil {
		t.Fatal(err)
	}
	const busyDemand = 3000 * 1000 * 8
	if rate, _ := nights[1].Value(result.RemedyFigure, "4 Mbit/s, 10 packets"); rate < 0.95*busyDemand {
		t.Errorf("the quiet night buys %g bit/s", rate)
	}
}

func TestAQuietNightIsSizedForTheBusyOnes(t *testing.T) {
	dir := t.TempDir()
	for day, rate := range map[string]float64{"20240301": 3000, "20240302": 1000} {
		trace, err := (&model.Model{Process: model.Poisson{Rate: rate}}).Generate(t.Context(), 5000, 1)
		if err == nil {
			err = ingest.Write(t.Context(), filepath.Join(dir, day+".parquet"), trace)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	file := filepath.Join(dir, "site.yaml")
	if err := os.WriteFile(file, []byte("{inputs: '%Y%m%d.parquet', methods: poisson, rate: 2000pps, buffer: 10, target: {loss: 1%}}"), 0o600); err != nil {
		t.Fatal(err)
	}
	opts := Options{Out: filepath.Join(dir, "out")}
	done, err := Run(t.Context(), []string{file}, opts)
	if err != nil || len(done.Outcomes) != 2 {
		t.Fatalf("got %+v, %v", done, err)
	}
	mentions(t, done.Outcomes[1].Findings, "[met]", "the busiest of its last 2 results")
	nights, err := History(t.Context(), nil, opts)
	if err != nil {
		t.Fatal(err)
	}
	const link = "2,000 pps, 10 packets"
	needed, _ := nights[0].Value(result.RequiredFigure, link)
	if recommended, _ := nights[1].Value(result.RecommendedFigure, link); needed < 3000 || math.Abs(recommended/needed-1) > 1e-9 {
		t.Errorf("the busy night needed %g pps, and the quiet one recommends %g", needed, recommended)
	}
}
