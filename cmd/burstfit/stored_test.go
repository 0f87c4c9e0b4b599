package main

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/burstfit/burstfit/model"
	"github.com/burstfit/burstfit/report"
)

var (
	storedSchema1 = filepath.Join(repository, "testdata", "schema1")
	storedLinks   = filepath.Join(repository, "testdata", "schema1-links")
)

// Each script runs in a copy of the folder that has its name.
func TestCommandsOpenStoredFormats(t *testing.T) {
	for _, stored := range []string{storedSchema1, storedLinks} {
		testscript.Run(t, testscript.Params{
			Files: []string{filepath.Join("testdata", "stored", filepath.Base(stored)+".txtar")},
			Setup: func(env *testscript.Env) error { return os.CopyFS(env.WorkDir, os.DirFS(stored)) },
		})
	}
}

// What is read from a stored file, and written again, has every value that the file had.
func TestStoredFilesAreReadWhole(t *testing.T) {
	office := filepath.Join(storedLinks, "results", "office", "2024-03-01_out")
	branch := filepath.Join(storedLinks, "results", "branch", "2024-03-08")
	for _, name := range []string{filepath.Join(office, "model.json"), filepath.Join(office, "models", "transfers.json"), filepath.Join(branch, "model.json")} {
		m, err := model.ReadFile(name)
		if err != nil {
			t.Fatal(err)
		}
		checkKept(t, name, storedJSON(t, name), asJSON(t, m))
	}
	for _, dir := range []string{office, branch} {
		name := filepath.Join(dir, "summary.json")
		s, err := report.ReadSummary(bytes.NewReader(storedFile(t, name)))
		if err != nil {
			t.Fatal(err)
		}
		stored, read := storedJSON(t, name), asJSON(t, s)
		for _, part := range []string{"origin", "headline", "drift", "previous", "warnings"} { // later runs read no more
			checkKept(t, name+" "+part, stored[part], read[part])
		}
	}
}

func TestStoredHistoryHasItsReleasesFigures(t *testing.T) {
	dir := t.TempDir()
	n := names{T: t, binary: "burstfit", dir: dir}
	n.must(os.CopyFS(dir, os.DirFS(storedLinks)))
	byColumn := func(text string) map[string]any {
		rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
		n.must(err)
		cells := map[string]any{}
		for i, row := range rows[1:] {
			for k, cell := range row {
				cells[fmt.Sprintf("%s of row %d", rows[0][k], i+1)] = cell
			}
		}
		return cells
	}
	checkKept(t, "history", byColumn(n.read(dir, "history.csv")), byColumn(n.run("history", "results", "--csv")))
}

// checkKept compares decoded JSON. A later version may add keys.
func checkKept(t *testing.T, path string, stored, read any) {
	t.Helper()
	switch stored := stored.(type) {
	case map[string]any:
		fields, _ := read.(map[string]any)
		for key, value := range stored {
			checkKept(t, path+"."+key, value, fields[key])
		}
	case []any:
		items, _ := read.([]any)
		if len(items) != len(stored) {
			t.Errorf("%s has %d items, and had %d", path, len(items), len(stored))
			return
		}
		for i, item := range stored {
			checkKept(t, fmt.Sprintf("%s[%d]", path, i), item, items[i])
		}
	default:
		if stored != read {
			t.Errorf("%s is %v, and was %v", path, read, stored)
		}
	}
}

func storedFile(t *testing.T, name string) []byte {
	text, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func storedJSON(t *testing.T, name string) map[string]any {
	return asJSON(t, json.RawMessage(storedFile(t, name)))
}

func asJSON(t *testing.T, value any) (fields map[string]any) {
	text, err := json.Marshal(value)
	if err := cmp.Or(err, json.Unmarshal(text, &fields)); err != nil {
		t.Fatal(err)
	}
	return fields
}

func TestStoredResultOpens(t *testing.T) {
	dir := filepath.Join(storedSchema1, "results", "sample", "trace")
	f, err := os.Open(filepath.Join(dir, "summary.json"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close() //nolint:errcheck // only read
	if s, err := report.ReadSummary(f); err != nil || s.Headline.Arrivals != 2001 || s.Headline.TargetStatus() != report.Missed {
		t.Errorf("got %+v, %v", s, err)
	}
	table, err := file.OpenParquetFile(filepath.Join(dir, "loss.parquet"), false)
	if err != nil {
		t.Fatal(err)
	}
	defer table.Close() //nolint:errcheck // only read
	if table.NumRows() == 0 || table.MetaData().Schema.ColumnIndexByName("replay_loss") < 0 {
		t.Errorf("the loss table has %d rows and the columns %v", table.NumRows(), table.MetaData().Schema)
	}
}
