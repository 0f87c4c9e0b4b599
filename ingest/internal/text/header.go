package text

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/ingest/internal/tally"
	"github.com/burstfit/burstfit/internal/lazy"
	"github.com/burstfit/burstfit/internal/units"
)

// firstData returns the index of the first row of data. Rows above the first
// typical one are data too if they merely lack values.
func (s sample) firstData() int {
	first := slices.IndexFunc(s.rows, s.matches)
	if first == 0 && len(s.rows) > 1 && isPandasHeader(s.rows[0], s.rows[1]) {
		return 1
	}
	for first > 0 && s.couldBeData(first-1) && !isPandasHeader(s.rows[first-1], s.rows[first]) {
		first--
	}
	return first
}

// malformedNumber matches a cell that is more like a bad number than a name.
var malformedNumber = lazy.Regexp(`^[-+]?(?:\p{Nd}+[^\pL\s]|(?i:inf|infinity)$)|^#[A-Z/0]+[!?]$|\p{Nd}[.,]\p{Nd}{3}`)

// couldBeData errs on the side of data: the scan reports a bad value, whereas a
// row that is taken for a title is lost.
func (s sample) couldBeData(index int) bool {
	r := s.rows[index]
	firstValue := s.pattern & -s.pattern // the bit of the first column that has values
	if slices.ContainsFunc(r.cells, meaningful) && r.pattern()&firstValue == 0 {
		return false
	}
	if len(r.cells) == s.width && r.pattern()&s.pattern != 0 {
		return true
	}
	isHeader := func(r row) bool { return len(r.cells) == s.width && slices.ContainsFunc(r.cells, meaningful) }
	if index > 0 && r.pattern() != 0 && isHeader(s.rows[index-1]) {
		return true
	}
	for i, c := range r.classes {
		badNumber := len(r.cells) == s.width && malformedNumber().Match(r.cells[i])
		if misplaced := i >= s.width || s.pattern>>i&1 == 1 && !badNumber; c == word && misplaced {
			return false
		}
	}
	return r.pattern() != 0 || len(r.cells) == s.width
}

func meaningful(cell []byte) bool { return table.Meaningful(string(cell)) }

// isPandasHeader knows ",0" and "0,1", the names of columns that have none.
func isPandasHeader(r, next row) bool {
	names := r.cells
	indexed := len(names[0]) == 0 && string(next.cells[0]) == "0"
	if indexed {
		names = names[1:]
	}
	for i, name := range names {
		if string(name) != strconv.Itoa(i) {
			return false
		}
	}
	aboveFractions := len(names) > 1 && bytes.ContainsAny(next.cells[0], ".eE") && string(next.cells[1]) != "1"
	return indexed || aboveFractions
}

// unitOfTimes matches "microsecond timestamps", which are not the names of two columns.
var unitOfTimes = lazy.Regexp(`(?i)^(milli|micro|nano)second +time\pL*\s*$`)

// names finds the header among the rows above the data, and says how many of
// those rows it takes.
func (s sample) names(first int) (names []string, rows int) {
	above := s.rows[:first]
	for i, r := range slices.Backward(above) {
		if isRule(r) {
			continue
		}
		if names = s.fitLine(r.text); names == nil {
			break
		}
		// A row of units may follow the names.
		if i > 0 && areUnits(names) {
			if upper := s.fitLine(above[i-1].text); upper != nil {
				for k := range names {
					names[k] = strings.TrimSpace(upper[k] + " " + names[k])
				}
				i--
			}
		}
		return names, first - i
	}
	comment := bytes.TrimLeft(s.rows[first].comment, "#%/ ")
	if bytes.HasPrefix(s.rows[first].comment, []byte("#"+string(s.separator))) && s.separator != blanks {
		comment = s.rows[first].comment // "#" is the name of the row numbers
	}
	if unitOfTimes().Match(comment) {
		return nil, 0
	}
	names = s.fitLine(comment)
	if slices.ContainsFunc(names, table.Meaningful) && (s.width > 1 || len(bytes.Fields(comment)) <= 3) {
		return names, 0
	}
	return nil, 0
}

// areUnits reports whether a row starts with a unit of time, or has only units.
func areUnits(names []string) bool {
	found := 0
	for i, name := range names {
		name = strings.Trim(name, "()[]-")
		u, ok := table.ParseUnit(name)
		switch {
		case ok && i == 0 && u.Dimension == units.Time:
			return true
		case ok:
			found++
		case table.Meaningful(name):
			return false
		}
	}
	return found > 0
}

// nameEnds may separate names of several words, in a table whose cells blanks separate.
var nameEnds = []*regexp.Regexp{
	regexp.MustCompile(`()(?:\s{2,}|\t)`), regexp.MustCompile(`()[,;|]`), regexp.MustCompile(`([)\]]) `),
}

var dateAndTime = lazy.Regexp(`(?i)\b(date)\s+(time)\b`)

// fitLine returns a name for each column, or nil if the line is no header.
func (s sample) fitLine(line []byte) []string {
	names := s.fit(split(nil, line, s.separator))
	if names != nil || s.separator != blanks {
		return names
	}
	for _, end := range nameEnds {
		names = s.fit(bytes.Split(end.ReplaceAll(trim(line), []byte("$1\n")), []byte("\n")))
		if names != nil && !slices.ContainsFunc(names, isProse) {
			return names
		}
	}
	return s.fit(split(nil, dateAndTime().ReplaceAll(line, []byte("${1}_$2")), blanks))
}

func isProse(name string) bool {
	return len(strings.Fields(name)) > 4 || !table.Meaningful(name) && !strings.ContainsAny(name, "([")
}

func isRule(r row) bool {
	return !slices.ContainsFunc(r.cells, func(c []byte) bool { return len(bytes.Trim(c, "-=+:_")) > 0 })
}

// fit returns a name for each column, or nil if the cells are no header.
func (s sample) fit(cells [][]byte) []string {
	var names []string
	width := s.width
	for _, cell := range cells {
		name := strings.Join(strings.Fields(toUTF8(cell)), " ")
		// A word goes on with the last name if it is a unit in brackets, or if there is only one column.
		goesOn := width == 1+len(s.units) && width != len(cells) || strings.IndexAny(name, "([") == 0
		if n := len(names); s.separator == blanks && n > 0 && goesOn {
			names[n-1] += " " + name
		} else {
			names = append(names, name)
		}
	}
	for len(names) > width && names[len(names)-1] == "" {
		names = names[:len(names)-1]
	}
	if len(names) == width-len(s.units) {
		for _, i := range s.units {
			names = slices.Insert(names, i, "")
		}
	}
	if len(names) == width-1 && width > 1 {
		switch typical := s.typical(); {
		case filled(typical.cells) < width:
			names = append(names, "")
		case string(typical.cells[0]) == "1": // R names no column for its row names
			names = slices.Insert(names, 0, "")
		}
	}
	if len(names) != width || slices.ContainsFunc(names, addressLike().MatchString) {
		return nil
	}
	return names
}

// describe fills in the table's header and how to parse each column, and returns
// the first row of data.
func (t *Table) describe(s sample, head []byte, mark marks) row {
	first := s.firstData()
	s.units = unitColumns(s.rows[first:], s.width)
	names, headerRows := s.names(first)
	if titles := first - headerRows; titles > 0 {
		t.header.Assume("the data start at line %d, below %s", s.rows[first].line, tally.Plural(titles, "title line"))
	}
	for _, r := range s.rows[:first] {
		t.heading = append(t.heading, string(bytes.Join(r.cells, nil)))
	}
	t.header.Notes = notes(head[:s.rows[first].offset], s.rows[first-headerRows:first])
	s.rows = s.rows[first:]
	t.describeColumns(s, names, head, mark)
	return s.rows[0]
}

// notes returns the last lines above the data, but for those of the header.
func notes(above []byte, header []row) (lines []string) {
	const mostLines, longest = 200, 400
	for len(above) > 0 {
		length, next, _ := cutLine(above)
		line := above[:length]
		if !slices.ContainsFunc(header, func(r row) bool { return bytes.Equal(r.text, line) }) {
			lines = append(lines, strings.Trim(toUTF8(trim(line[:min(length, longest)])), `#%/" `))
		}
		above = above[next:]
	}
	return lines[max(0, len(lines)-mostLines):]
}

// describeColumns takes a sample that has only rows of data.
func (t *Table) describeColumns(s sample, names []string, head []byte, mark marks) {
	t.columns, t.header.Columns = make([]column, s.width), make([]table.Column, s.width)
	for _, i := range s.units {
		t.columns[i-1].unitFollows = true
		joinUnits(s.rows, i)
	}
	surveys := make([]survey, s.width)
	var shownMarks marks
	for i := range surveys {
		if surveys[i] = surveyColumn(s.rows, i); surveys[i].class() == number {
			shownMarks |= surveys[i].mark()
		}
	}
	for i, found := range surveys {
		c, out := &t.columns[i], &t.header.Columns[i]
		if names != nil {
			out.Name = names[i]
		}
		if c.class, c.mark = found.class(), mark; mark == 0 {
			c.mark, out.Doubt = found.decide(shownMarks, s.separator)
		}
		followsDay := c.class == word && i > 0 && t.columns[i-1].dates.hasDay
		if followsDay && table.Meaningful(out.Name) && hoursAndMinutes().Match(firstOf(s.rows, i, word)) {
			c.class, c.dates.lacksSeconds = date, true
		}
		c.dates.beyond = head
		c.sampleInto(out, s.rows, i)
	}
}
