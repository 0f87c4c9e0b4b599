package table

import (
	"slices"
	"strconv"
	"strings"
)

// Suits reports whether a header without rows is that of the table which is asked
// for: it has each column that is named and, failing a name, one of times or gaps.
func (r Request) Suits(names []string) bool {
	named := false
	for _, column := range []string{r.Column, r.SizeColumn} {
		switch position, err := strconv.Atoi(column); {
		case column == "" || column == None:
		case err == nil && position >= 1 && position <= len(names):
		case slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, strings.TrimSpace(column)) }):
			named = true
		default:
			return false
		}
	}
	return named || slices.ContainsFunc(names, func(name string) bool {
		const mostWords = 3 // more are a message
		role := nameRole(name)
		return (role == timeRole || role == gapRole) && len(strings.Fields(name)) <= mostWords
	})
}
