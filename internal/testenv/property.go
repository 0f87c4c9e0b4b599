package testenv

import (
	"flag"
	"os"
	"testing"

	"pgregory.net/rapid"
)

// Every run draws the same cases, unless -rapid.seed or RAPID_SEED asks for others. 0 is a new seed each time.
func init() {
	if os.Getenv("RAPID_SEED") != "" {
		return
	}
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
}

// Property is [rapid.Check] from a fixed seed.
func Property(t *testing.T, holds func(*rapid.T)) {
	t.Helper()
	rapid.Check(t, holds)
}
