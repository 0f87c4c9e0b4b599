// Package sitepage writes the HTML report of one trace.
package sitepage

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/page"
)

//go:embed sitepage.html
var source string

var layout = sync.OnceValue(func() *template.Template {
	return page.New(source, template.FuncMap{
		"sentence": report.Sentence, "verdictText": report.VerdictText, "modelPath": report.ModelPath,
		"captureTable": report.CaptureTable, "share": units.Share, "count": units.Count[int64],
	})
})

// Write writes the report as one file.
func Write(w io.Writer, s *report.Site) error { return layout().Execute(w, view{s}) }

// view gives the template the parts of the page.
type view struct{ *report.Site }

// Title is the site's name, or the file's if the site is named after its only one.
func (v view) Title() string {
	name := v.Origin.Site
	if inputs := v.Trace.Inputs; len(inputs) == 1 {
		if file := filepath.Base(inputs[0].Name); name == "" || strings.HasPrefix(file, name+".") {
			return file
		}
	}
	return cmp.Or(name, "Traffic report")
}

// Subtitle is the result's label, without the word that stands for the day of a single trace.
func (v view) Subtitle() string {
	parts := strings.Split(v.Origin.Label, "_")
	if parts[0] == "trace" {
		parts = parts[1:]
	}
	return strings.Join(parts, "_")
}

// HasTarget reports whether some link has one. If none has, the reader has come for the models.
func (v view) HasTarget() bool {
	return slices.ContainsFunc(v.Headline.Links, func(l report.Link) bool { return !l.TargetAssumed })
}

// Source says in a line what was analysed.
func (v view) Source() string {
	var parts []string
	if w := v.Origin.Window; w != nil {
		const layout = "2006-01-02 15:04:05 MST"
		from, to := w.From.Format(layout), w.To.Format(layout)
		if w.From.UTC().Year() <= 1970 { // the trace's clock is not a calendar's
			epoch := time.Unix(0, 0)
			from, to = units.Seconds(w.From.Sub(epoch).Seconds()), units.Seconds(w.To.Sub(epoch).Seconds())
		}
		parts = append(parts, fmt.Sprintf("%s, %s to %s", w.Name, from, to))
	}
	switch inputs := v.Trace.Inputs; len(inputs) {
	case 0:
	case 1:
		if name := filepath.Base(inputs[0].Name); name != v.Title() {
			parts = append(parts, name)
		}
		parts = append(parts, inputs[0].Format)
	default:
		parts = append(parts, fmt.Sprintf("%s files from %s", units.Count(len(inputs)), filepath.Base(inputs[0].Name)))
	}
	if d := v.Trace.Direction; d != "" {
		parts = append(parts, string(d)+"bound")
	}
	return strings.Join(append(parts, units.Seconds(v.Headline.Duration)+" of traffic"), " · ")
}

// MajorFaults are those that the caution does not say already.
func (v view) MajorFaults() []diag.Warning {
	return slices.DeleteFunc(diag.Major(v.Health), diag.TwoDirections.Is)
}

func (v view) MinorFaults() []diag.Warning { return without(v.Health, diag.Major(v.Health)) }

// OtherWarnings are those that the trace's health does not show already.
func (v view) OtherWarnings() []diag.Warning { return without(v.Warnings, v.Health) }

// OtherNotes are those that stand with no model or method.
func (v view) OtherNotes() []diag.Warning {
	shown := slices.Clone(v.Recommended.Warnings)
	for _, c := range v.Failed() {
		shown = append(shown, diag.Warnf(diag.MethodFailed, "%v", c.Err))
	}
	return without(v.Notes, shown)
}

func without(all, shown []diag.Warning) []diag.Warning {
	return slices.DeleteFunc(slices.Clone(all), func(w diag.Warning) bool { return slices.Contains(shown, w) })
}

// Brief takes the folders of the inputs out of a text, since a report is passed around.
func (v view) Brief(text string) string {
	var folders []string
	for _, in := range v.Trace.Inputs {
		folders = append(folders, filepath.Dir(in.Name))
	}
	for _, in := range v.Origin.Inputs {
		folders = append(folders, filepath.Dir(in.Name))
	}
	slices.Sort(folders)
	for _, folder := range slices.Backward(slices.Compact(folders)) { // a folder comes before its parent
		if filepath.IsAbs(folder) {
			text = strings.ReplaceAll(text, folder+string(filepath.Separator), "")
		}
	}
	return text
}
