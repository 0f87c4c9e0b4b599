// Package parallel runs work on other goroutines, and brings a panic there back to the
// goroutine that waits for it. A caller can then contain a fault, whichever goroutine met it.
package parallel

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Panic is a recovered panic, with the stack of the goroutine on which it began.
type Panic struct {
	cause any
	stack []byte
}

func (p *Panic) Error() string {
	return fmt.Sprintf("internal error, please report it: %v\n%s", p.cause, p.stack)
}

// Guard returns the error of work, or a [*Panic] if it panics.
func Guard(work func() error) (err error) {
	if p := Catch(func() { err = work() }); p != nil {
		return p
	}
	return err
}

// Catch does work, and returns its panic or nil.
func Catch(work func()) (p *Panic) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case *Panic:
			p = cause
		default:
			p = &Panic{cause, debug.Stack()}
		}
	}()
	work()
	return nil
}

// Group is an [errgroup.Group] whose Wait panics if one of its goroutines did.
// The zero value is ready, for one goroutine to start work in.
type Group struct {
	tasks    *errgroup.Group
	panicked atomic.Pointer[Panic]
}

// WithContext returns a group, and a context that ends with its first error or panic, or with Wait.
func WithContext(ctx context.Context) (*Group, context.Context) {
	tasks, ctx := errgroup.WithContext(ctx)
	return &Group{tasks: tasks}, ctx
}

func (g *Group) group() *errgroup.Group {
	if g.tasks == nil {
		g.tasks = new(errgroup.Group)
	}
	return g.tasks
}

// SetLimit has Go wait while n goroutines of the group are at work.
func (g *Group) SetLimit(n int) { g.group().SetLimit(n) }

// Go does work on a new goroutine.
func (g *Group) Go(work func() error) {
	g.group().Go(func() (err error) {
		if p := Catch(func() { err = work() }); p != nil {
			g.panicked.CompareAndSwap(nil, p)
			return p
		}
		return err
	})
}

// Wait returns the first error, once all the work is done.
func (g *Group) Wait() error {
	err := g.group().Wait()
	if p := g.panicked.Load(); p != nil {
		panic(p)
	}
	return err
}

// Each does n jobs that share no result, on all processors, the caller's among them.
func Each(n int, do func(job int)) {
	var next atomic.Int64
	run := func() error {
		for job := int(next.Add(1)) - 1; job < n; job = int(next.Add(1)) - 1 {
			do(job)
		}
		return nil
	}
	var helpers Group
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		helpers.Go(run)
	}
	defer helpers.Wait() //nolint:errcheck // run has no error; deferred, so that no job outlives a panic
	_ = run()
}

// Do is [Each] for different steps.
func Do(steps ...func()) { Each(len(steps), func(k int) { steps[k]() }) }
