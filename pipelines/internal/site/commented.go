package site

import (
	"cmp"
	_ "embed"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"text/template"

	"go.yaml.in/yaml/v3"

	"github.com/burstfit/burstfit/ingest"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report"
)

//go:embed commented.yaml.tmpl
var commented string

// WriteCommented writes the site as YAML that explains itself. Keys that are not
// set appear as comments, with values that suit the trace.
func (s Site) WriteCommented(w io.Writer, trace ingest.Summary) error {
	set := map[string]string{}
	var order []string
	walk(reflect.ValueOf(s.Spec), "", func(key string, leaf reflect.Value) {
		if !leaf.IsZero() {
			set[key] = flow(leaf)
			order = append(order, key)
		}
	})
	line := func(key, example string) string {
		indent, name := "", key
		if _, last, nested := strings.Cut(key, "."); nested {
			indent, name = "  ", last
		}
		defer delete(set, key)
		if value, ok := set[key]; ok {
			return indent + name + ": " + value
		}
		return indent + "# " + name + ": " + example
	}
	funcs := template.FuncMap{
		"key": line,
		// rest writes a group's keys that are set and have no line of their own.
		"rest": func(group string) (text string) {
			for _, key := range order {
				if parent := key[:max(0, strings.Index(key, "."))]; set[key] != "" && parent == group {
					text += "\n" + line(key, "")
				}
			}
			return text
		},
	}
	var unsplit string
	if trace.TwoDirections && (s.Spec.Direction == "" || trace.Direction != "") {
		unsplit = "THIS CAPTURE HOLDS TWO DIRECTIONS and does not tell them apart: set both keys."
	}
	rate, buffer := exampleLink(trace)
	return template.Must(template.New("").Funcs(funcs).Parse(commented)).Execute(w, map[string]string{
		"Seen": describe(trace), "Rate": rate, "Buffer": buffer, "Unsplit": unsplit,
	})
}

// flow writes a text or a list of texts on one line.
func flow(leaf reflect.Value) string {
	scalar := func(text string) *yaml.Node {
		n := &yaml.Node{Kind: yaml.ScalarNode, Value: text}
		if slices.Contains([]string{"null", "~"}, strings.ToLower(text)) || strings.Contains(text, "\n") {
			n.Style = yaml.DoubleQuotedStyle
		}
		return n
	}
	node := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
	if list, ok := reflect.TypeAssert[[]string](leaf); ok {
		for _, text := range list {
			node.Content = append(node.Content, scalar(text))
		}
	} else {
		node = scalar(leaf.String())
	}
	text, _ := yaml.Marshal(node) // any text can be written
	return strings.TrimSpace(string(text))
}

func describe(t ingest.Summary) string {
	text := fmt.Sprintf("%s arrivals over %s", units.Count(t.Arrivals), units.Seconds(t.Duration))
	if t.ByteRate != nil {
		text += ", " + units.BitRate(8**t.ByteRate)
	}
	lines := []string{text}
	if t.Direction != "" {
		lines = append(lines, "These are its "+report.Kept(t))
	}
	for _, in := range t.Inputs {
		lines = append(lines, report.Plain(strings.Join(append([]string{"Read as " + in.Format}, in.Assumed...), "; ")))
	}
	return strings.Join(lines, ".\n# ") + "."
}

// exampleLink returns the first power of ten that leaves the load below a half.
func exampleLink(t ingest.Summary) (rate, buffer string) {
	capacity := 1.0
	for capacity < 2**cmp.Or(t.Rate, new(0.0)) {
		capacity *= 10
	}
	if t.ByteRate == nil {
		return fmt.Sprintf("%.0fpps", capacity), "100"
	}
	for capacity < 16**t.ByteRate {
		capacity *= 10
	}
	return strings.ReplaceAll(strings.ReplaceAll(units.BitRate(capacity), " ", ""), ",", ""), "256KiB"
}
