package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstfit/burstfit/internal/diag"
	"github.com/burstfit/burstfit/report"
)

// newLogger logs everything as JSON, or else what a person should know. A worker
// has no other output, so its text has everything too.
func newLogger(cmd *cobra.Command, format string) (*slog.Logger, error) {
	switch {
	case format == "json":
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), nil)), nil
	case format != "text" && format != "":
		return nil, diag.Usagef("--log-format is text or json, not %q", format)
	case cmd.Name() == "worker":
		return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)), nil
	}
	return slog.New(plainLog{w: cmd.ErrOrStderr()}), nil
}

// plainLog writes warnings and errors as the other commands do.
type plainLog struct {
	w     io.Writer
	attrs []slog.Attr
}

func (plainLog) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelWarn }
func (l plainLog) WithGroup(string) slog.Handler                  { return l }

func (l plainLog) WithAttrs(attrs []slog.Attr) slog.Handler {
	return plainLog{l.w, slices.Concat(l.attrs, attrs)}
}

func (l plainLog) Handle(_ context.Context, r slog.Record) error {
	prefix, suffix := "warning: ", ""
	if r.Level >= slog.LevelError {
		prefix = "error: "
	}
	var subject []string
	for _, a := range slices.AppendSeq(slices.Clone(l.attrs), r.Attrs) {
		switch value := a.Value.String(); a.Key {
		case "site", "label":
			subject = append(subject, value)
		case "code":
			suffix += " [" + value + "]"
		case "error", "err":
			suffix += ": " + value
		}
	}
	if subject != nil {
		prefix += strings.Join(subject, "/") + ": "
	}
	var text strings.Builder
	for line := range strings.SplitSeq(r.Message+suffix, "\n") {
		fmt.Fprintln(&text, report.Plain(prefix+line))
	}
	_, err := io.WriteString(l.w, text.String())
	return err
}
