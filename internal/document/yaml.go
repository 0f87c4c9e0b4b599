package document

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/burstfit/burstfit/internal/units"
)

// DecodeYAML returns maps, lists and the text of each value, or nil for a null. It
// leaves the types to the keys, since YAML would read 010 as 8 and no as false.
func DecodeYAML(text []byte) (any, error) {
	var root yaml.Node
	var value any
	dec := yaml.NewDecoder(bytes.NewReader(text))
	err := dec.Decode(&root)
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	if err == nil {
		k := textKeeper{lines: strings.Split(string(text), "\n")}
		if err := k.keep(&root); err != nil {
			return nil, err
		}
		err = root.Decode(&value)
	}
	if err != nil {
		return nil, explainYAML(text, err)
	}
	var more any
	if err := dec.Decode(&more); more != nil || err != nil && !errors.Is(err, io.EOF) {
		return nil, errors.New("the file holds several documents; give each its own file")
	}
	return value, nil
}

// slips are the common causes of an error that YAML places or words badly.
var slips = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile("(?m)^```"), "is a Markdown fence; remove it"},
	{regexp.MustCompile(`(?m)^\s*/[/*]`), "has a comment that starts with a slash; start it with #"},
	{regexp.MustCompile(`(?m)^ *\t\s*[^\s"{}\[\]\d]`), "is indented with a tab; indent with spaces"},
	{regexp.MustCompile(`(?m)^[ -]*[a-z_\d]{2,}[:：=][^\s/]`), "needs a colon and a space after its key"},
}

func explainYAML(text []byte, err error) error {
	cause := strings.Join(strings.Fields(strings.NewReplacer("yaml: ", "", "unmarshal errors:", "").Replace(err.Error())), " ")
	if _, twice := errors.AsType[*yaml.TypeError](err); twice {
		return fmt.Errorf("%s; remove one of them", cause)
	}
	for _, slip := range slips {
		if at := slip.pattern.FindIndex(text); at != nil {
			return fmt.Errorf("not valid YAML: line %d %s", 1+bytes.Count(text[:at[1]], []byte("\n")), slip.advice)
		}
	}
	return fmt.Errorf("not valid YAML: %s (indent with spaces, and quote a value that starts with *, %% or !)", cause)
}

// textKeeper stops YAML from guessing the types of values.
type textKeeper struct{ lines []string }

// keep refuses a tag of the file's own, since YAML would read the filter "! tcp" as "tcp".
func (k textKeeper) keep(n *yaml.Node) error {
	for i, child := range n.Content {
		if i > 0 && isRestOfNumber(n.Content[i-1], child) {
			return fmt.Errorf("line %d: the comma in %s,%s would make two values of it; %s",
				child.Line, n.Content[i-1].Value, child.Value, units.SeparatorAdvice)
		}
		if err := k.keep(child); err != nil {
			return err
		}
	}
	switch {
	case n.Kind != yaml.ScalarNode || n.Tag == "!!merge":
	case k.hasOwnTag(n):
		return fmt.Errorf("line %d: a value starts with a tag; put one that starts with ! in quotes", n.Line)
	case n.Tag != "!!null":
		n.Tag = "!!str"
	}
	return nil
}

func (k textKeeper) hasOwnTag(n *yaml.Node) bool {
	line := k.lines[min(n.Line, len(k.lines))-1]
	if !strings.Contains(line, "!") {
		return false
	}
	runes := []rune(line)
	standard := n.Style&yaml.TaggedStyle != 0 && strings.HasPrefix(n.Tag, "!!")
	return n.Column <= len(runes) && runes[n.Column-1] == '!' && !standard
}

var (
	shortWhole  = regexp.MustCompile(`^[-+]?\d{1,3}$`)
	leadingZero = regexp.MustCompile(`^0\d`)
)

// isRestOfNumber knows the 000 of [1,000] and the 05 of [0,05]. In [10,100] it cannot tell.
func isRestOfNumber(before, n *yaml.Node) bool {
	adjacent := before.Line == n.Line && before.Column+len(before.Value)+1 == n.Column
	bareAndAdjacent := adjacent && before.Style == 0 && n.Style == 0
	return bareAndAdjacent && shortWhole.MatchString(before.Value) && leadingZero.MatchString(n.Value)
}
