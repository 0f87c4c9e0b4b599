package version

import (
	"regexp"
	"runtime/debug"
	"testing"
)

func TestOnlyCommittedSourceGoesByItsVersionAlone(t *testing.T) {
	main := func(v string) *debug.BuildInfo { return &debug.BuildInfo{Main: debug.Module{Path: module, Version: v}} }
	importer := func(replace *debug.Module) *debug.BuildInfo {
		return &debug.BuildInfo{
			Main: debug.Module{Path: "example.com/planner", Version: "v9.0.0"},
			Deps: []*debug.Module{{Path: module, Version: "v1.1.0", Replace: replace}},
		}
	}
	for _, c := range []struct {
		info *debug.BuildInfo
		want string
	}{
		{main("v1.2.0"), "v1.2.0"},
		{main("v1.2.0+dirty"), "v1.2.0+dirty.abc"},
		{main("(devel)"), "devel+abc"},
		{nil, "devel+abc"},
		{importer(nil), "v1.1.0"},
		{importer(&debug.Module{Path: "../burstfit"}), "devel+abc"},
	} {
		if got := describe(c.info, func() string { return "abc" }); got != c.want {
			t.Errorf("version %q, want %q", got, c.want)
		}
	}
}

func TestATestBinaryIsNamedByItsDigest(t *testing.T) {
	if !regexp.MustCompile(`^devel\+[0-9a-f]{12}$`).MatchString(String()) {
		t.Errorf("version %q", String())
	}
}
