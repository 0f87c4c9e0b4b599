package text

import (
	"bytes"
	"errors"
	"slices"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/internal/lazy"
	"github.com/burstfit/burstfit/internal/option"
)

const (
	fewRows   = 3
	trialRows = 300 // decide the separator, and the tool that wrote a log
)

// row is a line of the sample that is neither blank nor a comment.
type row struct {
	offset  int
	line    int64
	text    []byte
	cells   [][]byte
	classes []class
	comment []byte // the comment just above it
}

// pattern has a bit for each of the first 64 cells that holds a value.
func (r row) pattern() (bits uint64) {
	for i, c := range r.classes {
		if c >= number {
			bits |= 1 << i
		}
	}
	return bits
}

// sample is the start of a file, split by one separator.
type sample struct {
	separator byte
	rows      []row
	pattern   uint64 // the most common one with a value
	width     int    // the most common number of cells in such a row
	matching  int    // rows that have both
	units     []int  // the columns that hold the unit of the one before them
}

func takeSample(head []byte, separator byte, limit int) sample {
	s := sample{separator: separator}
	type form struct {
		pattern uint64
		width   int
	}
	seen := map[form]int{}
	var comment []byte
	for offset, line := 0, int64(1); offset < len(head) && len(s.rows) < limit; line++ {
		length, next, _ := cutRow(head[offset:], separator)
		text := head[offset : offset+length]
		r := row{offset: offset, line: line, text: text, comment: comment}
		offset += next
		line += int64(bytes.Count(text, []byte("\n")))
		if isComment(trim(text)) {
			comment = trim(text)
			continue
		}
		if r.cells = split(nil, text, separator); filled(r.cells) == 0 {
			continue
		}
		for _, cell := range r.cells {
			c, _ := classify(cell)
			r.classes = append(r.classes, c)
		}
		s.rows = append(s.rows, r)
		comment = nil
		// A tie goes to the later form, since titles come first.
		if f := (form{r.pattern(), len(r.cells)}); f.pattern != 0 {
			if seen[f]++; seen[f] >= s.matching {
				s.pattern, s.width, s.matching = f.pattern, f.width, seen[f]
			}
		}
	}
	return s
}

func (s sample) matches(r row) bool { return r.pattern() == s.pattern && len(r.cells) == s.width }

func (s sample) typical() row { return s.rows[slices.IndexFunc(s.rows, s.matches)] }

// valued counts the rows that have a value and hold the separator, which blanks need not.
func (s sample) valued() (n int) {
	for _, r := range s.rows {
		if r.pattern() != 0 && (len(r.cells) > 1 || s.separator == blanks) {
			n++
		}
	}
	return n
}

var (
	errNoNumbers = errors.New("it holds no rows of numbers; a text trace has a time, a gap or a count on each line")
	excelHint    = lazy.Regexp(`^(?:\x{feff})?"?sep=(.)"?[\r\n]`)
)

// findSeparator prefers the separators that cannot be anything else. A comma may
// be a decimal mark, and blanks may be padding.
func findSeparator(head []byte, mark marks) (byte, error) {
	if hint := excelHint().FindSubmatch(head); hint != nil {
		return hint[1][0], nil
	}
	spaced := takeSample(head, blanks, trialRows)
	best := spaced
	for _, separator := range []byte{',', '|', ';', '\t'} {
		if bytes.IndexByte(head, separator) < 0 {
			continue
		}
		if s := takeSample(head, separator, trialRows); s.width > 1 && 2*s.valued() > best.valued() {
			best = s
		}
	}
	switch {
	case best.matching == 0:
		return 0, errNoNumbers
	case best.separator == '\t' && alignedByTabs(best, spaced):
		return blanks, nil
	case best.separator == ',':
		return commaOrBlanks(best, spaced, mark)
	}
	return best.separator, nil
}

// alignedByTabs reports whether runs of tabs line the columns up, so that there
// is no empty cell between them.
func alignedByTabs(tabbed, spaced sample) bool {
	if spaced.matching < tabbed.matching {
		return false
	}
	cells := tabbed.typical().cells
	words := len(slices.DeleteFunc(slices.Clone(cells), func(c []byte) bool { return len(c) == 0 }))
	if spaced.width != words {
		return spaced.matching > tabbed.matching
	}
	// A header that names an empty column shows that it is one.
	first := tabbed.rows[0].cells
	named := len(first) == len(cells) && !slices.ContainsFunc(first, func(c []byte) bool { return len(c) == 0 })
	return !named && (words < len(cells) || spaced.matching > tabbed.matching)
}

// commaOrBlanks tells commas that separate cells from commas within numbers.
func commaOrBlanks(commas, spaced sample, mark marks) (byte, error) {
	within := spaced.valued() >= commas.valued()
	var padded, small bool
	for _, r := range spaced.rows {
		for i, cell := range r.cells {
			if r.pattern() == 0 || bytes.IndexByte(cell, ',') < 0 {
				continue
			}
			_, fits := classify(cell)
			isValue := r.classes[i] == date || fits&comma != 0
			within = within && isValue && cell[len(cell)-1] != ','
			_, fraction, _ := bytes.Cut(cell, []byte(","))
			leadingZero := len(fraction) > 1 && fraction[0] == '0' // which a number of its own would not have
			padded = padded || leadingZero || bytes.ContainsAny(fraction, "eE")
			small = small || len(fraction) < 2
		}
	}
	header := commas.rows[max(0, slices.IndexFunc(commas.rows, commas.matches)-1)]
	switch namesEach := header.pattern() == 0 && len(header.cells) == commas.width; {
	case !within || mark == point:
		return ',', nil
	case mark == comma:
		return blanks, nil
	case namesEach && (!padded || slices.ContainsFunc(header.cells, meaningful)):
		return ',', nil
	case padded || spaced.width > 1 || spaced.valued() > commas.valued():
		return blanks, nil
	case small || header.pattern() == 0 || spaced.typical().classes[0] == date:
		return 0, diag.Usagef("line %d, %s, may be one number or two: pass %s for one, or %s for two",
			spaced.typical().line, shown(spaced.typical().cells[0]), option.Decimal.Is("comma"), option.Decimal.Is("point"))
	}
	return ',', nil
}
