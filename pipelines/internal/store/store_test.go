package store

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/burstfit/burstfit/internal/testenv"
)

func TestFolderNamesStayInTheirFolder(t *testing.T) {
	for _, name := range []string{"frankfurt", "São Paulo", "a.b_c-1"} {
		if FolderName(name) != name {
			t.Errorf("%q becomes %q", name, FolderName(name))
		}
	}
	odd := rapid.SampledFrom([]string{"", ".", "..", "../x", `..\x`, "/etc", "C:", "latest", "Index.html", "nul.txt", "-rf", ".lock", "a\x00", "\xff", strings.Repeat("ü", 300)})
	names := rapid.OneOf(odd, rapid.String())
	testenv.Property(t, func(t *rapid.T) {
		a, b := names.Draw(t, "a"), names.Draw(t, "b")
		folder := FolderName(a)
		if !filepath.IsLocal(folder) || strings.ContainsAny(folder, "/\\:\x00") || folder[0] == '.' || reserved.MatchString(folder) || len(folder) > 100 {
			t.Fatalf("%q becomes %q", a, folder)
		}
		if a != b && folder == FolderName(b) {
			t.Fatalf("%q and %q share a folder", a, b)
		}
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Folder {
	t.Helper()
	f, err := Open(t.Context(), dir)
	must(t, err)
	t.Cleanup(f.Close)
	return f
}

func result(text string) func(string) error {
	return func(dir string) error { return os.WriteFile(filepath.Join(dir, RecordFile), []byte(text), 0o644) }
}

func (f *Folder) holds(t *testing.T, want string, names ...string) {
	t.Helper()
	for _, name := range names {
		if got, err := os.ReadFile(f.Path(name, RecordFile)); string(got) != want {
			t.Errorf("%s holds %q (%v), want %q", name, got, err, want)
		}
	}
}

func (f *Folder) isTidy(t *testing.T, want ...string) {
	t.Helper()
	if got, _ := withPrefix(f.Dir, ""); !slices.Equal(got, append([]string{lockFile}, want...)) {
		t.Errorf("the folder holds %v", got)
	}
}

func unsupported(_, _ string) error { return errors.ErrUnsupported }

func TestReplacingAResultOnEachKindOfFileSystem(t *testing.T) {
	for kind, limit := range map[string]func(*Folder){
		"local":   func(*Folder) {},
		"NFS":     func(f *Folder) { f.exchange = unsupported },
		"Windows": func(f *Folder) { f.exchange, f.symlink = unsupported, unsupported },
	} {
		t.Run(kind, func(t *testing.T) {
			f := open(t, t.TempDir())
			limit(f)
			for _, step := range [][2]string{{"a", "1"}, {"a", "2"}, {"b", "3"}, {"b", "4"}} {
				must(t, f.Commit(step[0], result(step[1])))
				must(t, f.Point(LatestLink, step[0]))
				f.holds(t, step[1], step[0], LatestLink)
			}
			if f.Commit("b", func(dir string) error { return errors.Join(result("5")(dir), errors.New("disk full")) }) == nil {
				t.Error("a failed write is committed")
			}
			f.holds(t, "4", "b", LatestLink)
			f.isTidy(t, "a", "b", LatestLink)
			if labels, _ := f.Labels(); !slices.Equal(labels, []string{"a", "b"}) {
				t.Errorf("labels %v", labels)
			}
		})
	}
}

func TestACrashAfterEachStepOfReplacingByTwoRenames(t *testing.T) {
	for crash := range 5 {
		f := open(t, t.TempDir())
		must(t, f.Commit("a", result("old")))
		must(t, f.Point(LatestLink, "a"))
		fresh := f.temp()
		must(t, errors.Join(os.Mkdir(fresh, 0o755), result("new")(fresh)))
		for _, step := range []func() error{
			func() error { return f.standIn("a") },
			func() error { return os.Rename(f.Path("a"), f.Path(asidePrefix+"a")) },
			func() error { return os.Rename(fresh, f.Path("a")) },
			func() error { return f.settle("a") },
		}[:crash] {
			must(t, step())
		}
		f.holds(t, "old", LatestLink)
		f.Close()

		f, want := open(t, f.Dir), "old"
		if crash >= 3 {
			want = "new"
		}
		f.holds(t, want, "a", LatestLink)
		f.isTidy(t, "a", LatestLink)
	}
}

func TestAnOperatorsFolderIsNotReplaced(t *testing.T) {
	f := open(t, t.TempDir())
	capture := f.Path("2024-03-01", "a.pcap")
	must(t, errors.Join(os.Mkdir(filepath.Dir(capture), 0o755), os.WriteFile(capture, nil, 0o644)))
	if f.Commit("2024-03-01", result("1")) == nil || !exists(capture) {
		t.Error("the captures' folder was replaced")
	}
}

func TestASecondRunWaitsForTheLock(t *testing.T) {
	f := open(t, t.TempDir())
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := Open(ctx, f.Dir); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("error %v", err)
	}
}
