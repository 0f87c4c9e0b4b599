// Package inputs finds a site's files, remembers what they hold, and groups them
// by day. It only ever reads them.
package inputs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/burstfit/burstfit/internal/parquetfile"
)

// Pattern matches paths, and reads the date out of those that it matches.
type Pattern struct {
	text string
	// root is the part before the first wildcard, and parts are the names after it.
	root  string
	parts []*regexp.Regexp // nil stands for **
}

// dateFields are the conversions of strftime that tcpdump -G is usually given.
var dateFields = map[byte]string{
	'Y': `(?P<Y>\d{4})`, 'y': `(?P<y>\d\d)`, 'm': `(?P<m>\d\d)`, 'd': `(?P<d>\d\d)`, 'j': `(?P<j>\d{3})`,
	'F': `(?P<Y>\d{4})-(?P<m>\d\d)-(?P<d>\d\d)`, 's': `(?P<s>\d{9,10})`,
	'H': `\d\d`, 'M': `\d\d`, 'S': `\d\d`, 'T': `\d\d:\d\d:\d\d`, '%': `%`,
}

// Literal returns the pattern of one file or folder, whatever its name holds.
func Literal(path string) Pattern { return Pattern{text: path, root: path} }

// ParsePattern reads a path with the wildcards *, ?, [a-z] and **, and with date
// fields such as %Y-%m-%d.
func ParsePattern(text string) (Pattern, error) {
	if text == "" {
		return Pattern{}, errors.New("the path is empty")
	}
	path := filepath.ToSlash(filepath.Clean(text))
	first := strings.IndexAny(path, "*?[%")
	if first < 0 {
		return Literal(text), nil
	}
	split := strings.LastIndex(path[:first], "/") + 1
	p := Pattern{text: text, root: filepath.FromSlash(path[:split])}
	for name := range strings.SplitSeq(path[split:], "/") {
		if name == "**" {
			p.parts = append(p.parts, nil)
			continue
		}
		part, err := compileName(name)
		if err != nil {
			return p, fmt.Errorf("%q %w", text, err)
		}
		p.parts = append(p.parts, part)
	}
	return p, nil
}

func compileName(name string) (*regexp.Regexp, error) {
	var expr strings.Builder
	for i := 0; i < len(name); i++ {
		switch rest := name[i+1:]; name[i] {
		case '*':
			expr.WriteString(".*?")
		case '?':
			expr.WriteString(".")
		case '[':
			set, _, closed := strings.Cut(rest, "]")
			if !closed {
				return nil, errors.New("has a [ that is not closed; write [[] for the character itself")
			}
			i += len(set) + 1
			if negated, ok := strings.CutPrefix(set, "!"); ok {
				set = "^" + negated
			}
			expr.WriteString("[" + strings.NewReplacer(`\`, `\\`, `[`, `\[`).Replace(set) + "]")
		case '%':
			if rest == "" || dateFields[rest[0]] == "" {
				return nil, errors.New("has a % that starts no date field; use %Y, %y, %m, %d, %j, %F, %H, %M, %S, %T or %s, and %% for the character itself")
			}
			expr.WriteString(dateFields[rest[0]])
			i++
		default:
			expr.WriteString(regexp.QuoteMeta(name[i : i+1]))
		}
	}
	part, err := regexp.Compile("(?s)^" + expr.String() + "$")
	if err != nil {
		return nil, errors.New("has a set of characters that is empty or out of order")
	}
	return part, nil
}

// String returns the pattern as it was written.
func (p Pattern) String() string { return p.text }

// Match is a file that a pattern matches.
type Match struct {
	// Name is the path as the pattern gives it, with slashes; Path opens it.
	Name, Path string
	// Date is the one in the path, as 2006-01-02, or empty.
	Date string
}

// Locate returns the path that opens an input of the site in dir.
func Locate(dir, name string) string {
	if filepath.IsAbs(name) {
		return filepath.FromSlash(name)
	}
	return filepath.Join(dir, name)
}

// dateParts holds the date fields that a path has shown so far.
type dateParts map[string]int

// IsBystander knows the notes, checksums and settings that lie among captures.
func IsBystander(path string) bool {
	name := strings.ToLower(filepath.Base(path))
	return parquetfile.IsMarker(path) || bystanderName.MatchString(name)
}

var bystanderName = regexp.MustCompile(`^readme|sums$|\.(md|log|md5|sha1|sha256|pid|sh|tmp|part|ya?ml|toml|json)$`)

func (d dateParts) with(names, values []string) dateParts {
	more := dateParts{}
	maps.Copy(more, d)
	for i := 1; i < len(names); i++ {
		more[names[i]], _ = strconv.Atoi(values[i]) // the fields admit only digits
	}
	return more
}

// date returns nothing if the fields make no whole, valid date.
func (d dateParts) date(zone *time.Location) string {
	if seconds, ok := d["s"]; ok {
		return time.Unix(int64(seconds), 0).In(zone).Format(time.DateOnly)
	}
	year, ok := d["Y"]
	if short, has := d["y"]; has && !ok {
		year, ok = 2000+short, true
	}
	t, err := time.Parse("2006 1 2", fmt.Sprintf("%04d %d %d", year, d["m"], d["d"]))
	if day, has := d["j"]; has {
		t, err = time.Parse("2006 002", fmt.Sprintf("%04d %03d", year, day))
	}
	if !ok || err != nil {
		return ""
	}
	return t.Format(time.DateOnly)
}

// dateInName finds a date, and the time or the serial number after it.
var dateInName = regexp.MustCompile(`(^|\D)(?:19|20)\d\d([-_./]?)(?:0[1-9]|1[0-2])([-_./]?)(?:0[1-9]|[12]\d|3[01])((?:[-_T.:]?\d+)*)`)

var literalEscaper = strings.NewReplacer("%", "%%", "*", "[*]", "?", "[?]", "[", "[[]")

// Generalise returns a pattern for a file and for those like it on other days.
func Generalise(file string) string {
	return dateInName.ReplaceAllStringFunc(literalEscaper.Replace(filepath.ToSlash(file)), func(found string) string {
		part := dateInName.FindStringSubmatch(found)
		pattern := part[1] + "%Y" + part[2] + "%m" + part[3] + "%d"
		if part[4] != "" {
			pattern += "*"
		}
		return pattern
	})
}

// namedDay returns the date that the pattern found, or else any in the file's path.
func (m Match) namedDay() string {
	if part := dateInName.FindStringSubmatch(m.Name); m.Date == "" && part != nil {
		date := strings.TrimSuffix(strings.TrimPrefix(part[0], part[1]), part[4])
		if t, err := time.Parse("2006"+part[2]+"01"+part[3]+"02", date); err == nil {
			return t.Format(time.DateOnly)
		}
	}
	return m.Date
}

// CommonName returns a file's name without its date.
func CommonName(name string) string {
	return cmp.Or(strings.Trim(dateInName.ReplaceAllString(name, "$1"), "-_. "), "site")
}
