package parallel

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
)

func faulty() { panic("out of range") }

func TestAPanicOnAnyGoroutineReachesTheGuard(t *testing.T) {
	for name, work := range map[string]func() error{
		"here": func() error { faulty(); return nil },
		"each": func() error { Each(100, func(int) { faulty() }); return nil },
		"nested groups": func() error {
			outer, ctx := WithContext(t.Context())
			outer.Go(func() error { <-ctx.Done(); return context.Cause(ctx) })
			outer.Go(func() error {
				var inner Group
				inner.Go(func() error { faulty(); return nil })
				_ = inner.Wait()
				return nil
			})
			_ = outer.Wait()
			return nil
		},
	} {
		err := Guard(work)
		if err == nil || !strings.Contains(err.Error(), "out of range") || !strings.Contains(err.Error(), "parallel.faulty") {
			t.Errorf("%s: got %v, want the cause and the stack where it began", name, err)
		}
	}
}

func TestAnErrorPassesUnchanged(t *testing.T) {
	want := errors.New("no such file")
	var g Group
	g.Go(func() error { return want })
	if got := Guard(g.Wait); !errors.Is(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEachDoesEveryJobOnce(t *testing.T) {
	for _, n := range []int{0, 1, 1000} {
		done := make([]int, n)
		Each(n, func(job int) { done[job]++ })
		if !slices.Equal(done, slices.Repeat([]int{1}, n)) {
			t.Errorf("of %d jobs, did %v", n, done)
		}
	}
}
