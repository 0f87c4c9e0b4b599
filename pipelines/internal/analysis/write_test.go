package analysis

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/testenv"
	"github.com/burstfit/burstfit/internal/testenv/browser"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/queue"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/result"
)

func written(t *testing.T, site *result.Site) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "result")
	if err := Write(dir, site); err != nil {
		t.Fatal(err)
	}
	return dir
}

func contents(t *testing.T, dir, name string) string {
	t.Helper()
	return string(must(fs.ReadFile(os.DirFS(dir), name)))
}

func TestResultDoesNotDependOnThreads(t *testing.T) {
	first := written(t, plannedSite())
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 3))
	second := written(t, must(Run(t.Context(), bursty(), planned)))
	files := append(must(fs.Glob(os.DirFS(first), "*.*")), must(fs.Glob(os.DirFS(first), "models/*"))...)
	want := []string{"loss.csv", "loss.parquet", "model.json", "report.html", "summary.json", "models/mmpp-moments.json", "models/one-burst.json", "models/poisson.json"}
	if !slices.Equal(files, want) {
		t.Errorf("got the files %q", files)
	}
	for _, name := range files {
		if contents(t, first, name) != contents(t, second, name) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestSummaryReadsBack(t *testing.T) {
	site := plannedSite()
	site.Origin, site.Drift = result.Origin{Site: hostile, Label: "day"}, []diag.Warning{{Code: "drift", Message: "the rate doubled"}}
	got := must(report.ReadSummary(strings.NewReader(contents(t, written(t, site), SummaryFile))))
	want := &result.Summary{Origin: site.Origin, Headline: site.Headline, Drift: site.Drift, Warnings: site.Warnings}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

// Each row must be what predict makes of the model's file, and replay of the trace.
func TestLossTableCanBeReproduced(t *testing.T) {
	dir := written(t, plannedSite())
	rows := must(csv.NewReader(strings.NewReader(contents(t, dir, "loss.csv"))).ReadAll())
	checked := 0
	for i, cells := range rows[1:] {
		text := func(name string) string { return cells[slices.Index(rows[0], name)] }
		number := func(name string) float64 { return must(strconv.ParseFloat(text(name), 64)) }
		if text("part") != "link" && i%11 != 0 {
			continue
		}
		opts := queue.Options{Rates: pps(number("rate_pps")), Buffers: queue.Buffers(queue.BufferUnit(text("buffer_unit")), number("buffer")), Growth: number("growth")}
		if text("byte_loss") != "" {
			opts.Rates[0] = queue.Rate{Value: number("rate_bps"), Unit: queue.BitsPerSecond}
		}
		m := must(model.ReadFile(filepath.Join(dir, "models", text("method")+".json")))
		if opts.Rough = text("recommended") == "false"; !near(must(queue.Predict(t.Context(), []*model.Model{m}, opts)).Points[0].Loss, number("loss")) {
			t.Errorf("the prediction of %v is not its model's", cells)
		}
		if !near(must(queue.Replay(t.Context(), bursty(), opts)).Points[0].Loss, number("replay_loss")) {
			t.Errorf("the replay of %v is not the trace's", cells)
		}
		checked++
	}
	if checked < 20 {
		t.Errorf("only %d rows were checked", checked)
	}
}

// near allows for a model whose mean rate is not quite its trace's.
func near(a, b float64) bool { return a == b || math.Abs(math.Log(a/b)) < 2e-3*max(1, -math.Log(b)) }

func TestParquetHoldsWhatCSVDoes(t *testing.T) {
	dir := written(t, plannedSite())
	rows := must(csv.NewReader(strings.NewReader(contents(t, dir, "loss.csv"))).ReadAll())
	table := must(pqarrow.ReadTable(t.Context(), strings.NewReader(contents(t, dir, "loss.parquet")), nil, pqarrow.ArrowReadProperties{}, memory.DefaultAllocator))
	defer table.Release()
	if got, want := fmt.Sprint(table.NumRows(), table.NumCols()), fmt.Sprint(len(rows)-1, len(rows[0])); got != want {
		t.Fatalf("the size is %s, want %s", got, want)
	}
	defused := false
	for j, name := range rows[0] {
		column := table.Column(j).Data().Chunk(0)
		for i, cells := range rows[1:] {
			want := strings.TrimPrefix(cells[j], "'")
			defused = defused || cells[j] == "'"+hostile
			if table.Column(j).Name() != name || column.IsNull(i) && want != "" || !column.IsNull(i) && column.ValueStr(i) != want {
				t.Fatalf("row %d of %s is %s, want %s", i, name, column.ValueStr(i), want)
			}
		}
	}
	if !defused {
		t.Error("a spreadsheet would run the link's name")
	}
}

func TestReportInChromium(t *testing.T) {
	site := plannedSite()
	site.Origin = result.Origin{Site: hostile, Label: "</title><script>alert(1)</script>"}
	page := browser.Open(t, filepath.Join(written(t, site), ReportFile))
	shows(t, page, "h1", hostile, site.Origin.Label)
	shows(t, page, "header #verdict", "The link “tight” misses its target, and should be upgraded to")
	shows(t, page, "#findings", "no sender backs off", "missed", hostile)
	shows(t, page, "#decision .legend", "target, 0.1%", "as it is, 50 packets")
	shows(t, page, "#decision .bars", "What rate it needs", "least rate that meets the target")
	if open := page.Texts("details[open]"); len(open) > 0 {
		t.Errorf("a run with a target has open folds: %q", open)
	}
	if pages := bytes.Count(page.PDF(), []byte("/Type /Page\n")); pages != 1 {
		t.Errorf("the report prints on %d pages", pages)
	}
	page.Click("#worst a")
	shows(t, page, "details[open] > summary", "Bursts")
	page.Unfold()
	shows(t, page, "#modelling", "100,001 arrivals", "Use mmpp-moments")
	shows(t, page, "#loss figcaption", "tight", hostile, "Load 0.5", "Load 0.8")
	shows(t, page, "#loss svg text", "buffer in packets", "buffer in bytes", "too rare for this trace to show")
	shows(t, page, "#links th", "Chance of any loss in 10 s", "Mean time to the first loss")
	shows(t, page, "#capacity td", "loss ≤ 0.1%", "margin", "Mbit/s")
	shows(t, page, "#capacity .note", "the figures are by the replay")
	shows(t, page, "#links .callout", "impossible")
	shows(t, page, "#bursts figcaption", "Peak rate against window", "Queue over time")
	shows(t, page, "#validation tr", "poisson", "replay of the first half")
	shows(t, page, "#traffic figcaption", "Rate over time", "IDC")
	shows(t, page, "#dependence figcaption", "R/S", "Variance-time", "Wavelet", "Hill")
	shows(t, page, "#models figcaption", "below a threshold", "above a threshold")
	shows(t, page, "#models td", "peak rate of a burst", " pps", " ms")
}

func TestReportShowsSharingAndBlowUpRegions(t *testing.T) {
	bursts := &model.Model{Process: model.NBurst{Sources: 1, PeakRate: 2000, MeanOn: 0.01, MeanOff: 0.09, Alpha: 1.4, Phases: 5}}
	link := func(name string, rate float64, sources int) Link {
		return Link{Name: name, Rates: pps(rate), Buffers: queue.Buffers(queue.Packets, 30), Sources: sources, Target: queue.Target{Loss: 1e-3}}
	}
	site := must(Run(t.Context(), must(bursts.Generate(t.Context(), 50_000, 1)), Settings{
		Methods: []calibrate.Method{calibrate.OneBurst}, Links: []Link{link("shared", 3000, 2), link("own", 5000, 1), link("", 100, 1)},
	}))
	page := browser.Open(t, filepath.Join(written(t, site), ReportFile))
	page.Unfold()
	o := site.Headline.Links[0].Today
	shows(t, page, "#sharing td", "shared", units.PacketRate(o.Predicted.Load*3000/2), units.PacketRate(o.Required.PacketRate/2), units.Number(*o.Required.MultiplexingGain))
	if rows := page.Texts("#sharing tbody tr"); len(rows) != 1 {
		t.Errorf("links of one source are listed as shared: %q", rows)
	}
	shows(t, page, "#blow-up td", "2\nβ = ", "+"+units.Percent(*o.Predicted.BlowUp.Margin-1), "none", "overloaded")
	shows(t, page, "#loss figcaption", "\n100 pps load ")
}

func TestOnlyAMajorFaultStandsUnderTheVerdict(t *testing.T) {
	for every, place := range map[int]string{1000: `id="minor"`, 10: `id="health"`} {
		var gaps strings.Builder
		for i := range 3000 {
			fmt.Fprintln(&gaps, float64(min(1, (i+1)%every)*(1+i*i%17))/1000)
		}
		file := filepath.Join(t.TempDir(), "gaps.txt")
		if err := os.WriteFile(file, []byte(gaps.String()), 0o600); err != nil {
			t.Fatal(err)
		}
		site := must(Run(t.Context(), must(ingest.Read(t.Context(), []string{file}, ingest.Options{})), Settings{Methods: quick[:1]}))
		site.Origin = result.Origin{Site: "gaps", Label: "trace"}
		dir := written(t, site)
		page := contents(t, dir, ReportFile)
		if got := regexp.MustCompile(`id="(minor|health)"`).FindAllString(page, -1); !slices.Equal(got, []string{place}) {
			t.Errorf("a tie in every %d arrivals stands at %s, want %s", every, got, place)
		}
		if !strings.Contains(contents(t, dir, SummaryFile), `"code": "ties"`) {
			t.Error("the summary lacks the ties")
		}
		if strings.Contains(page, filepath.Dir(file)) || !strings.Contains(page, "<h1>gaps.txt</h1>") {
			t.Error("the page shows the file's folder, or is not named after the file")
		}
		if !strings.Contains(page, "<details open><summary>For modellers") {
			t.Error("the models are folded although no link has a target")
		}
	}
}

func TestReportsOfPublicTraces(t *testing.T) {
	for file, want := range map[string][2]string{
		"traces/bc-paug89.iat.txt.gz": {"#models", "The 1-Burst model does not suit this trace"},
		"captures/iex-deep.pcap.gz":   {"header #health", "cut short"},
	} {
		t.Run(file, func(t *testing.T) {
			trace := must(ingest.Read(t.Context(), []string{testenv.Trace(t, file)}, ingest.Options{SizeColumn: "none"}))
			site := must(Run(t.Context(), trace, Settings{Methods: quick}))
			if err := trace.Close(); err != nil {
				t.Error(err)
			}
			shows(t, browser.Open(t, filepath.Join(written(t, site), ReportFile)), want[0], want[1])
		})
	}
}

var misprint = regexp.MustCompile(`NaN|\bInf\b|%!|<nil>|0x[0-9a-f]{8}`)

func shows(t *testing.T, page *browser.Page, selector string, wants ...string) {
	t.Helper()
	text := strings.Join(page.Texts(selector), "\n")
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("%s lacks %q: %s", selector, want, text)
		}
	}
	if fault := misprint.FindString(page.Texts("body")[0]); fault != "" {
		t.Errorf("the page shows %s", fault)
	}
}
