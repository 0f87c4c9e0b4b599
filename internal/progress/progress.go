// Package progress lets long stages say how far they are, without an option in
// every signature: the listener travels in the context.
package progress

import "context"

// Listener receives the name of a stage and its progress. Total is 0 when it is
// not known. A listener may be called from several goroutines at once.
type Listener func(stage string, done, total int64)

type key struct{}

// With returns a context whose stages report to l.
func With(ctx context.Context, l Listener) context.Context {
	return context.WithValue(ctx, key{}, l)
}

// Quiet returns a context whose stages report to nobody.
func Quiet(ctx context.Context) context.Context { return With(ctx, func(string, int64, int64) {}) }

// Report tells the context's listener, if it has one, how far a stage is.
func Report(ctx context.Context, stage string, done, total int64) {
	if l, ok := ctx.Value(key{}).(Listener); ok {
		l(stage, done, total)
	}
}
