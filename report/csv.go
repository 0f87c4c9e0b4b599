package report

import "strings"

// CSVText keeps a spreadsheet from running a name as a formula, by a leading apostrophe.
func CSVText(name string) string {
	if rest := strings.TrimLeft(name, " \t\r\n"); rest != "" && strings.ContainsRune("=+-@", rune(rest[0])) {
		return "'" + name
	}
	return name
}
