// Package lazy keeps work out of the start of commands that have no use for it.
package lazy

import (
	"regexp"
	"sync"
	"testing"
)

// Regexp is [regexp.MustCompile] at the first use. In a test it compiles at once, so that a
// wrong expression cannot go unseen.
func Regexp(expr string) func() *regexp.Regexp {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expr) })
	if testing.Testing() {
		compiled()
	}
	return compiled
}
