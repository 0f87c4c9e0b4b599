package report

import (
	"cmp"
	_ "embed"
	"html/template"
	"io"
	"net/url"
	"regexp"
	"slices"

	"github.com/burstfit/burstfit/internal/standing"
	frame "github.com/burstfit/burstfit/report/page"
	"github.com/burstfit/burstfit/report/result"
)

// indexRow is one class of one site.
type indexRow struct {
	result.Class
	Site, Direction     string
	Label, Report, Rate string
	Badges              []Tag
	Links               []indexLink
	Problems            []Outcome
	Earlier             []reportLink

	// first is the forecast of the link that it shows first.
	first result.LinkForecast
}

type reportLink struct {
	Label, Address string
	Drift          bool
}

type indexTile struct {
	Count int
	Text  string
}

// tileOf counts the sites that have any of some concerns.
func tileOf(sites []result.Listing, text string, concerns ...standing.Concern) indexTile {
	tile := indexTile{Text: text}
	counts := func(c standing.Concern) bool { return slices.Contains(concerns, c) }
	for _, s := range sites {
		if slices.ContainsFunc(s.Classes, func(c result.Class) bool { return slices.ContainsFunc(c.Concerns, counts) }) {
			tile.Count++
		}
	}
	return tile
}

//go:embed index.html.tmpl
var indexText string

// IndexHTML writes the page that lists all sites, worst first. Their last day is newest.
func IndexHTML(w io.Writer, sites []result.Listing, newest string) error {
	tiles := []indexTile{
		{len(sites), "in all"},
		tileOf(sites, "missed a target this week", standing.MissedToday, standing.MissedThisWeek, standing.MissedAfterGrowth),
		tileOf(sites, "will run out within 90 days", standing.RunsOutSoon),
		tileOf(sites, "with failures", standing.Failures),
		tileOf(sites, "with drift", standing.Drifting),
	}
	var rows []indexRow
	for _, s := range sites {
		for _, c := range s.Classes {
			rows = append(rows, newIndexRow(s, c))
		}
		rows[len(rows)-len(s.Classes)].Problems = s.Problems
	}
	slices.SortStableFunc(rows, func(a, b indexRow) int {
		return cmp.Or(standing.Compare(a.Concerns[0], b.Concerns[0]), result.CompareNeed(a.first, b.first), cmp.Compare(a.Site, b.Site))
	})
	return frame.New(indexText, template.FuncMap{"unbroken": unbrokenDates}).Execute(w, struct {
		Newest string
		Tiles  []indexTile
		Rows   []indexRow
	}{newest, tiles, rows})
}

func newIndexRow(s result.Listing, c result.Class) indexRow {
	row := indexRow{Class: c, Site: s.Site}
	for _, concern := range c.Concerns {
		row.Badges = append(row.Badges, Tag{Word: concernWords[concern].badge, Tone: concernWords[concern].tone})
	}
	l := c.Latest
	if l == nil {
		row.Label = cmp.Or(c.Gap, &result.Gap{}).Day
		return row
	}
	address := func(n Night) string {
		return "./" + url.PathEscape(s.Folder) + "/" + url.PathEscape(n.Label) + "/report.html"
	}
	n := l.Night()
	row.Label = cmp.Or(n.Day, n.Label)
	row.Report = address(n)
	row.Rate = figureText(n, "", result.BitRateFigure, result.RateFigure)
	if row.Direction = string(l.Summary.Headline.Direction); row.Name == row.Direction {
		row.Name = ""
	}
	for i, link := range shownLinks(l) {
		f := result.ForecastOf(l.Links, link)
		if i == 0 {
			row.first = f
		}
		row.Links = append(row.Links, newIndexLink(c, link, f))
	}
	for _, earlier := range slices.Backward(l.Trend[:len(l.Trend)-1]) {
		if slices.Contains(l.Kept, earlier.Label) {
			row.Earlier = append(row.Earlier, reportLink{earlier.Label, address(earlier), len(drifted(earlier)) > 0})
		}
	}
	return row
}

var datePattern = regexp.MustCompile(`\d{4}-\d\d-\d\d`)

// unbrokenDates keeps a line from ending at a date's hyphen.
func unbrokenDates(text string) template.HTML {
	return template.HTML(datePattern.ReplaceAllString(template.HTMLEscapeString(text), `<span class="whole">$0</span>`)) //nolint:gosec // it is escaped first
}
