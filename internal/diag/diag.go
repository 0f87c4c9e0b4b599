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
	// Minor marks a fault of a trace that is too rare to change an answer.
	Minor bool `json:"minor,omitempty"`
}

// Fault returns a warning of a fault that touches a share of a trace's records.
func Fault(kind Kind, share float64, message string) Warning {
	return Warning{Code: kind.code, Message: message, Minor: share < kind.tolerance}
}

// Major returns the warnings that are not Minor. Only these are put before people unasked.
func Major(warnings []Warning) []Warning {
	return slices.DeleteFunc(slices.Clone(warnings), func(w Warning) bool { return w.Minor })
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
