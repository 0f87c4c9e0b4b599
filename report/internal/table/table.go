// Package table is a table of texts, which a terminal and a page both show.
package table

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"strings"
	"sync"
	"text/tabwriter"
)

// Table is some rows under an optional heading. One without rows shows nothing.
type Table struct {
	Columns []Column
	Rows    []Row
	// Stacked has a phone show each row as a list, so that no figure lies off the screen.
	Stacked bool
}

// Column is a heading. A page aligns a numeric column to the right.
type Column struct {
	Cell
	Numeric bool
}

// Row may have fewer cells than there are columns. A page highlights a chosen one.
type Row struct {
	Cells  []Cell
	Chosen bool
}

// Cell is a text, with a badge before it and a smaller text below it.
type Cell struct {
	Text, Below string
	Tag         Tag
	// Phrase marks a text in a numeric column that must be free to wrap.
	Phrase bool
	// Bar, if given, draws the figure beside it on a page.
	Bar *Bar
}

// Bar has its length, and any limit that it should keep to, as shares of the full width.
type Bar struct{ Length, Limit float64 }

// Tone tells whether the bar keeps to its limit.
func (b Bar) Tone() Tone {
	switch {
	case b.Limit == 0:
		return ""
	case b.Length > b.Limit:
		return Trouble
	}
	return Fine
}

// Tag is a judgement in a word or two.
type Tag struct {
	Word string
	Tone Tone
}

// Tone is also the class of a badge in the pages' style sheet.
type Tone string

// The tones, beside the empty one, which is neutral.
const (
	Fine    Tone = "good"
	Doubt   Tone = "warn"
	Trouble Tone = "bad"
)

// New returns a table with columns of text. With no titles it has no heading.
func New(titles ...string) *Table { return new(Table).addColumns(titles, false) }

// Numbers adds numeric columns.
func (t *Table) Numbers(titles ...string) *Table { return t.addColumns(titles, true) }

func (t *Table) addColumns(titles []string, numeric bool) *Table {
	for _, c := range Cells(titles...) {
		t.Columns = append(t.Columns, Column{c, numeric})
	}
	return t
}

// Cells makes a plain cell of each text.
func Cells(texts ...string) (cells []Cell) {
	for _, text := range texts {
		cells = append(cells, Cell{Text: text})
	}
	return cells
}

// Add adds a row of plain texts.
func (t *Table) Add(texts ...string) { t.AddCells(Cells(texts...)...) }

// AddCells adds a row.
func (t *Table) AddCells(cells ...Cell) { t.Rows = append(t.Rows, Row{Cells: cells}) }

// String lays the table out for a terminal.
func (t *Table) String() string {
	if len(t.Rows) == 0 {
		return ""
	}
	var aligned, trimmed strings.Builder
	w := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	if t.Columns != nil {
		writeLine(w, t.Columns)
	}
	for _, r := range t.Rows {
		writeLine(w, r.Cells)
	}
	_ = w.Flush() // a builder cannot fail
	for line := range strings.Lines(aligned.String()) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	return trimmed.String()
}

func writeLine[C fmt.Stringer](w io.Writer, cells []C) {
	texts := make([]string, len(cells))
	for i, c := range cells {
		texts[i] = c.String()
	}
	_, _ = io.WriteString(w, strings.Join(texts, "\t")+"\n") // it ends in a builder
}

// String puts the cell on one line, as in "[missed] 2% (by the replay)".
func (c Cell) String() string {
	text := c.Text
	if c.Tag.Word != "" {
		text = "[" + c.Tag.Word + "] " + text
	}
	if c.Below != "" {
		text = strings.TrimSpace(text + " (" + c.Below + ")")
	}
	return text
}

//go:embed table.html
var source string

var layout = sync.OnceValue(func() *template.Template {
	width := func(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }
	return template.Must(template.New("table").Funcs(template.FuncMap{"width": width}).Parse(source))
})

// HTML lays the table out for a page.
func (t *Table) HTML() (template.HTML, error) { return execute("table", t) }

// HTML is a badge and a space, or nothing if the tag has no word.
func (t Tag) HTML() (template.HTML, error) { return execute("tag", t) }

func execute(name string, data any) (template.HTML, error) {
	var out strings.Builder
	err := layout().ExecuteTemplate(&out, name, data)
	return template.HTML(out.String()), err
}
