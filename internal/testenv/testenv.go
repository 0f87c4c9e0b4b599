// Package testenv finds the outside programs and data that some tests need.
// Where one is missing the test is skipped, except in CI, where it fails.
// It also seeds the property tests.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Trace returns the path of a public data file, such as "traces/NileMin.txt",
// below the folder that BURSTFIT_TRACES names.
func Trace(tb testing.TB, name string) string {
	tb.Helper()
	dir := os.Getenv("BURSTFIT_TRACES")
	if dir == "" {
		Missing(tb, "BURSTFIT_TRACES does not name the folder of public traces")
	}
	path := filepath.Join(dir, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(tb, err.Error())
	}
	return path
}

// Program returns the path of a program on PATH.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, name+" is not installed")
	}
	return path
}

// Long leaves a test that takes many seconds to CI, so that "go test ./..." stays quick.
func Long(tb testing.TB) {
	tb.Helper()
	if os.Getenv("CI") == "" {
		tb.Skip("a long test; CI=true runs it")
	}
}

// Missing skips the test for the given reason, or fails it in CI.
func Missing(tb testing.TB, reason string) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatal(reason)
	}
	tb.Skip(reason)
}
