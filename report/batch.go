package report

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/option"
	"github.com/burstfit/burstfit/internal/standing"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report/internal/table"
)

// Plain replaces the characters of a name that a terminal would act on.
func Plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// Run is what a run did.
type Run struct {
	Outcomes []Outcome
	// Index is the path of the page that lists all sites.
	Index string
	// Warnings are about no one site.
	Warnings []diag.Warning
}

// JSON writes every outcome without its concerns, since all that it writes is a promise.
func (r Run) JSON(w io.Writer) error {
	outcomes := append([]Outcome{}, r.Outcomes...)
	for i := range outcomes {
		outcomes[i].Concerns = nil
	}
	return document.WriteJSON(w, struct {
		header
		Index    string    `json:"index"`
		Outcomes []Outcome `json:"outcomes"`
	}{newHeader(r.Warnings), r.Index, outcomes})
}

// RunText writes the findings of a run that has one result, and otherwise a
// line for each site.
func RunText(w io.Writer, outcomes []Outcome, index string) error {
	switch {
	case len(outcomes) == 1 && outcomes[0].Dir != "":
		return resultText(w, outcomes[0], "")
	case isEachDirection(outcomes):
		return errors.Join(resultText(w, outcomes[0], ""), resultText(w, outcomes[1], "\n"))
	}
	t := table.New("site", string(Computed), string(Unchanged), string(Left), string(Failed), "last result", "findings")
	for len(outcomes) > 0 {
		n := 1
		for n < len(outcomes) && outcomes[n].Site == outcomes[0].Site {
			n++
		}
		t.Add(siteRow(outcomes[:n])...)
		outcomes = outcomes[n:]
	}
	_, err := fmt.Fprintf(w, "%s\nIndex: %s\n", t, index)
	return err
}

func resultText(w io.Writer, o Outcome, before string) error {
	var p page
	p.linef("%s%s", before, o.Findings)
	if o.State == Unchanged {
		// Earlier days may have been added since the findings were written.
		for _, c := range []standing.Concern{standing.RunsOutSoon, standing.MissedThisWeek} {
			if slices.Contains(o.Concerns, c) {
				p.linef("%s", Sentence(concernText(c, o)))
			}
		}
		p.linef("Inputs, settings and version are unchanged, so nothing was computed; %s redoes it.",
			option.Name{Go: "pipelines.Options.Force", Flag: "--force"})
	}
	p.linef("Report: %s", filepath.Join(o.Dir, "report.html"))
	return p.writeTo(w)
}

// isEachDirection reports whether the outcomes are one result for each direction.
func isEachDirection(outcomes []Outcome) bool {
	if len(outcomes) != 2 || outcomes[0].Dir == "" {
		return false
	}
	stem, isIn := strings.CutSuffix(outcomes[0].Dir, "_in")
	return isIn && outcomes[1].Dir == stem+"_out"
}

func siteRow(outcomes []Outcome) []string {
	counts := map[State]int{}
	last := Missing
	for _, o := range outcomes {
		counts[o.State]++
		if o.Current && !o.NoTraffic {
			last = o.Label
		}
	}
	return []string{
		Plain(outcomes[0].Site), units.Count(counts[Computed]), units.Count(counts[Unchanged]), units.Count(counts[Left]),
		units.Count(counts[Failed] + counts[Invalid]), last, siteConcerns(outcomes),
	}
}

// siteConcerns lists those of a site's outcomes, the most urgent first.
func siteConcerns(outcomes []Outcome) string {
	texts := map[standing.Concern][]string{}
	for _, o := range outcomes {
		for _, c := range o.Concerns {
			if text := concernText(c, o); text != "" && !slices.Contains(texts[c], text) {
				texts[c] = append(texts[c], text)
			}
		}
	}
	if labels := texts[standing.NoTraffic]; labels != nil {
		texts[standing.NoTraffic] = []string{"no traffic to fit in " + strings.Join(labels, " and ")}
	}
	var all []string
	for _, c := range slices.SortedFunc(maps.Keys(texts), standing.Compare) {
		all = append(all, texts[c]...)
	}
	return strings.Join(all, ", ")
}

func concernText(c standing.Concern, o Outcome) string {
	switch c {
	case standing.MissedThisWeek:
		return fmt.Sprintf("target missed on %d of the last 7 days", o.DaysMissed)
	case standing.RunsOutSoon:
		return "a link runs out about " + o.RunsOut
	case standing.NoTraffic:
		return o.Label
	}
	return concernWords[c].line
}

// CheckJSON writes what verifying some sites has found.
func CheckJSON(w io.Writer, sites []Checked) error {
	return document.WriteJSON(w, struct {
		header
		Sites []Checked `json:"sites"`
	}{newHeader(nil), sites})
}

// CheckText writes a line for each site.
func CheckText(w io.Writer, sites []Checked) error {
	t := table.New("site", "inputs", "size", "verdict")
	for _, c := range sites {
		verdict := "ok"
		if i := slices.IndexFunc(c.Problems, Outcome.Failure); i >= 0 {
			verdict = string(c.Problems[i].State)
		}
		t.Add(Plain(c.Site), units.Count(c.Files), units.Bytes(float64(c.Bytes)), verdict)
	}
	_, err := io.WriteString(w, t.String())
	return err
}
