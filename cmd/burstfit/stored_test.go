package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/burstfit/burstfit/report"
)

var storedSchema1 = filepath.Join(repository, "testdata", "schema1")

func TestCommandsOpenStoredFormats(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:   filepath.Join("testdata", "stored"),
		Setup: func(env *testscript.Env) error { return os.CopyFS(env.WorkDir, os.DirFS(storedSchema1)) },
	})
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
