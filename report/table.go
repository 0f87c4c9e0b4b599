package report

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/burstfit/burstfit/report/internal/render"
	"github.com/burstfit/burstfit/report/internal/table"
)

// Missing stands in a table for a value that could not be had.
const Missing = "–"

// page collects lines and aligned rows, so that writing has one error to check.
type page struct {
	text bytes.Buffer
}

// linef adds a line, which also ends the table above it.
func (p *page) linef(format string, args ...any) {
	fmt.Fprintf(&p.text, format+"\n", args...)
}

// table adds a table, if it has rows.
func (p *page) table(t *table.Table) { p.text.WriteString(t.String()) }

// row adds cells that line up with those of the neighbouring rows.
func (p *page) row(cells ...string) {
	p.text.WriteString(strings.Join(cells, "\t") + "\n")
}

func (p *page) writeTo(w io.Writer) error {
	var aligned bytes.Buffer
	tw := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	_, _ = tw.Write(p.text.Bytes()) // writing to a buffer cannot fail
	_ = tw.Flush()
	var out strings.Builder
	for line := range strings.Lines(aligned.String()) {
		out.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// optional formats a value that may be missing.
func optional(x *float64, format func(float64) string) string { return render.Or(x, format, Missing) }
