// Package diag holds the warning type that every result carries, and the mark
// that tells a caller's mistake from a failure.
package diag

import (
	"errors"
	"fmt"
)

// Warning is something that the reader of a result should know. Code is stable
// and meant for programs; Message is meant for people and may be reworded.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Warnf returns a warning with a formatted message.
func Warnf(code, format string, args ...any) Warning {
	return Warning{Code: code, Message: fmt.Sprintf(format, args...)}
}

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usagef returns an error that blames a flag, an option or a site file rather
// than the data. Commands exit with code 2 on it.
func Usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// IsUsage reports whether err wraps an error made by Usagef.
func IsUsage(err error) bool {
	return errors.As(err, new(usageError))
}
