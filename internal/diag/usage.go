package diag

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/burstfit/burstfit/internal/option"
)

// usageError keeps the parts of its message, so that it can name options in other words.
type usageError struct {
	error
	format string
	args   []any
}

func (e *usageError) Unwrap() error { return e.error }

// Usagef returns an error that blames a flag, an option or a site file rather
// than the data. Commands exit with code 2 on it.
func Usagef(format string, args ...any) error {
	return &usageError{fmt.Errorf(format, args...), format, args}
}

// IsUsage reports whether err wraps an error made by [Usagef].
func IsUsage(err error) bool { return errors.As(err, new(*usageError)) }

// Naming returns the message of err, with word(name) for each option that was an
// argument of [Usagef], or of a usage error among those arguments.
func Naming(err error, word func(option.Name) string) string {
	usage, ok := errors.AsType[*usageError](err)
	if !ok {
		return err.Error()
	}
	args := slices.Clone(usage.args)
	for i, arg := range args {
		switch arg := arg.(type) {
		case option.Name:
			args[i] = word(arg)
		case error:
			args[i] = errors.New(Naming(arg, word))
		}
	}
	// Errors that wrap this one hold its message as finished text.
	return strings.Replace(err.Error(), usage.Error(), fmt.Errorf(usage.format, args...).Error(), 1)
}

// Options returns the options that [Naming] would word, in order.
func Options(err error) (names []option.Name) {
	Naming(err, func(name option.Name) string {
		names = append(names, name)
		return ""
	})
	return names
}

// WithFlags names options by their flags, in any program. A site file's keys follow the flags.
func WithFlags(err error) string {
	return Naming(err, func(name option.Name) string { return name.Flag })
}
