package text

import (
	"bytes"
	"errors"
	"strconv"
	"strings"

	"github.com/burstfit/burstfit/ingest/internal/table"
	"github.com/burstfit/burstfit/internal/diag"
)

// describeZeek reads the directives above a Zeek log.
func (t *Table) describeZeek(head []byte) error {
	t.separator = '\t'
	var names []string
	offset := 0
	for offset < len(head) && head[offset] == '#' {
		length, next, _ := cutLine(head[offset:])
		directive := string(trim(head[offset : offset+length]))
		offset += next
		if escaped, found := strings.CutPrefix(directive, "#separator "); found {
			separator, err := strconv.Unquote(`"` + escaped + `"`)
			if err != nil || len(separator) != 1 {
				return errors.New("its separator is not one character; write the Zeek log with tabs")
			}
			t.separator = separator[0]
		}
		switch fields := strings.Split(directive, string(t.separator)); {
		case fields[0] == "#fields":
			names, t.fields = fields[1:], directive
		case fields[0] == "#unset_field" && (len(fields) != 2 || !isAbsent([]byte(fields[1]))):
			return errors.New("its mark for unset fields is not the usual one; write the Zeek log with -")
		}
	}
	if len(names) == 0 {
		return errors.New("the Zeek log has no line #fields; copy it again from its start")
	}
	if len(names) > maxColumns {
		return errWide
	}
	// Zeek does not quote cells, so a quote is replaced lest it join lines.
	s := takeSample(bytes.ReplaceAll(head[offset:], []byte(`"`), []byte("_")), t.separator, table.SampleRows)
	if len(s.rows) == 0 {
		return HeaderOnlyError{names}
	}
	s.width = len(names)
	t.describeColumns(s, names, nil, point)
	t.header.Format, t.header.Log = "Zeek log", true
	t.header.Warnf(diag.NotPackets, "is a Zeek log, whose rows are connections or events and not packets, "+
		"so its bursts and losses are not the link's; for those, read a capture")
	t.rows.First.Number = 1
	return nil
}
