// Package diag declares the warnings that results carry, and the mark that
// tells a caller's mistake from a failure.
package diag

import (
	"fmt"
	"slices"
	"strings"
)

// Warning is something that the reader of a result should know. Code is stable
// and meant for programs; Message is meant for people and may be reworded.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Warnf returns a warning with a formatted message.
func Warnf(kind Kind, format string, args ...any) Warning {
	return Warning{Code: kind.code, Message: fmt.Sprintf(format, args...)}
}

// OnLinks returns the warning with the names of the links that it is about, if any.
func OnLinks(w Warning, names ...string) Warning {
	if len(names) > 0 {
		w.Message = "link " + strings.Join(names, " and link ") + ": " + w.Message
	}
	return w
}

// AddNew appends the warnings that a list does not have yet.
func AddNew(list []Warning, warnings ...Warning) []Warning {
	for _, w := range warnings {
		if !slices.Contains(list, w) {
			list = append(list, w)
		}
	}
	return list
}
