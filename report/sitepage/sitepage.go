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

// Title is the site's name or, for a trace without one, its first file.
func (v view) Title() string {
	var file string
	if inputs := v.Trace.Inputs; len(inputs) > 0 {
		file = filepath.Base(inputs[0].Name)
	}
	return cmp.Or(v.Origin.Site, file, "Traffic report")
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

// OtherHealth is what the caution does not say already.
func (v view) OtherHealth() []diag.Warning {
	return slices.DeleteFunc(slices.Clone(v.Health), diag.TwoDirections.Is)
}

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

// tile is a headline figure.
type tile struct{ Label, Value, Note string }

// Tiles has the figures of the link that the verdict speaks of.
func (v view) Tiles() (tiles []tile) {
	l := v.Leading()
	o := l.Today
	if o == nil || l.Example {
		return nil
	}
	tiles = []tile{{"Link rate", o.Best().RateText(), units.Percent(o.Best().Load) + " used on average"}}
	if len(v.Headline.Links) > 1 {
		tiles[0].Label = "Rate of " + l.Name
	}
	if o.Loss != nil {
		tiles = append(tiles, tile{"Loss", report.LossText(o.Loss), report.BasisText(o.Loss.Basis)})
	}
	if o.Required != nil {
		target := report.TargetText(l.Target, v.Headline.Horizon)
		tiles = append(tiles, tile{"Rate needed", o.Required.RateText(), "for " + target})
	}
	if r := o.Recommended; r != nil {
		tiles = append(tiles, tile{"With a margin", r.RateText(), cmp.Or(unsteadyNote(r), "for the next period")})
	}
	if f := v.ForecastOf(l); f.RunsOutLater(o.Status) {
		tiles = append(tiles, tile{"Runs out about", *f.RunsOut.Date, *f.RunsOut.Earliest + " at the earliest"})
	}
	return tiles
}
