package table

import (
	"strings"
	"testing"
)

func example() *Table {
	t := New("link").Numbers("loss", "note")
	t.Add("<uplink>", "2%", "")
	t.AddCells(Cell{Text: "α"}, Cell{Text: "0%", Below: "by the replay", Tag: Tag{"met", Fine}}, Cell{Text: "words", Phrase: true})
	t.Add("short")
	return t
}

func TestText(t *testing.T) {
	want := `link      loss                      note
<uplink>  2%
α         [met] 0% (by the replay)  words
short
`
	if got := example().String(); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestHTML(t *testing.T) {
	stacked, headless := example(), New()
	stacked.Stacked = true
	stacked.Rows[0].Chosen = true
	headless.Add("a", "b")
	for _, c := range []struct {
		table *Table
		want  string
	}{
		{example(), `<tr><th>link</th><th class="num">loss</th>`},
		{example(), `<td class="num"><span class="badge good">met</span> 0%<small>by the replay</small></td><td>words</td>`},
		{stacked, `<tr class="chosen"><td>&lt;uplink&gt;</td><td class="num" data-label="loss">2%</td>`},
		{headless, "<table>\n\n<tbody>\n<tr><td>a</td><td>b</td></tr>"},
	} {
		if got, err := c.table.HTML(); err != nil || !strings.Contains(string(got), c.want) {
			t.Errorf("error %v, or no %s in\n%s", err, c.want, got)
		}
	}
}

func TestTableWithoutRowsShowsNothing(t *testing.T) {
	empty := New("link")
	if page, err := empty.HTML(); page != "" || err != nil || empty.String() != "" {
		t.Errorf("page %q, error %v, text %q", page, err, empty)
	}
}
