package job

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/burstfit/burstfit/capacity"
	"github.com/burstfit/burstfit/pipelines/internal/state"
	"github.com/burstfit/burstfit/pipelines/internal/store"
	"github.com/burstfit/burstfit/report"
	"github.com/burstfit/burstfit/report/result"
)

// trouble is a link in some state, and what each output says of it.
type trouble struct {
	verdict, badge, line string
	give                 func(*result.Link, *result.LinkForecast)
}

// troubles has the most urgent first.
var troubles = []trouble{
	{"misses its target", "target missed", "target missed",
		func(l *result.Link, _ *result.LinkForecast) { l.Today.Status = capacity.Missed }},
	{"missed its target on 2", "missed this week", "target missed on 2 of the last 7 days",
		func(_ *result.Link, f *result.LinkForecast) { f.Week.Missed = 2 }},
	{"needed more than its rate", "over capacity", "over capacity",
		func(_ *result.Link, f *result.LinkForecast) { f.PastCapacity = true }},
	{"cannot be judged", "link not judged", "target not judged",
		func(l *result.Link, _ *result.LinkForecast) { l.Today.Status = capacity.Unknown }},
	{"will miss it after the planned growth", "target missed after growth", "target missed after growth",
		func(l *result.Link, _ *result.LinkForecast) { l.Grown = &result.Outlook{Status: capacity.Missed} }},
	{"slows transfers down", "slow transfers", "slow transfers",
		func(l *result.Link, _ *result.LinkForecast) { l.Today.Slow = true }},
	{"runs out of capacity about 2024-04-01", "runs out soon", "a link runs out about 2024-04-01",
		func(_ *result.Link, f *result.LinkForecast) {
			f.RunsOut = capacity.RunOut{Date: new("2024-04-01"), Earliest: new("2024-03-20")}
		}},
	{"meets it", "target met", "", func(*result.Link, *result.LinkForecast) {}},
}

// storeSite saves the state of a site that has a link in each of some troubles.
func storeSite(t *testing.T, out, name string, links ...trouble) result.Latest {
	t.Helper()
	l := result.Latest{Trend: []result.Night{{Label: "2024-03-01", Day: "2024-03-01"}}}
	for _, trouble := range links {
		link := result.Link{Name: trouble.badge, Today: &result.Outlook{Status: capacity.Met}}
		f := result.LinkForecast{Link: link.Name, Week: result.Week{To: "2024-03-01", Days: 7, HasTarget: true}}
		f.Trend = capacity.NoTrend
		trouble.give(&link, &f)
		l.Summary.Headline.Links = append(l.Summary.Headline.Links, link)
		l.Links = append(l.Links, f)
	}
	dir := filepath.Join(out, name)
	must(t, os.Mkdir(dir, 0o777), state.Site{Name: name, Latest: []result.Latest{l}}.Save(dir))
	return l
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

// inIndex writes the index, and returns what follows each of some tags there.
func inIndex(t *testing.T, out, tag string) (texts []string) {
	t.Helper()
	must(t, state.WriteIndex(t.Context(), out))
	page, err := os.ReadFile(filepath.Join(out, store.IndexFile))
	must(t, err)
	for _, found := range regexp.MustCompile(tag+`[^>]*>([^<]*)`).FindAllStringSubmatch(string(page), -1) {
		texts = append(texts, found[1])
	}
	return texts
}

func TestTheReportTheTerminalAndTheIndexLeadWithTheSameTrouble(t *testing.T) {
	for i, worse := range troubles {
		for _, milder := range troubles[i+1:] {
			out := t.TempDir()
			l := storeSite(t, out, "lab", milder, worse)
			blame := func(where, got string) { t.Errorf("%q beside %q: %s has %q", worse.badge, milder.badge, where, got) }

			verdict := (&report.Site{Headline: l.Summary.Headline, Forecasts: l.Links}).Verdict()
			if !strings.Contains(verdict.Lead, worse.verdict) || verdict.Tag.Tone == report.Fine {
				blame("the report", verdict.String())
			}

			o := result.Outcome{Site: "lab", Label: "2024-03-01", Current: true}
			noteWeek(&o, l)
			var terminal strings.Builder
			must(t, report.RunText(&terminal, []result.Outcome{o}, ""))
			if !regexp.MustCompile(`2024-03-01 +` + worse.line + `[,\n]`).MatchString(terminal.String()) {
				blame("the terminal", terminal.String())
			}

			if got := inIndex(t, out, `class="badge `+string(verdict.Tag.Tone)); len(got) == 0 || got[0] != worse.badge {
				blame("the index, in the report's colour,", fmt.Sprint(got))
			}
			if got := inIndex(t, out, `<dt>Link</dt><dd`); got[0] != worse.badge {
				blame("the index's first link", got[0])
			}
		}
	}
}

func TestTheIndexRanksSitesAsAReportRanksLinks(t *testing.T) {
	out := t.TempDir()
	var want []string
	for i, trouble := range troubles {
		want = append(want, fmt.Sprint("site", len(troubles)-i)) // against the order of their names
		storeSite(t, out, want[i], trouble)
	}
	if got := inIndex(t, out, `class="name"`); !slices.Equal(got, want) {
		t.Errorf("the index has %q, want %q", got, want)
	}
}
