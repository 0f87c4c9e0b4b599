package fleet

import (
	"context"
	"log/slog"
	"strings"
)

// secret is the database's password. No driver is known to print it; concealing
// it guards against one that would.
type secret string

func (s secret) conceal(text string) string {
	if s == "" {
		return text
	}
	return strings.ReplaceAll(text, string(s), "[password]")
}

// concealer keeps a secret out of a log's messages and their attributes.
type concealer struct {
	slog.Handler
	secret secret
}

func (c concealer) Handle(ctx context.Context, r slog.Record) error {
	clean := slog.NewRecord(r.Time, r.Level, c.secret.conceal(r.Message), r.PC)
	for a := range r.Attrs {
		if text := c.secret.conceal(a.Value.String()); text != a.Value.String() {
			a = slog.String(a.Key, text)
		}
		clean.AddAttrs(a)
	}
	return c.Handler.Handle(ctx, clean)
}

func (c concealer) WithAttrs(attrs []slog.Attr) slog.Handler {
	return concealer{c.Handler.WithAttrs(attrs), c.secret}
}

// quiet drops records below warnings.
type quiet struct{ slog.Handler }

func (q quiet) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && q.Handler.Enabled(ctx, level)
}

func (q quiet) WithAttrs(attrs []slog.Attr) slog.Handler { return quiet{q.Handler.WithAttrs(attrs)} }
