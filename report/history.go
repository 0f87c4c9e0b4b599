package report

import (
	"cmp"
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/internal/document"
	"github.com/burstfit/burstfit/internal/units"
	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
	"github.com/burstfit/burstfit/report/result"
)

var figureFormats = map[string]func(float64) string{
	result.RateFigure: units.PacketRate, result.BitRateFigure: units.BitRate,
	result.HurstFigure: units.Number, result.ErrorFigure: units.Number, result.PreviousFigure: units.Number,
	result.LossFigure: units.Share, result.VerdictLossFigure: units.Share,
	result.RequiredFigure: needFormat(result.PacketsPerSecond), result.RequiredBitsFigure: needFormat(result.BitsPerSecond),
}

// figureText formats the first of the figures that a result has.
func figureText(n Night, link string, names ...string) string {
	for _, name := range names {
		if value, ok := n.Value(name, link); ok {
			return figureFormats[name](value)
		}
	}
	return Missing
}

// lossiestLink returns the link that loses most, and names the figure that its verdict rests on.
func lossiestLink(n Night) (link, loss string) {
	loss = result.LossFigure
	if i := slices.IndexFunc(n.Figures, func(f Figure) bool { return f.Name == result.DecidedFigure }); i >= 0 {
		link, loss = n.Figures[i].Link, result.VerdictLossFigure
	}
	most := -1.0
	for _, f := range n.Figures {
		if f.Name == loss && f.Value > most {
			link, most = f.Link, f.Value
		}
	}
	return link, loss
}

// needText gives the advice of a night that has some, and else the rate that it required.
func needText(n Night, link string) string {
	remedy, advised := n.Value(result.RemedyFigure, link)
	switch has, _ := n.Value(result.CapacityBitsFigure, link); {
	case !advised:
		return figureText(n, link, result.RequiredBitsFigure, result.RequiredFigure)
	case remedy == 0:
		return "another target"
	case remedy <= has:
		return "a setting"
	}
	return units.BitRate(remedy) + " to buy"
}

func nightRow(n Night) []string {
	method := n.Method
	if n.NoTraffic() {
		method = "no traffic"
	}
	link, loss := lossiestLink(n)
	return []string{
		n.Label, figureText(n, "", result.BitRateFigure, result.RateFigure), figureText(n, "", result.HurstFigure),
		method, figureText(n, "", result.ErrorFigure), figureText(n, "", result.PreviousFigure),
		Plain(cmp.Or(link, Missing)), figureText(n, link, loss), needText(n, link),
		strings.Join(drifted(n), ", "),
	}
}

func figureName(f Figure) string { return f.Name }

func drifted(n Night) []string {
	return render.Distinct(slices.DeleteFunc(slices.Clone(n.Figures), func(f Figure) bool { return !f.Drift }), figureName)
}

// History is some results, and the forecasts of their links.
type History struct {
	Nights []Night
	Links  []result.LinkForecast
}

// Text writes two tables for each site: its results, with the link that loses
// most, and the last week of its links.
func (h History) Text(w io.Writer) error {
	var p page
	for rest := h.Nights; len(rest) > 0; {
		site := rest[0].Site
		t := table.New("result", "rate", "H", "model", "error", "last night's", "link", "loss", "required", "drift")
		for ; len(rest) > 0 && rest[0].Site == site; rest = rest[1:] {
			t.Add(nightRow(rest[0])...)
		}
		p.linef("%s", Plain(site))
		p.table(t)
		if week := weekTable(h.Links, site); len(week.Rows) > 0 {
			p.linef("")
			p.table(week)
		}
		if len(rest) > 0 {
			p.linef("")
		}
	}
	return p.writeTo(w)
}

// JSON writes every figure.
func (h History) JSON(w io.Writer) error {
	return document.WriteJSON(w, struct {
		header
		Results []Night               `json:"results"`
		Links   []result.LinkForecast `json:"links"`
	}{newHeader(nil), h.Nights, h.Links})
}

// HistoryCSV writes a row for each result and link, and a column for each figure.
func HistoryCSV(w io.Writer, nights []Night) error {
	var figures []Figure
	for _, n := range nights {
		figures = append(figures, n.Figures...)
	}
	names := render.Distinct(figures, figureName)
	rows := [][]string{append([]string{"site", "label", "day", "class", "window", "method", "link", "drift"}, names...)}
	for _, n := range nights {
		for _, link := range linksOf(n) {
			rows = append(rows, csvRow(n, link, names))
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// linksOf has one empty name if the result has no link.
func linksOf(n Night) []string {
	links := render.Distinct(n.Figures, func(f Figure) string { return f.Link })
	if links = slices.DeleteFunc(links, func(link string) bool { return link == "" }); len(links) == 0 {
		return []string{""}
	}
	return links
}

func csvRow(n Night, link string, names []string) []string {
	values := make([]string, len(names))
	var drifted []string
	for _, f := range n.Figures {
		if f.Link != "" && f.Link != link {
			continue
		}
		values[slices.Index(names, f.Name)] = strconv.FormatFloat(f.Value, 'g', -1, 64)
		if f.Drift {
			drifted = append(drifted, f.Name)
		}
	}
	keys := []string{CSVText(n.Site), CSVText(n.Label), n.Day, CSVText(n.Class), n.Window, n.Method, CSVText(link)}
	return slices.Concat(keys, []string{strings.Join(drifted, " ")}, values)
}
