package site

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/burstfit/burstfit/calibrate"
	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/pipelines/internal/analysis"
	"github.com/burstfit/burstfit/queue"
)

// load writes files, given as names and texts, and loads the first.
func load(t *testing.T, overrides []Override, files ...string) (Site, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for file := range slices.Chunk(files, 2) {
		if err := os.WriteFile(file[0], []byte(file[1]), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return (&Loader{Overrides: overrides}).Load(files[0])
}

func config(t *testing.T, overrides []Override, files ...string) (Site, *Config) {
	t.Helper()
	s, err := load(t, overrides, files...)
	if err != nil {
		t.Fatal(err)
	}
	c, _ := s.Config()
	return s, c
}

func TestEveryFormatGivesTheSameSite(t *testing.T) {
	const inYAML = "Name: 007\ninputs: a.pcap\nlinks:\n- {name: Core.1, RATE: 1Gbit/s, buffer: [10, 5ms], target: {loss: 1e-6}}\nfilter: '! tcp'\n"
	utf16 := "\xff\xfe" + strings.Join(strings.Split(strings.ReplaceAll(inYAML, "\n", "\r\n"), ""), "\x00") + "\x00"
	want := []analysis.Link{{
		Name: "Core.1", Rates: []queue.Rate{{Value: 1e9, Unit: queue.BitsPerSecond}},
		Buffers: []queue.Buffer{{Value: 10, Unit: queue.Packets}, {Value: 0.005, Unit: queue.Seconds}}, Target: queue.Target{Loss: 1e-6},
	}}
	for name, text := range map[string]string{
		"s.yaml": inYAML,
		"s.YML":  utf16,
		"s.toml": "\ufeffname = '007'\ninputs = ['a.pcap']\nfilter = '! tcp'\n[[links]]\nname = 'Core.1'\nrate = '1Gbit/s'\nbuffer = [10, '5ms']\ntarget.loss = 1e-6\n",
		"s.json": `{"$schema": "x", "name": "007", "inputs": ["a.pcap"], "filter": "! tcp",
			"links": [{"name": "Core.1", "rate": "1Gbit/s", "buffer": [10, "5ms"], "target": {"loss": "0.0001%"}}]}`,
	} {
		s, c := config(t, nil, name, text)
		if s.Spec.Name != "007" || c.Classes[0].Filter != "! tcp" || !reflect.DeepEqual(c.Classes[0].Analysis.Links, want) {
			t.Errorf("%s: %+v, %+v", name, s.Spec, c.Classes)
		}
	}
}

func TestPastedTextIsNormalised(t *testing.T) {
	s, _ := config(t, nil, "s.yaml", "inputs: u\u0308\nname: Zu\u0308rich\u00a0West\nrate: 1\u00a0Gbit/s")
	if s.Spec.Name != "Zürich West" || s.Spec.Inputs[0] != "u\u0308" {
		t.Errorf("%+v", s.Spec)
	}
}

func TestLaterLayersWin(t *testing.T) {
	files := []string{
		"s.yaml", `{inputs: a, growth: 2, rate: 5pps, target: {loss: 1e-3}, filter: ip, links: [{name: a}, {name: b, load: 0.5, buffer: 7, target: {loss: 1e-2}}],
  classes: [{name: all}, {name: v, filter: udp or tcp, links: [{buffer: 9}]}]}`,
		"defaults.toml", "growth = 3\nhorizon = '1h'\nload = 0.9\nbuffer = 3\n[target]\nloss = 0.5\nmean_delay = '2ms'",
	}
	link := func(name string, rate queue.Rate, buffer, loss float64) analysis.Link {
		return analysis.Link{
			Name: name, Rates: []queue.Rate{rate}, Buffers: queue.Buffers(queue.Packets, buffer),
			Target: queue.Target{Loss: loss, MeanDelay: 0.002},
		}
	}
	check := func(c Class, filter string, growth float64, links ...analysis.Link) {
		t.Helper()
		if want := (analysis.Settings{Links: links, Growth: growth, Horizon: time.Hour}); c.Filter != filter || !reflect.DeepEqual(c.Analysis, want) {
			t.Errorf("class %+v, want %+v", c, want)
		}
	}
	pps, loads := queue.Rate{Value: 5, Unit: queue.PacketsPerSecond}, queue.Loads(0.5, 0.7)
	_, c := config(t, nil, files...)
	check(c.Classes[0], "ip", 2, link("a", pps, 3, 1e-3), link("b", loads[0], 7, 1e-2))
	check(c.Classes[1], "(ip) and (udp or tcp)", 2, link("", pps, 9, 1e-3))

	_, c = config(t, []Override{{Key: "growth", Value: "4"}, {Key: "load", Value: "0.7"}, {Key: "target.loss", Value: "1e-9"}}, files...)
	check(c.Classes[0], "ip", 4, link("a", loads[1], 3, 1e-9), link("b", loads[1], 7, 1e-9))
	check(c.Classes[1], "(ip) and (udp or tcp)", 4, link("", loads[1], 9, 1e-9))
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"windw: whole":                               "s.yaml: windw is not a known key; did you mean window?",
		"links: [{}, {target: {los: 1}}]":            "s.yaml: links[2].target.los is not a known key; did you mean loss?",
		"kind: gaps":                                 "did you mean kind, under trace?",
		"target.loss: 1e-6":                          "did you mean loss, under target?",
		"links: [{growth: 2}]":                       "links[1].growth is not a known key; it belongs at the top",
		"links: {Core: {rate: 1pps}}":                "an item's name goes under its key name",
		"growth: 2\nGrowth: 3":                       "growth is given twice",
		"growth: 2\ngrowth: 3":                       `line 3: mapping key "growth" already defined`,
		"growth: [1, 2]":                             "growth takes a single value",
		"target: 1e-6":                               "target takes keys with values: loss,",
		"horizon: 300":                               `s.yaml: horizon: "300" is not a time`,
		"horizon: 0":                                 `s.yaml: horizon: "0" is not longer than 0`,
		"links: [{rate: [1pps, 1000000]}]":           `s.yaml: links[1].rate[2]: "1000000"`,
		"fit: {background_rate: 400}":                "is not a rate with its unit",
		"{rate: 1pps, load: 0.5}":                    "rate and load both",
		"timezone: CEST":                             "is not a time zone",
		"methods: [poisson, one_burst]":              "methods[2]: \"one_burst\" is not a method; did you mean one-burst?",
		"{methods: poisson, fit: {alpha: 1.4}}":      "s.yaml: fit.alpha: poisson has no use for",
		"fit: {alpha: 0.5}":                          "s.yaml: fit.alpha: --alpha must be above 1",
		"trace: {unit: sec2}":                        "s.yaml: trace.unit: ",
		"trace: {kind: series}":                      "use burstfit lrd",
		"classes: [{name: a, filter: udp prot}]":     "s.yaml: classes[1].filter: ",
		"classes: [{name: a}, {name: A}]":            "classes[2].name: another class",
		"links: [{name: a}, {name: a}]":              "links[2].name: another link",
		"target: {loss: 1}":                          "is not a share between 0 and 1",
		"target: {quantile: 0.9}":                    "which is not given",
		"growth: nan\nwindow: noon":                  "is not a window; write busy-hour, \"busiest 15min\", 09:00-11:00, \"each 1h\" or whole\ns.yaml: growth: ",
		"name: \"a\\nb\"":                            "control character",
		"name: caf\xe9":                              "line 2 is not UTF-8",
		"name: a\n---\nname: b":                      "several documents",
		"filter: ! tcp":                              "line 2: a value starts with a tag",
		"target: {loss: }":                           "target.loss has no value",
		"buffer: [1,000]":                            "line 2: the comma in 1,000 would make two values",
		"buffer: 1,000":                              "nothing between the thousands",
		"target:\n\tloss: 1e-3":                      "line 3 is indented with a tab",
		"filter: *":                                  "quote a value that starts with *",
		"{schema: 1, kind: poisson, parameters: {}}": "this is a model file",
	} {
		whole := "inputs: a\n" + text
		if rest, flow := strings.CutPrefix(text, "{"); flow {
			whole = "{inputs: a, " + rest
		}
		if _, err := load(t, nil, "s.yaml", whole); !diag.IsUsage(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s:\n%v\nwant %s", text, err, want)
		}
	}
	for want, files := range map[string][]string{
		"s.yaml: inputs: none are given":         {"s.yaml", ""},
		"s.json: not valid JSON: line 2":         {"s.json", "{\n\"a\" 1}"},
		`mapping key "name" already defined`:     {"s.json", `{"name": "a", "name": "b"}`},
		"s.toml: not valid TOML: line 1":         {"s.toml", "horizon = 5min"},
		`defaults.yaml: links[1].buffer: "some"`: {"s.yaml", "inputs: a", "defaults.yaml", "links: [{buffer: some}]"},
		"defaults.yaml: name cannot be shared":   {"s.yaml", "inputs: a", "defaults.yaml", "name: a"},
		"all hold defaults":                      {"s.yaml", "inputs: a", "defaults.yaml", "", "defaults.json", "{}"},
	} {
		if _, err := load(t, nil, files...); !diag.IsUsage(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v\nwant %s", err, want)
		}
	}
}

func FuzzSiteFiles(f *testing.F) {
	for _, seed := range []string{"inputs: a\nlinks: [{rate: 1pps, target: {loss: 1e-3}}]", "a: &a [1]\n<<: *a", `{"fit": {"alpha": 2}}`, "[[classes]]\nname = 1979-05-27"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for extension := range decoders {
			layer, err := parseTree([]byte(text), extension)
			if s := (Site{File: "f", sources: map[string]source{}}); err == nil {
				if err := s.merge(nil, layer); err != nil && !diag.IsUsage(err) {
					t.Errorf("%s: %v", extension, err)
				}
			}
		}
	})
}

const schemaFile = "../../site.schema.json"

func validate(t *testing.T, text []byte, extension string) error {
	t.Helper()
	schema, err := jsonschema.NewCompiler().Compile(schemaFile)
	if err != nil {
		t.Fatal(err)
	}
	var value any
	if extension == ".toml" {
		value, err = decodeTOML(text)
	} else {
		err = yaml.Unmarshal(text, &value)
	}
	if err != nil {
		t.Fatal(err)
	}
	return schema.Validate(value)
}

func TestTheExamplesAreValid(t *testing.T) {
	for _, dir := range []string{"../../sites", "../../sites/examples"} {
		sites, defaults, _ := InFolder(dir)
		if len(sites) == 0 {
			t.Errorf("%s has no sites", dir)
		}
		for _, file := range append(sites, defaults...) {
			text, _ := os.ReadFile(file)
			if err := validate(t, text, filepath.Ext(file)); err != nil {
				t.Errorf("%s: %v", file, err)
			}
			if _, err := new(Loader).Load(file); err != nil && !IsDefaults(file) {
				t.Error(err)
			}
		}
	}
	for _, text := range []string{"windw: whole", "horizon: 300", "links: [{rate: 1000}]", "target: {loss: 2}"} {
		if validate(t, []byte(text), ".yaml") == nil {
			t.Errorf("the schema admits %s", text)
		}
	}
}

type schemaNode struct {
	Ref        string `json:"$ref"`
	Properties map[string]*schemaNode
	Items      *schemaNode
	Enum       []json.RawMessage
	Defs       map[string]*schemaNode `json:"$defs"`
}

func TestTheSchemaAndTheManualHaveEveryKey(t *testing.T) {
	var root schemaNode
	text, _ := os.ReadFile(schemaFile)
	manual, _ := os.ReadFile("../../../docs/reference/sites.md")
	if err := json.Unmarshal(text, &root); err != nil {
		t.Fatal(err)
	}
	delete(root.Properties, "$schema")
	var compare func(*schemaNode, reflect.Type)
	compare = func(n *schemaNode, spec reflect.Type) {
		if n.Ref != "" {
			n = root.Defs[filepath.Base(n.Ref)]
		}
		switch {
		case spec.Kind() == reflect.Slice && spec.Elem().Kind() == reflect.Struct:
			compare(n.Items, spec.Elem())
		case spec.Kind() != reflect.Struct:
		case !slices.Equal(slices.Sorted(maps.Keys(n.Properties)), slices.Sorted(slices.Values(ownKeys(spec)))):
			t.Errorf("the schema's keys differ from those of %s", spec)
		default:
			for _, f := range fields(spec) {
				compare(n.Properties[f.key], f.Type)
			}
		}
	}
	compare(&root, reflect.TypeFor[Spec]())
	for _, m := range calibrate.Methods() {
		if !slices.ContainsFunc(root.Defs["method"].Enum, func(name json.RawMessage) bool { return string(name) == `"`+string(m)+`"` }) {
			t.Errorf("the schema lacks the method %s", m)
		}
	}
	for _, key := range append(keys(reflect.TypeFor[Spec]()), "classes", "links") {
		if !bytes.Contains(manual, []byte("`"+key+"`")) {
			t.Errorf("docs/reference/sites.md lacks %s", key)
		}
	}
}

func TestACommentedFileReadsBackWithOrWithoutItsComments(t *testing.T) {
	overrides := []Override{
		{Key: "filter", Value: "! (tcp && port 80)"}, {Key: "trace.dedup", Value: "true"}, {Key: "trace.unit", Value: "ms"},
		{Key: "fit.phases", Value: "3"}, {Key: "sources", Value: "2"}, {Key: "buffer", Value: "1,2"}, {Key: "target.risk", Value: "1%"},
	}
	for _, overrides := range [][]Override{nil, overrides} {
		s, err := ForTraces("#1: null", []string{"*.pcap", "a, b/%Y"}, false, overrides)
		var text bytes.Buffer
		if err != nil || s.WriteCommented(&text, ingest.Summary{Rate: new(300.0), ByteRate: new(2e5)}) != nil {
			t.Fatal(err)
		}
		uncommented := regexp.MustCompile(`(?m)^( *)# ([a-z_]+:|  -)`).ReplaceAllString(text.String(), "$1$2")
		if err := validate(t, []byte(uncommented), ".yaml"); err != nil {
			t.Error(err)
		}
		t.Run("", func(t *testing.T) {
			if again, _ := config(t, nil, "s.yaml", text.String()); !reflect.DeepEqual(again.Spec, s.Spec) {
				t.Errorf("%+v comes back as %+v", s.Spec, again.Spec)
			}
			if _, c := config(t, nil, "s.yaml", uncommented); len(c.Classes) != 4 || c.Classes[0].Analysis.Links[1].Rates[0].Value != 1e7 {
				t.Errorf("without comments:\n%s", uncommented)
			}
		})
	}
}

func TestPastedText(t *testing.T) {
	want, _ := config(t, nil, "s.yaml", "{inputs: \"a\u00a0b\", name: Nord – Süd, window: 09:00-11:00, sources: 10, target: {loss: 1e-3}}")
	for name, text := range map[string]string{
		"s.yaml": "inputs:\u00a0a\u00a0b\nname: “Nord – Süd”\nwindow: 09:00–11:00\u200b\nsources: 10\ntarget:\n\u00a0\u00a0loss: 1e−3",
		"s.toml": "inputs\u00a0=\u00a0“a\u00a0b”\nname = ‘Nord – Süd’\nwindow = \"09:00–11:00\"\nsources = 1_0\ntarget.loss = \"1e−3\"",
		"s.json": "\ufeff{“inputs”:\u00a0[“a\u00a0b”], “name”: “Nord – Süd”,\r\n\"window\": \"09:00-11:00\", \"sources\": 10, \"target\": {\"loss\": 1e-3}}",
	} {
		if got, _ := config(t, nil, name, text); !reflect.DeepEqual(got.Spec, want.Spec) {
			t.Errorf("%s: got %+v, want %+v", name, got.Spec, want.Spec)
		}
	}
}
