// Package guard keeps a fault in one site's work from ending the night of the others.
package guard

import (
	"fmt"
	"runtime/debug"
)

// Run turns a panic into an error.
func Run(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error, please report it: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}
