package report

import (
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/burstfit/burstfit/report/internal/table"
)

// Answer is a planner's question and what the run found.
type Answer struct {
	Question string
	Findings []Finding
}

// Finding is a few plain sentences.
type Finding struct {
	Tag Tag
	// Lead is the beginning, which stands out, and Text the rest.
	Lead, Text string
}

// Tag is a judgement in a word or two.
type Tag = table.Tag

// Tone colours a tag.
type Tone = table.Tone

// The tones of a tag, beside the empty one, which is neutral.
const (
	Fine    = table.Fine
	Doubt   = table.Doubt
	Trouble = table.Trouble
)

// String is the finding for a terminal, as in "[missed] The link…".
func (f Finding) String() string { return table.Cell{Tag: f.Tag, Text: f.Lead + f.Text}.String() }

// HTML is the finding for a page, without its tag: a page shows that as a badge or as a colour.
func (f Finding) HTML() template.HTML {
	text := template.HTMLEscapeString(f.Text)
	if f.Lead != "" {
		text = "<strong>" + template.HTMLEscapeString(f.Lead) + "</strong>" + text
	}
	return template.HTML(text) //nolint:gosec // both parts are escaped
}

func findingf(format string, args ...any) Finding { return Finding{Text: fmt.Sprintf(format, args...)} }

// Answers returns the answers for a network engineer, which follow the [Site.Verdict].
func (s *Site) Answers() []Answer {
	question := "Does each link meet its target?"
	if s.Headline.Status() == NoTarget {
		question = "What will a link lose?"
	}
	return []Answer{
		{question, slices.Concat(s.verdictFindings(), s.weekFindings(), s.doubtFindings())},
		{"What is needed, and by when?", append(s.needFindings(), s.runOutFindings()...)},
		{"When are the bursts?", s.burstFindings()},
	}
}

// ModelAnswers returns the answers for a modeller.
func (s *Site) ModelAnswers() []Answer {
	return []Answer{
		{"What is the traffic like?", s.trafficFindings()},
		{"Which model, and how good is it?", append(s.transfersFindings(), s.modelFindings()...)},
	}
}

// SiteText writes the verdict and the answers, without the warnings.
func SiteText(w io.Writer, s *Site) error {
	var out strings.Builder
	if caution := s.Caution(); caution != nil {
		out.WriteString(strings.TrimLeft(folded(caution.String()), " "))
	}
	out.WriteString(strings.TrimLeft(folded(s.Verdict().String()), " "))
	var remedies page
	remedies.remedies(RemedyTable(s.Leading()), s.Commands(s.Leading()))
	_ = remedies.writeTo(&out) // a builder cannot fail
	for _, answers := range [][]Answer{s.Answers(), s.ModelAnswers()} {
		out.WriteString("\n")
		for _, a := range answers {
			out.WriteString(a.Question + "\n")
			for _, f := range a.Findings {
				out.WriteString(folded(f.String()))
			}
		}
	}
	if assumed := s.Trace.Assumed(); len(assumed) > 0 {
		out.WriteString("\n" + strings.TrimLeft(folded(Plain("Assumed in reading the trace: "+strings.Join(assumed, "; ")+".")), " "))
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// folded indents a text and breaks it for a terminal, with a hanging indent.
func folded(text string) string {
	const width = 100
	lines := []string{" "}
	for word := range strings.FieldsSeq(text) {
		if last := lines[len(lines)-1]; utf8.RuneCountInString(last+word) >= width && last != " " {
			lines = append(lines, "   ")
		}
		lines[len(lines)-1] += " " + word
	}
	return strings.Join(lines, "\n") + "\n"
}
