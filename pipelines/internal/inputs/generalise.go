package inputs

import (
	"cmp"
	"path/filepath"
	"regexp"
	"strings"
)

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

// CommonName returns a file's name without its date.
func CommonName(name string) string {
	return cmp.Or(strings.Trim(dateInName.ReplaceAllString(name, "$1"), "-_. "), "site")
}
