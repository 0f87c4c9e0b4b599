package main

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/parquet/file"

	"github.com/burstfit/burstfit/internal/diag"
)

var freeze = flag.String("freeze", "", "add the names that this `binary` of a release has to "+releasedNames)

// releasedNames has a line for each name that a program may rely on. It only grows.
const releasedNames = "testdata/released.list"

// outbound keeps a short part of the demo capture.
const outbound = "--to 5s --direction out --local 192.0.2.0/24"

// samples are run in a copy of the stored formats. Each has a file for its output.
var samples = [][2]string{
	{"inspect.json", "inspect trace.parquet --json"},
	{"lrd.json", "lrd trace.parquet --json"},
	{"fit.json", "fit trace.parquet --method mmpp-moments --json"},
	{"describe.json", "describe source.yaml --json"},
	{"predict.json", "predict source.yaml --load 0.5 --buffer 10 --horizon 1s --quantile 0.99 --slope --json"},
	{"replay.json", "replay trace.parquet --load 0.5 --buffer 10 --horizon 1s --quantile 0.99 --json"},
	{"plan.json", "plan source.yaml --loss 1e-3 --buffer 20 --json"},
	{"network.json", "network network.yaml --simulate --packets 1e5 --json"},
	{"export.csv", "export source.yaml"},
	{"convert.txt", "convert trace.arrow -o convert.parquet"},
	{"convert.txt", "convert trace.arrow -o convert.csv"},
	{"check.json", "check site.yaml --json"},
	{"run.json", "run site.yaml --methods mmpp-moments --growth 1.5 --json"},
	{"generate.txt", "generate source.yaml -n 2000 --seed 1 -o eth0-20240301.pcap"},
	{"generate.txt", "generate source.yaml -n 2000 --seed 2 -o eth0-20240302.pcap"},
	{"run.json", "run site.yaml --methods poisson --loss 1e-9 --out warned --json"},
	{"run.json", "run days.yaml --method mmpp-moments --json"},
	{"history.json", "history --json"},
	{"history.csv", "history --csv"},
	{"inspect.json", "inspect office.pcap.gz --flows --json " + outbound},
	{"bursts.json", "bursts office.pcap.gz --rate 15Mbit/s --buffer 32KiB --json " + outbound},
	{"replay.json", "replay office.pcap.gz --elastic --rate 15Mbit/s --buffer 32KiB --json " + outbound},
	{"plan.json", "plan office.pcap.gz --loss 1e-3 --buffer 128KiB --json " + outbound},
	{"predict.json", "predict links/results/office/2024-03-01_out/models/transfers.json --rate 15Mbit/s --buffer 32KiB --json"},
	{"run.json", "run office.pcap.gz --site office --out capture --method poisson --rate 15Mbit/s --buffer 128KiB --loss 1e-3 --growth 1.5 --json " + outbound},
	{"history.json", "history links/results --json"},
	{"history.csv", "history links/results --csv"},
	{"forecast.json", "forecast branch --out links/results --json"},
	{"forecast.json", "forecast loads.csv --capacity 100Mbit/s --json"},
}

// written are the files of those commands that are not their standard output.
var written = []string{
	"convert.parquet", "convert.csv", "out/sample/history.parquet",
	"out/days/latest/summary.json", "out/sample/trace/summary.json", "out/sample/trace/loss.csv", "out/sample/trace/loss.parquet",
	"capture/office/latest/summary.json", "capture/office/latest/models/transfers.json", "capture/office/latest/loss.csv",
}

func TestReleasedNamesRemain(t *testing.T) {
	t.Parallel()
	n := names{T: t, binary: cmp.Or(*freeze, "burstfit"), dir: t.TempDir(), found: map[string]bool{}}
	n.addCommands()
	n.addOutputs()
	n.addSource()
	for name := range strings.SplitSeq(strings.TrimSpace(n.read(releasedNames)), "\n") {
		if name != "" && !n.found[name] {
			t.Errorf("a release has %q, and this build has not", name)
		}
	}
	if *freeze != "" && !t.Failed() {
		n.must(os.WriteFile(releasedNames, []byte(strings.Join(slices.Sorted(maps.Keys(n.found)), "\n")+"\n"), 0o666))
	}
}

// names gathers what a build offers to programs.
type names struct {
	*testing.T
	binary, dir string
	found       map[string]bool
}

func (n names) add(words ...string) { n.found[strings.Join(words, " ")] = true }

// addMatches adds the first group of each match in a text.
func (n names) addMatches(kind, pattern, text string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		n.add(kind, match[1])
	}
}

func (n names) must(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

func (n names) read(path ...string) string {
	text, err := os.ReadFile(filepath.Join(path...))
	n.must(err)
	return string(text)
}

func (n names) run(args ...string) string {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(n.Context(), n.binary, args...)
	cmd.Dir, cmd.Stderr = n.dir, &stderr
	output, err := cmd.Output()
	if err != nil {
		n.Fatalf("burstfit %s: %v\n%s", args, err, &stderr)
	}
	return string(output)
}

// addCommands asks as a shell's completion does.
func (n names) addCommands() {
	for line := range strings.Lines(n.run("__complete", "")) {
		if command, _, ok := strings.Cut(line, "\t"); ok {
			n.add("command", command)
			n.addMatches("flag "+command, `(?m)^(-\S+)`, n.run("__complete", command, "-"))
		}
	}
	n.addMatches("method", `(?m)^([a-z]\S*)`, n.run("__complete", "fit", "--method", ""))
}

func (n names) addOutputs() {
	n.must(os.CopyFS(n.dir, os.DirFS(storedSchema1)))
	n.must(os.WriteFile(filepath.Join(n.dir, "days.yaml"), []byte("{inputs: eth0-%Y%m%d.pcap, window: whole, settle: 1ns}"), 0o666))
	n.must(os.CopyFS(filepath.Join(n.dir, "links"), os.DirFS(storedLinks)))
	capture := n.read(repository, "pipelines", "sites", "demo", "office.pcap.gz")
	n.must(os.WriteFile(filepath.Join(n.dir, "office.pcap.gz"), []byte(capture), 0o666))
	loads := "date,bps\n"
	for day := 1; day <= 28; day++ {
		loads += fmt.Sprintf("2024-03-%02d,%d\n", day, (30+day)*1e6)
	}
	n.must(os.WriteFile(filepath.Join(n.dir, "loads.csv"), []byte(loads), 0o666))
	for _, sample := range samples {
		n.must(os.WriteFile(filepath.Join(n.dir, sample[0]), []byte(n.run(strings.Fields(sample[1])...)), 0o666))
		n.addFile(sample[0])
	}
	for _, name := range written {
		n.addFile(name)
	}
}

func (n names) addFile(name string) {
	text, base := n.read(n.dir, name), filepath.Base(name)
	switch filepath.Ext(name) {
	case ".json":
		n.addPaths("field "+base+" ", json.RawMessage(text))
	case ".csv":
		header, err := csv.NewReader(strings.NewReader(text)).Read()
		n.must(err)
		for _, column := range header {
			n.add("column", base, column)
		}
	case ".parquet":
		table, err := file.NewParquetReader(strings.NewReader(text))
		n.must(err)
		schema := table.MetaData().Schema
		for i := range schema.NumColumns() {
			n.add("column", base, schema.Column(i).Path(), schema.Column(i).PhysicalType().String())
		}
	}
}

// addPaths adds the path of each field, such as .points[].loss. Warnings come and go.
func (n names) addPaths(path string, value json.RawMessage) {
	var fields map[string]json.RawMessage
	var items []json.RawMessage
	switch {
	case strings.HasSuffix(path, ".warnings"):
	case json.Unmarshal(value, &fields) == nil:
		for key, field := range fields {
			n.add(path + "." + key)
			n.addPaths(path+"."+key, field)
		}
	case json.Unmarshal(value, &items) == nil:
		for _, item := range items {
			n.addPaths(path+"[]", item)
		}
	}
}

// addSource adds what only some inputs bring out. Other tests hold the schema to
// the reader of site files, and the declared warnings to the code that gives them.
func (n names) addSource() {
	var schema siteSchema
	n.must(json.Unmarshal([]byte(n.read(repository, "pipelines", "site.schema.json")), &schema))
	n.addKeys("", &schema, schema.Defs)

	for _, code := range diag.Codes() {
		n.add("warning", code)
	}
	n.addMatches("metric", `(?m)^# TYPE (.*)`, n.read(n.dir, "out", "metrics.prom")+n.read(n.dir, "capture", "metrics.prom"))

	n.must(filepath.WalkDir(repository, func(path string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
			n.addMatches("tag", `(?:json|key):"(\w+)`, n.read(path)) // a link's figures are tagged key
		}
		return err
	}))
}

type siteSchema struct {
	Ref        string                 `json:"$ref"`
	Defs       map[string]*siteSchema `json:"$defs"`
	Properties map[string]*siteSchema
	Items      *siteSchema
}

func (n names) addKeys(path string, s *siteSchema, defs map[string]*siteSchema) {
	s = cmp.Or(defs[strings.TrimPrefix(s.Ref, "#/$defs/")], s)
	for key, value := range s.Properties {
		n.add("key", path+"."+key)
		n.addKeys(path+"."+key, value, defs)
	}
	if s.Items != nil {
		n.addKeys(path+"[]", s.Items, defs)
	}
}
