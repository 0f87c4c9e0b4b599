package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func writing(text string, result error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return errors.Join(err, result)
	}
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "model.json")
	if err := Write(path, writing("old", nil)); err != nil {
		t.Fatal(err)
	}
	full := errors.New("disk full")
	if err := Write(path, writing("new", full)); !errors.Is(err, full) {
		t.Fatalf("got error %v, want %v", err, full)
	}
	if got, _ := os.ReadFile(path); string(got) != "old" {
		t.Errorf("file holds %q, want the old content", got)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("folder holds %d files, want no temporary one", len(entries))
	}
}

func TestMissingFolderIsNamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent", "model.json")
	err := Write(path, writing("x", nil))
	if err == nil || !strings.Contains(err.Error(), "create the folder") || strings.Contains(err.Error(), ".tmp-") {
		t.Errorf("got %v, want the remedy and no temporary name", err)
	}
}
