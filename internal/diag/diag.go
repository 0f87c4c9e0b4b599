// Package diag holds the warning type that every result carries, and the mark
// that tells a caller's mistake from a failure.
package diag

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/option"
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

type usageError struct {
	error
	withFlags string
}

func (e usageError) Unwrap() error { return e.error }

// Usagef returns an error that blames a flag, an option or a site file rather
// than the data. Commands exit with code 2 on it.
func Usagef(format string, args ...any) error {
	flags := slices.Clone(args)
	for i, arg := range args {
		if name, ok := arg.(option.Name); ok {
			flags[i] = name.Flag
		}
	}
	return usageError{fmt.Errorf(format, args...), fmt.Errorf(format, flags...).Error()}
}

// WithFlags returns the message of err with flags for the options that were
// arguments of [Usagef], in any program. A site file's keys follow the flags.
func WithFlags(err error) string {
	if usage, ok := errors.AsType[usageError](err); ok {
		return strings.Replace(err.Error(), usage.Error(), usage.withFlags, 1)
	}
	return err.Error()
}

// IsUsage reports whether err wraps an error made by Usagef.
func IsUsage(err error) bool {
	return errors.As(err, new(usageError))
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
