// Package version names this build. Results record the name, and a run redoes
// those that another build made.
package version

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"
	"sync"
)

const module = "github.com/burstfit/burstfit"

// release is set with
//
//	-ldflags "-X github.com/burstfit/burstfit/internal/version.release=v1.2.0"
var release string

// String returns the release, or else the module's version. A build from
// uncommitted source is told from others by a digest of the executable.
func String() string { return current() }

var current = sync.OnceValue(func() string {
	if release != "" {
		return release
	}
	info, _ := debug.ReadBuildInfo()
	return describe(info, executableDigest)
})

func describe(info *debug.BuildInfo, digest func() string) string {
	name := ""
	if info != nil {
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == module && m.Replace == nil {
				name = m.Version
			}
		}
	}
	switch {
	case name == "" || name == "(devel)":
		return "devel+" + digest()
	case strings.HasSuffix(name, "+dirty"):
		return name + "." + digest()
	}
	return name
}

func executableDigest() string {
	path, _ := os.Executable() // on an error it is empty, and does not open
	f, err := os.Open(path)
	if err != nil {
		return "unknown"
	}
	defer f.Close() //nolint:errcheck // only read
	sum := sha256.New()
	if _, err := io.Copy(sum, f); err != nil {
		return "unknown"
	}
	return fmt.Sprintf("%x", sum.Sum(nil)[:6])
}
